"""Contrasts of a table of samples, of cells or of test results, without a fit."""

import subprocess
import sys
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import jmodnet
from jmodnet import InputError
from jmodnet.cli import main
from tests.contrasts.studies import GENES, LEVELS, NETWORK, SIGNS, contrast, counts

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(look like counts|Without replicates|candidates with)"
)
SHARED = Path(__file__).parents[3] / "shared" / "data"
COUNTS = counts("aaabbb")


def test_the_regulator_leads_with_its_change_and_the_targets_that_carry_it():
    change = SIGNS[0] * 1.0
    change[loud := np.flatnonzero(change)[3]] *= 4
    table = contrast(counts("aaabbb", change), "aaabbb")
    best = table.iloc[0]
    assert best[["name", "n", "n_reference", "targets", "signed"]].tolist() == [
        "g0",
        3,
        3,
        30,
        True,
    ]
    assert best["lower"] < 1.1 < best["upper"]
    assert best["leading_targets"].startswith(f"{GENES[loud]}, ")
    assert table["q_value"].lt(0.05).sum() == 1
    assert table["p_value"].is_monotonic_increasing
    np.testing.assert_allclose(table["q_value"], stats.false_discovery_control(table["p_value"]))


def test_the_regulators_own_expression_stands_beside_the_test_and_not_in_it():
    network = pd.concat([NETWORK, pd.DataFrame([["g1", "g1", 1]], columns=NETWORK.columns)])
    row = (
        contrast(counts("aaabbb", -5 * (GENES == "g1")), "aaabbb", network)
        .set_index("name")
        .loc["g1"]
    )
    assert row["own_change"] == pytest.approx(-5, abs=0.5)
    assert abs(row["difference"]) < 0.15


def test_without_signs_a_difference_is_the_targets_and_is_labelled_so():
    repressed = NETWORK.query("sign < 0")
    signed, unsigned = (
        contrast(COUNTS, "aaabbb", x).iloc[0] for x in (repressed, repressed.iloc[:, :2])
    )
    assert unsigned["difference"] == pytest.approx(-signed["difference"])
    assert (signed["difference"] > 0, signed["signed"], unsigned["signed"]) == (True, True, False)


def test_sharing_absent_and_small_regulators_are_marked():
    own = NETWORK.query("regulator == 'g0'")
    extra = (
        own[:12].assign(regulator="g1"),
        own.assign(regulator="absent"),
        own[:3].assign(regulator="g70"),
    )
    values = counts("aaabbb", SIGNS[0] + 0.8 * SIGNS[2])
    values.loc["g3"] = [1, 0, 0, 0, 1, 0]
    table = contrast(values, "aaabbb", pd.concat([NETWORK, *extra])).set_index("name")
    assert table.loc[["g0", "g2", "g1"], "explained_by"].tolist() == ["", "", "g0"]
    assert (
        table.index[-3:].tolist()
        == table.query("unsupported").index.tolist()
        == ["absent", "g70", "g3"]
    )
    assert table["undetected"][-3:].tolist() == [True, False, True]
    assert not contrast(COUNTS[50:], "aaabbb")["undetected"].any()  # most have no row


def test_donors_and_batches_are_allowed_for():
    rng, pairs = np.random.default_rng(0), [0, 1, 2] * 2
    values = counts("aaabbb", shift=(SIGNS.T @ rng.normal(0, 1.5, (60, 3)))[:, pairs])
    sheet = pd.DataFrame({"sample": values.columns, "group": list("aaabbb"), "mouse": pairs})
    assert contrast(values, sheet)["q_value"].min() > 0.05
    paired = contrast(values, sheet, donor="mouse")
    assert paired.loc[0, "name"] == "g0"
    assert paired.loc[0, "q_value"] < 1e-4
    pd.testing.assert_frame_equal(contrast(values, sheet, batch="mouse"), paired)
    with pytest.warns(UserWarning, match="2 of 4 donors are on both sides. Only the pairs"):
        assert contrast(values, sheet, donor=[0, 1, 2, 0, 1, 3]).loc[0, "name"] == "g0"


