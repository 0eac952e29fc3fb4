"""A small Segal-style module network, the rival of table 3.

Each module has a regression tree over the regulators' rows, with normal-gamma leaves. Trees and
assignments are improved in turn. Unlike the original, it allows cycles between modules.
"""

import numpy as np
from scipy.special import gammaln

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import z_scores
from jmodnet.paper.start import kmeans

SMALLEST_LEAF = 5  # conditions
STRENGTH = 0.1  # of the prior on a leaf's mean, and the shape and rate of that on its precision
ROUNDS = 15


def module_networks(dataset: Dataset, modules: int = 10) -> np.ndarray:
    """Return (R, N), 1 where the tree of n's module splits on r."""
    values = z_scores(dataset.values)
    regulators = values[dataset.candidate_rows]
    labels = kmeans(values, modules, 1, np.random.default_rng(0))
    for _ in range(ROUNDS):
        parents, fits = [], []
        for module in np.unique(labels):
            rows = values[labels == module]
            sums = np.stack([np.full(rows.shape[1], len(rows)), rows.sum(0), (rows**2).sum(0)])
            leaves, splits = _grow(sums, regulators, np.arange(rows.shape[1]))
            parents.append(np.isin(np.arange(len(regulators)), splits))
            fits.append(sum(_predictive(values[:, leaf], sums[:, leaf].sum(1)) for leaf in leaves))
        previous, labels = labels, np.argmax(fits, 0)
        if (labels == previous).all():
            break
    return np.array(parents, float)[labels].T


def _grow(
    sums: np.ndarray, regulators: np.ndarray, conditions: np.ndarray
) -> tuple[list[np.ndarray], list[int]]:
    """Take the best split while it gains more than the cost of naming it.

    `sums` holds each condition's count, sum and sum of squares. Return the leaves' conditions, and
    the regulators split on.
    """
    if len(conditions) < 2 * SMALLEST_LEAF:
        return [conditions], []
    order = conditions[np.argsort(regulators[:, conditions], axis=1)]
    whole = sums[:, conditions].sum(1)
    left = sums[:, order].cumsum(2)[..., SMALLEST_LEAF - 1 : -SMALLEST_LEAF]
    gain = _evidence(left) + _evidence(whole[:, None, None] - left) - _evidence(whole)
    if gain.max() <= np.log(gain.size):
        return [conditions], []
    regulator, cut = np.unravel_index(gain.argmax(), gain.shape)
    low, high = (
        _grow(sums, regulators, side) for side in np.split(order[regulator], [cut + SMALLEST_LEAF])
    )
    return low[0] + high[0], [int(regulator), *low[1], *high[1]]


def _evidence(sums: np.ndarray) -> np.ndarray:
    """Return the log marginal likelihood of a leaf from its count, sum and sum of squares."""
    count, total, square = sums
    shape = STRENGTH + count / 2
    rate = STRENGTH + (square - total**2 / (STRENGTH + count)) / 2
    constant = STRENGTH * np.log(STRENGTH) - gammaln(STRENGTH) - count / 2 * np.log(2 * np.pi)
    return constant + gammaln(shape) - shape * np.log(rate) - np.log1p(count / STRENGTH) / 2


def _predictive(values: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """Return what each row would add to a leaf's evidence."""
    own = np.stack([np.full(len(values), values.shape[1]), values.sum(1), (values**2).sum(1)])
    return _evidence(sums[:, None] + own) - _evidence(sums)
