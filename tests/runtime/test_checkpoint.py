import errno
from dataclasses import make_dataclass, replace

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from jmodnet import InputError, load
from jmodnet.data.dataset import Dataset
from jmodnet.runtime import checkpoint, folder
from jmodnet.runtime.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from jmodnet.runtime.folder import Checkpoints
from jmodnet.sampling.chain import advance, new_chains
from tests.release import surface
from tests.runtime.toy import DATASET, SETTINGS, ToySampler, assert_same_draws, run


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
    early, inputs = advance(ToySampler(), new_chains(SETTINGS)), checkpoint.digest_inputs(DATASET)
    for chains in (new_chains(SETTINGS), early, *moments):
        write_checkpoint(path, Checkpoint(inputs, SETTINGS, chains))
        assert_same_draws(run(list(read_checkpoint(path, DATASET).chains)), whole)


def test_a_finished_run_can_be_lengthened(finished):
    longer = replace(SETTINGS, draws=9)
    chains = resume(finished, settings=longer)
    assert {chain.sweeps for chain in chains} == {SETTINGS.sweeps}
    assert_same_draws(run(chains, longer), run(None, longer))


def test_without_a_checkpoint_the_run_starts_afresh(tmp_path):
    assert_same_draws(run(resume(tmp_path)), run())


@pytest.mark.parametrize(
    "change",
    [
        {"values": DATASET.values + 1e-7 * np.eye(6, 4, 3)},
        {"values": DATASET.values[:, [0, 1, 3, 2]]},
        {"values": DATASET.values[::-1]},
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


def as_on_another_processor(dataset):
    return replace(dataset, values=dataset.values * (1 + 2**-52))


def test_a_run_resumes_where_the_last_digit_is_rounded_otherwise(finished):
    here = as_on_another_processor(DATASET)
    assert (here.values != DATASET.values).any()
    assert_same_draws(resume(finished, here), run())


@pytest.mark.parametrize("release", ["eb14982", "5237de4"])
def test_an_earlier_checkpoint_tells_rounding_from_other_values(release, tmp_path):
    out = surface.unpack("paper", tmp_path, release)
    path, dataset = out / folder.CHECKPOINT, load(out).dataset
    assert read_checkpoint(path, as_on_another_processor(dataset)).chains[0].kept
    for _ in ("beside its result", "alone"):
        assert read_checkpoint(path, dataset).chains[0].kept
        with pytest.raises(InputError, match="the values differ"):
            read_checkpoint(path, replace(dataset, values=dataset.values + 1e-7))
        (out / "posterior.nc").unlink(missing_ok=True)


@pytest.mark.parametrize(
    "values",
    [(None, ("a", "b")), (np.zeros(2), np.ones(2)), (np.array(["a"], object), np.array(["b"]))],
    ids=["names", "numbers", "objects"],
)
def test_a_new_field_of_the_dataset_counts_without_being_listed(values):
    extended = make_dataclass("New", [("new", object, None)], bases=(Dataset,), frozen=True)
    one, other = (checkpoint.digest_inputs(extended(**vars(DATASET), new=v)) for v in values)
    assert [name for name in one if one[name] != other[name]] == ["new"]


@pytest.mark.parametrize("release", ["eb14982", "5237de4"])
def test_a_run_of_an_earlier_model_starts_again_from_its_last_modules(release, tmp_path):
    out = surface.unpack("extended", tmp_path, release)
    result = load(out)
    with pytest.warns(UserWarning, match="draws are of another model and are dropped"):
        stored = read_checkpoint(out / folder.CHECKPOINT, result.dataset)
    others = np.setdiff1d(range(len(result.dataset.nodes)), result.dataset.candidate_rows)
    for chain, last in zip(stored.chains, result.draws.assignment[:, -1], strict=True):
        assert (chain.sweeps, chain.kept) == (0, ())
        assert adjusted_rand_score(chain.state["assignment"][others], last[others]) > 0.9
    assert stored.settings.min_modules == 0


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
    with pytest.raises(InputError, match="has format 3, from jmodnet"):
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