def test_missing_values_and_a_shift_of_one_sample_change_little():
    logs = np.log2(1 + COUNTS / COUNTS.sum() * 1e6)
    whole = contrast(logs, "aaabbb").iloc[0]
    holed = logs.mask(np.random.default_rng(0).random(logs.shape) < 0.1) + np.eye(6)[0] / 2
    best = contrast(holed, "aaabbb").iloc[0]
    assert best["name"] == "g0"
    assert best["difference"] == pytest.approx(whole["difference"], abs=0.1)


def test_an_empty_sample_is_left_out_with_its_label():
    with pytest.warns(UserWarning, match="empty columns left out: s1"):
        table = contrast(COUNTS.assign(s1=0), "aaabbb")
    pd.testing.assert_frame_equal(table, contrast(COUNTS.drop(columns="s1"), "aabbb"))


def test_one_sample_against_one_is_tested_against_other_genes_only():
    with pytest.warns(UserWarning, match="only the test against other genes was possible"):
        best = contrast(COUNTS, between=("s3", "s0")).iloc[0]
    assert best[["name", "tested_against"]].tolist() == ["g0", "genes"]
    assert best["upper"] < 0
    assert contrast(COUNTS[["s0", "s3"]], between=None)["group"].unique().tolist() == ["s0", "s3"]


def results(titles):
    change = SIGNS[0] + np.random.default_rng(0).normal(0, 0.25, len(GENES))
    z = 4 * change
    p = 2 * stats.norm.sf(abs(z))
    columns = {
        "c": change,
        "z": z,
        "f": z**2,
        "p": p,
        "q": stats.false_discovery_control(p),
        "m": LEVELS,
    }
    pairs = (title.split("=") for title in titles.split())
    return pd.DataFrame({title: columns[kind] for title, kind in pairs}, GENES)


@pytest.mark.parametrize(
    "titles",
    [
        "baseMean=m log2FoldChange=c lfcSE=m stat=z pvalue=p padj=q",
        "baseMean=m log2FoldChange=c lfcSE=m stat=f pvalue=p padj=q",
        "logFC=c logCPM=m F=f PValue=p FDR=q",
        "logFC=c AveExpr=m t=z P.Value=p adj.P.Val=q B=f",
        "p_val=p avg_log2FC=c pct.1=q pct.2=q p_val_adj=q",
        "scores=z logfoldchanges=c pvals=p pvals_adj=q",
    ],
)
def test_each_tools_results_give_the_same_answer(titles, tmp_path):
    results(titles).to_csv(tmp_path / "results.csv")
    table = contrast(tmp_path / "results.csv")
    assert table.loc[0, ["group", "name", "tested_against"]].tolist() == ["a", "g0", "genes"]
    np.testing.assert_allclose(table["p_value"], contrast(results("logFC=c"))["p_value"], rtol=1e-6)


def test_what_cannot_be_compared_is_refused_with_the_way_out():
    seurat = results("p_val=p avg_log2FC=c p_val_adj=q")
    for values, options, message in (
        (seurat.assign(cluster=np.arange(1500) % 2), {}, 'a comparison for each "cluster"'),
        (seurat.query("avg_log2FC > 0"), {}, "up and down"),
        (results("x_logFC=c x_pvalue=p y_logFC=z y_pvalue=q"), {}, "x_logFC, y_logFC. Choose"),
        (COUNTS, {}, "Give the groups of variables"),
        (COUNTS, {"groups": "aaabbb", "between": ("A", "b")}, 'no group "A". The groups are a, b'),
        (COUNTS, {"groups": "aaabbb", "between": ("b", "b")}, "two different groups"),
        (COUNTS, {"groups": "aaabbb", "donor": "mouse"}, 'no column "mouse"'),
        (COUNTS, {"groups": "aaabbb", "donor": list("aaabbb")}, "The donors are the groups"),
        (COUNTS, {"groups": "aaabbb", "batch": list("xxxyyy")}, "cannot be told apart"),
        (COUNTS, {"groups": "aaabbb", "batch": [*"xyxyx", ""]}, "no batch for s5"),
        (COUNTS, {"groups": "aaabbb", "network": None}, "Give --network"),
    ):
        with pytest.raises(InputError, match=message):
            contrast(values, **options)
    with pytest.warns(UserWarning, match="only the genes that changed"):
        contrast(seurat.query("p_val < 0.05"))


