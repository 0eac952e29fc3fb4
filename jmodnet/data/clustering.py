"""Spherical k-means, nearest neighbours and sums by group, with memory linear in the rows."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

BLOCK_CELLS = 4_000_000


def unit_rows(rows: np.ndarray) -> np.ndarray:
    """Scale each row to length 1; a row of zeros stays one."""
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-12)


def group_sums(
    rows: np.ndarray, labels: np.ndarray, groups: int, weights: np.ndarray | None = None
) -> np.ndarray:
    """Return the (groups, columns) sums of the rows that share a label. A label of -1 is none."""
    weights = np.ones(len(labels), rows.dtype) if weights is None else weights
    return indicator(labels, groups, weights).T @ rows


def indicator(
    labels: np.ndarray, groups: int, weights: np.ndarray | None = None
) -> sparse.csr_array:
    """Return the (rows, groups) matrix with a 1, or a weight, at each label that is not -1."""
    held = labels >= 0
    entries = np.ones(held.sum(), np.float32) if weights is None else weights[held]
    parts = entries, labels[held], np.r_[0, np.cumsum(held)]
    return sparse.csr_array(parts, (len(labels), groups))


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


def leading_axes(rows: np.ndarray, count: int) -> np.ndarray:
    """Return the (rows, count) leading left singular vectors, or as many as there are."""
    # The start is drawn over the rows, so that the order of the columns has no effect.
    axes = np.random.default_rng(0).normal(size=(len(rows), min(count + 10, *rows.shape)))
    for _ in range(5):
        axes = np.linalg.qr(rows @ (rows.T @ axes))[0]
    rotation, strength, _ = np.linalg.svd(axes.T @ rows, full_matrices=False)
    return (axes @ rotation[:, strength > 1e-6 * strength[0]])[:, :count]


def spherical_kmeans(
    rows: np.ndarray, centres: int, rng: np.random.Generator, rounds: int = 6
) -> np.ndarray:
    """Cluster rows by direction. Return int32 labels from 0, with no gap."""
    unit = unit_rows(rows)
    means = unit[rng.choice(len(unit), min(centres, len(unit)), replace=False)]
    for _ in range(rounds):
        labels = np.concatenate([block.argmax(1) for _, block in products(unit, means)])
        means = unit_rows(group_sums(unit, labels, len(means)))
    return np.unique(labels, return_inverse=True)[1].astype(np.int32)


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


def products(left: np.ndarray, right: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield left @ right.T in blocks of rows, each with the number of its first."""
    step = max(64, BLOCK_CELLS // len(right))
    for start in range(0, len(left), step):
        yield start, left[start : start + step] @ right.T
