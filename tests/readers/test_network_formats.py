"""Networks as the field's tools and databases write them, and the right links and signs of each."""

import numpy as np
import pandas as pd
import pytest

from jmodnet import InputError
from jmodnet.data.inputs import read_inputs
from tests.readers.forms import links_of, said, text, write

GENES = ["AR", "FOS", "JUN", "SRC", "TF", "TG", "flhC", "flhD", "ihfA", "ihfB", *"abcdefgh"]
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(len(GENES), 5)), GENES, list("vwxyz"))
LINKS = [("AR", "a"), ("AR", "b"), ("AR", "c"), ("FOS", "d")]


@pytest.fixture
def read(tmp_path):
    def read(content, name="n.txt", **options):
        content = content.replace(" ~ ", "\t") if isinstance(content, str) else text(content)
        return read_inputs(FRAME, write(tmp_path, name, content), **options)

    return read


def with_columns(**columns):
    return [
        ["regulator", "target", *columns],
        *zip(*zip(*LINKS, strict=True), *columns.values(), strict=True),
    ]


def signed(dataset):
    return " ".join(
        f"{r}{'?+-'[s]}{t}" for (r, t), s in zip(links_of(dataset), dataset.link_signs, strict=True)
    )


@pytest.mark.parametrize("title", ["binding", "edge", "interaction", "regulation", "label"])
@pytest.mark.parametrize("marks", [(1, 0), ("TRUE", "FALSE"), ("Y", "N"), (1.0, 0.0)])
def test_a_flag_says_which_pairs_are_links(read, title, marks):
    yes, no = marks
    dataset = read(with_columns(**{title: [yes, no, yes, no]}))
    assert signed(dataset) == "AR?a AR?c"
    assert dataset.candidates == ("AR", "FOS")
    assert "leaves out 2 pairs" in said(dataset)


def test_flags_beside_other_columns(read):
    flag = [True, False, True, True]
    assert len(read(with_columns(score=[1, 2, 3, 4], significant=flag)).links) == 3
    assert len(read(with_columns(significant=flag)[1:]).links) == 3
    assert len(read(with_columns(is_directed=flag)).links) == 4
    assert len(read(with_columns(found=flag), network_columns="1,2").links) == 4
    assert len(read(with_columns(chip=flag, motif=[0, 1, 0, 0])).links) == 4
    stray = [*with_columns(found=flag), ["JUN", "e", 0], ["JUN", "f", "about 1"]]
    assert "mostly 0 and 1" in said(read(stray))
    rows = with_columns(chip=flag, motif=[0, 0, 0, 1])
    with pytest.raises(InputError, match=r'"chip".*"motif".*--network-columns'):
        read(rows)
    assert links_of(read(rows, network_columns="1,2,motif")) == LINKS[3:]


def test_row_numbers_are_no_flag(read):
    assert len(read(",regulator,target\n0,AR,a\n1,AR,b\n").links) == 2


