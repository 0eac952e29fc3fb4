"""Averages over the draws for every (regulator, node) pair."""

import numpy as np
from scipy import sparse

from jmodnet.model.draws import Draws
from jmodnet.sampling.consensus import draw_modules


def edge_means(draws: Draws, values: np.ndarray, candidates: int) -> np.ndarray:
    """Return the (R, N) mean of `values` on the edge from r to n's module, 0 without that edge.

    `values` has one entry for each row of `draws.edges`.
    """
    chains, _, nodes = draws.assignment.shape
    total = np.zeros((nodes, candidates), np.float32)
    for chain in range(chains):
        total += _chain_mean(draws, values, candidates, chain)
    return np.ascontiguousarray(total.T) / np.float32(chains)


def link_summary(draws: Draws, candidates: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each link's (2, R, N) share of the draws of all chains that each half of them gives,
    and how many chains hold it in at least half their draws."""
    chains, _, nodes = draws.assignment.shape
    ones = np.ones(len(draws.edges.chain), np.float32)
    halves, support = (
        np.zeros((2, candidates, nodes), np.float32),
        np.zeros((candidates, nodes), "i2"),
    )
    for chain in range(chains):
        share = _chain_mean(draws, ones, candidates, chain).T
        halves[int(chain >= chains // 2)] += share / np.float32(chains)
        support += share >= 0.5
    return halves, support


def apart(labels: np.ndarray) -> np.ndarray:
    """Give each node that stands alone a label of its own."""
    return np.where(labels < 0, labels.max() + np.cumsum(labels < 0), labels)


def _chain_mean(draws: Draws, values: np.ndarray, candidates: int, chain: int) -> np.ndarray:
    """Multiply nodes × (draw, module) by (draw, module) × regulators."""
    members, offsets = draw_modules(draws.assignment[chain])
    edges = draws.edges
    rows = edges.chain == chain
    cells = offsets[edges.draw[rows]] + edges.module[rows], edges.regulator[rows]
    parents = sparse.csr_array((values[rows].astype("f4"), cells), (members.shape[1], candidates))
    return (members @ parents).toarray() / np.float32(len(offsets))
