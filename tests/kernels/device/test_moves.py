"""Each move of the device keeps the posterior, and is caught without a term of its ratio."""

from functools import cache, partial

import jax
import numpy as np
import pytest

from jmodnet.kernels.device import background, hmc, reassign, sums, ties, variances
from jmodnet.kernels.device.categorical import categorical
from jmodnet.kernels.device.padding import updated
from jmodnet.kernels.fast.statistics import module_statistics
from jmodnet.model.extended import expected_profiles
from tests.kernels.device.batches import CAPACITY, observed_by, on_each, shared_by
from tests.kernels.fast.invariance import CAUGHT, VALID, cases, compare, heeding

SLOTS, EDGES = CAPACITY


def move_activities(chain, shared, luck):
    return hmc.update_activities(chain, shared, observed_by(chain, shared), luck)[0]


def move_variances(chain, shared, luck):
    rows = sums.variable_summary(chain, shared.nodes)
    expected = expected_profiles(chain.params, shared.observed, chain.structure)
    residual = ((rows.centre - expected) ** 2).sum(1)
    fit = variances.Fit(rows.size, rows.weight, rows.scatter, residual)
    return variances.update_variances(chain, shared, fit, luck)


def move_nodes(chain, shared, luck):
    rows = sums.variable_summary(chain, shared.nodes)
    expected = expected_profiles(chain.params, shared.observed, chain.structure)
    return reassign.reassign(
        chain, shared, reassign.draw_profiles(chain, rows, expected, luck), luck
    )


def unweighed_anchors(rng, state):
    anchor = reassign.luck(rng, state, SLOTS, True).anchor
    return reassign.luck(rng, state, SLOTS, False)._replace(anchor=anchor)


FREE, ANCHORED = (partial(reassign.luck, slots=SLOTS, anchored=flag) for flag in (False, True))
TIES = partial(ties.luck, flip=True)
# Each move, its random numbers, how it is tested, and the terms that its broken twins drop.
MOVES = {
    # Steps so long that the accept step has real work to do.
    "hmc": (
        move_activities,
        partial(hmc.luck, edges=EDGES, step_size=0.9),
        {"repeats": 4},
        ["hastings"],
    ),
    "variances": (
        move_variances,
        partial(variances.luck, slots=SLOTS, spread_is_free=True),
        {"repeats": 2},
        ["jacobian", "prior", "variables"],
    ),
    "background": (
        background.update_background,
        background.luck,
        {"repeats": 10},
        ["jacobian", "normaliser"],
    ),
    "rho": (ties.update_rho, TIES, {}, ["jacobian"]),
    "flip": (ties.flip_activities, TIES, {}, ["prior"]),
    "reassign": (move_nodes, FREE, {}, ["normaliser"]),
    "reassign in lists": (move_nodes, FREE, {"widest": 2}, ["normaliser"]),
    "reassign with anchors": (move_nodes, ANCHORED, {"min_modules": 2}, []),
}


@cache
def compiled(stage, widest):
    return on_each(stage)


@cache
def data_of(**shape):
    return shared_by([inputs for _, _, _, inputs, _ in cases(3000, **shape)[1]])


@pytest.fixture
def p_value(monkeypatch):
    def p_value(stage, luck, repeats=1, widest=64, without=None, **shape):
        monkeypatch.setattr(reassign, "BLOCK", 4)
        monkeypatch.setattr(reassign, "WIDEST", widest)
        (tiny, drawn), rng = cases(3000, **shape), np.random.default_rng(1)
        states, shared = [c[0] for c in drawn], data_of(**shape)._replace(heed=heeding(without))
        for _ in range(repeats):
            numbers = [luck(rng, state) for state in states]
            params, structure = compiled(stage, widest)(states, shared, numbers)
            values = params | {"assignment": structure.assignment, "level": structure.level}
            del values["pi"]  # no move changes it, and float32 would
            states = [
                updated(state, {name: value[case] for name, value in values.items()})
                for case, state in enumerate(states)
            ]
        return compare(tiny, drawn, states)

    return p_value


@pytest.mark.parametrize("name", MOVES)
def test_move_keeps_the_posterior(name, p_value):
    stage, luck, options, _ = MOVES[name]
    assert p_value(stage, luck, **options) > VALID


@pytest.mark.parametrize(("name", "term"), [(n, t) for n, (*_, ts) in MOVES.items() for t in ts])
def test_move_is_caught_without_a_term(name, term, p_value):
    stage, luck, options, _ = MOVES[name]
    assert p_value(stage, luck, without=term, **options) < CAUGHT


def test_anchored_reassignment_is_caught_without_the_chance_of_the_anchors(p_value):
    assert p_value(move_nodes, unweighed_anchors, min_modules=2) < CAUGHT


def test_the_device_and_the_host_sum_alike_and_predict_as_the_oracle_does():
    def stage(chain, shared, _):
        expected = expected_profiles(chain.params, shared.observed, chain.structure)
        return sums.statistics(chain, shared), expected

    tiny, drawn = cases(40)
    states, all_inputs = [case[0] for case in drawn], [case[3] for case in drawn]
    found, expected = on_each(stage)(states, shared_by(all_inputs), [0] * len(states))
    for case, (state, inputs) in enumerate(zip(states, all_inputs, strict=True)):
        slots = len(state.noise)
        np.testing.assert_allclose(expected[case, :slots], tiny.expected(state), atol=1e-4)
        for device, host in zip(found, module_statistics(inputs, state), strict=True):
            np.testing.assert_allclose(device[case, :slots], host, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("choices", [5, 48])
def test_a_categorical_draw_inverts_the_distribution(choices):
    rng = np.random.default_rng(0)
    weights = rng.random(choices) * (rng.random(choices) < 0.7)
    weights[-1], uniform = 0, np.r_[rng.random(500), 0, 1 - 2**-24]
    with np.errstate(divide="ignore"):
        drawn = jax.jit(categorical)(np.log(weights)[:, None] + 0 * uniform, uniform)
    exact = np.searchsorted(weights.cumsum(), uniform * weights.sum(), side="right")
    np.testing.assert_array_equal(drawn, exact)