def cells(groups, change, donors):
    rng = np.random.default_rng(0)
    logs = LEVELS[:, None] - 10.5 + np.outer(change, groups == "a")
    logs += (SIGNS.T @ rng.normal(0, 0.1, (60, 8)))[:, donors]
    obs = pd.DataFrame({"state": groups, "donor": donors}).rename(index=str)
    values = sparse.csr_matrix(rng.poisson(2**logs).T.astype("f4"))
    return anndata.AnnData(values, obs, pd.DataFrame(index=GENES))


def test_a_knock_down_in_few_cells_is_found_and_donors_are_the_replicates():
    donors = np.arange(1500) % 8
    data = cells(np.where(np.arange(1500) < 32, "a", "b"), -1.5 * SIGNS[0], donors)
    with pytest.warns(UserWarning, match="cells of one donor are not replicates"):
        alone = contrast(data, group_by="state")
    for table, n in ((alone, 32), (contrast(data, group_by="state", donor="donor"), 8)):
        assert table.query("q_value < 0.05")[["name", "n"]].to_numpy().tolist() == [["g0", n]]
    data = cells(np.where(donors < 4, "a", "b"), 0, donors)
    assert contrast(data, group_by="state", donor="donor")["p_value"].lt(0.05).mean() < 0.1


def test_the_figure_marks_a_regulators_targets_by_their_names():
    names = pd.DataFrame({"gene": GENES, "symbol": [f"${gene.upper()}x" for gene in GENES]})
    table = contrast(COUNTS, "aaabbb", names=names)
    assert table.iloc[0, 3:5].to_dict() == {"name": "g0", "label": "$G0x"}
    rows, targets = table.figure(top=3).axes
    assert rows.get_yticklabels()[-1].get_text() == "$G0x"
    assert {text.get_text() for text in targets.texts} == set(
        table["leading_targets"][0].split(", ")
    )
    activated, repressed = (points.get_offsets()[:, 1] for points in targets.collections)
    assert len(activated) == (SIGNS[0] > 0).sum()
    assert repressed.max() < 0 < activated.min()
    assert table.figure("$g7X").axes[1].get_title("left").startswith("$G7x")
    with pytest.raises(InputError, match='no regulator "g99"'):
        table.figure("g99")


def test_the_command_writes_a_table_and_a_figure_without_jax_or_numba(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    COUNTS.to_csv("counts.csv")
    NETWORK.to_csv("net.csv", index=False)
    words = ["contrast", "counts.csv", "--network", "net.csv", "--between", "s0", "s3"]
    code = "import sys, jmodnet.cli, jmodnet.result; status = jmodnet.cli.main(sys.argv[1:]); "
    code += "sys.exit(status or 'jax' in sys.modules or 'numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, *words, "--out", "c.tsv"], check=True)
    assert pd.read_csv("c.tsv", sep="\t").loc[0, "name"] == "g0"
    assert Path("c.pdf").read_bytes().startswith(b"%PDF")
    for more, message in (
        ("--out counts.csv --overwrite", "over an input"),
        ("--regulator g0", "Give --figure"),
        ("--variables counts.csv", "takes no --network"),
    ):
        assert main([*words, *more.split()]) == 2
        assert message in capsys.readouterr().err


@pytest.mark.parametrize("name", ["bulk_airway", "bulk_hypoxia"])
def test_the_known_regulator_of_a_real_study_is_among_the_first_three(name):
    if not (folder := SHARED / name).is_dir():
        pytest.skip(f"{name} is not in ../shared/data")
    given = [folder / file for file in ("counts.tsv.gz", "network.tsv.gz", "samples.tsv")]
    for *between, known, _ in pd.read_csv(folder / "markers.tsv", sep="\t").to_numpy():
        table = jmodnet.contrast(*given, between, progress=False)
        assert known in set(table[:3].query("q_value < 0.05 and difference > 0")["name"])
