"""Split a module, merge two, or do both at once.

When K sits on its bound, no split is allowed and no merge pays. An exchange merges two modules and
splits a third, and so moves a module to where it is worth more.
"""

import math

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import allocating, kernel, routine
from jmodnet.kernels.fast.accept import accept, add, terms
from jmodnet.kernels.fast.binding import background_tables
from jmodnet.kernels.fast.birth_death import keep_slots
from jmodnet.kernels.fast.numerics import as_index, below, log_uniform
from jmodnet.kernels.fast.regression import Drivers
from jmodnet.kernels.fast.split_plan import LEFT, RIGHT, WHOLE, Plan, plan_move
from jmodnet.model.priors import SLOT_DECAY
from jmodnet.model.state import ChainState, ModelInputs

MOVES = ("split", "merge", "exchange")
SPLIT, MERGE, EXCHANGE = range(3)
NEAR_SHARE = 0.8  # of pairs, a node and one of its neighbours


def split_merge(
    rng: Generator, inputs: ModelInputs, state: ChainState, drivers: Drivers, tries: tuple[int, int]
) -> tuple[ChainState, int, dict[str, np.ndarray]]:
    """Try so many splits or merges, and so many exchanges, with γ, w and π left out.

    Return the new state, the number of its first slots that are as they were, and each move's
    accepted and proposed counts. `draw_edges` must follow, for the other slots.
    """
    counts = np.zeros((3, 2), np.int64)
    sizes = np.bincount(state.assignment, minlength=len(state.noise))
    if len(inputs.x) > 1:
        start = state._replace(assignment=state.assignment.copy())
        state = _split_or_merge(
            rng, inputs, start, drivers, int(np.count_nonzero(sizes)), tries, counts
        )
    # A changed module got a new slot. The one that it left is dropped, and was never empty.
    keep = np.bincount(state.assignment, minlength=len(state.noise)) > 0
    keep[: len(sizes)] |= sizes == 0
    unchanged = int(keep[: len(sizes)].sum())
    return keep_slots(state, keep), unchanged, dict(zip(MOVES, counts, strict=True))


@kernel
def _split_or_merge(
    rng: Generator,
    inputs: ModelInputs,
    state: ChainState,
    drivers: Drivers,
    occupied: int,
    tries: tuple[int, int],
    counts: np.ndarray,
) -> ChainState:
    nodes, slots, assignment = len(inputs.x), len(state.noise), state.assignment
    background = background_tables(inputs.assayed, state.u, state.v_scale)
    least, most, _ = inputs.structure_prior
    for attempt in range(tries[0] + tries[1]):
        first, second = _draw_pair(rng, inputs.neighbours)
        splitting = assignment[first] == assignment[second]
        move, change = (SPLIT, 1) if splitting else (MERGE, -1)
        if attempt < tries[0]:
            if (splitting and slots >= most) or (not splitting and occupied <= least):
                continue
            plan, ratio = plan_move(rng, inputs, state, drivers, background, first, second)
            fewer = slots if splitting else slots - 1
            prior = math.log(SLOT_DECAY * fewer / (nodes + fewer))
            # The new slot could take any place in the order.
            ratio = add(ratio, float(change), terms(prior=prior, hastings=math.log(fewer + 1)))
            counts[move, 1] += 1
            if accept(log_uniform(rng), inputs.heed, ratio):
                counts[move, 0] += 1
                state = _apply(state, plan, splitting)
                slots, occupied = slots + change, occupied + change
            continue

        if occupied < most - 1:  # a plain split can do it
            break
        third, fourth = _draw_pair(rng, inputs.neighbours)
        taken = assignment[first], assignment[second]
        if assignment[third] in taken or assignment[fourth] in taken:
            continue
        if splitting == (assignment[third] == assignment[fourth]):
            continue
        plan, ratio = plan_move(rng, inputs, state, drivers, background, first, second)
        other, other_ratio = plan_move(rng, inputs, state, drivers, background, third, fourth)
        counts[EXCHANGE, 1] += 1
        if accept(log_uniform(rng), inputs.heed, add(ratio, 1.0, other_ratio)):
            counts[EXCHANGE, 0] += 1
            state = _apply(_apply(state, plan, splitting), other, not splitting)
    return state


@routine
def _draw_pair(rng: Generator, neighbours: np.ndarray) -> tuple[int, int]:
    """The chance of a pair does not depend on the state, so it cancels from every ratio."""
    nodes, near = neighbours.shape
    first = below(rng, nodes)
    if rng.random() < NEAR_SHARE:
        return first, as_index(neighbours[first, below(rng, near)])
    return first, (first + 1 + below(rng, nodes - 1)) % nodes


@allocating
def _apply(state: ChainState, plan: Plan, splitting: bool) -> ChainState:
    """Append the new version's slots and edges, and move its nodes there, in place."""
    low, high = (LEFT, RIGHT + 1) if splitting else (WHOLE, WHOLE + 1)
    slot, e, parents = len(state.noise), len(state.edges), plan.edges.shape[1]
    for m, node in enumerate(plan.members):
        state.assignment[node] = slot + (plan.side[m] if splitting else 0)
    noise, spread = _longer(state.noise, high - low), _longer(state.spread, high - low)
    edges = _longer(state.edges, 2 * parents)
    for part in range(low, high):
        noise[slot], spread[slot] = plan.variances[part, 0], plan.variances[part, 1]
        for p in range(parents):
            if plan.holds[part, p]:
                edges[e] = plan.edges[part, p]
                edges[e].module = slot
                e += 1
        slot += 1
    return ChainState(state.assignment, noise, spread, edges[:e], *state[4:])


@allocating
def _longer(values: np.ndarray, extra: int) -> np.ndarray:
    result = np.empty(len(values) + extra, values.dtype)
    for index in range(len(values)):
        result[index] = values[index]
    return result
