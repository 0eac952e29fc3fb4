"""What the release offered still works. Additions pass; removals and reorderings do not."""

import json
import tarfile

import numpy as np
import pandas as pd
import pytest

import jmodnet
from jmodnet.cli import main
from tests.release import surface

RELEASE = surface.STORED / "eb14982"
PINNED = json.loads((RELEASE / "surface.json").read_text())


def lost(then, now):
    """Return the entries that are gone, or no longer hold all their items in their order."""
    return {
        name: (items, now.get(name))
        for name, items in then.items()
        if name not in now or [item for item in now[name] if item in items] != items
    }


def unpack(model, folder):
    with tarfile.open(RELEASE / f"{model}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "out"


def test_only_additions_pass():
    then = {"a": [1, 2], "b": []}
    assert not lost(then, {"a": [0, 1, 3, 2], "b": [], "c": []})
    for now in ({"a": [2, 1], "b": []}, {"a": [1], "b": []}, {"a": [1, 2]}):
        assert lost(then, now)


def test_arguments_keep_their_names_order_and_defaults():
    signatures = surface.signatures()
    assert not lost(PINNED["signatures"], signatures)
    for name, then in PINNED["signatures"].items():
        positional = [given for given in then if given[1] != "KEYWORD_ONLY"]
        assert signatures[name][: len(positional)] == positional
        assert not [new for new in signatures[name] if new not in then and "empty" in new[2]]
    assert issubclass(jmodnet.InputError, ValueError)
    assert issubclass(jmodnet.SamplingError, RuntimeError)


@pytest.mark.parametrize("command", PINNED["flags"])
def test_flags_stay_and_no_new_one_is_needed(command):
    then, now = PINNED["flags"][command], surface.flags()[command]
    for flag, was in then.items():
        assert now[flag]["values"] == was["values"]
        assert set(now[flag]["choices"]) >= set(was["choices"])
    assert all(then[flag]["required"] for flag in now if now[flag]["required"])


def test_the_other_commands_write_the_same_files(tmp_path):
    assert not lost(PINNED["other_outputs"], surface.other_outputs(tmp_path))


@pytest.mark.parametrize("model", surface.RUNS)
def test_a_result_opens_whole(model, tmp_path):
    out = unpack(model, tmp_path)
    result = jmodnet.load(out)
    assert not lost(PINNED["attributes"], surface.attributes(result, PINNED["attributes"]))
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


@pytest.mark.parametrize(("model", "draws"), [("extended", 8), ("paper", 10)])
def test_a_checkpoint_resumes_and_gives_every_file_and_column(model, draws, tmp_path, capsys):
    out = unpack(model, tmp_path)
    before = jmodnet.load(out).draws
    assert main([*surface.command(tmp_path, model), "--resume", f"--draws={draws}"]) == 0
    assert "Resuming after sweep" in capsys.readouterr().err
    result, kept = jmodnet.load(out), before.assignment.shape[1]
    assert result.draws.assignment.shape[1] == draws
    np.testing.assert_array_equal(result.draws.assignment[:, :kept], before.assignment)
    assert np.isfinite(result.draws.traces["log_density"]).all()
    assert not lost(PINNED["attributes"], surface.attributes(result, PINNED["attributes"]))
    if model == "extended":
        assert not lost(PINNED["files"], surface.files(out))
