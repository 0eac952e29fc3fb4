"""Split a module, merge two, or do both at once.

When K sits on its bound, no split is allowed and no merge pays. An exchange merges two modules and
splits a third, and so moves a module to where it is worth more.
"""

import math

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.fast.birth_death import keep_slots
from jmodnet.kernels.fast.numerics import accept, as_index, below
from jmodnet.kernels.fast.split_plan import LEFT, RIGHT, WHOLE, Given, Plan, plan_move
from jmodnet.model.priors import SLOT_DECAY
from jmodnet.model.state import Problem, Skeleton

MOVES = ("split", "merge", "exchange")
SPLIT, MERGE, EXCHANGE = range(3)
NEAR_SHARE = 0.8  # of pairs, a node and one of its neighbours


def split_merge(
    rng: Generator, problem: Problem, given: Given, skeleton: Skeleton, tries: int, exchanges: int
) -> tuple[Skeleton, np.ndarray]:
    """Return the new skeleton, and the (3, 2) accepted and proposed counts of MOVES."""
    counts = np.zeros((3, 2), np.int64)
    if len(problem.x) < 2:
        return skeleton, counts
    sizes = np.bincount(skeleton.assignment, minlength=len(skeleton.noise))
    start = skeleton._replace(assignment=skeleton.assignment.copy())
    moved = _run(rng, problem, given, start, int(np.count_nonzero(sizes)), tries, exchanges, counts)
    if not counts[:, 0].any():
        return skeleton, counts
    # A changed module got a new slot. The one that it left is dropped, and was never empty.
    keep = np.bincount(moved.assignment, minlength=len(moved.noise)) > 0
    keep[: len(sizes)] |= sizes == 0
    return keep_slots(moved, keep), counts


@kernel
def _run(
    rng: Generator,
    problem: Problem,
    given: Given,
    skeleton: Skeleton,
    occupied: int,
    tries: int,
    exchanges: int,
    counts: np.ndarray,
) -> Skeleton:
    nodes, slots, assignment = len(problem.x), len(skeleton.noise), skeleton.assignment
    for attempt in range(tries + exchanges):
        first, second = _draw_pair(rng, problem.neighbours)
        splitting = assignment[first] == assignment[second]
        if attempt < tries:
            if splitting and slots >= problem.prior.max_modules:
                continue
            if not splitting and occupied <= problem.prior.min_modules:
                continue
            plan, log_ratio = plan_move(rng, problem, given, skeleton, first, second)
            fewer = slots if splitting else slots - 1
            log_ratio += math.log(SLOT_DECAY * fewer / (nodes + fewer))
            log_ratio += math.log(fewer + 1)  # the places that the new slot could take
            move, change = (SPLIT, 1) if splitting else (MERGE, -1)
            counts[move, 1] += 1
            if accept(rng, change * log_ratio):
                counts[move, 0] += 1
                skeleton = _apply(skeleton, plan, splitting)
                slots, occupied = slots + change, occupied + change
            continue

        if occupied < problem.prior.max_modules - 1:  # a plain split can do it
            break
        third, fourth = _draw_pair(rng, problem.neighbours)
        taken = assignment[first], assignment[second]
        if assignment[third] in taken or assignment[fourth] in taken:
            continue
        if splitting == (assignment[third] == assignment[fourth]):
            continue
        plan, log_ratio = plan_move(rng, problem, given, skeleton, first, second)
        other, other_log_ratio = plan_move(rng, problem, given, skeleton, third, fourth)
        counts[EXCHANGE, 1] += 1
        if accept(rng, (log_ratio - other_log_ratio) * (1 if splitting else -1)):
            counts[EXCHANGE, 0] += 1
            skeleton = _apply(_apply(skeleton, plan, splitting), other, not splitting)
    return skeleton


@kernel
def _draw_pair(rng: Generator, neighbours: np.ndarray) -> tuple[int, int]:
    """The chance of a pair does not depend on the state, so it cancels from every ratio."""
    nodes, near = neighbours.shape
    first = below(rng, nodes)
    if rng.random() < NEAR_SHARE:
        return first, as_index(neighbours[first, below(rng, near)])
    return first, (first + 1 + below(rng, nodes - 1)) % nodes


@kernel
def _apply(skeleton: Skeleton, plan: Plan, splitting: bool) -> Skeleton:
    """Append the new version's slots and edges, and move its nodes there, in place."""
    low, high = (LEFT, RIGHT + 1) if splitting else (WHOLE, WHOLE + 1)
    slot, e, added = len(skeleton.noise), len(skeleton.module), 0
    for part in range(low, high):
        for p in range(len(plan.regulator)):
            added += plan.holds[part, p]
    for m, node in enumerate(plan.members):
        skeleton.assignment[node] = slot + (plan.side[m] if splitting else 0)
    grown = Skeleton(
        skeleton.assignment,
        _longer(skeleton.noise, high - low),
        _longer(skeleton.spread, high - low),
        _longer(skeleton.module, added),
        _longer(skeleton.regulator, added),
        _longer(skeleton.z, added),
        _longer(skeleton.switch, added),
    )
    for part in range(low, high):
        grown.noise[slot], grown.spread[slot] = plan.variances[part, 0], plan.variances[part, 1]
        for p in range(len(plan.regulator)):
            if plan.holds[part, p]:
                grown.module[e], grown.regulator[e] = slot, plan.regulator[p]
                grown.z[e], grown.switch[e] = plan.z[part, p], plan.switch[part, p]
                e += 1
        slot += 1
    return grown


@kernel
def _longer(values: np.ndarray, extra: int) -> np.ndarray:
    result = np.empty(len(values) + extra, values.dtype)
    for index in range(len(values)):
        result[index] = values[index]
    return result
