"""Move nodes one at a time among their neighbours' modules, with the profiles integrated out.

A drawn profile remembers each member's own noise, which is worth about D / size nats to staying
put, so the all-node reassignment seldom moves a node out of a small module. This move does.
"""

import math

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import allocating, kernel, routine
from jmodnet.kernels.fast.accept import terms, weigh
from jmodnet.kernels.fast.binding import background_tables
from jmodnet.kernels.fast.numerics import as_index, dot, pick_log
from jmodnet.model.priors import LEVELS
from jmodnet.model.state import ChainState, ModelInputs


@kernel
def relocate(
    rng: Generator, inputs: ModelInputs, state: ChainState, expected: np.ndarray
) -> np.ndarray:
    """Return the new assignment. `expected` holds the (K, D) profiles that the parents predict.

    A node's shortlist depends on the other nodes alone, so a draw within it is exact, provided
    that a node whose own module is not on the list stays.
    """
    x, assignment, slots = inputs.x, state.assignment.copy(), len(state.noise)
    dimensions, neighbours, noise = x.shape[1], inputs.neighbours, state.noise
    # Each profile's posterior is N(pull / precision, 1 / precision).
    pull, precision = np.empty((slots, dimensions), np.float32), np.empty(slots)
    size, square = np.zeros(slots), np.empty(slots)
    for slot in range(slots):
        precision[slot] = 1 / state.spread[slot]
        for d in range(dimensions):
            pull[slot, d] = expected[slot, d] * np.float32(precision[slot])
    sums = pull, precision, size
    for node, slot in enumerate(assignment):
        _shift(sums, x[node], as_index(slot), state.loading[node], noise[slot], 1.0)
    for slot in range(slots):
        square[slot] = dot(pull, slot, pull, slot)

    unbound, link_gain = _binding_terms(inputs, state)
    log_size, seen = np.empty(slots), np.zeros(slots, np.int64)
    for slot in range(slots):
        log_size[slot] = math.log(size[slot] + 1)
    shortlist, weights = np.empty(neighbours.shape[1] + 1, np.int64), np.empty(neighbours.shape[1])
    for node in range(len(x)):
        home, count = assignment[node], 0
        for j in range(neighbours.shape[1]):
            slot = shortlist[count] = assignment[neighbours[node, j]]
            count += seen[slot] != node + 1
            seen[slot] = node + 1
        if seen[home] != node + 1 or count == 1:
            continue

        a, level, own = state.loading[node], state.level[node], dot(x, node, x, node)
        v = state.v_scale * LEVELS[level]
        for j in range(count):
            weights[j] = unbound[shortlist[j], level]
        for link in range(inputs.link_start[node], inputs.link_start[node + 1]):
            for j in range(count):
                gain = link_gain[inputs.link_regulator[link], shortlist[j]]
                weights[j] += (gain != 0) * (gain - v)
        for j in range(count):
            slot = shortlist[j]
            cross, prior = dot(x, node, pull, slot), log_size[slot]
            length, sharpness = square[slot], precision[slot]
            if slot == home:  # take the node's own share out
                share, prior = a / noise[slot], math.log(size[slot])
                length += share * (share * own - 2 * cross)
                cross, sharpness = cross - share * own, sharpness - share * a
            reach = a / sharpness
            variance = noise[slot] + a * reach
            misfit = (own - 2 * reach * cross + reach * reach * length) / variance
            volume = dimensions * math.log(variance)
            weight = terms(prior, -0.5 * misfit, weights[j], normaliser=-0.5 * volume)
            weights[j] = weigh(inputs.heed, weight)

        chosen = shortlist[pick_log(rng, weights, count)]
        if chosen != home:
            assignment[node] = chosen
            for slot, sign in ((as_index(home), -1.0), (chosen, 1.0)):
                _shift(sums, x[node], slot, a, noise[slot], sign)
                square[slot], log_size[slot] = dot(pull, slot, pull, slot), math.log(size[slot] + 1)
    return assignment


@allocating
def _binding_terms(inputs: ModelInputs, state: ChainState) -> tuple[np.ndarray, np.ndarray]:
    """Return what the edges add to a node's log-likelihood, over the background alone.

    That is (K, G) for a node with no links, and (R, K), less its v, for each link on an edge.
    """
    background = background_tables(inputs.assayed, state.u, state.v_scale)
    unbound = np.zeros((len(state.noise), len(LEVELS)))
    link_gain = np.zeros((len(state.u), len(state.noise)), np.float32)
    for edge in state.edges:
        r = edge.regulator
        if background.assayed[r] and not edge.indirect:
            log_miss = math.log1p(-edge.pi)
            link_gain[r, edge.module] = math.log(edge.pi) - log_miss - background.u[r]
            for g in range(len(LEVELS)):
                unbound[edge.module, g] += log_miss + background.miss_cost[r, g]
    return unbound, link_gain


@routine
def _shift(sums: tuple, row: np.ndarray, slot: int, a: float, noise: float, sign: float) -> None:
    """Add a node to a slot's sums, or take it out."""
    (pull, precision, size), share = sums, np.float32(sign * a / noise)
    for d in range(len(row)):
        pull[slot, d] += share * row[d]
    precision[slot] += sign * a * a / noise
    size[slot] += sign