def test_a_threshold_never_guesses_its_way_to_the_weakest_links(read):
    rows = with_columns(score=[9, 0.01, 0.02, 8], p_val_adj=[0.001, 0.9, 0.8, 0.002])
    best = [LINKS[0], LINKS[3]]
    with pytest.raises(InputError, match='"score", "p_val_adj"'):
        read(rows, max_weight=0.05)
    assert links_of(read(rows, max_weight=0.05, network_columns="1,2,p_val_adj")) == best
    assert links_of(read(rows, min_weight=1)) == best
    assert 'applied to "score"' in said(read(rows, min_weight=1))
    aracne = with_columns(MI=[0.9, 0.1, 0.2, 0.8], pvalue=[0.001, 0.9, 0.8, 0.002])
    assert links_of(read(aracne, max_weight=0.05)) == best
    with pytest.raises(InputError, match="would keep the weakest"):
        read(aracne, min_weight=0.5)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("enrichr.txt", "AR\t\ta\tb\tc\t\nFOS\t\td\t\n"),
        ("weighted.txt", "AR\t\ta,1.0\tb,1.0\tc,0.5\nFOS\t\td,1.0\n"),
        ("links.txt", "AR ~ https://x.org/1 ~ a ~ b ~ c\nFOS ~ https://x.org/2 ~ d\n"),
        ("chea3.gmt", "AR ~ a ~ b ~ c\nFOS ~ d\n"),
        ("named.gmt", "AR ~ AR ~ a ~ b ~ c\nFOS ~ FOS ~ d\n"),
        ("plain.txt", "AR ~ a ~ b ~ c\nFOS ~ d\n"),
        ("plain.csv", "AR,a,b,c\nFOS,d,,\n"),
        ("colon.txt", "AR: a b c\nFOS: d\n"),
        ("commas.txt", "AR: a, b, c\nFOS: d\n"),
        ("cell.tsv", "TF ~ targets\nAR ~ a,b, c\nFOS ~ d\n"),
        ("cell.csv", "tf,genes\nAR,\"['a', 'b', 'c']\"\nFOS,['d']\n"),
        ("spaced.tsv", "AR ~ a b c\nFOS ~ d gone\n"),
        ("chea.gmt", "AR CHEA\t\ta\tb\nAR ENCODE\t\tb\tc\nFOS ENCODE\t\td\n"),
        ("studies.gmt", "AR_123_CHIPSEQ_HUMAN ~ a ~ b ~ c\nFOS_45_CHIPSEQ_MOUSE ~ d\n"),
        ("scenic.tsv", "TF ~ gene\nAR (3g) ~ a\nAR (3g) ~ b\nAR_extended ~ c\nFOS (1g) ~ d\n"),
        ("a.adj", "AR ~ a ~ 0.2 ~ b ~ 0.3 ~ c ~ 0.4\nFOS ~ d ~ 0.5\n"),
        ("b.adj", ">  MI threshold    0.1\n" * 9 + "AR ~ a ~ 0.2 ~ b ~ 1 ~ c ~ 1\nFOS ~ d ~ 0.5\n"),
    ],
)
def test_a_regulator_and_its_targets_on_a_line(read, name, content):
    dataset = read(content, name)
    assert links_of(dataset) == LINKS
    assert dataset.candidates == ("AR", "FOS")


def test_genes_named_like_titles_do_not_make_a_list_a_header(read):
    dataset = read("AR ~ SRC ~ TG ~ a ~ b ~ c ~ d\nFOS ~ e\nJUN ~ f ~ g\n")
    assert len(dataset.links) == 9


def test_other_columns_of_an_edge_list_are_no_targets(read):
    assert links_of(read("AR ~ a ~ ChIP ~ 123\nFOS ~ d ~ EMSA ~ 45\n")) == [LINKS[0], LINKS[3]]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("n.adj", "AR ~ a ~ 0.9 ~ b ~ 0.1 ~ c ~ 1.0\nFOS ~ d ~ 0.2\n"),
        ("n.sif", "AR ~ 0.9 ~ a\nAR ~ 0.1 ~ b\nAR ~ 1.0 ~ c\nFOS ~ 0.2 ~ d\n"),
        ("n.txt", "AR ~ 0.9 ~ a ~ c\nAR ~ 0.1 ~ b\nFOS ~ 0.2 ~ d\n"),
        (
            "AR.5.tsv",
            "Target_genes ~ AR|Average ~ SRX1|LNCaP ~ STRING\n"
            "a ~ 40 ~ 40 ~ 0\nb ~ 0.2 ~ 0.2 ~ 900\nc ~ 7 ~ 7 ~ 0\n",
        ),
    ],
)
def test_weights_of_known_formats(read, name, content):
    assert signed(read(content, name, min_weight=0.5)) == "AR?a AR?c"


def test_genes_named_like_titles_do_not_make_a_matrix_an_edge_list(read):
    ones = [[int((r, t) in LINKS) for t in GENES] for r in ("AR", "FOS")]
    assert links_of(read_inputs(FRAME, pd.DataFrame(ones, ["AR", "FOS"], GENES))) == LINKS
    assert links_of(read([["", *GENES], ["AR", *ones[0]], ["FOS", *ones[1]]])) == LINKS


def test_a_matrix_of_words_is_refused(read):
    rows = [["Gene", *GENES[:8]], ["a", "Direct", *[""] * 7], ["b", "", "Operon", *[""] * 6]]
    with pytest.raises(InputError, match=r"words \(Direct, Operon\)"):
        read(rows)


def test_a_stray_number_does_not_hide_the_signs(read):
    dataset = read("AR ~ a ~ activates\nAR ~ b ~ inactivates\nAR ~ c ~ 1\n")
    assert signed(dataset) == "AR+a AR-b AR?c"


def test_a_cut_list_of_pyscenic_is_refused(read):
    with pytest.raises(InputError, match="line 4: the list of targets is cut short"):
        read("Table S1\n,,TargetGenes\nTF,MotifID,\nAR,m1,\"[('a', 1.5), ('c\"\n")


