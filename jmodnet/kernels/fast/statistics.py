"""The sums over each module's nodes that the moves and the density read."""

from typing import NamedTuple

import numpy as np

from jmodnet.kernels.compiled import kernel
from jmodnet.model.priors import LEVELS
from jmodnet.model.state import Problem


class Statistics(NamedTuple):
    size: np.ndarray  # (K,) nodes
    weight: np.ndarray  # (K,) Σ a²
    centre: np.ndarray  # (K, D) float32, Σ a·x / Σ a²
    scatter: np.ndarray  # (K,) Σ |x − a·centre|²
    levels: np.ndarray  # (K, G) nodes at each level of v
    links: np.ndarray  # (K, R) float32, links from each candidate into the slot
    link_score: np.ndarray  # (K, R) float32, the sum of those targets' normal scores


@kernel
def module_statistics(
    problem: Problem, assignment: np.ndarray, loading: np.ndarray, level: np.ndarray, slots: int
) -> Statistics:
    x = problem.x
    size, weight, scatter = np.zeros(slots), np.zeros(slots), np.zeros(slots)
    total = np.zeros((slots, x.shape[1]))
    levels = np.zeros((slots, len(LEVELS)))
    links = np.zeros((slots, len(problem.assayed)), np.float32)
    link_score = np.zeros((slots, len(problem.assayed)), np.float32)
    for node in range(len(x)):
        slot, a, square = assignment[node], loading[node], 0.0
        for d in range(x.shape[1]):
            value = np.float64(x[node, d])
            total[slot, d] += a * value
            square += value * value
        size[slot] += 1
        weight[slot] += a * a
        scatter[slot] += square
        levels[slot, level[node]] += 1
        for link in range(problem.link_start[node], problem.link_start[node + 1]):
            links[slot, problem.link_regulator[link]] += 1
            link_score[slot, problem.link_regulator[link]] += LEVELS[level[node]]
    centre = np.zeros((slots, x.shape[1]), np.float32)
    for slot in range(slots):
        if weight[slot] > 0:
            inverse, square = 1 / weight[slot], 0.0
            for d in range(x.shape[1]):
                centre[slot, d] = total[slot, d] * inverse
                square += total[slot, d] * total[slot, d]
            scatter[slot] = max(scatter[slot] - square * inverse, 0.0)
    return Statistics(size, weight, centre, scatter, levels, links, link_score)
