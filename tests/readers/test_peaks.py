import numpy as np
import pytest

from jmodnet import InputError
from jmodnet.cli import main
from jmodnet.data.inputs import read_inputs
from jmodnet.readers.notes import Notes
from jmodnet.readers.peaks import peaks_to_network
from tests.readers.forms import FRAME, links_of, text, write

GFF = (
    "##gff-version 3\n"
    "chr1\t.\tgene\t1001\t2000\t.\t+\t.\tID=gene:007;Name=plus\n"
    "chr1\t.\tCDS\t1500\t2000\t.\t+\t0\tID=cds\n"
    "chr1\t.\tgene\t3001\t5000\t.\t-\t.\tID=gene:x%2C y;Name=minus\n"
    "##FASTA\n>chr1\nACGT\n"
)
GTF = (
    'chr1\t.\texon\t1801\t2000\t.\t+\t.\tgene_id "007"; transcript_id "t";\n'
    'chr1\t.\texon\t1001\t1200\t.\t+\t.\tgene_id "007"; transcript_id "t";\n'
    'chr1\t.\texon\t4001\t5000\t.\t-\t.\tgene_id "x, y";\n'
    'chr1\t.\texon\t3001\t3500\t.\t-\t.\tgene_id "x, y";\n'
)


@pytest.fixture
def link(tmp_path):
    def link(peaks, genes=GFF, **options):
        bed, gff = write(tmp_path, "p.bed", text(peaks)), write(tmp_path, "g.gff", genes)
        return peaks_to_network([("r", bed)], gff, Notes(), **options)

    return link


@pytest.mark.parametrize("genes", [GFF, GTF], ids=["gff", "gtf"])
def test_the_window_follows_the_strand_to_the_base(link, genes):
    bases = [499, 500, 1100, 1101, 3000, 4898, 4899, 5499, 5500]
    links = link([["chr1", b, b + 1, f"at{b}"] for b in bases], genes, name_column=True).dropna()
    assert links.to_numpy().tolist() == [
        ["at1100", "007", 100],
        ["at4899", "x, y", 100],
        ["at500", "007", -500],
        ["at5499", "x, y", -500],
    ]


def test_against_every_pair(link):
    rng = np.random.default_rng(0)
    genes = [(s, s + 400, rng.choice(["+", "-"])) for s in rng.integers(1, 20_000, 60)]
    peaks = [(s, s + rng.integers(1, 900)) for s in rng.integers(0, 20_000, 40)]
    expected = set()
    for g, (start, end, strand) in enumerate(genes):
        window = range(start - 300, start + 51) if strand == "+" else range(end - 50, end + 301)
        expected |= {
            (f"p{p}", f"g{g}")
            for p, (a, b) in enumerate(peaks)
            if set(window) & set(range(a + 1, b + 1))
        }
    gff = text(
        [["c", ".", "gene", a, b, ".", s, ".", f"ID=g{g}"] for g, (a, b, s) in enumerate(genes)]
    )
    bed = [["c", *peak, f"p{p}"] for p, peak in enumerate(peaks)]
    links = link(bed, gff, upstream=300, downstream=50, name_column=True).dropna()
    assert set(zip(links["regulator"], links["target"], strict=True)) == expected


def test_narrow_peaks_give_summits_and_weights(link):
    peaks = [
        ["chr1", 900, 5100, ".", 0, ".", 2.5, 9, 8, 4150],
        ["chr1", 5200, 5301, ".", 0, ".", 7.5, 9, 8, -1],
    ]
    assert link(peaks).to_numpy().tolist() == [["r", "007", 0, 2.5], ["r", "x, y", 0, 7.5]]
    links = link(peaks, summit=True, attribute="Name")
    assert links.to_numpy().tolist() == [["r", "minus", -51, 7.5]]


def test_a_window_crosses_the_origin_of_a_circular_chromosome(link):
    genes = "c\t.\tregion\t1\t9000\t.\t+\t.\tIs_circular=true\nc\t.\tgene\t1\t90\t.\t+\t.\tID=a\n"
    assert link([["c", 8900, 8901]], genes)["distance"].tolist() == [-100]


def test_chromosome_names(link):
    assert link([["1", 900, 950]])["target"].tolist() == ["007"]
    with pytest.raises(InputError, match=r"(?s)p.bed has +NC_1\n +g.gff has +chr1.*--chromosomes"):
        link([["NC_1", 900, 950]])
    assert link([["NC_1", 900, 950]], chromosomes={"NC_1": "chr1"})["target"].tolist() == ["007"]


@pytest.mark.parametrize(
    ("peak", "options", "message"),
    [
        (["chr1", 900, "end"], {}, 'p.bed, line 1: "end" is not a position'),
        (["chr1", 950, 900], {}, "ends before it starts"),
        (["chr1", 90_000, 90_001], {}, "No peak lies within"),
        (["chr1", 900, 950], {"attribute": "locus_tag"}, "--attribute: ID, Name"),
        (["chr1", 900, 950], {"upstream": -1}, "--upstream"),
    ],
)
def test_bad_peaks_are_refused(link, peak, options, message):
    with pytest.raises(InputError, match=message):
        link([peak], **options)