def test_a_cut_aracne_file_is_refused(read):
    with pytest.raises(InputError, match="line 2: in ARACNe's format"):
        read("AR ~ a ~ 0.9 ~ b ~ 0.1\nFOS ~ d ~ 0.2 ~ e\n", "n.adj")


@pytest.mark.parametrize("name", ["base.parquet", "base.csv"])
def test_celloracle(tmp_path, name):
    peaks = {"peak_id": [f"chr1_{i}_{i + 9}" for i in range(5)], "gene_short_name": list("aabcd")}
    frame = pd.DataFrame(peaks).assign(AR=[0.0, 1, 1, 1, 0], FOS=[0, 0, 0, 0, 1], JUN=0)
    (frame.to_csv if name.endswith("csv") else frame.to_parquet)(tmp_path / name)
    dataset = read_inputs(FRAME, tmp_path / name)
    assert links_of(dataset) == LINKS
    assert dataset.notes["columns"][name]["regulator"] == ["AR", "FOS", "JUN"]


@pytest.mark.parametrize(
    "content",
    [
        with_columns(is_stimulation=[1, 0, 1, 0], is_inhibition=[0, 1, 1, 1], curated=[0, 0, 1, 0]),
        with_columns(activates=["yes", "no", "no", "no"], represses=["no", "yes", "no", "yes"]),
        with_columns(weight=[1, -0.5, "NA", -0.3333], confidence="ABCC"),
        with_columns(action=["activates", "inactivates", "activates/represses", "represses"]),
        with_columns(effect=["up-regulates activity", "down-regulates", "unknown", "decreases"]),
        "AR ~ upregulates-expression ~ a\nAR ~ downregulates-expression ~ b\n"
        "AR ~ controls-expression-of ~ c\nFOS ~ downregulates-expression ~ d\n",
        "AR(+)\t\tscore=2.5\ta\tc\nAR(-)\t\tb\tc\nFOS(-)\t\td\n",
        "TF ~ Gene\nAR_direct_+/+ ~ a\nAR_extended_-/+ ~ b\nAR ~ c\nFOS_-_+ ~ d\n",
        ",,Enrichment,Enrichment\n,,Context,TargetGenes\nTF,MotifID,,\n"
        "AR,m1,frozenset({'activating'}),\"[('a', 1.5), ('c', 2.0)]\"\n"
        "AR,m2,frozenset({'repressing'}),\"[('b', 1.5), ('c', 2.0)]\"\n"
        "FOS,m3,frozenset({'repressing'}),\"[('d', np.float64(0.7))]\"\n",
    ],
)
def test_signs_as_databases_write_them(read, content):
    assert signed(read(content)) == "AR+a AR-b AR?c FOS-d"


def test_a_strand_is_no_sign_and_an_unfamiliar_column_of_them_is_named(read):
    assert not read(with_columns(strand="+-+-")).link_signs.any()
    assert "sign" not in said(read(with_columns(strand="+-+-", distance=[-9, 4, 0, -300])))
    for cells in ("+-+-", [0.7, -0.4, 1e-3, "−0.2"]):
        rows = with_columns(n=[2, 6, 7, 5], polarity=cells)
        assert '"polarity" is positive for some links and negative' in said(read(rows))
        assert signed(read(rows, network_columns="1,2,,polarity")) == "AR+a AR-b AR+c FOS-d"


def test_omnipath_settles_by_consensus_and_splits_complexes(read):
    dataset = read(
        "source,target,source_genesymbol,target_genesymbol,is_stimulation,is_inhibition,"
        "consensus_stimulation,consensus_inhibition\n"
        "P1,P9,AR,a,True,True,False,True\nCOMPLEX:P2_P3,P8,FOS_GONE,b,True,False,True,False\n"
    )
    assert signed(dataset) == "AR-a FOS+b GONE+b"


@pytest.mark.parametrize(
    "content",
    [
        "1)regulatorId ~ 2)regulatorName ~ 3)RegulatorGeneName ~ 4)regulatedId ~ 5)regulatedName ~ "
        "6)function\nR1 ~ FlhDC ~ flhC, flhD ~ G1 ~ a ~ +\nR2 ~ IHF ~ ihfA;ihfB ~ G2 ~ b ~ -\n",
        "# RegulonDB\nFlhDC ~ a ~ activator ~ [BPP] ~ Strong\nIHF ~ b ~ repressor ~ [SM] ~ Weak\n",
        "ECK120011224 ~ FlhDC ~ ECK120000001 ~ a ~ + ~ [BPP] ~ Strong\n"
        "ECK120011225 ~ IHF ~ ECK120000002 ~ b ~ - ~ [SM] ~ Weak\n",
        "tf,gene,effect\nFlhC-FlhD,a,+\nihfA::ihfB,b,-\n",
    ],
)
def test_a_complex_counts_for_each_subunit(read, content):
    assert signed(read(content)) == "flhC+a flhD+a ihfA-b ihfB-b"


