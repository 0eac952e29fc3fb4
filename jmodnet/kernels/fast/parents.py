"""Add, remove and swap parents, then draw every edge's role, γ, w and π again."""

import math

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.fast.accept import accept, terms
from jmodnet.kernels.fast.binding import background_tables, binding_gain, draw_pi
from jmodnet.kernels.fast.numerics import as_index, below, edge_starts, log_uniform, pick
from jmodnet.kernels.fast.regression import (
    Drivers,
    bent_of,
    draw_switch,
    edge_gain,
    factorise,
    load_edge,
    load_known_edge,
    move_last,
    new_regression,
    predict,
    solve_coefficients,
)
from jmodnet.kernels.fast.statistics import Statistics, summarise
from jmodnet.model.state import EDGE, ChainState, ModelInputs

MOVES = ("add_parent", "remove_parent", "swap_parent", "move_threshold")
ADD, REMOVE, SWAP, THRESHOLD = range(4)
MOVE_SHARES = np.array([0.35, 0.35, 0.15, 0.15])  # add and remove alike, so that they cancel


def draw_edges(
    rng: Generator, inputs: ModelInputs, state: ChainState, drivers: Drivers, first: int
) -> ChainState:
    """Draw the roles, γ, w and π of the slots from `first` on."""
    slots, nodes = len(state.noise), np.flatnonzero(state.assignment >= first)
    if not (new := state.edges["module"] >= first).any():
        return state
    bent = np.empty((len(new), inputs.x.shape[1]), np.float32)
    bent[new] = bent_of(drivers, state.edges[new])
    stats = summarise(inputs, state, nodes, state.assignment[nodes], slots)
    no_tries = bent, stats.links, -1 * (np.arange(slots) < first), MOVE_SHARES
    return state._replace(edges=update_parents(rng, inputs, state, stats, drivers, *no_tries)[0])


@kernel
def update_parents(
    rng: Generator,
    inputs: ModelInputs,
    state: ChainState,
    stats: Statistics,
    drivers: Drivers,
    bent: np.ndarray,
    rates: np.ndarray,
    tries: np.ndarray,
    shares: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Make `tries[k]` proposals in slot k, with new parents drawn in proportion to `rates[k]`.

    `bent` is `bent_of` the edges. A slot with negative tries keeps its edges as they are.
    Return the edges, the (K, D) profiles that they predict for the other slots, and the (4, 2)
    accepted and proposed counts of MOVES.
    """
    (slots, candidates), log_edge_odds = stats.links.shape, inputs.structure_prior.log_edge_odds
    background = background_tables(inputs.assayed, state.u, state.v_scale)
    start, share = edge_starts(state.edges, slots), inputs.priors.binding_share
    room, places = 0, 0
    for slot in range(slots):
        most = min(start[slot + 1] - start[slot] + max(tries[slot], 0), candidates)
        room, places = room + most, max(places, most + 1)
    edges, own, binding = np.zeros(room, EDGE), np.zeros(places, EDGE), np.empty(places)
    expected, counts = np.zeros(stats.centre.shape, np.float32), np.zeros((4, 2), np.int64)
    work = new_regression(drivers, places)
    order, is_parent, written = work.order, np.zeros(candidates, np.bool_), 0

    for slot in range(slots):
        if tries[slot] < 0:
            for e in range(start[slot], start[slot + 1]):
                edges[written] = state.edges[e]
                written += 1
            continue
        weight, rate = stats.weight[slot], rates[slot]
        precision = weight / (state.noise[slot] + state.spread[slot] * weight)
        parents, total_rate = start[slot + 1] - start[slot], 0.0
        for r in range(candidates):
            total_rate += rate[r]
        for rank in range(parents):
            edge = state.edges[start[slot] + rank]
            r = as_index(edge.regulator)
            own[order[rank]], is_parent[r] = edge, True
            load_known_edge(work, drivers, rank, edge, bent[start[slot] + rank], stats.centre, slot)
            binding[order[rank]] = binding_gain(background, stats, slot, r, share)
        factorise(work, as_index(0), parents, precision)

        for _ in range(tries[slot]):
            move = pick(rng, shares, 4, 1.0)
            if move != ADD and parents == 0:
                continue
            kept, old, new, variables, network, hastings = parents, -1, -1, 0.0, 0.0, 0.0
            if move in (ADD, SWAP):
                new = pick(rng, rate, candidates, total_rate)
                if is_parent[new]:
                    continue
            if move != ADD:
                kept = parents - 1
                move_last(work, below(rng, parents), parents, precision)
                old = own[order[kept]].regulator
                variables, network = -edge_gain(work, kept), -binding[order[kept]]
                if move == THRESHOLD:
                    new = old
            if move == ADD:
                hastings = -math.log((parents + 1) * rate[new] / total_rate)
            elif move == REMOVE:
                hastings = math.log(parents * rate[old] / total_rate)
            elif move == SWAP:
                hastings = math.log(rate[old] / rate[new])

            proposed = kept
            if new >= 0:
                proposed = kept + 1
                order[kept], order[parents] = order[parents], order[kept]
                edge = own[order[kept]]
                edge.module, edge.regulator = slot, new
                draw_switch(rng, drivers, edge)
                load_edge(work, drivers, kept, edge, stats.centre, slot)
                binding[order[kept]] = binding_gain(background, stats, slot, new, share)
                factorise(work, kept, proposed, precision)
                variables += edge_gain(work, kept)
                network += binding[order[kept]]

            prior = (proposed - parents) * log_edge_odds
            ratio = terms(prior=prior, variables=variables, network=network, hastings=hastings)
            counts[move, 1] += 1
            if accept(log_uniform(rng), inputs.heed, ratio):
                counts[move, 0] += 1
                parents = proposed
                if old >= 0:
                    is_parent[old] = False
                if new >= 0:
                    is_parent[new] = True
            elif new >= 0:
                order[kept], order[parents] = order[parents], order[kept]
                factorise(work, kept, parents, precision)

        for i in range(3 * parents):
            work.solved[i] += rng.standard_normal()
        solve_coefficients(work, parents)
        predict(work, parents, expected[slot])
        for rank in range(parents):
            edges[written] = own[order[rank]]
            edge, drawn = edges[written], work.solved[3 * rank :]
            r = as_index(edge.regulator)
            is_parent[r] = False
            edge.gamma_mid, edge.gamma_half, edge.w = drawn[0], drawn[1], drawn[2]
            # The chance of no binding is its share of the edge's Bayes factor.
            role = terms(prior=math.log1p(-share), network=-binding[order[rank]])
            edge.indirect = inputs.assayed[r] and accept(log_uniform(rng), inputs.heed, role)
            seen = 0.0 if edge.indirect else 1.0
            links, size = seen * stats.links[slot, r], seen * stats.size[slot]
            edge.pi = draw_pi(rng, background, r, links, size)
            written += 1
    return edges[:written], expected, counts
