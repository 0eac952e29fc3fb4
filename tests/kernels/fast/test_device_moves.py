"""The device moves keep the posterior. Each case has its own data, so the data is vmapped too."""

import jax
import numpy as np
import pytest

from jmodnet.data.whitening import Whitening
from jmodnet.kernels.fast import choose, hmc, reassign
from jmodnet.kernels.fast.binding import background_tables
from jmodnet.kernels.fast.padding import Capacity, padded_point, stack
from jmodnet.kernels.fast.statistics import module_statistics
from jmodnet.kernels.placement import Placement
from jmodnet.model.structure import Observed
from tests.kernels.fast.invariance import CAUGHT, VALID, cases, compare, mutant, p_value

CAPACITY = Capacity(slots=5, edges=17)


def statistics(problem, state):
    slots = len(state.noise)
    return module_statistics(problem, state.assignment, state.loading, state.level, slots)


def hmc_p_value(module):
    tiny, drawn = cases(3000)
    rng, problem = np.random.default_rng(2), drawn[0][3]
    whitening = Whitening(problem.to_white, problem.from_white)
    observed = Observed(None, None, problem.measured, problem.has_row, problem.assayed, whitening)
    points = stack([padded_point(s, statistics(p, s), CAPACITY) for s, _, _, p, _ in drawn])
    for _ in range(4):
        momentum = {
            name: rng.standard_normal(points.params[name].shape, np.float32)
            for name in ("activity", "z")
        }
        momentum["z"] *= points.structure.edge_live
        # Steps so long that the accept step has real work to do.
        kick = hmc.Kick(momentum, rng.uniform(0.5, 1.1, len(drawn)), np.log(rng.random(len(drawn))))
        out = jax.device_get(module.update_activities(points, kick, observed, problem.prior, 3))
        points.params.update(activity=out.activity, z=out.z)
    moved = [
        state._replace(activity=activity, z=z[: len(state.z)])
        for (state, *_), activity, z in zip(drawn, out.activity, out.z, strict=True)
    ]
    for state, expected in zip(moved[:20], out.expected, strict=False):
        np.testing.assert_allclose(expected[: len(state.noise)], tiny.expected(state), atol=1e-4)
    return compare(tiny, drawn, moved)


def test_hmc_keeps_the_posterior():
    assert hmc_p_value(hmc) > VALID


def test_hmc_is_caught_without_the_kinetic_energy():
    assert hmc_p_value(mutant(hmc, ".sum() - kinetic", ".sum()")) < CAUGHT


def move_all_nodes(widest=64, module=reassign):
    def move(rng, tiny, problem, state):
        stats, anchored = statistics(problem, state), tiny.min_modules > 1
        expected = tiny.expected(state).astype(np.float32)
        background = background_tables(problem.assayed, state.u, state.v_scale)
        offer = module.draw_offer(rng, state, stats, background, expected, anchored)
        rows = choose.Rows(problem.x, problem.link_start, problem.link_regulator)
        placement = Placement()
        placement.shared = lambda tree: tree
        chooser = module.Chooser(rows, problem.loading_variance, placement, block=4)
        [drawn] = chooser.draw([rng], [offer], [state.level], slots=4, widest=widest)
        return module.settle(rng, state, *drawn, anchored)

    return move


@pytest.mark.parametrize(
    ("widest", "shape"),
    [(64, {}), (2, {}), (64, {"min_modules": 2})],
    ids=["all modules", "shortlists", "anchored"],
)
def test_reassignment_keeps_the_posterior(widest, shape):
    assert p_value(move_all_nodes(widest), **shape) > VALID


def test_reassignment_is_caught_without_its_normaliser(monkeypatch):
    broken = mutant(choose, "rows.x.shape[1] * jnp.log(lists.noise) + ", "")
    monkeypatch.setattr(reassign, "choose_modules", broken.choose_modules)
    assert p_value(move_all_nodes()) < CAUGHT


def test_anchored_reassignment_is_caught_without_the_chance_of_the_anchors():
    broken = mutant(reassign, "sizes if anchored else sizes + 1", "sizes + 4 * (sizes > 0)")
    assert p_value(move_all_nodes(module=broken), min_modules=2) < CAUGHT
