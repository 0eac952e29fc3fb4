"""Move nodes one at a time among their neighbours' modules, with the profiles integrated out.

A drawn profile remembers each member's own noise, which is worth about D / size nats to staying
put, so the all-node reassignment seldom moves a node out of a small module. This move does.
"""

import math

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.fast.binding import Background
from jmodnet.kernels.fast.numerics import as_index, dot, edge_starts, pick_log
from jmodnet.model.priors import LEVELS
from jmodnet.model.state import ChainState, Problem


@kernel
def relocate(
    rng: Generator,
    problem: Problem,
    state: ChainState,
    background: Background,
    expected: np.ndarray,
) -> np.ndarray:
    """Return the new assignment. `expected` holds the (K, D) profiles that the parents predict.

    A node's shortlist depends on the other nodes alone, so a draw within it is exact, provided
    that a node whose own module is not on the list stays.
    """
    x, assignment, slots = problem.x, state.assignment.copy(), len(state.noise)
    dimensions, neighbours, noise = x.shape[1], problem.neighbours, state.noise
    # Each profile's posterior is N(pull / precision, 1 / precision).
    pull, precision = np.empty((slots, dimensions), np.float32), np.empty(slots)
    size, square = np.zeros(slots), np.empty(slots)
    for slot in range(slots):
        precision[slot] = 1 / state.spread[slot]
        for d in range(dimensions):
            pull[slot, d] = expected[slot, d] * np.float32(precision[slot])
    for node, slot in enumerate(assignment):
        _shift(pull, precision, size, x, node, slot, state.loading[node], noise[slot], 1)
    for slot in range(slots):
        square[slot] = dot(pull, slot, pull, slot)

    start, regulator = edge_starts(state.module, slots), state.regulator
    unbound, link_gain = binding_terms(state, background)
    bound, seen = np.zeros(len(problem.assayed), np.bool_), np.zeros(slots, np.int64)
    shortlist, weights = np.empty(neighbours.shape[1], np.int64), np.empty(neighbours.shape[1])
    for node in range(len(x)):
        home, count = assignment[node], 0
        for j in range(neighbours.shape[1]):
            slot = assignment[neighbours[node, j]]
            if seen[slot] != node + 1:
                seen[slot], shortlist[count] = node + 1, slot
                count += 1
        if seen[home] != node + 1 or count == 1:
            continue

        a, level, own = state.loading[node], state.level[node], dot(x, node, x, node)
        v = state.v_scale * LEVELS[level]
        for link in range(problem.link_start[node], problem.link_start[node + 1]):
            bound[problem.link_regulator[link]] = True
        for j in range(count):
            slot = shortlist[j]
            cross, others = dot(x, node, pull, slot), size[slot]
            length, sharpness = square[slot], precision[slot]
            if slot == home:  # take the node's own share out
                share = a / noise[slot]
                length += share * (share * own - 2 * cross)
                cross, sharpness, others = cross - share * own, sharpness - share * a, others - 1
            reach = a / sharpness
            variance = noise[slot] + a * reach
            misfit = (own - 2 * reach * cross + reach * reach * length) / variance
            weight = math.log(others + 1) - 0.5 * (dimensions * math.log(variance) + misfit)
            for e in range(start[slot], start[slot + 1]):
                if bound[regulator[e]]:
                    weight += link_gain[e] - v
            weights[j] = weight + unbound[slot, level]
        for link in range(problem.link_start[node], problem.link_start[node + 1]):
            bound[problem.link_regulator[link]] = False

        chosen = shortlist[pick_log(rng, weights, count)]
        if chosen != home:
            assignment[node] = chosen
            for slot, sign in ((as_index(home), -1), (chosen, 1)):
                _shift(pull, precision, size, x, node, slot, a, noise[slot], sign)
                square[slot] = dot(pull, slot, pull, slot)
    return assignment


@kernel
def binding_terms(state: ChainState, background: Background) -> tuple[np.ndarray, np.ndarray]:
    """Return what the edges add to a node's log-likelihood, over the background alone.

    That is (K, G) for a node with no links, and (E,), less the node's v, for each link on an edge.
    """
    unbound, link_gain = np.zeros((len(state.noise), len(LEVELS))), np.zeros(len(state.pi))
    for e, r in enumerate(state.regulator):
        if background.assayed[r]:
            log_miss = math.log1p(-state.pi[e])
            link_gain[e] = math.log(state.pi[e]) - log_miss - background.u[r]
            for g in range(len(LEVELS)):
                unbound[state.module[e], g] += log_miss + background.miss_cost[r, g]
    return unbound, link_gain


@kernel
def _shift(
    pull: np.ndarray,
    precision: np.ndarray,
    size: np.ndarray,
    x: np.ndarray,
    node: int,
    slot: int,
    a: float,
    noise: float,
    sign: int,
) -> None:
    """Add a node to a slot's sums, or take it out."""
    share = np.float32(sign * a / noise)
    for d in range(x.shape[1]):
        pull[slot, d] += share * x[node, d]
    precision[slot] += sign * a * a / noise
    size[slot] += sign
