"""No output lands on an input or on another output, and names in a table stay text."""

import argparse
import os
import shutil
from pathlib import Path

import anndata
import pandas as pd
import pytest
from scipy import io, sparse

import jmodnet
from jmodnet.cli import build_parser, main
from jmodnet.runtime.run import Sampled
from tests.release import surface

# For each command: its words, with a place for each input, and its outputs with a name for each.
FIT = (
    "fit {variables} --network {network} --candidates {candidates} --names {names} --signs {signs}"
)
FIT += " --annotations {annotations} --groups {groups} --samples {samples} --group-by group"
COMMANDS = {
    "fit": (FIT, {"--out": "new"}),
    "activity": (
        "activity {folder} {variables} --names {names} --samples {samples} --batch group",
        {"--out": "a.tsv", "--profiles": "p.tsv"},
    ),
    "contrast": (
        "contrast {folder} --groups {groups} --variables {variables} --names {names} "
        "--samples {samples} --batch group --network {network} --signs {signs}",
        {"--out": "c.tsv", "--figure": "f.pdf"},
    ),
    "compare": (
        "compare {folder} {other} --names {names} --samples {samples} --batch group",
        {"--out": "c.tsv", "--figure": "f.pdf", "--links": "l.tsv"},
    ),
    "plot": ("plot {folder} --kind activity --groups {groups}", {"--out": "f.pdf"}),
    "report": (
        "report {folder} --names {names} --annotations {annotations} --module-names {module_names}",
        {"--scores": "s.tsv"},
    ),
    "peaks": ("peaks R={peaks} --genes {genes} --chromosomes {chromosomes}", {"--out": "n.tsv"}),
    "bin": ("bin {events}", {"--out": "b.tsv"}),
}
NO_INPUT_OR_NO_OUTPUT = {"check", "demo", "fetch", "simulate"}
FILES = {
    name: f"{name}.tsv"
    for name in ("network", "candidates", "names", "signs", "groups", "samples", "events")
} | {"variables": "e.tsv", "annotations": "terms.gmt", "folder": "run", "peaks": "R.bed"}
FILES |= {"genes": "genes.gff", "chromosomes": "chromosomes.tsv", "module_names": "modules.tsv"}
FILES |= {"other": "run2"}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    result = jmodnet.load(out := surface.unpack("signed", folder))
    result.save(folder / "run")
    shutil.move(out / "checkpoint.npz", folder / "run")
    shutil.rmtree(out)
    shutil.copytree(folder / "run", folder / "run2")
    data = result.dataset
    table = pd.DataFrame(data.values, data.nodes, data.conditions)
    table.to_csv(folder / "e.tsv", sep="\t", index_label="gene")
    groups = "".join(f"{c}\t{('=3+3', 'b', '-1')[n % 3]}\n" for n, c in enumerate(data.conditions))
    for name, text in {
        "candidates.tsv": "\n".join(data.candidates),
        "names.tsv": f"gene\tname\n{data.nodes[0]}\tdosR\n",
        "modules.tsv": "M1\theat\n",
        "groups.tsv": f"sample\tgroup\n{groups}",
        "samples.tsv": f"sample\tgroup\n{groups}",
        "events.tsv": "node\ttime\n@a\t2020-01-01\nb\t2020-01-02\n",
        "R.bed": "1\t500\t550\n",
        "genes.gff": "c\t.\tgene\t600\t900\t.\t+\t.\tID=g\n",
        "chromosomes.tsv": "1\tc\n",
        "tenx/features.tsv": "\n".join(data.nodes),
        "tenx/barcodes.tsv": "\n".join(data.conditions),
    }.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    io.mmwrite(folder / "tenx" / "matrix.mtx", sparse.coo_array(data.values))
    anndata.AnnData(table.T).write_h5ad(folder / "e.h5ad")
    return folder


