"""The sums over each module's nodes that the moves and the density read."""

from typing import NamedTuple

import numpy as np

from jmodnet.kernels.compiled import kernel
from jmodnet.model.priors import LEVELS
from jmodnet.model.state import ChainState, ModelInputs


class Statistics(NamedTuple):
    size: np.ndarray  # (K,) nodes
    weight: np.ndarray  # (K,) Σ a²
    centre: np.ndarray  # (K, D) float32, Σ a·x / Σ a²
    scatter: np.ndarray  # (K,) Σ |x − a·centre|²
    levels: np.ndarray  # (K, G) nodes at each level of v
    links: np.ndarray  # (K, R) float32, links from each candidate into the slot
    link_score: np.ndarray  # (K, R) float32, the sum of those targets' normal scores


def module_statistics(inputs: ModelInputs, state: ChainState) -> Statistics:
    return summarise(inputs, state, np.arange(len(inputs.x)), state.assignment, len(state.noise))


def on_host(padded: Statistics, slots: int) -> Statistics:
    """Cut the device's sums to the slots in use, in the types that `summarise` gives."""
    narrow = "centre", "links", "link_score"
    each = padded._asdict().items()
    return Statistics(*(a[:slots].astype("f4" if name in narrow else "f8") for name, a in each))


@kernel
def summarise(
    inputs: ModelInputs, state: ChainState, nodes: np.ndarray, slot_of: np.ndarray, slots: int
) -> Statistics:
    """Sum over `nodes`, each in the slot that stands at its place in `slot_of`."""
    x, level = inputs.x, state.level
    size, weight, scatter = np.zeros(slots), np.zeros(slots), np.zeros(slots)
    total = np.zeros((slots, x.shape[1]))
    levels = np.zeros((slots, len(LEVELS)))
    links = np.zeros((slots, len(inputs.assayed)), np.float32)
    link_score = np.zeros((slots, len(inputs.assayed)), np.float32)
    for place, node in enumerate(nodes):
        slot, a, square = slot_of[place], state.loading[node], 0.0
        for d in range(x.shape[1]):
            value = np.float64(x[node, d])
            total[slot, d] += a * value
            square += value * value
        size[slot] += 1
        weight[slot] += a * a
        scatter[slot] += square
        levels[slot, level[node]] += 1
        for link in range(inputs.link_start[node], inputs.link_start[node + 1]):
            links[slot, inputs.link_regulator[link]] += 1
            link_score[slot, inputs.link_regulator[link]] += LEVELS[level[node]]
    centre = np.zeros((slots, x.shape[1]), np.float32)
    for slot in range(slots):
        if weight[slot] > 0:
            inverse, square = 1 / weight[slot], 0.0
            for d in range(x.shape[1]):
                centre[slot, d] = total[slot, d] * inverse
                square += total[slot, d] * total[slot, d]
            scatter[slot] = max(scatter[slot] - square * inverse, 0.0)
    return Statistics(size, weight, centre, scatter, levels, links, link_score)
