"""The readout: a linear map from a sample's values to the activity of every candidate.

It regresses a sample on all candidates' signed links at once, and adds each candidate's own row.
It depends on the Dataset alone, so the model takes it as an input.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg, sparse

from jmodnet.data.clustering import leading_axes, unit_rows
from jmodnet.data.dataset import Dataset

SPREAD_RANGE = 3.0  # a node counts by its own spread, within this factor of the median node's
HIDDEN, HIDDEN_SHARE = 3, 0.5  # unknown regulators get this share of the leading patterns
RIDGES = 2.0 ** np.arange(0, 14, 0.5)
RIDGE_FACTOR = 2  # the likelihood takes nodes' noise as independent, and so shrinks too little
OPPOSED = 0.05  # the prior share of unsigned links that act against the rest of their regulon
SEPARATION = 2.0  # a real target's correlation with its regulon, in sd of any node's
FEW_TARGETS = 2  # with this many, the targets have half their full weight
CELL_AXES, CELL_REST = 30, 0.1  # a cell is read as its leading patterns, and this much of the rest


@dataclass(frozen=True, eq=False)
class Readout:
    """R candidates and N nodes. With x = (values − centre) / scale, the activities are

    mixing @ links @ x + loadings @ hidden @ x + direct @ x.
    """

    centre: np.ndarray  # (N,), each node's mean
    spread: np.ndarray  # (N,), its sd
    scale: np.ndarray  # (N,), the same for all but the loudest and the quietest nodes
    links: sparse.csr_array  # (R, N), from -1 to 1
    mixing: np.ndarray  # (R, R), shares out the targets that candidates have in common
    hidden: np.ndarray  # (H, N), patterns that need no known regulator
    loadings: np.ndarray  # (R, H)
    direct: sparse.csr_array  # (R, N), the own rows
    cell_axes: np.ndarray  # (A, N), what x is smoothed towards; none unless the fit was pooled

    def activity(self, values: Any) -> np.ndarray:
        """Return (R, columns) for (N, columns) transformed values, dense or sparse."""
        return self.applied(self._smoothed, values)

    def applied(self, linear: Callable[[Any], Any], values: Any) -> np.ndarray:
        """Return a linear function of x, without filling in sparse values to centre them."""
        if not sparse.issparse(values):
            return linear((values - self.centre[:, None]) / self.scale[:, None])
        offset = linear((self.centre / self.scale)[:, None])
        return linear(sparse.diags_array(1 / self.scale) @ values) - offset

    def combined(self, weights: Any, direct: Any = None) -> "Readout":
        """Return the readout of weights @ activity + direct @ x, for sparse matrices."""
        return replace(
            self,
            mixing=weights @ self.mixing,
            loadings=weights @ self.loadings,
            direct=sparse.csr_array(weights @ self.direct + (0 if direct is None else direct)),
        )

    def _smoothed(self, x: Any) -> np.ndarray:
        if not len(self.cell_axes):
            return self._product(x)
        smooth = self._product(self.cell_axes.T) @ (self.cell_axes @ x)
        return CELL_REST * self._product(x) + (1 - CELL_REST) * smooth

    def _product(self, x: Any) -> np.ndarray:
        sums = self.links @ x
        joint = self.mixing @ (sums.toarray() if sparse.issparse(sums) else sums)
        return joint + self.loadings @ (self.hidden @ x) + self.direct @ x


def estimate_readout(dataset: Dataset) -> Readout:
    """Each activity has mean 0 and sd 1 over the dataset's conditions, or else is 0 throughout."""
    centre = dataset.values.mean(1)
    x = dataset.values - centre[:, None]
    spread = np.maximum(x.std(1), np.finfo(float).tiny)
    scale = spread / np.clip(spread / np.median(spread), 1 / SPREAD_RANGE, SPREAD_RANGE)
    unit = unit_rows(x / spread[:, None])
    x /= scale[:, None]

    own = own_rows(dataset)
    links, signed = _signed_links(dataset, unit, own @ unit)
    hidden = _hidden_patterns(x)
    overlap, gram = links @ hidden.T, (links @ links.T).toarray()
    ridge = RIDGE_FACTOR * _likeliest_ridge(links, gram, unit)
    mixing = linalg.inv(gram - overlap @ overlap.T + ridge * np.eye(len(gram)))
    cell_axes = np.empty((0, len(x)))
    if dataset.pools is not None:
        cell_axes = leading_axes(x, CELL_AXES).T
    both = Readout(centre, spread, scale, links, mixing, hidden, -mixing @ overlap, own, cell_axes)
    return _weigh_parts(both, dataset.values, signed)