def test_the_command_writes_a_network_that_can_be_read(tmp_path, capsys):
    near = write(tmp_path, "dosR_peaks.bed", "track name=x\nchr1\t900\t5100\tp\t0\n")
    far = write(tmp_path, "run2.bed", "chr1\t90000\t90100\n")
    out, genes = tmp_path / "network.tsv", write(tmp_path, "g.gff", GFF)
    command = ["peaks", str(near), f"kstR={far}", "--genes", str(genes), "--out", str(out)]
    assert main(command) == 0
    dataset = read_inputs(FRAME, out)
    assert links_of(dataset) == [("dosR", "007"), ("dosR", "x, y")]
    assert (dataset.candidates, dataset.assayed.tolist()) == (("dosR", "kstR"), [True, True])
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert main([*command, "--overwrite"]) == 0


# One peak over bases 701 to 901, counted from 1, with a strength of 6.5. The gene starts at 1001.
IDR = [5.0, 5.0, *[700, 901, 3, 100] * 2]
CALLERS = {
    "idr": [["chr1", 700, 901, ".", 1000, ".", 6.5, -1, -1, 150, *IDR]],
    "macs2": [
        ["Table S2: peaks"],
        ["# d = 200"],
        ["chr", "start", "end", "length", "abs_summit", "pileup", "-log10(pvalue)",
         "fold_enrichment", "-log10(qvalue)", "name"],
        ["chr1", 701, 901, 201, 851, 30.0, 12.5, 6.5, 9.3, "p1"],
    ],
    "macs1": [
        ["chr", "start", "end", "length", "summit", "tags", "-10*log10(pvalue)", "fold_enrichment"],
        ["chr1", 701, 901, 201, 150, 30, 99.5, 6.5],
    ],
    "granges": [
        ["seqnames", "start", "end", "width", "strand", "signalValue", "peak"],
        [1, "chr1", 701, 901, 201, "*", 6.5, 150],
    ],
    "ucsc": [["#bin", "chrom", "chromStart", "chromEnd", "score"], [585, "chr1", 700, 901, 6.5]],
    "homer": [
        ["# HOMER Peaks"],
        ["#PeakID", "chr", "start", "end", "strand", "Normalized Tag Count"],
        ["1-1", "1", 701, 901, "+", 6.5],
    ],
    "bare homer": [["1-1", "1", 701, 901, "+", 6.5]],
    "annotated homer": [
        ["PeakID (cmd=annotatePeaks.pl p.txt hg38)", "Chr", "Start", "End", "Strand", "Peak Score"],
        ["p1", "chr1", 701, 901, "+", 6.5],
    ],
    "bed12": [["chr1", 700, 901, "p", 6.5, "+", 700, 901, 0, 2, "10,10,", "0,191,"]],
    "broad idr": [["chr1", 700, 901, ".", 1000, ".", 6.5, -1, -1, 5.0, 5.0, *[700, 901, 3] * 2]],
}  # fmt: skip


@pytest.mark.parametrize("caller", CALLERS)
def test_peak_callers_agree_to_the_base(link, caller):
    assert link(CALLERS[caller]).to_numpy().tolist() == [["r", "007", -100, 6.5]]
    summit = -150 if caller in ("idr", "macs1", "macs2", "granges") else -200
    assert link(CALLERS[caller], summit=True)["distance"].tolist() == [summit]
    downstream = "chr1\t.\tgene\t601\t2000\t.\t+\t.\tID=a\n"
    assert link(CALLERS[caller], downstream)["distance"].tolist() == [100]


def test_every_type_of_gene_counts_once(link):
    features = [
        ("gene", "ID=a"),
        ("mRNA", "ID=a1;Parent=a"),
        ("snoRNA_gene", "ID=b"),
        ("transposable_element_gene", "ID=c"),
        ("pseudogene", "ID=d"),
        ("processed_pseudogene", "ID=d1;Parent=d"),
        ("tRNA", "ID=e"),
        ("repeat_region", "ID=f"),
    ]
    rows = [
        ["c", ".", kind, 100 + 20 * i, 110 + 20 * i, ".", "+", ".", about]
        for i, (kind, about) in enumerate(features)
    ]
    assert link([["c", 50, 60]], text(rows))["target"].tolist() == list("abcde")


@pytest.mark.parametrize("between", ["\t", " "])
@pytest.mark.parametrize(
    "above",
    ["# chrom start end", "# peaks from start to end of each chr", "Table 1", "#start\tend"],
)
def test_words_above_the_peaks_do_not_move_the_columns(tmp_path, above, between):
    peaks = text([["chr1", 900, 950], ["chr1", "5.100", "5.2E+03"]], between)
    bed, gff = write(tmp_path, "p.bed", f"{above}\n{peaks}"), write(tmp_path, "g.gff", GFF)
    assert peaks_to_network([("r", bed)], gff, Notes())["distance"].tolist() == [-51, -101]


@pytest.mark.parametrize(
    ("kind", "about"), [("gene", "ID=g{};Name=a"), ("exon", "Parent=t{};Name=a")]
)
def test_each_copy_of_a_gene_has_its_start_and_its_isoforms_do_not(link, kind, about):
    spans = enumerate([(1001, 4000), (1001, 3000), (70_001, 72_000)])
    genes = text(["c", ".", kind, *span, ".", "-", ".", about.format(k)] for k, span in spans)
    peaks = [["c", at, at + 9, f"at{at}"] for at in (3000, 4000, 72_000)]
    links = link(peaks, genes, name_column=True, attribute="Name").dropna()
    assert links["regulator"].tolist() == ["at4000", "at72000"]
