"""Networks whose errors are known, and data whose signal is broken in a known way."""

from dataclasses import replace

import numpy as np

from jmodnet.data.clustering import unit_rows
from jmodnet.data.dataset import Dataset

ERRORS = "independent", "sticky", "runs", "operons", "long runs", "ragged runs"
DECOYS = "shuffled", "shifted", "rewired", "permuted"
RUNS = {"runs": (4, 1.0), "long runs": (12, 1.0), "ragged runs": (6, 0.7)}  # genes, and the share
STICKY_SPREAD = 1.5  # the deviation of the log of a node's share of the false links
OPERON = 0.7  # the correlation from which a gene is in the operon of the one before it


def with_network(dataset: Dataset, bound: np.ndarray, weights: np.ndarray | None = None) -> Dataset:
    """Give the data set an (R, N) network, and (R, N) weights, without signs."""
    links = np.argwhere(bound).astype(np.int32)
    return replace(
        dataset,
        links=links,
        assayed=bound.any(1),
        link_signs=np.zeros(len(links), np.int8),
        link_weights=np.zeros(0) if weights is None else weights[bound],
    )


def noisy_network(
    kind: str, values: np.ndarray, truth: np.ndarray, recall: float, false: float, seed: int
) -> np.ndarray:
    """Keep a share `recall` of the (R, N) true links, and add `false` false ones for each.

    They fall anywhere, or mostly on a few sticky nodes, or on runs of neighbouring nodes that start
    anywhere. With "operons" each link, true or false, covers neighbours that move together.
    """
    rng, nodes = np.random.default_rng(seed), len(values)
    rate, unit = false * recall * truth.mean(1, keepdims=True), np.arange(nodes)
    if kind == "sticky":
        rate = rate * rng.lognormal(-(STICKY_SPREAD**2) / 2, STICKY_SPREAD, nodes)
    if kind == "operons":
        rows = unit_rows(values - values.mean(1, keepdims=True))
        unit = np.cumsum(np.vecdot(rows, np.roll(rows, 1, 0)) < OPERON) % nodes
    length, share = RUNS.get(kind, (1, 1.0))
    starts = rng.random(truth.shape)[:, unit] < rate / (length * share)
    added = np.any([np.roll(starts, step, 1) for step in range(length)], 0)
    added &= rng.random(truth.shape) < share
    return np.where(truth, rng.random(truth.shape)[:, unit] < recall, added)


def reordered(dataset: Dataset, order: np.ndarray) -> Dataset:
    """Put the nodes in another order, as other names would."""
    place, rows = np.argsort(order), dataset.candidate_rows
    links = np.column_stack([dataset.links[:, 0], place[dataset.links[:, 1]]]).astype(np.int32)
    ascending = np.lexsort(links.T[::-1])
    return replace(
        dataset,
        values=dataset.values[order],
        candidate_rows=np.where(rows >= 0, place[rows], -1),
        links=links[ascending],
        link_signs=dataset.link_signs[ascending],
        link_weights=dataset.link_weights[ascending],
    )


def decoy(kind: str, dataset: Dataset, seed: int) -> Dataset:
    """Leave no link of the network real.

    shuffled: nodes trade all their links. shifted: each gets those of a node about a third of the
    way along, which keeps runs together. rewired: links trade targets. permuted: each row of values
    is put in a random order of its own.
    """
    rng, bound, nodes = np.random.default_rng(seed), dataset.bound(), len(dataset.nodes)
    if kind == "permuted":
        return replace(dataset, values=rng.permuted(dataset.values, axis=1))
    if kind == "rewired":
        bound[:] = False
        bound[dataset.links[:, 0], rng.permutation(dataset.links[:, 1])] = True
        return with_network(dataset, bound)
    shifted = np.roll(np.arange(nodes), rng.integers(nodes // 4, nodes // 2))
    return with_network(dataset, bound[:, shifted if kind == "shifted" else rng.permutation(nodes)])
