"""Spherical k-means, leading axes and sums by group, with memory linear in the rows."""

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


def products(left: np.ndarray, right: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield left @ right.T in blocks of rows, each with the number of its first."""
    step = max(64, BLOCK_CELLS // len(right))
    for start in range(0, len(left), step):
        yield start, left[start : start + step] @ right.T
