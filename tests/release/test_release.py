"""What each release offered still works. Additions pass; removals and reorderings do not."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import jmodnet
from jmodnet.cli import main
from tests.release import surface

PINNED = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted(surface.STORED.glob("*/surface.json"))
}
RUNS = [(p.parent.name, p.name.split(".")[0]) for p in sorted(surface.STORED.glob("*/*.tar.xz"))]
each_release = pytest.mark.parametrize("pinned", PINNED.values(), ids=PINNED)
each_run = pytest.mark.parametrize(("release", "run"), RUNS)


def lost(then, now):
    """Return the entries that are gone, or no longer hold all their items in their order."""
    return {
        name: (items, now.get(name))
        for name, items in then.items()
        if name not in now or [item for item in now[name] if item in items] != items
    }


def test_only_additions_pass():
    then = {"a": [1, 2], "b": []}
    assert not lost(then, {"a": [0, 1, 3, 2], "b": [], "c": []})
    for now in ({"a": [2, 1], "b": []}, {"a": [1], "b": []}, {"a": [1, 2]}):
        assert lost(then, now)


@each_release
def test_arguments_keep_their_names_order_and_defaults(pinned):
    signatures = surface.signatures()
    for given in signatures["fit"]:  # CHANGELOG.md: this default now depends on the model
        given[2] = "8" if given[0] == "chains" else given[2]
    assert not lost(pinned["signatures"], signatures)
    for name, then in pinned["signatures"].items():
        positional = [given for given in then if "POSITIONAL" in given[1]]
        assert signatures[name][: len(positional)] == positional
        assert not [new for new in signatures[name] if new not in then and "empty" in new[2]]
    assert issubclass(jmodnet.InputError, ValueError)
    assert issubclass(jmodnet.SamplingError, RuntimeError)


@each_release
def test_flags_stay_and_no_new_one_is_needed(pinned):
    flags = surface.flags()
    for command, then in pinned["flags"].items():
        now = flags[command]
        for flag, was in then.items():
            assert now[flag]["values"] == was["values"], (command, flag)
            assert set(now[flag]["choices"]) >= set(was["choices"]), (command, flag)
        assert all(then[flag]["required"] for flag in now if now[flag]["required"]), command


def test_the_other_commands_write_the_same_files(tmp_path):
    surface.unpack("extended", tmp_path)
    written = surface.other_outputs(tmp_path)
    written["contrast.tsv"] += ["true_lower", "true_upper"]  # withdrawn: see CHANGELOG.md
    for pinned in PINNED.values():
        assert not lost(pinned["other_outputs"], written)


@each_run
def test_a_result_opens_whole(release, run, tmp_path):
    out, attributes = surface.unpack(run, tmp_path, release), PINNED[release]["attributes"]
    result = jmodnet.load(out)
    assert not lost(attributes, surface.attributes(result, attributes))
    assert json.loads((out / "summary.json").read_bytes()).items() <= result.summary.items()
    assert result.to_arviz("refit").posterior["z"].size
    result.save(tmp_path / "again")
    for path in out.glob("*.tsv"):
        then, now = (
            pd.read_csv(file, sep="\t", dtype=str, na_filter=False)
            for file in (path, tmp_path / "again" / path.name)
        )
        pd.testing.assert_frame_equal(now[then.columns], then)
    assert jmodnet.load(tmp_path / "again").summary == result.summary


@each_run
def test_a_checkpoint_resumes_and_gives_every_file_and_column(release, run, tmp_path, capsys):
    out, attributes = surface.unpack(run, tmp_path, release), PINNED[release]["attributes"]
    before = jmodnet.load(out).draws
    draws = before.assignment.shape[1] + 4
    with warnings.catch_warnings(action="always"):
        assert main([*surface.command(tmp_path, run), "--resume", f"--draws={draws}"]) == 0
    said = capsys.readouterr().err
    assert (
        "Resuming after sweep" if run == "paper" else "of another model and are dropped"
    ) in said
    result, kept = jmodnet.load(out), before.assignment.shape[1]
    assert result.draws.assignment.shape[1] == draws
    if run == "paper":
        np.testing.assert_array_equal(result.draws.assignment[:, :kept], before.assignment)
    assert np.isfinite(result.draws.traces["log_density"]).all()
    assert not lost(attributes, surface.attributes(result, attributes))
    if run == "extended":
        assert not lost(PINNED[release]["files"], surface.files(out))
