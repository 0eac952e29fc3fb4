"""The fast sampler from its start: recovery, reproducibility and compilation."""

from collections import Counter

import jax
import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import jmodnet
from jmodnet.data.inputs import read_inputs
from jmodnet.kernels.device import transfer
from jmodnet.kernels.device.padding import Capacity
from jmodnet.kernels.placement import Placement
from jmodnet.sampling.fast import EXTENSIONS, FastSampler
from jmodnet.sampling.settings import Settings


@pytest.fixture(scope="module")
def truth():
    return jmodnet.simulate(seed=0)


@pytest.fixture(scope="module")
def dataset(truth):
    return read_inputs(truth.variables, truth.network)


def sweeps(dataset, count, start=None, window=(1, 20), seed=0, draws=1, priors=(), **options):
    """Yield the first chain's steps."""
    settings = Settings("extended", *window, start, 2, count - draws, draws, 1, seed, dict(priors))
    sampler = FastSampler(dataset, settings, Placement(), **options)
    rngs = np.random.default_rng(seed).spawn(2)
    states = [sampler.start(rng) for rng in rngs]
    for number in range(count):
        steps = sampler.sweep(states, rngs, number)
        states = [step.state for step in steps]
        yield steps[0]


@pytest.mark.parametrize("start", [1, 20])
def test_finds_the_modules_and_parents_from_either_end(truth, dataset, start):
    draws = [step.snapshot for step in sweeps(dataset, 200, start, draws=100)][-100:]
    draws = [draw for draw in draws if draw.assignment.max() == 3]
    assert len(draws) > 50
    modules, seen = truth.modules.set_index("node").module[list(dataset.nodes)], Counter()
    for draw in draws:
        assert adjusted_rand_score(modules, draw.assignment) > 0.9
        name = modules.groupby(draw.assignment).agg(lambda members: members.mode()[0])
        edges = zip(draw.module, draw.regulator, strict=True)
        seen.update((name[k], dataset.candidates[r]) for k, r in edges)
    found = {edge for edge, count in seen.items() if count > len(draws) / 2}
    assert found == set(zip(truth.parents.module, truth.parents.regulator, strict=True))


def test_a_prior_changes_the_posterior(dataset):
    def effect(**priors):
        *_, last = sweeps(dataset, 20, priors=priors)
        return np.abs(last.state["gamma_mid"]).mean()

    assert effect(effect_variance=1e-4) < 0.3 * effect()


@pytest.mark.parametrize("sign", [1, -1])
def test_an_activity_rises_with_the_targets_that_it_is_said_to_activate(truth, sign):
    """Whatever the regulator's own row does."""
    once = truth.parents.drop_duplicates("regulator", keep=False).iloc[0]
    dataset = read_inputs(truth.variables, truth.network.assign(sign=sign))
    *_, last = sweeps(dataset, 20)
    targets = truth.variables.loc[truth.modules.node[truth.modules.module == once.module]].mean()
    activity = last.snapshot.activity[dataset.candidates.index(once.regulator)]
    assert sign * np.corrcoef(activity, targets)[0, 1] > 0.5


def test_a_state_of_format_1_is_tied_to_the_readout_afresh(dataset):
    *_, (state, _, _) = sweeps(dataset, 2)
    old = {name: state[name] for name in state.keys() - {"indirect", "switches"}}
    old |= {"rho": np.full_like(state["rho"], 0.9999), "activity": -state["activity"]}
    sampler = FastSampler(dataset, Settings("extended", 1, 20, None, 2, 0, 1, 1, 0), Placement())
    step, _ = sampler.sweep([old, old], np.random.default_rng(0).spawn(2), 0)
    assert step.state.keys() == state.keys()
    assert step.state["rho"][step.state["regulator"]].max() < 0.9


def test_a_window_holds_against_the_data(dataset):
    counts = {len(set(step.state["assignment"])) for step in sweeps(dataset, 25, window=(6, 7))}
    assert counts <= {6, 7}


def test_one_seed_gives_one_chain(dataset):
    first, again, other = (list(sweeps(dataset, 5, seed=seed))[-1].state for seed in (1, 1, 2))
    np.testing.assert_equal(first, again)
    assert not np.array_equal(first["activity"], other["activity"])


def test_nothing_is_compiled_again_as_the_structure_changes(dataset):
    list(sweeps(dataset, 2))
    before = transfer._hastily_compiled._cache_size()
    states = [step.state for step in sweeps(dataset, 20, start=20)]
    assert len({(len(state["noise"]), len(state["z"])) for state in states}) > 5
    assert transfer._hastily_compiled._cache_size() == before > 0


def test_a_sweep_calls_the_device_once_with_one_array_each_way(dataset, monkeypatch):
    call, seen = transfer._hastily_compiled, []

    def counting(*arguments):
        returned, leaves = call(*arguments), jax.tree.leaves(arguments[2:])
        seen.append(
            (sum(not isinstance(a, jax.Array) for a in leaves), len(jax.tree.leaves(returned)))
        )
        return returned

    monkeypatch.setattr(transfer, "_hastily_compiled", counting)
    list(sweeps(dataset, 4, draws=2))
    assert seen == [(1, 1)] * 4


def test_capacity_grows_in_steps_and_never_shrinks():
    small = Capacity().holding(5, 10, max_modules=1000)
    assert small.holding(32, 80, 1000) == small == (32, 80)
    large = small.holding(33, 500, 1000)
    assert large == (64, 540)
    assert large.holding(1, 0, 1000) == large
    assert large.holding(390, 0, max_modules=391).slots == 400


def test_an_ablation_pins_what_it_names(dataset):
    *_, (state, _, _) = sweeps(dataset, 8, without=EXTENSIONS)
    assert set(state["spread"]) == {0.01}
    assert not state["rho"].any()
    assert len(set(state["u"])) == 1
    np.testing.assert_allclose(state["loading"], 1, atol=0.03)
    np.testing.assert_allclose(state["gamma_half"], 0, atol=1e-3)
