"""Birth and death of empty slots, whose parents and parameters come from the prior."""

import math

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.fast.accept import accept, terms
from jmodnet.kernels.fast.variances import draw_prior_variances
from jmodnet.model.priors import SLOT_DECAY, Z_VARIANCE
from jmodnet.model.state import ChainState, ModelInputs, new_edges


def birth_death(
    rng: Generator, inputs: ModelInputs, state: ChainState, tries: int, unchanged: int
) -> tuple[ChainState, int, dict[str, np.ndarray]]:
    """Return as `split_merge` does, given how many of the first slots are `unchanged`."""
    nodes, counts = len(state.assignment), {"birth": np.zeros(2, int), "death": np.zeros(2, int)}
    occupied = np.bincount(state.assignment, minlength=len(state.noise)) > 0
    used, empty = int(occupied.sum()), np.flatnonzero(~occupied).tolist()
    for coin, chance, place in rng.random((tries, 3)):
        born = int(coin < 0.5)
        fewer, sign = used + len(empty) - 1 + born, 2 * born - 1
        if not used <= fewer < inputs.structure_prior.max_modules:
            continue
        ratio = terms(
            prior=sign * math.log(SLOT_DECAY * fewer / (nodes + fewer)),
            # The new slot may take any place in the order; a death picks among the empty ones.
            hastings=sign * math.log((fewer + 1) / (fewer - used + 1)),
        )
        accepted = accept(math.log(chance), inputs.heed, ratio)
        counts["birth" if born else "death"] += accepted, 1
        if accepted and born:
            empty.append(len(state.noise))
            state = _with_new_slot(rng, inputs, state)
        elif accepted:
            empty.pop(int(place * len(empty)))

    keep = np.zeros(len(state.noise), bool)
    keep[np.flatnonzero(occupied)] = keep[empty] = True
    return keep_slots(state, keep), int(keep[:unchanged].sum()), counts


def keep_slots(state: ChainState, keep: np.ndarray) -> ChainState:
    """Drop the other slots, which hold no node, and renumber."""
    if keep.all():
        return state
    label, edges = (np.cumsum(keep) - 1).astype(np.int32), state.edges[keep[state.edges["module"]]]
    edges["module"] = label[edges["module"]]
    noise, spread = state.noise[keep], state.spread[keep]
    return state._replace(
        assignment=label[state.assignment], noise=noise, spread=spread, edges=edges
    )


def _with_new_slot(rng: Generator, inputs: ModelInputs, state: ChainState) -> ChainState:
    parents = np.flatnonzero(rng.logistic(size=len(state.u)) < inputs.structure_prior.log_edge_odds)
    noise, spread = draw_prior_variances(rng, inputs.fixed_spread)
    z = rng.normal(0, math.sqrt(Z_VARIANCE), len(parents))
    switches = rng.random(len(parents)) < state.switch_share
    edges = new_edges(parents, module=len(state.noise), z=z, switches=switches)
    return state._replace(
        noise=np.append(state.noise, noise),
        spread=np.append(state.spread, spread),
        edges=np.append(state.edges, edges) if len(edges) else state.edges,
    )
