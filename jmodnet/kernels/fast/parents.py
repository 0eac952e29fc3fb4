"""Add, remove and swap parents, then draw every edge's γ, w and π again."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.fast.binding import Background, binding_gain, draw_pi
from jmodnet.kernels.fast.numerics import accept, as_index, below, edge_starts, pick
from jmodnet.kernels.fast.regression import (
    Activities,
    draw_switch,
    edge_gain,
    factorise,
    load_edge,
    move_last,
    new_regression,
    residual_square,
    solve_coefficients,
)
from jmodnet.kernels.fast.statistics import Statistics
from jmodnet.model.state import ChainState, Skeleton

MOVES = ("add_parent", "remove_parent", "swap_parent", "move_threshold")
ADD, REMOVE, SWAP, THRESHOLD = range(4)
MOVE_SHARES = np.array([0.35, 0.35, 0.15, 0.15])  # add and remove alike, so that they cancel


class NewEdges(NamedTuple):
    pairs: np.ndarray  # (2, E) int32: module, regulator
    values: np.ndarray  # (5, E): gamma_mid, gamma_half, w, z, pi
    residual: np.ndarray  # (K,) |centre − prediction|² under these edges
    counts: np.ndarray  # (4, 2) accepted and proposed, for each of MOVES


@kernel
def update_parents(
    rng: Generator,
    skeleton: Skeleton,
    stats: Statistics,
    drivers: Activities,
    background: Background,
    log_edge_odds: float,
    rates: np.ndarray,
    tries: np.ndarray,
    shares: np.ndarray,
    heed_variables: float,
) -> NewEdges:
    """Make `tries[k]` proposals in slot k, with new parents drawn in proportion to `rates[k]`.

    `heed_variables` is 1, or 0 to choose by the network alone at the start of warm-up.
    """
    slots, candidates = stats.links.shape
    start = edge_starts(skeleton.module, slots)
    room, places = 0, 0
    for slot in range(slots):
        most = min(start[slot + 1] - start[slot] + tries[slot], candidates)
        room, places = room + most, max(places, most + 1)
    pairs, values = np.empty((2, room), np.int32), np.empty((5, room))
    residual, counts, written = np.empty(slots), np.zeros((4, 2), np.int64), 0
    work = new_regression(drivers, places)
    order, is_parent = work.order, np.zeros(candidates, np.bool_)
    regulator, z, binding = np.empty(places, np.int64), np.empty(places), np.empty(places)

    for slot in range(slots):
        weight, levels, rate = stats.weight[slot], stats.levels[slot], rates[slot]
        precision = weight / (skeleton.noise[slot] + skeleton.spread[slot] * weight)
        parents, total_rate = start[slot + 1] - start[slot], 0.0
        for r in range(candidates):
            total_rate += rate[r]
        for rank in range(parents):
            e, place = start[slot] + rank, order[rank]
            r = as_index(skeleton.regulator[e])
            edge = r, skeleton.z[e], as_index(skeleton.switch[e])
            load_edge(work, drivers, rank, edge, stats.centre, slot)
            regulator[place], z[place], is_parent[r] = r, skeleton.z[e], True
            binding[place] = binding_gain(
                background, r, float(stats.links[slot, r]), float(stats.link_score[slot, r]), levels
            )
        factorise(work, as_index(0), parents, precision)

        for _ in range(tries[slot]):
            move = pick(rng, shares, 4, 1.0)
            if move != ADD and parents == 0:
                continue
            kept, old, new, log_gain, log_hastings = parents, -1, -1, 0.0, 0.0
            if move in (ADD, SWAP):
                new = pick(rng, rate, candidates, total_rate)
                if is_parent[new]:
                    continue
            if move != ADD:
                kept = parents - 1
                move_last(work, below(rng, parents), parents, precision)
                old = regulator[order[kept]]
                log_gain -= log_edge_odds + binding[order[kept]]
                log_gain -= heed_variables * edge_gain(work, kept)
                if move == THRESHOLD:
                    new = old
            if move == ADD:
                log_hastings = -math.log((parents + 1) * rate[new] / total_rate)
            elif move == REMOVE:
                log_hastings = math.log(parents * rate[old] / total_rate)
            elif move == SWAP:
                log_hastings = math.log(rate[old] / rate[new])

            proposed = kept
            if new >= 0:
                proposed = kept + 1
                order[kept], order[parents] = order[parents], order[kept]
                place = order[kept]
                z[place], switch = draw_switch(rng, drivers)
                load_edge(work, drivers, kept, (new, z[place], switch), stats.centre, slot)
                regulator[place] = new
                links, score = float(stats.links[slot, new]), float(stats.link_score[slot, new])
                binding[place] = binding_gain(background, new, links, score, levels)
                factorise(work, kept, proposed, precision)
                log_gain += log_edge_odds + binding[place] + heed_variables * edge_gain(work, kept)

            counts[move, 1] += 1
            if accept(rng, log_gain + log_hastings):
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
        residual[slot] = residual_square(work, parents, stats.centre, slot)
        for rank in range(parents):
            r = regulator[order[rank]]
            is_parent[r] = False
            pairs[0, written], pairs[1, written] = slot, r
            for i in range(3):
                values[i, written] = work.solved[3 * rank + i]
            values[3, written] = z[order[rank]]
            links = float(stats.links[slot, r])
            values[4, written] = draw_pi(rng, background, r, links, stats.size[slot])
            written += 1
    return NewEdges(pairs[:, :written], values[:, :written], residual, counts)


def restore(state: ChainState, skeleton: Skeleton, new: NewEdges, share: float) -> ChainState:
    """Put a moved skeleton and its freshly drawn edges back into the state."""
    names = "module", "regulator", "gamma_mid", "gamma_half", "w", "z", "pi"
    edges = {name: row.copy() for name, row in zip(names, (*new.pairs, *new.values), strict=True)}
    slots = {name: getattr(skeleton, name) for name in ("assignment", "noise", "spread")}
    return state._replace(switch_share=share, **slots, **edges)
