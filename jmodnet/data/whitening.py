"""Ψ, the covariance between conditions, held as a pair of linear maps."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from jmodnet.data.clustering import group_sums, leading_axes, spherical_kmeans, unit_rows

MAX_DIMENSIONS = 512
RIDGES = 0.1 * 2.0 ** np.arange(14)  # in units of the mean eigenvalue
NODES_PER_CLUSTER = 12
FOLDS = 4


class Whitening(NamedTuple):
    """Maps between C conditions and D coordinates in which the noise is white.

    D is C − 1, as rows are centred, or fewer for a low-rank Ψ. Nothing else touches Ψ.
    """

    to_white: np.ndarray  # (C, D) float32
    from_white: np.ndarray  # (D, C) float32, with from_white @ to_white = I


def estimate_whitening(values: np.ndarray, removed: int = 0) -> Whitening:
    """Estimate Ψ from centred (N, C) values, so that it holds the noise and not the modules.

    Up to `removed` directions were emptied with the batches, and would call for too small a ridge.
    """
    basis = _basis(values)
    if removed:
        axes, variances = _spectrum(unit_rows(values @ basis))
        basis = basis @ axes[:, min(removed, int((variances < 1e-9).sum())) :]
    rows = unit_rows(values @ basis)
    everyone = np.arange(len(rows))
    axes, variances = _shrunk_spectrum(rows, everyone)
    white = (rows @ (axes / np.sqrt(variances))).astype(np.float32)
    centres = max(1, len(rows) // NODES_PER_CLUSTER)
    labels = spherical_kmeans(white, centres, np.random.default_rng(0))
    sizes = np.bincount(labels)
    residuals = rows - (group_sums(rows, labels, len(sizes)) / sizes[:, None])[labels]
    # Residuals of one cluster are tied by their sum, so a cluster is held out whole.
    axes, variances = _shrunk_spectrum(residuals, labels)
    axes, root = basis @ axes, np.sqrt(variances)
    return Whitening((axes / root).astype("f4", "C"), (axes * root).T.astype("f4", "C"))


def _basis(values: np.ndarray) -> np.ndarray:
    """Return (C, D) orthonormal axes: all contrasts, or the leading ones of a wide matrix."""
    nodes, conditions = values.shape
    if conditions - 1 <= min(MAX_DIMENSIONS, max(nodes, 256)):
        return linalg.helmert(conditions).T
    return leading_axes(unit_rows(values).T, min(MAX_DIMENSIONS, max(nodes // 2, 2)))


def _spectrum(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    variances, axes = linalg.eigh(rows.T @ rows)
    variances = np.maximum(variances, 1e-12)
    return axes, variances / variances.mean()


def _shrunk_spectrum(rows: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows' axes and variances, with the ridge that best predicts held-out groups."""
    loss = np.zeros(len(RIDGES))
    for fold in range(FOLDS):
        held = groups % FOLDS == fold
        if held.any() and not held.all():
            axes, variances = _spectrum(rows[~held])
            energy = np.square(rows[held] @ axes).sum(0) + 1e-12
            shrunk = variances + RIDGES[:, None]
            # The Gaussian loss, with the overall scale at its best value.
            loss += held.sum() * (np.log((energy / shrunk).sum(1)) + np.log(shrunk).mean(1))
    ridge = RIDGES[-1 - loss[::-1].argmin()]  # ties go to the most cautious
    axes, variances = _spectrum(rows)
    return axes, (variances + ridge) / (1 + ridge)
