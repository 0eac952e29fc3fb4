"""`jmodnet plot` and `jmodnet report`."""

import pandas as pd
import pytest

import jmodnet
from jmodnet.cli import main
from jmodnet.saving import lock_folder
from tests.report import results
from tests.report.results import FORMULA, SCRIPT


@pytest.fixture
def folder(tmp_path):
    results.ordinary().save(tmp_path / "fit")
    return tmp_path / "fit"


def jmodnet_command(*arguments):
    return main([str(argument) for argument in arguments])


@pytest.mark.parametrize(
    ("name", "mark"), [("a.pdf", b"/FontFile2"), ("a.svg", b">dosR</text>"), ("a.PNG", b"\x89PNG")]
)
def test_plot_writes_each_format_and_replaces_nothing_unasked(folder, name, mark):
    command = "plot", folder, "--module", "M1", "--out", folder / name
    assert jmodnet_command(*command) == 0
    first = (folder / name).read_bytes()
    assert mark in first
    (folder / name).write_text("mine")
    assert jmodnet_command(*command) == 2
    assert (folder / name).read_text() == "mine"
    assert jmodnet_command(*command, "--overwrite") == 0
    assert (folder / name).read_bytes() == first


def test_plot_refuses_another_format_and_an_unknown_module(folder, capsys):
    assert jmodnet_command("plot", folder, "--out", folder / "a.gif") == 2
    assert ".pdf, .svg or .png" in capsys.readouterr().err
    assert jmodnet_command("plot", folder, "--module", "M9", "--out", folder / "a.pdf") == 2
    assert not list(folder.glob("*a.*"))


def test_report_writes_the_scores_of_all_pairs_to_a_new_file(folder, tmp_path):
    command = "report", folder, "--scores", tmp_path / "scores.tsv"
    assert jmodnet_command(*command) == 0
    written = pd.read_csv(tmp_path / "scores.tsv", sep="\t", index_col=0).astype("float32")
    pd.testing.assert_frame_equal(written, jmodnet.load(folder).all_scores())
    assert jmodnet_command(*command) == 2


def test_report_takes_new_names_and_annotations_and_keeps_them(folder, tmp_path):
    before = pd.read_csv(folder / "links.tsv", sep="\t")
    (tmp_path / "names.tsv").write_text("gene\tname\nr1\tkstR\n")
    (tmp_path / "sets.gmt").write_text(
        "\t".join(["lipid", "na", *(f"g{n}" for n in range(24, 40))])
    )
    options = "--names", tmp_path / "names.tsv", "--annotations", tmp_path / "sets.gmt"
    assert jmodnet_command("report", folder, *options, "--words", "accounts") == 0
    (folder / "report.html").unlink()
    assert jmodnet_command("report", folder) == 0
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert '"kstR"' in page
    assert "64 accounts in" in page
    assert "response to hypoxia" not in page
    assert "M2\tlipid\t" in (folder / "modules.gmt").read_text()
    assert jmodnet.load(folder).module_table["top_term"].tolist() == ["", "lipid", "", ""]
    after = pd.read_csv(folder / "links.tsv", sep="\t")
    assert after.filter(regex="(?<!_name)$").equals(before.filter(regex="(?<!_name)$"))
    assert set(after.query("regulator == 'r1'")["regulator_name"]) == {"kstR"}


def test_report_changes_nothing_when_it_is_refused(folder, tmp_path):
    before = (folder / "posterior.nc").read_bytes()
    (tmp_path / "names.tsv").write_text("gene\tname\nx\ty\n")
    assert jmodnet_command("report", folder, "--names", tmp_path / "names.tsv") == 2
    with lock_folder(folder):
        assert jmodnet_command("report", folder) == 2
    assert (folder / "posterior.nc").read_bytes() == before
    assert jmodnet_command("report", tmp_path / "absent") == 2
    assert jmodnet_command("report", tmp_path) == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fit", "names.tsv"]


def test_tables_keep_names_verbatim_and_the_report_warns_of_formulas(tmp_path):
    results.awkward().save(tmp_path)
    assert {SCRIPT, FORMULA} <= set(pd.read_csv(tmp_path / "links.tsv", sep="\t")["regulator"])
    assert f"as formulas: {FORMULA}" in (tmp_path / "report.html").read_text(encoding="utf-8")
