"""Columns that are no samples, files that are no matrix, and the labels of the rows."""

import numpy as np
import pandas as pd
import pytest

from jmodnet import InputError
from jmodnet.data.inputs import read_inputs
from tests.readers.forms import links_of, rows_of, said, text, write

RNG = np.random.default_rng(0)
GENES = [f"g{i:02}" for i in range(12)]
COUNTS = pd.DataFrame(RNG.integers(5, 900, (12, 4)), GENES, ["wt_1", "wt_2", "ko_1", "ko_2"])
START, SHARE, SIGNED = np.arange(12) * 5000 + 17, RNG.random(12).round(4), RNG.normal(size=12)


@pytest.fixture
def read(tmp_path):
    def read(content, network=(("g00", "g01"),), **options):
        if isinstance(content, pd.DataFrame):
            content = text(rows_of(content.astype(object), content.index.name or "gene"))
        path = write(tmp_path, "x.tsv", content)
        return read_inputs(path, list(network), **{"transform": "none"} | options)

    return read


@pytest.mark.parametrize(
    "extra",
    [
        {"gene_start": START, "gene_end": START + 900, "gene_length": 901},
        {"Gene start (bp)": START, "Gene % GC content": SHARE, "Chromosome/scaffold name": 3},
        {"txStart": START, "cdsEnd": START + 5, "start_position": START, "strand": -1},
        {"Start": START, "Stop": START + 900},
        {"Left": START, "Right": START + 900, "GC": SHARE},
        {"FC": 3 * SHARE, "P": SHARE, "ko": (COUNTS.ko_1 + COUNTS.ko_2) / 2},
        {"Average": COUNTS.mean(axis=1), "Median": COUNTS.median(axis=1)},
        {"chromosome_name": 2, "pos": START, "Length (bp)": 901},
        {"wt_1_conf_lo": SHARE, "wt_1_conf_hi": SHARE + 1, "CI.L": SIGNED, "CI.R": SIGNED + 1},
        {"wt_lower": SHARE, "wt_upper": SHARE + 1},
        {"wt_mean": (COUNTS.wt_1 + COUNTS.wt_2) / 2, "wt_1_SD": SHARE},
        {"logFC": SIGNED, "AveExpr": 5, "t": SIGNED, "P.Value": SHARE, "B": SIGNED},
        {"log2FC(ko/wt)": SIGNED, "FDR(ko/wt)": SHARE, "-log10(pvalue)": 3 + SHARE},
        {"koVSwt.stat": SIGNED, "koVSwt.lfcSE": SHARE, "koVSwt.padj": SHARE, "baseMeanA": 40},
        {"wt_1.Detection Pval": SHARE, "wt_1.BEAD_STDERR": SHARE, "wt_1.Avg_NBEADS": 20},
    ],
    ids=lambda extra: next(iter(extra)),
)
def test_numbers_beside_the_samples_are_left_out(read, extra):
    dataset = read(COUNTS.assign(**extra))
    assert dataset.conditions == tuple(COUNTS)
    np.testing.assert_array_equal(dataset.values, COUNTS)
    accounted = [title for titles in dataset.notes["columns"]["x.tsv"].values() for title in titles]
    assert sorted(accounted) == sorted(["gene", *COUNTS, *extra])


@pytest.mark.parametrize(
    "titles",
    [
        ["start", "middle", "end", "GC"],
        ["wt", "wt_low", "wt_high", "wt_SD"],
        ["wt", "wt_log", "wt_stat", "FC_1"],
        ["heat_mean", "heat_1", "heat_2", "cold_avg"],
        ["a_logFC", "b_logFC", "c_logFC", "d_logFC"],
        ["a_TPM", "b_TPM", "c_TPM", "d_TPM"],
    ],
    ids=" ".join,
)
def test_samples_with_suggestive_titles_stay(read, titles):
    assert read(COUNTS.set_axis(titles, axis=1)).conditions == tuple(titles)


def test_lettered_samples_beside_a_p_value_stay(read):
    assert read(COUNTS.set_axis([*"ABCD"], axis=1).assign(pvalue=SHARE)).conditions == (*"ABCD",)


def test_fold_changes_are_the_data_if_nothing_else_is(read):
    table = pd.DataFrame(index=GENES)
    for k, name in enumerate(["heat", "cold", "acid"]):
        table[f"{name}_log2FC"], table[f"{name}_padj"] = np.roll(SIGNED, k), SHARE
    assert read(table).conditions == ("heat_log2FC", "cold_log2FC", "acid_log2FC")


@pytest.mark.parametrize(
    ("one", "other"),
    [("{}_count", "{}_fpkm"), ("TPM.{}", "Reads.{}"), ("{}", "{} (RPKM)"), ("{}Raw", "{}Norm")],
)
def test_two_units_need_a_choice(read, one, other):
    first, second = COUNTS.rename(columns=one.format), COUNTS.rename(columns=other.format) / 8
    both = first.join(second)
    with pytest.raises(InputError, match=r"two units.*--keep-columns"):
        read(both)
    np.testing.assert_array_equal(read(both, keep_columns=other.format("*").lower()).values, second)
    np.testing.assert_array_equal(read(both, drop_columns=list(second)).values, first)