def test_a_name_stays_whole_if_it_is_a_candidate_or_the_exception(read):
    assert links_of(read([["FlhDC", "a"]], candidates=["FlhDC"])) == [("FlhDC", "a")]
    assert read([*LINKS, ["AR_like", "e"]]).candidates == ("AR", "AR_like", "FOS")


def test_every_column_is_accounted_for(read):
    rows = with_columns(score="1234", mode="+-+-", found="1110", pmid="5678")
    assert read(rows).notes["columns"]["n.txt"] == {
        "regulator": ["regulator"],
        "target": ["target"],
        "weight": ["score"],
        "sign": ["mode"],
        "link or no link": ["found"],
        "not used": ["pmid"],
    }


def test_the_probes_of_a_gene_are_merged_only_if_the_network_names_genes():
    probes = FRAME.iloc[:6].set_axis([f"{i}_at" for i in range(6)])
    names = pd.DataFrame({"ID": probes.index, "Gene Symbol": ["AR", "a", "a", "b", "b", "a /// b"]})
    dataset = read_inputs(probes, [("AR", "a")], names=names)
    assert dataset.nodes == ("5_at", "AR", "a", "b")
    assert links_of(dataset) == [("AR", "a")]
    np.testing.assert_allclose(dataset.values[2], probes.iloc[1:3].mean())
    assert len(read_inputs(probes, [("0_at", "1_at")], names=names).nodes) == 6


@pytest.mark.parametrize(
    "content",
    [
        "source_target,prob\nAR_a,0.9\nAR_b,0.8\nAR_c,0.7\nFOS_d,0.6\n",
        "tf_target,weighted_binding\nAR—a,0.9\nAR—b,0.8\nAR—c,0.7\nFOS—d,0.6\nTotal,3\n",
        "AR -> a ~ 0.9\nAR -> b ~ 0.8\nAR -> c ~ 0.7\nFOS -> d ~ 0.6\n",
    ],
)
def test_a_pair_in_one_cell(read, content):
    dataset = read(content)
    assert (links_of(dataset), dataset.link_weights.tolist()) == (LINKS, [0.9, 0.8, 0.7, 0.6])


def test_scenic_plus_keeps_its_direct_and_its_extended_links(read):
    about = {"is_extended": [0, 1, 1, 0], "R2G_rho": [-1, 1, 1, 1], "TF2G_importance": [4, 3, 2, 1]}
    rows = with_columns(**about, TF2G_regulation=[1, -1, 0, -1])
    dataset = read([["TF", "Gene", *rows[0][2:]], *rows[1:]])
    assert (signed(dataset), dataset.link_weights[0]) == ("AR+a AR-b AR?c FOS-d", 4)


@pytest.mark.parametrize(
    "content",
    [
        "TF ~ Library ~ FDR ~ Overlapping_Genes\nAR ~ x ~ 0.1 ~ a,b,c,q,r\nFOS ~ x ~ 0.2 ~ d,s\n",
        "TF,motif,enrichedGenes\nAR,m1,a;b\nAR,m2,b;c\nAR,m3,a;c\nFOS,m4,d\n",
        "factor,targets,leadingEdge\nAR,4,a/b/c/q\nFOS,2,d/r\n",
    ],
)
def test_lists_of_targets_in_a_later_column(read, content):
    assert links_of(read(content)) == LINKS


def test_lists_of_evidence_are_no_targets(read):
    assert links_of(read(with_columns(evidence=["ChIP;EMSA;SELEX"] * 4)[1:])) == LINKS


def test_probes_of_the_flys_dl_and_its_other_dl_are_not_merged():
    probes = FRAME.iloc[:6].set_axis([f"{i}_at" for i in range(6)])
    names = {f"{i}_at": name for i, name in enumerate(["dl", "dl", "Dl", "twi", "TWI", "sna"])}
    assert read_inputs(probes, [("dl", "twi")], names=names).nodes == ("Dl", "dl", "sna", "twi")
