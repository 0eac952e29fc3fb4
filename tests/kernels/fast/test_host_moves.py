"""Each host move keeps the posterior, and is caught when a term of its ratio is dropped."""

from functools import partial

import numpy as np
import pytest

from jmodnet.kernels.fast import parents
from jmodnet.kernels.fast.birth_death import birth_death
from jmodnet.kernels.fast.regression import bent_of, draw_components, drivers_of
from jmodnet.kernels.fast.relocate import relocate
from jmodnet.kernels.fast.split_merge import split_merge
from jmodnet.kernels.fast.statistics import module_statistics
from jmodnet.kernels.fast.swing import swing_activities
from jmodnet.model.state import HEED_ALL
from tests.kernels.fast.invariance import CAUGHT, VALID, p_value

# Lopsided on purpose: with even rates, a missing Hastings term could go unseen.
RATES = np.array([1.0, 0.3, 0.3, 0.1], np.float32)


def move_structure(rng, tiny, inputs, state, *, jump=None, tries=0, shares=parents.MOVE_SHARES):
    """Jump between numbers of modules, or else move the parents; and draw the edges again."""
    state = draw_components(rng, inputs._replace(heed=HEED_ALL) if jump or tries else inputs, state)
    drivers = drivers_of(inputs, state)
    if jump:
        state, unchanged, _ = jump(rng, inputs, state, drivers)
        return parents.draw_edges(rng, inputs, state, drivers, unchanged)
    slots, stats = len(state.noise), module_statistics(inputs, state)
    proposal = np.tile(RATES, (slots, 1)), np.full(slots, tries), np.array(shares, float)
    bent = bent_of(drivers, state.edges)
    edges, expected, _ = parents.update_parents(rng, inputs, state, stats, drivers, bent, *proposal)
    state = state._replace(edges=edges)
    assert np.abs(expected - tiny.expected(state)).max() < 1e-4
    return state


def move_parents(*shares):
    return partial(move_structure, tries=20, shares=shares)


def move_modules(*tries):
    return partial(move_structure, jump=partial(split_merge, tries=tries))


def move_empty_slots(rng, inputs, state, drivers):
    return birth_death(rng, inputs, state, 8, len(state.noise))


def move_nodes(rng, tiny, inputs, state):
    expected = tiny.expected(state).astype(np.float32)
    return state._replace(assignment=relocate(rng, inputs, state, expected))


def move_swing(rng, tiny, inputs, state):
    activity, rho = swing_activities(rng, inputs, state, module_statistics(inputs, state), 3)
    return state._replace(activity=activity, rho=rho)


# Each move, how it is tested, and the terms that its broken twins drop.
MOVES = {
    "edge values": (move_structure, {}, ["normaliser", "network"]),
    "add and remove": (move_parents(0.5, 0.5, 0, 0), {}, ["hastings", "prior", "network"]),
    "swap": (move_parents(0, 0, 1, 0), {}, ["hastings"]),
    # A few conditions say next to nothing of z.
    "threshold": (move_parents(0, 0, 0, 1), {"conditions": 40, "count": 1000}, ["variables"]),
    "all parent moves": (move_parents(*parents.MOVE_SHARES), {}, []),
    "split and merge": (move_modules(20, 0), {}, ["hastings", "jacobian"]),
    "split and merge in a window": (move_modules(20, 0), {"min_modules": 2}, []),
    "exchange": (move_modules(0, 150), {"min_modules": 3}, ["hastings"]),  # it needs three modules
    "birth and death": (partial(move_structure, jump=move_empty_slots), {}, ["hastings"]),
    "relocate": (move_nodes, {"repeats": 3}, ["normaliser"]),
    "swing": (move_swing, {}, ["variables", "jacobian"]),
}


@pytest.mark.parametrize("name", MOVES)
def test_move_keeps_the_posterior(name):
    move, options, _ = MOVES[name]
    assert p_value(move, **options) > VALID


@pytest.mark.parametrize(("name", "term"), [(n, t) for n, (*_, ts) in MOVES.items() for t in ts])
def test_move_is_caught_without_a_term(name, term):
    move, options, _ = MOVES[name]
    assert p_value(move, without=term, **options) < CAUGHT