def test_the_choice_outranks_the_rules_and_must_match(read):
    table = COUNTS.assign(length=START, **{"x, y": 3 * START})
    assert read(table, keep_columns='wt*,length,"x, y"').conditions[1:] == (
        "wt_2",
        "length",
        "x, y",
    )
    with pytest.raises(InputError, match='no column "wt_3" for --drop-columns'):
        read(table, drop_columns="wt_1,wt_3")
    down = COUNTS.T.rename_axis("sample")
    assert read(down, drop_columns="ko_2,g05").values.shape == (11, 3)


def test_descriptions_of_cells_are_no_nodes_and_can_group_them(read):
    cells = pd.concat([COUNTS.T] * 2).set_axis([*"abcdefgh"]).rename_axis("cell")
    about = {"total_counts": 9, "pct_counts_mt": SHARE[:8], "UMAP_1": SIGNED[:8], "age": START[:8]}
    about |= {"N Count Rna": 7, "percent.mt": 1, "RNA_snn_res.0.8": 2}
    table = cells.assign(**about, leiden=[0, 1, 2, 3] * 2)
    for shape in (table, table.drop(columns="age").T.rename_axis("gene")):
        dataset = read(shape, group_by="leiden")
        assert (dataset.nodes, dataset.conditions) == (tuple(GENES), (*"0123",))
        np.testing.assert_array_equal(dataset.values, COUNTS)
    assert "age" in read(table, [("g00", "age"), ("g00", "g01")]).nodes
    assert "whole numbers but stemness." in said(read(table.assign(stemness=SHARE[:8])))
    assert "UMAP_1" in read(table, keep_columns="*").nodes


@pytest.mark.parametrize(
    ("titles", "what"),
    [
        ("length effective_length expected_count TPM FPKM", "RSEM"),
        ("Length EffectiveLength TPM NumReads", "salmon"),
        ("unstranded stranded_first stranded_second tpm_unstranded", "GDC"),
        ("raw_count RPKM TPM", "one sample's"),
        ("value_1 value_2 log2(fold_change) test_stat p_value", "Cuffdiff"),
        ("baseMean log2FoldChange lfcSE stat pvalue padj", "test results"),
        ("mean_ctrl mean_trt sd_ctrl diff FDR", "test results"),
        ("logFC logCPM F PValue FDR", "test results"),
        ("p_val avg_log2FC pct.1 pct.2 p_val_adj cluster", "test results"),
    ],
)
def test_a_table_without_samples_is_refused(read, titles, what):
    table = pd.DataFrame(RNG.random((12, len(titles.split()))), GENES, titles.split())
    with pytest.raises(InputError, match=f"{what}.*all samples in one table"):
        read(table)


def test_one_file_of_star_is_refused_and_three_samples_are_not(read):
    rows = rows_of(COUNTS.iloc[:, :3])
    with pytest.raises(InputError, match="from STAR"):
        read(text([["N_unmapped", 70, 70, 70], ["N_noFeature", 5, 90, 7], *rows[1:]]))
    assert read(text([rows[0], ["N_unmapped", 70, 81, 64], *rows[1:]])).values.shape == (12, 3)


def test_a_point_among_counts_may_mark_thousands(read):
    spelled = (3 * COUNTS).map(lambda count: f"{count:,}".replace(",", "."))
    with pytest.raises(InputError, match="--decimal"):
        read(spelled)
    np.testing.assert_array_equal(read(spelled, decimal=",").values, 3 * COUNTS)
    logs = np.log2(COUNTS).round(3)  # three decimals throughout, beside small whole ids
    dataset = read(logs.map("{:.3f}".format).assign(entrez_id=range(2, 14)))
    np.testing.assert_array_equal(dataset.values, logs)


@pytest.mark.parametrize("form", ["{id}|{name}", "{name}|{id}", "{id}_{name}", "{name} ({id})"])
@pytest.mark.parametrize("used", ["id", "name"])
def test_either_part_of_a_joined_name_matches(read, form, used):
    parts = {"id": [f"ENSG{i:011}" for i in range(12)], "name": GENES}
    joined = [form.format(id=i, name=name) for i, name in zip(*parts.values(), strict=True)]
    link = parts[used][0], parts[used][5]
    for table in (COUNTS.set_axis(joined), COUNTS.set_axis(joined).T.rename_axis("x")):
        dataset = read(table, [link])
        assert (dataset.nodes, links_of(dataset)) == (tuple(parts[used]), [link])
        np.testing.assert_array_equal(dataset.values, COUNTS)


def test_only_some_rows_may_have_a_symbol_joined_on(read):
    names = ["b0001_g00", "b0002_g01", *(f"b{i:04}" for i in range(3, 13))]
    assert read(COUNTS.set_axis(names)).nodes == (*names[2:], "g00", "g01")


