"""Chains that start at posterior draws must stay at the posterior, unless their move is broken."""

from itertools import combinations

import numpy as np
import pytest

from jmodnet.kernels import allocation, background, birth_death, nodes, parents, split_merge
from jmodnet.kernels.likelihood import log_density
from jmodnet.kernels.state import new_state, structure_of
from tests import oracle
from tests.kernels.twins import twin
from tests.oracle import NODES, as_structure, tiny_posterior

MOVES = {
    "nodes": (nodes, lambda m, *on: [m.move_nodes(*on) for _ in range(2)]),
    "split_merge": (split_merge, lambda m, *on: m.split_or_merge(*on, 10)),
    "birth_death": (birth_death, lambda m, *on: m.birth_or_death(*on, 30)),
    "parents": (parents, lambda m, *on: [m.move_parents(*on) for _ in range(4)]),
    "background": (background, lambda m, *on: [m.move_background(*on) for _ in range(2)]),
}
BROKEN = [
    ("nodes", "here, log32(nodes - 1)", "here, log32(s.size[here])"),  # the far option's chance
    ("split_merge", "ratio += sign * seat(", "ratio += proposed * seat("),  # the reverse move
    ("birth_death", "apart += _place(", "apart += 0.8 * _place("),  # the placings
    ("parents", "t.log_driver[r] + volume + half", "t.log_driver[r] + half"),  # the slope's volume
    ("background", "logs[r] += bound_or_not(", "logs[r] += 0 * bound_or_not("),  # the bindings
]
PAIRS = np.array(list(combinations(range(NODES), 2))).T


def features(s):
    slot = s.assignment
    driver, slope, band = s.driver[slot], s.slope[slot] * (s.driver[slot] >= 0), s.band[slot, :2]
    return np.concatenate(
        [
            slot[PAIRS[0]] == slot[PAIRS[1]],
            s.size[slot],
            s.size[slot] == 1,
            s.level,
            *((driver == r).sum(1) for r in (0, 2)),
            slope.sum(1),
            np.square(slope).sum(1),
            (band > 0).ravel(),
            band.sum(1),
            [len(set(slot)), (driver >= 0).sum(), *s.background[:2]],
            [s.background_prior[0], np.log(s.background_prior[1])],
        ]
    )


def drift(name, module, window=(0, NODES)):
    """Return the largest change in a feature's mean, in errors, and the share that move."""
    tiny, states = tiny_posterior(window, name == "background")
    rng, changes = np.random.default_rng(1), []
    for i in range(len(states["slot"])):
        state = new_state(tiny.target, as_structure(states, i))
        before = features(state)
        MOVES[name][1](module, rng, tiny.target, state)
        changes.append(features(state) - before)
    changes = np.array(changes)
    errors = changes.std(0) / len(changes) ** 0.5
    return np.max(np.abs(changes.mean(0)) / errors.clip(1e-9)), changes.any(1).mean()


@pytest.mark.parametrize("name", MOVES)
def test_a_move_keeps_the_posterior(name):
    worst, moved = drift(name, MOVES[name][0])
    assert worst < 4.5
    assert moved > 0.3


@pytest.mark.parametrize("name", ["nodes", "split_merge", "birth_death"])
def test_a_move_keeps_the_posterior_within_a_window_of_modules(name):
    assert drift(name, MOVES[name][0], window=(1, 1))[0] < 4.5


@pytest.mark.parametrize(("name", "right", "wrong"), BROKEN, ids=[row[0] for row in BROKEN])
def test_a_broken_move_is_caught(name, right, wrong, tmp_path):
    assert drift(name, twin(MOVES[name][0], tmp_path, right, wrong))[0] > 7


def test_a_split_that_weighs_the_parents_wrongly_is_caught(tmp_path):
    seat = twin(allocation, tmp_path, "ratio += marginal", "ratio -= marginal").seat
    broken = twin(split_merge, tmp_path, "LARGE = 15", "LARGE = 15  # on a broken seat", seat=seat)
    assert drift("split_merge", broken)[0] > 7


def test_the_log_density_is_the_oracles():
    tiny, states = tiny_posterior(background=True)
    states = {name: values[:200] for name, values in states.items()}
    ours = []
    for i in range(200):
        state = new_state(tiny.target, as_structure(states, i))
        ours.append(
            log_density(tiny.target, state, background.log_background(tiny.target, state).sum())
        )
    exact = tiny.log_prior(states) + tiny.log_likelihood(states)
    assert np.std(exact) > 2
    assert np.ptp(ours - exact) < 1e-3


def test_the_sums_that_moves_keep_up_are_those_of_the_structure():
    tiny, states = tiny_posterior()
    t, rng = tiny.target, np.random.default_rng(0)
    state = new_state(t, as_structure(states, 0))
    for _ in range(200):
        for module, move in MOVES.values():
            move(module, rng, t, state)
            fresh = new_state(t, structure_of(state))
            assert log_density(t, state, 0) == pytest.approx(log_density(t, fresh, 0), abs=0.01)
            assert (state.counts[:2] == fresh.counts[:2]).all()


def test_a_nodes_predictive_gain_is_the_joint_over_the_joint_without_its_row(monkeypatch):
    tiny, states = tiny_posterior()
    everyone = np.array([np.delete(range(NODES), n) for n in range(NODES)], np.int32)
    t = tiny.target._replace(neighbours=everyone, by_level=np.tile(tiny.target.by_level, 2))
    for i in np.flatnonzero((states["slot"][:, 1:] == 0).any(1))[:10]:
        state = new_state(t, as_structure(states, i))
        bound = np.flatnonzero(state.size * state.log_miss)
        [found] = nodes.predictive_gains(np.random.default_rng(0), t, state, np.array([0]), bound)
        # Node 0 in each slot and in a new one without parents, at each loading.
        slots = states["slot"][i].max() + 2
        options = {
            name: np.repeat(values[i, None], 8 * slots, 0) for name, values in states.items()
        }
        options["slot"][:, 0], options["level"][:, 0] = np.divmod(range(8 * slots), 8)
        options["driver"][:, slots - 1], options["band"][:, slots - 1] = -1, 0
        sizes = np.r_[np.bincount(states["slot"][i, 1:]), oracle.CONCENTRATION].repeat(8)
        totals = []
        for power in (0.6, 0):
            monkeypatch.setattr(oracle, "POWER", power)
            likelihood = tiny.log_likelihood(options)
            totals.append(np.log(sizes @ np.exp(likelihood - likelihood[-1])))
        assert found == pytest.approx(totals[0] - totals[1], abs=1e-3)
