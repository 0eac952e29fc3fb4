"""The refit's sweep keeps the posterior, and its own move is caught without a term."""

import numpy as np
import pytest

from jmodnet.data.whitening import Whitening
from jmodnet.kernels.fast import regulons
from jmodnet.kernels.fast.regression import draw_components
from jmodnet.kernels.fast.statistics import module_statistics
from jmodnet.kernels.placement import Placement
from jmodnet.model.state import HEED_ALL
from jmodnet.sampling.held_sweep import HeldSweep
from tests.kernels.fast.invariance import CAUGHT, VALID, cases, p_value


def arguments(inputs, state, step_size=0.45):
    mass = regulons.Masses(np.full(state.activity.shape, 3.0), np.zeros((len(state.edges), 5)))
    mass.edges[:] = 30, 400, 400, 5, 2
    visits = np.unique(state.edges["regulator"])
    return module_statistics(inputs, state), mass, np.full(len(state.u), step_size), visits


def move(rng, tiny, inputs, state):
    state = draw_components(rng, inputs._replace(heed=HEED_ALL), state)
    beside = state._replace(activity=-state.activity, noise=2 * state.noise, rho=state.rho / 2)
    pair = [rng, rng], inputs, [beside, state]
    return (
        regulons.move_regulons(*pair, *arguments(inputs, state))[1][0]
        if len(state.edges)
        else state
    )


def sweep(rng, tiny, inputs, state):
    state = draw_components(rng, inputs, state)
    if not len(state.edges):
        return state
    stats, mass, step_size, _ = arguments(inputs, state)
    return HeldSweep(inputs, stats, state, 1, Placement()).run(mass, step_size, [rng], [state])[0][
        0
    ]


@pytest.mark.parametrize("kernel", [move, sweep])
def test_the_posterior_is_kept(kernel):
    assert p_value(kernel) > VALID


@pytest.mark.parametrize("term", ["prior", "hastings", "jacobian"])
def test_the_move_is_caught_without_a_term(term):
    assert p_value(move, without=term) < CAUGHT


@pytest.mark.parametrize("low_rank", [False, True])
def test_small_steps_keep_the_energy(low_rank):
    """A wrong gradient would leave the move exact, and useless."""
    rng = np.random.default_rng(0)
    for state, _, _, inputs, _ in cases(3000)[1][:50]:
        if low_rank:
            dimensions = len(inputs.from_white)
            axes = np.linalg.qr(rng.normal(size=(3 * dimensions, dimensions)))[0]
            maps = Whitening.from_spectrum(axes, rng.uniform(0.5, 2, dimensions))
            inputs = inputs._replace(**maps._asdict())
        *_, visits = given = arguments(inputs, state, 0.02)
        if len(visits):
            for _, chance in regulons.move_regulons([rng] * 2, inputs, [state] * 2, *given):
                assert (chance[visits] > 0.995).all()
