"""Fill missing cells from the patterns that the rows share."""

import numpy as np

_RANK = 20
_ROUNDS = 8


def impute(values: np.ndarray) -> np.ndarray:
    """Return `values` without NaN. Every row must have two observed cells that differ.

    This is regularised iterative PCA of the standardised rows. Components no stronger than the
    noise get no weight, so without shared patterns a cell gets about its row's mean.
    """
    missing = np.isnan(values)
    mean, scale = np.nanmean(values, axis=1)[:, None], np.nanstd(values, axis=1)[:, None]
    filled = np.where(missing, 0.0, (values - mean) / scale)
    rank = min(_RANK, min(values.shape) // 4)
    if rank:
        # The start is drawn over the nodes, whose order is fixed, so column order has no effect.
        left = np.random.default_rng(0).normal(size=(len(values), rank + 1))
        for _ in range(_ROUNDS):
            left = np.linalg.qr(filled @ (filled.T @ left))[0]
            rotation, strength, right = np.linalg.svd(left.T @ filled, full_matrices=False)
            weight = strength - strength[-1] ** 2 / np.maximum(strength, 1e-12)
            np.copyto(filled, (left @ rotation * weight) @ right, where=missing)
    low, high = np.nanmin(values, axis=1)[:, None], np.nanmax(values, axis=1)[:, None]
    return np.where(missing, np.clip(mean + scale * filled, low, high), values)
