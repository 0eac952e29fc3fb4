"""What the models read off the rows: the candidates' own, neighbours, loadings, and units."""

import numpy as np

from jmodnet.data.clustering import group_sums, products, unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared


def own_expression(dataset: Dataset, rows: np.ndarray) -> np.ndarray:
    """Pick each candidate's row of an (N, ...) matrix; zeros for one that has none."""
    return rows[dataset.candidate_rows] * (dataset.candidate_rows >= 0)[:, None]


def nearest_neighbours(
    rows: np.ndarray, count: int, every: int = 1, either_way: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return, for every so many unit rows, the most alike others and their products, best first.

    With `either_way`, a row that moves against another is as like it as one that moves with it.
    """
    count, found = min(count, len(rows) - 1), []
    for start, block in products(rows[::every], rows):
        own, alike = np.arange(len(block)), np.abs(block) if either_way else block
        alike[own, (start + own) * every] = -np.inf
        index = np.argpartition(alike, -count, axis=1)[:, -count:]
        index = index[own[:, None], np.argsort(-alike[own[:, None], index], kind="stable")]
        found.append((index.astype(np.int32), block[own[:, None], index]))
    index, likeness = map(np.concatenate, zip(*found, strict=True))
    return index, likeness


def loadings(rows: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return a in x = a m + √(1 − a²) noise, for one profile m in each group; 0 outside them.

    It is the EM estimate of factor analysis, with the rows and the profiles scaled to length 1.
    """
    rows, groups = unit_rows(rows), labels.max() + 2
    loading = np.where(labels >= 0, 0.7, 0)
    for _ in range(8):
        gain = (loading / (1 - loading**2)).astype(rows.dtype)
        variance = 1 / (1 + np.bincount(labels % groups, gain * loading, groups))
        mean = group_sums(rows, labels, groups, gain) * variance[:, None].astype(rows.dtype)
        size = np.sqrt(np.vecdot(mean, mean) + variance)
        loading = (np.vecdot(rows, mean[labels]) / size[labels]).clip(0.05, 0.97) * (labels >= 0)
    return loading


def in_given_units(
    dataset: Dataset, prepared: Prepared, nodes: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """Undo the centring and scaling of (..., nodes, C) rows."""
    given = dataset.values[nodes]
    scale = np.ptp(given, axis=1) / np.maximum(np.ptp(prepared.values[nodes], axis=1), 1e-12)
    return given.mean(1, keepdims=True) + scale[:, None] * rows
