"""The moves in their order: together they keep the posterior, and without data find the prior."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from jmodnet.kernels.device.kept import Asked
from jmodnet.kernels.device.padding import Capacity
from jmodnet.kernels.placement import Placement
from jmodnet.sampling.sweep import Plan, Sweep
from tests.kernels.fast.invariance import VALID, p_value
from tests.oracle import Tiny

PLAN = Plan(Capacity(16, 40))


def sweep_on(inputs):
    links = np.zeros((4, 1), bool)
    return Sweep(inputs, Asked(inputs.x[:1], links, np.zeros(1, np.int32), links), Placement())


def test_a_whole_sweep_keeps_the_posterior():
    def move(rng, tiny, inputs, state):
        [swept] = sweep_on(inputs).run([rng], [state], [0.5], PLAN)
        return swept.state

    assert p_value(move, count=1500) > VALID


@pytest.fixture(scope="module")
def without_data():
    """The ends of independent chains that start alike, on rows with no columns and no network."""
    tiny, chains = Tiny(), 400
    rng = np.random.default_rng(0)
    start = replace(tiny, max_modules=1, edge_odds=1e-9).draw_state(rng)
    start = start._replace(activity=np.zeros((4, 0), np.float32))
    inputs = tiny.inputs(np.zeros((6, 0), np.float32), np.zeros((4, 6), bool))._replace(
        measured=np.zeros((4, 0), np.float32),
        readout=np.zeros((4, 0), np.float32),
        informed=np.zeros(4, bool),
        assayed=np.zeros(4, bool),
        to_white=np.zeros((4, 0), np.float32),
        from_white=np.zeros((0, 4), np.float32),
    )
    sweep, rngs, states = sweep_on(inputs), rng.spawn(chains), [start] * chains
    for _ in range(12):
        states = [own.state for own in sweep.run(rngs, states, [0.5] * chains, PLAN)]
    return states


def test_without_data_the_number_of_slots_follows_its_prior(without_data):
    counts = np.bincount([len(state.noise) for state in without_data], minlength=5)[1:]
    prior = 0.9 ** np.arange(1, 5)
    assert stats.chisquare(counts, counts.sum() * prior / prior.sum()).pvalue > VALID


def test_without_data_the_number_of_parents_follows_its_prior(without_data):
    parents = [np.sum(state.edges["module"] == state.assignment[0]) for state in without_data]
    counts = np.bincount(parents, minlength=5)
    assert (
        stats.chisquare(counts, counts.sum() * stats.binom.pmf(range(5), 4, 1 / 3)).pvalue > VALID
    )