def own_rows(dataset: Dataset) -> sparse.csr_array:
    """Return the (R, N) map that picks each candidate's row, if it has one."""
    rows = dataset.candidate_rows
    having, shape = np.flatnonzero(rows >= 0), (len(rows), len(dataset.nodes))
    return sparse.csr_array((np.ones(len(having)), (having, rows[having])), shape)


def _weigh_parts(both: Readout, values: np.ndarray, signed: np.ndarray) -> Readout:
    """The own row counts the more, the better it agrees with the targets.

    It can never turn an activity against signed targets. Unsigned targets are turned to agree.
    """
    by_targets = replace(both, direct=0 * both.direct)
    targets = by_targets.activity(values)
    own = both.activity(values) - targets
    sizes = np.diff(both.links.indptr)
    to_targets = inverse(targets.std(1)) * (sizes > 0)
    to_own = inverse(own.std(1)) * np.diff(both.direct.indptr)
    agreement = (targets * own).mean(1) * to_targets * to_own
    turn = np.where(signed | (agreement >= 0), 1, -1)
    to_targets *= turn * sizes / (sizes + FEW_TARGETS)
    to_own *= (1 + turn * agreement) / 2
    gain = inverse((targets * to_targets[:, None] + own * to_own[:, None]).std(1))
    direct = sparse.diags_array(gain * to_own) @ both.direct
    return by_targets.combined(sparse.diags_array(gain * to_targets), direct)


def _signed_links(
    dataset: Dataset, unit: np.ndarray, own: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray]:
    """Return the links with their expected signs, and which candidates have a sign given.

    An unsigned link goes with the rest of its regulon, unless its target clearly moves against it.
    """
    other = dataset.links[:, 1] != dataset.candidate_rows[dataset.links[:, 0]]
    regulator, target = dataset.links[other].T
    given = dataset.link_signs[other]
    given = np.where(given != 0, given, dataset.candidate_signs[regulator]).astype(float)
    usual = np.where(np.bincount(regulator, given, len(own)) < 0, -1.0, 1.0)[regulator]
    shape = len(own), len(unit)
    links = sparse.csr_array((np.where(given != 0, given, usual), (regulator, target)), shape)
    for _ in range(0 if given.all() else 3):
        sums = links @ unit
        pull = np.sign((sums * own).sum(1)) * np.linalg.norm(sums, axis=1) / 2
        follows = _standard_scores(sums + pull[:, None] * own, unit, links)
        odds = usual * np.log(1 / OPPOSED - 1) + 2 * SEPARATION * follows
        links.data = np.where(given != 0, given, np.tanh(odds / 2))
    return links, np.bincount(regulator, np.abs(given), len(own)) > 0


def _standard_scores(sums: np.ndarray, unit: np.ndarray, links: sparse.csr_array) -> np.ndarray:
    """Return how each target follows the others of its regulon, in sd of how any node does."""
    from jmodnet.data.dense import inner_products  # scoring new samples needs no JAX

    cells, products = links.tocoo(), inner_products(sums, unit)
    usual = inverse(np.sqrt(np.vecdot(products, products) / len(unit)))
    return (products[cells.row, cells.col] - cells.data) * usual[cells.row]


def _hidden_patterns(x: np.ndarray) -> np.ndarray:
    """Return a shift of all nodes, and the patterns common to most conditions, weak or strong."""
    shift = np.full(len(x), 1 / np.sqrt(len(x) + 1))
    common = leading_axes(unit_rows((x - x.mean(0)).T).T, HIDDEN).T
    common -= common.mean(1, keepdims=True)
    return np.vstack([shift, np.sqrt(HIDDEN_SHARE) * common])


def _likeliest_ridge(links: sparse.csr_array, gram: np.ndarray, unit: np.ndarray) -> float:
    """Return the ratio of noise to activity variance that maximises the marginal likelihood."""
    x, degree = unit - unit.mean(0), links.sum(1)
    strength, axes = linalg.eigh(gram - np.outer(degree, degree) / len(x))
    strength = np.maximum(strength, 0)
    explained = np.square(axes.T @ (links @ x)).sum(1) / (strength + RIDGES[:, None])
    left = np.maximum(np.square(x).sum() - explained.sum(1), 1e-12)
    return RIDGES[(len(x) * np.log(left) + np.log1p(strength / RIDGES[:, None]).sum(1)).argmin()]


def inverse(sizes: np.ndarray) -> np.ndarray:
    """Return 1 / sizes, and 0 for a size that is only rounding error."""
    return np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 1e-12)
