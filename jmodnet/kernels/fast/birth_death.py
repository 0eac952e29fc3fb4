"""Birth and death of empty slots, whose parents and parameters come from the prior."""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from jmodnet.kernels.fast.variances import draw_prior_variances
from jmodnet.model.priors import SLOT_DECAY, Z_VARIANCE
from jmodnet.model.state import Problem, Skeleton

MOVES = ("birth", "death")


def birth_death(
    rng: Generator, problem: Problem, skeleton: Skeleton, switch_share: float, tries: int
) -> tuple[Skeleton, np.ndarray]:
    """Return the new skeleton, and the (2, 2) accepted and proposed counts of MOVES."""
    nodes, prior = len(skeleton.assignment), problem.prior
    occupied = np.bincount(skeleton.assignment, minlength=len(skeleton.noise)) > 0
    empty = np.flatnonzero(~occupied).tolist()
    used, counts = int(occupied.sum()), np.zeros((2, 2), np.int64)

    def log_birth_ratio(empties: int) -> float:
        slots = used + empties
        log_gain = math.log(SLOT_DECAY * slots / (nodes + slots))
        # The new slot may take any place in the order; a death picks among the empty ones.
        log_hastings = math.log((slots + 1) / (empties + 1))
        return log_gain + log_hastings

    for coin, chance, place in rng.random((tries, 3)):
        if coin < 0.5 and used + len(empty) < prior.max_modules:
            counts[0, 1] += 1
            if chance < math.exp(log_birth_ratio(len(empty))):
                counts[0, 0] += 1
                empty.append(len(skeleton.noise))
                skeleton = _with_new_slot(rng, problem, skeleton, switch_share)
        elif coin >= 0.5 and empty:
            counts[1, 1] += 1
            if chance < math.exp(-log_birth_ratio(len(empty) - 1)):
                counts[1, 0] += 1
                empty.pop(int(place * len(empty)))

    keep = np.zeros(len(skeleton.noise), bool)
    keep[np.flatnonzero(occupied)] = keep[empty] = True
    return keep_slots(skeleton, keep), counts


def keep_slots(skeleton: Skeleton, keep: np.ndarray) -> Skeleton:
    """Drop the other slots, which hold no node, and renumber. Edges must be in order of module."""
    if keep.all():
        return skeleton
    label, edges = (np.cumsum(keep) - 1).astype(np.int32), keep[skeleton.module]
    return Skeleton(
        label[skeleton.assignment],
        skeleton.noise[keep],
        skeleton.spread[keep],
        label[skeleton.module[edges]],
        skeleton.regulator[edges],
        skeleton.z[edges],
        skeleton.switch[edges],
    )


def _with_new_slot(
    rng: Generator, problem: Problem, skeleton: Skeleton, switch_share: float
) -> Skeleton:
    parents = np.flatnonzero(rng.logistic(size=len(problem.assayed)) < problem.prior.log_edge_odds)
    noise, spread = draw_prior_variances(rng, problem.fixed_spread)
    additions: tuple[ArrayLike, ...] = (
        [],
        [noise],
        [spread],
        np.full(len(parents), len(skeleton.noise)),
        parents,
        rng.normal(0, math.sqrt(Z_VARIANCE), len(parents)),
        rng.random(len(parents)) < switch_share,
    )
    pairs = zip(skeleton, additions, strict=True)
    return Skeleton(*(np.append(old, np.asarray(new, old.dtype)) for old, new in pairs))
