import errno
from dataclasses import make_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from jmodnet import InputError, load
from jmodnet.data.dataset import Dataset
from jmodnet.runtime import checkpoint, folder
from jmodnet.runtime.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from jmodnet.runtime.folder import Checkpoints
from jmodnet.sampling.chain import advance, collect, new_chains
from tests.release import surface
from tests.runtime.toy import DATASET, SETTINGS, ToySampler, assert_same_draws, run

# ToySampler's chains after two draws. Never write it again: add a file for each new format.
STORED = Path(__file__).with_name("fixtures") / "checkpoint-1.npz"


def resume(place, dataset=DATASET, settings=SETTINGS):
    return Checkpoints(place, dataset, resume=True).first_chains(settings)


@pytest.fixture
def finished(tmp_path):
    checkpoints = Checkpoints(tmp_path, DATASET, resume=False)
    checkpoints.write(run(checkpoints.first_chains(SETTINGS)))
    return tmp_path


def test_a_run_resumes_from_every_moment(tmp_path):
    moments, path = [], tmp_path / "checkpoint.npz"
    whole = run(watch=lambda chains: moments.append(list(chains)))
    early = advance(ToySampler(), new_chains(SETTINGS))
    for chains in (new_chains(SETTINGS), early, *moments):
        write_checkpoint(path, Checkpoint({}, SETTINGS, chains))
        assert_same_draws(run(list(read_checkpoint(path).chains)), whole)


def test_a_finished_run_can_be_lengthened(finished):
    longer = replace(SETTINGS, draws=9)
    chains = resume(finished, settings=longer)
    assert {chain.sweeps for chain in chains} == {SETTINGS.sweeps}
    assert_same_draws(run(chains, longer), run(None, longer))


def test_the_stored_checkpoint_still_resumes(tmp_path):
    (tmp_path / folder.CHECKPOINT).write_bytes(STORED.read_bytes())
    with pytest.warns(UserWarning, match="from an earlier version"):
        chains = resume(tmp_path)
    assert {len(chain.kept) for chain in chains} == {2}
    resumed, whole = collect(run(chains)), collect(run())
    np.testing.assert_equal(resumed.assignment, whole.assignment)
    np.testing.assert_equal(resumed.edges, whole.edges)
    np.testing.assert_allclose(resumed.activity_sd, whole.activity_sd, rtol=1e-5)


def test_without_a_checkpoint_the_run_starts_afresh(tmp_path):
    assert_same_draws(run(resume(tmp_path)), run())


@pytest.mark.parametrize(
    "change",
    [
        {"values": np.nextafter(DATASET.values, 9)},
        {"links": DATASET.links[:1]},
        {"conditions": DATASET.conditions[::-1]},
        {"nodes": tuple("abcdeg")},
        {"candidates": ("a", "c")},
        {"link_signs": np.int8([0, -1])},
        {"candidate_signs": np.int8([1, 0])},
        {"candidate_rows": np.int32([0, -1])},
        {"assayed": np.array([True, False])},
    ],
    ids=lambda change: next(iter(change)),
)
def test_changed_inputs_are_refused(finished, change):
    with pytest.raises(InputError, match=next(iter(change)).replace("_", " ") + ".* differ"):
        resume(finished, replace(DATASET, **change))


@pytest.mark.parametrize(
    "values",
    [(None, ("a", "b")), (np.zeros(2), np.ones(2)), (np.array(["a"], object), np.array(["b"]))],
    ids=["names", "numbers", "objects"],
)
def test_a_new_field_of_the_dataset_counts_without_being_listed(values):
    extended = make_dataclass("New", [("new", object, None)], bases=(Dataset,), frozen=True)
    one, other = (checkpoint.digest_inputs(extended(**vars(DATASET), new=v)) for v in values)
    assert [name for name in one if one[name] != other[name]] == ["new"]


def test_a_run_of_the_release_is_held_to_the_signs_of_its_result(tmp_path):
    out = surface.unpack("signed", tmp_path)
    dataset = load(out).dataset
    other = replace(dataset, link_signs=-dataset.link_signs)
    with pytest.raises(InputError, match="the link signs differ"):
        Checkpoints(out, other, resume=True)
    # The result of another run, which was being replaced, says nothing of this one.
    (surface.unpack("extended", tmp_path / "unsigned") / "posterior.nc").replace(
        out / "posterior.nc"
    )
    with pytest.warns(UserWarning, match="recorded less of its inputs"):
        Checkpoints(out, dataset, resume=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 8, "draws": 9}, "settings: --seed was 7 and is now 8."),
        ({"draws": 5}, "--draws was 6 and is now 5"),
        ({"max_modules": 9}, "--modules was 1-20 and is now 1-9"),
        ({"start_modules": 2}, "--start-modules was unset and is now 2"),
        ({"warmup": 4}, "--warmup"),
        ({"chains": 4}, "--chains"),
        ({"thin": 2}, "--thin"),
        ({"priors": {"binding_share": 1.0}}, "--priors was unset and is now .*binding_share"),
        ({"model": "paper"}, "--model"),
    ],
)
def test_changed_settings_are_refused(finished, change, message):
    with pytest.raises(InputError, match=message):
        resume(finished, settings=replace(SETTINGS, **change))


def test_damage_is_refused_or_harmless(finished):
    path, whole = finished / folder.CHECKPOINT, run()
    data, refused = path.read_bytes(), 0
    for place in np.random.default_rng(0).integers(len(data), size=60):
        for damaged in (data[:place], data[:place] + bytes([data[place] ^ 4]) + data[place + 1 :]):
            path.write_bytes(damaged)
            try:
                chains = resume(finished)
            except InputError:
                refused += 1
            else:
                np.testing.assert_equal(chains, whole)
    assert refused > 90


def test_another_format_is_refused(finished, monkeypatch):
    monkeypatch.setattr(checkpoint, "FORMAT", 0)
    with pytest.raises(InputError, match="has format 2, from jmodnet"):
        resume(finished)


def test_a_full_disk_keeps_the_last_checkpoint_and_the_run(finished, monkeypatch):
    def fill(file, **arrays):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    longer, before = replace(SETTINGS, draws=9), (finished / folder.CHECKPOINT).read_bytes()
    checkpoints = Checkpoints(finished, DATASET, resume=True)
    chains = run(checkpoints.first_chains(longer), longer)
    with monkeypatch.context() as patch:
        patch.setattr(np, "savez", fill)
        with pytest.warns(UserWarning, match="No space left"):
            checkpoints.write(chains)
    assert [path.read_bytes() for path in finished.iterdir()] == [before]
    checkpoints.write(chains)
    assert_same_draws(resume(finished, settings=longer), chains)


def test_slow_checkpoints_are_written_seldom(tmp_path, monkeypatch):
    clock, writes = [0.0], []

    def write(*_):
        writes.append(clock[0])
        clock[0] += 2

    monkeypatch.setattr(folder, "monotonic", lambda: clock[0])
    monkeypatch.setattr(checkpoint, "write_checkpoint", write)
    checkpoints = Checkpoints(tmp_path, DATASET, resume=False)
    chains = checkpoints.first_chains(SETTINGS)
    for sweep in range(1, 500):
        clock[0] += 1
        checkpoints.write_if_due([chain._replace(sweeps=sweep) for chain in chains])
    assert writes == [10, 212, 414]