@pytest.fixture(autouse=True)
def here(inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "here"))
    monkeypatch.setenv("HOME", str(tmp_path / "here"))


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def words(command, outputs=None, **files):
    text, usual = COMMANDS[command]
    flags = [f"{flag}={path}" for flag, path in (usual | (outputs or {})).items()]
    return [*text.format(**FILES | files).split(), *flags, *["--overwrite"] * (command != "report")]


def places(command):
    return [name for name in FILES if f"{{{name}}}" in COMMANDS[command][0]]


def spellings(path, link):
    """Yield the input and an output that is the same file, where a link may be named `link`."""
    yield from ((path, other) for other in (path, Path(path).absolute(), f"~/tenx/../{path}"))
    for make in (os.symlink, os.link):
        make(os.path.abspath(path), link)
        yield path, link
        yield link, path
        os.unlink(link)


def refuses(arguments, capsys, *reasons):
    before = contents()
    assert main(arguments) == 2, arguments
    said = capsys.readouterr().err
    assert any(reason in said for reason in reasons), said
    assert contents() == before, arguments


def test_every_command_and_every_file_that_it_takes_is_tried():
    [parsers] = [
        a.choices for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction)
    ]
    assert set(parsers) == {*COMMANDS, *NO_INPUT_OR_NO_OUTPUT}
    for command, (_, outputs) in COMMANDS.items():
        files = [
            action.dest
            for action in parsers[command]._actions
            if action.metavar in ("FILE", "DIR", "GFF") or not action.option_strings
        ]
        assert set(files) == {*places(command), *(flag[2:] for flag in outputs)}


@pytest.mark.parametrize("command", sorted(COMMANDS.keys() - {"fit"}))
def test_no_input_can_be_given_as_an_output(command, capsys):
    reasons = "over an input", "the table is text", "give a new file"
    for flag, usual in COMMANDS[command][1].items():
        link = f"link{Path(usual).suffix}"
        for place in places(command):
            is_fit = place in ("folder", "other")
            held = ["posterior.nc", "activity.tsv", "checkpoint.npz"] if is_fit else [""]
            for name in held:
                for source, out in spellings(str(Path(FILES[place], name)), link):
                    given = {} if name else {place: source}
                    if not (name and source == link):
                        refuses(words(command, {flag: out}, **given), capsys, *reasons)
    working = words(command)
    if command == "contrast":  # a fit takes no network, and the groups are no batches
        del working[working.index("--samples") : working.index("--signs") + 2]
    if command == "compare":  # a fit has no samples to read
        del working[working.index("--samples") : working.index("--batch") + 2]
    assert main(working) == 0


@pytest.mark.parametrize("place", places("fit"))
def test_no_input_of_a_fit_can_lie_where_it_writes(place, capsys):
    refuses(words("fit", {"--out": FILES[place]}), capsys, "is not a folder")
    Path("new").mkdir()
    for name in ("links.tsv", "checkpoint.npz"):
        for make in (os.symlink, os.link):
            make(os.path.abspath(FILES[place]), f"new/{name}")
            refuses(words("fit"), capsys, "over an input")
            os.unlink(f"new/{name}")
    os.rename(FILES[place], "regulators.tsv")
    for out in (".", "~", "absent/.."):
        arguments = words("fit", {"--out": out}, **{place: "regulators.tsv"})
        refuses(arguments, capsys, "over an input")
        refuses(arguments[:-1], capsys, "over an input")


def test_a_results_own_files_are_safe_while_they_are_inputs(capsys):
    refuses(words("fit", {"--out": "run"}, network="run/links.tsv"), capsys, "over an input")
    refuses(words("report", annotations="run/modules.gmt"), capsys, "over an input")
    before = contents()
    result = jmodnet.load("run").annotate(annotations="run/modules.gmt")
    with pytest.raises(jmodnet.InputError, match="over an input"):
        result.save("run", overwrite=True, report=False)  # which would delete it
    assert contents() == before


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_result_remembers_the_files_that_it_was_fitted_to(monkeypatch):
    stored = jmodnet.load("run")
    monkeypatch.setattr("jmodnet.api.sample", lambda *_: Sampled(*[None] * 5))
    monkeypatch.setattr("jmodnet.api._summarise", lambda *_: stored)
    result = jmodnet.fit("e.tsv", "run/decoupler.tsv", threads=1, progress=False)
    with pytest.raises(jmodnet.InputError, match=r"decoupler.tsv would be written over an input"):
        result.save("run", overwrite=True)


