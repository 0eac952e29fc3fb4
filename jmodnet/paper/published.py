"""One iteration of algorithm 1."""

import math

import numpy as np

from jmodnet.paper import nodes, parents, split_merge, walks
from jmodnet.paper.batch import Batch, with_room
from jmodnet.paper.streams import Streams
from jmodnet.paper.target import Tally, Target

ACCEPTANCE = 0.3  # what the random walks adapt to
SETTLING = 0.1  # in this first share of warm-up the parameters move, and not the structure

# One case of algorithm 2 opens each iteration. They take turns, so that all chains do the same.
CASES = (
    ("free_nodes", nodes.move_free_nodes),
    ("split_merge", split_merge.split_or_merge),
    ("node", nodes.move_node),
    ("trade_roles", parents.trade_roles),
)
WALKS = ("w", walks.walk_w), ("z", walks.walk_z), ("gamma", walks.walk_gamma)


def moves_structure(target: Target, iteration: int, warmup: int) -> bool:
    return not target.held and iteration >= SETTLING * warmup


def iterate(
    streams: Streams, batch: Batch, target: Target, iteration: int, warmup: int
) -> tuple[Batch, dict[str, Tally]]:
    """Iterations numbered below `warmup` adapt the random walks' scales, by Robbins–Monro."""
    jumps = CASES[iteration % len(CASES)], ("parents", parents.flip_parents)
    batch, tallies = with_room(batch), {}
    for name, move in (*jumps, *WALKS) if moves_structure(target, iteration, warmup) else WALKS:
        batch, tallies[name] = move(streams, batch, target)
    batch, parallel = walks.walk_in_parallel(streams, batch, target)
    tallies |= parallel
    for name in walks.SCALED if iteration < warmup else ():
        taken, made = tallies[name].T
        surplus = (taken - ACCEPTANCE * made) / np.maximum(made, 1)
        scale = batch[f"scale_{name}"] * np.exp(surplus / math.sqrt(iteration + 4))
        batch = batch | {f"scale_{name}": scale}
    return batch, tallies