def test_the_probes_of_a_gene_are_merged(read):
    symbols = [*"AAAABBBCCC", "---", "---"]
    table = COUNTS.set_axis([f"{i}_at" for i in range(12)]).assign(**{"Gene Symbol": symbols})
    dataset = read(table, [("A", "B")])
    assert dataset.nodes == ("10_at", "11_at", "A", "B", "C")
    assert links_of(dataset) == [("A", "B")]
    np.testing.assert_allclose(dataset.values[2:4], [COUNTS[:4].mean(), COUNTS[4:7].mean()])
    assert len(read(table, [("0_at", "5_at")]).nodes) == 12


def test_two_genes_that_became_one_date_stay_apart(read):
    dataset = read(COUNTS.rename({"g10": "2-Mar", "g11": "2-Mar"}), duplicates="sum")
    assert dataset.nodes[:2] == ("2-Mar (1)", "2-Mar (2)")
    np.testing.assert_array_equal(dataset.values[:2], COUNTS[10:])
    assert "kept apart" in said(dataset)


def test_a_symbol_with_two_rows_leaves_the_others_matched(read):
    ids = [f"ENSMUSG{i:011}" for i in range(40)]
    symbols = [f"Sym{i}" for i in range(25)] + ["Sym3"] + ["NA"] * 14
    table = pd.DataFrame(RNG.normal(size=(40, 4)), ids).assign(external_gene_name=symbols)
    dataset = read(table, [("Sym0", f"Sym{i}") for i in range(1, 25)])
    assert (len(dataset.nodes), len(dataset.links)) == (39, 24)
    np.testing.assert_allclose(dataset.values[-1], table.iloc[[3, 25], :4].mean())


def test_names_that_differ_in_case_stay_apart_where_the_nodes_show_that_they_may(read):
    links = [("ey", "g01"), ("Ey", "g02"), ("g03", "cad"), ("g03", "g04"), ("G03", "g05")]
    dataset = read(COUNTS.rename({"g10": "cad", "g11": "Cad"}), links)
    assert sorted(links_of(dataset)) == sorted(links)
    assert "kept apart: Cad and cad" in said(dataset)
    assert "taken as one: Ey and ey" in said(read(COUNTS, links[:2]))


LONG = COUNTS.rename_axis("gene").reset_index().melt("gene", value_name="n")
LONG[["strain", "rep"]] = LONG["variable"].str.split("_", expand=True)


@pytest.mark.parametrize(
    ("columns", "style"),
    [
        ({"variable": "Var2", "gene": "Var1", "n": "value"}, {"index": True}),
        ({"n": "count", "strain": "strain", "variable": "library", "gene": "symbol"}, {}),
        ({"gene": "gene", "strain": "strain", "rep": "replicate", "n": "expression"}, {}),
        ({"gene": "gene", "strain": "strain", "rep": "mouse", "n": "x"}, {}),
        ({"gene": "", "variable": "", "n": ""}, {"header": False}),
    ],
)
def test_a_long_table_is_the_matrix_that_it_holds(read, columns, style):
    table = LONG[list(columns)].set_axis(list(columns.values()), axis=1)
    dataset = read(table.to_csv(**{"index": False} | style))
    assert (dataset.nodes, dataset.conditions) == (tuple(GENES), tuple(COUNTS))
    np.testing.assert_array_equal(dataset.values, COUNTS)


def test_a_long_table_with_two_measures_needs_a_choice_and_may_lack_lines(read):
    content = LONG[["gene", "variable", "n"]].assign(tpm=LONG["n"] / 7)[1:].to_csv(index=False)
    with pytest.raises(InputError, match=r"n, tpm could be the value.*--keep-columns"):
        read(content)
    dataset = read(content, keep_columns="n")
    np.testing.assert_array_equal(dataset.values[1:], COUNTS[1:])
    assert dataset.notes["imputed_cells"] == 1


@pytest.mark.parametrize(
    ("kind", "space"), [("Reporter intensity corrected", " "), ("Intensity", ".")]
)
def test_maxquant_gives_one_kind_of_intensity_of_the_real_proteins(read, kind, space):
    table = pd.DataFrame({"Protein IDs": [f"P{i};Q{i}" for i in range(12)]})
    table["Majority protein IDs"], table["Peptide counts (all)"] = table["Protein IDs"], "20;2"
    table["Gene names"], table["Intensity"] = [f"{g};{g}b" for g in GENES], START
    for title in COUNTS:
        table[f"Peptides {title}"], table[f"{kind} {title}"] = 3, COUNTS[title].to_numpy()
    table.loc[0, f"{kind} wt_1"], table["Reverse"] = 0, [""] * 11 + ["+"]
    table.columns = table.columns.str.replace(" ", space)
    dataset = read(table.to_csv(sep="\t", index=False))
    assert (dataset.values.shape, dataset.notes["imputed_cells"]) == ((11, 4), 1)
    assert links_of(dataset) == [("P0;Q0", "P1;Q1")]
    np.testing.assert_array_equal(dataset.values[dataset.nodes.index("P1;Q1")], COUNTS.iloc[1])


def test_the_counts_of_peptides_of_dia_nn_are_no_runs(read):
    table = COUNTS.rename_axis("Genes").assign(**{"N.Sequences": 9, "N.Proteotypic.Sequences": 8})
    np.testing.assert_array_equal(read(table).values, COUNTS)
