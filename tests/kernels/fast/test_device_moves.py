"""The device moves keep the posterior. Each case has its own data, so the data is vmapped too."""

import jax
import numpy as np
import pytest

from jmodnet.kernels.fast import choose, hmc, reassign
from jmodnet.kernels.fast.padding import Capacity, padded_chain, stack
from jmodnet.kernels.fast.statistics import module_statistics
from jmodnet.kernels.placement import Placement
from tests.kernels.fast.invariance import CAUGHT, VALID, cases, compare, heeding, p_value

CAPACITY = Capacity(slots=5, edges=17)


def hmc_p_value(without=None):
    tiny, drawn = cases(3000)
    rng, inputs = np.random.default_rng(2), drawn[0][3]
    shared = inputs.observed(), inputs.structure_prior, heeding(without)
    points = stack([padded_chain(s, module_statistics(p, s), CAPACITY) for s, _, _, p, _ in drawn])
    for _ in range(4):
        momentum = {
            name: rng.standard_normal(points.params[name].shape, np.float32)
            for name in ("activity", "z")
        }
        momentum["z"] *= points.structure.edge_live
        # Steps so long that the accept step has real work to do.
        steps, thresholds = rng.uniform(0.5, 1.1, len(drawn)), np.log(rng.random(len(drawn)))
        randomness = hmc.Randomness(momentum, steps, thresholds)
        out = jax.device_get(hmc.update_activities(points, randomness, shared, 3))
        points.params.update(activity=out.activity, z=out.z)
    moved = []
    for (state, *_), activity, z in zip(drawn, out.activity, out.z, strict=True):
        edges = state.edges.copy()
        edges["z"] = z[: len(edges)]
        moved.append(state._replace(activity=activity, edges=edges))
    for state, expected in zip(moved[:20], out.expected, strict=False):
        np.testing.assert_allclose(expected[: len(state.noise)], tiny.expected(state), atol=1e-4)
    return compare(tiny, drawn, moved)


def test_hmc_keeps_the_posterior():
    assert hmc_p_value() > VALID


def test_hmc_is_caught_without_the_kinetic_energy():
    assert hmc_p_value(without="hastings") < CAUGHT


@pytest.fixture(autouse=True)
def several_blocks(monkeypatch):
    monkeypatch.setattr(reassign, "CPU_BLOCK", 4)


def move_all_nodes(widest=64, weigh_anchors=True):
    def move(rng, tiny, inputs, state):
        stats, anchored = module_statistics(inputs, state), tiny.min_modules > 1
        expected = tiny.expected(state).astype(np.float32)
        profiles = reassign.draw_profiles(rng, state, stats, expected, anchored and weigh_anchors)
        rows = choose.Rows(inputs.x, inputs.link_start, inputs.link_regulator)
        placement = Placement()
        placement.shared = lambda tree: tree
        chooser = reassign.Chooser(inputs, rows, placement)
        [drawn] = chooser.draw([rng], [state], [profiles], [state.level], slots=4, widest=widest)
        return reassign.settle(rng, state, *drawn, anchored)

    return move


@pytest.mark.parametrize(
    ("widest", "shape"),
    [(64, {}), (2, {}), (64, {"min_modules": 2})],
    ids=["all modules", "shortlists", "anchored"],
)
def test_reassignment_keeps_the_posterior(widest, shape):
    assert p_value(move_all_nodes(widest), **shape) > VALID


def test_reassignment_is_caught_without_its_normaliser():
    assert p_value(move_all_nodes(), without="normaliser") < CAUGHT


def test_anchored_reassignment_is_caught_without_the_chance_of_the_anchors():
    assert p_value(move_all_nodes(weigh_anchors=False), min_modules=2) < CAUGHT