@pytest.mark.parametrize("command", ["activity", "contrast"])
@pytest.mark.parametrize("variables", ["tenx", "tenx/matrix.mtx"])
def test_the_lists_beside_a_matrix_are_inputs_too(command, variables, capsys):
    for out in ("tenx/features.tsv", "tenx/barcodes.tsv", "tenx/matrix.mtx"):
        refuses(words(command, {"--out": out}, variables=variables), capsys, "over an input")


@pytest.mark.parametrize("values", ["e.tsv", "tenx"])
def test_the_values_that_a_fit_is_compared_with_are_inputs(values, capsys):
    out = "tenx/features.tsv" if values == "tenx" else values
    refuses(["compare", "run", values, "--out", out, "--overwrite"], capsys, "over an input")


def test_two_outputs_never_share_a_file(capsys):
    contrast = ["contrast", "run", "--groups", "groups.tsv", "--overwrite"]
    refuses([*contrast, "--out", "x.pdf"], capsys, "the table is text")
    os.link("signs.tsv", "x.pdf")
    refuses([*contrast, "--out", "signs.tsv", "--figure", "x.pdf"], capsys, "are one file")
    for other in ("a.tsv", "~/A.tsv", "tenx/../a.tsv"):
        refuses(words("activity", {"--profiles": other}), capsys, "are one file")
    os.unlink("run/links.tsv")
    refuses(words("report", {"--scores": "run/links.tsv"}), capsys, "are one file")


def test_a_figure_that_nobody_named_replaces_only_a_figure_of_jmodnets(capsys):
    contrast = ["contrast", "run", "--groups", "groups.tsv", "--overwrite", "--out"]
    Path("paper.pdf").write_text("%PDF of mine")
    refuses([*contrast, "paper.tsv"], capsys, "--figure")
    assert [main([*contrast, "c.tsv"]), main([*contrast, "c.tsv"])] == [0, 0]


def test_an_h5ad_file_takes_its_own_scores_but_no_table(capsys):
    arguments = words("activity", {"--out": "e.h5ad"}, variables="e.h5ad")
    os.link("e.h5ad", "link.tsv")
    refuses([*arguments, "--profiles=link.tsv"], capsys, "over an input")
    before = anndata.read_h5ad("e.h5ad")
    assert main(arguments) == 0
    after = anndata.read_h5ad("e.h5ad")
    pd.testing.assert_frame_equal(after.to_df(), before.to_df())
    assert after.obsm["jmodnet_activity"].shape == (24, 5)


@pytest.mark.parametrize(("name", "written"), [("c.csv", "'=3+3"), ("c.tsv", "=3+3")])
def test_a_group_is_no_formula_in_a_csv_file_and_verbatim_in_a_tsv_file(name, written, capsys):
    assert main(["contrast", "run", "--groups", "groups.tsv", "--out", name]) == 0
    table = pd.read_csv(name, sep=None, engine="python")
    assert set(table["group"]) == {written, "b", "-1"}
    assert table["difference"].min() < 0
    assert "as formulas: =3+3." in capsys.readouterr().err


def test_samples_are_no_formulas_either_and_the_inputs_of_a_fit_keep_their_names(capsys):
    pd.read_csv("e.tsv", sep="\t", index_col=0).add_prefix("=").to_csv("e.tsv", sep="\t")
    assert main(words("activity", {"--out": "a.csv"})) == 0
    assert {name[:2] for name in pd.read_csv("a.csv", index_col="regulator")} == {"'="}
    assert main(words("bin", {"--out": "b.csv"})) == 0
    assert "@a" in pd.read_csv("b.csv", index_col=0).index
    assert "as formulas: @a." in capsys.readouterr().err
