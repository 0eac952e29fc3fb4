"""The readout: a map from a sample's values to the activity of every candidate.

It regresses a sample on all candidates' signed links at once, and adds a bounded share of each
candidate's own expression. It depends on the Dataset alone, so the model takes it as an input.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg, sparse

from jmodnet.data.clustering import indicator, leading_axes, unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.transform import dense

SPREAD_RANGE = 3.0  # a node counts by its own spread, within this factor of the median node's
HIDDEN, HIDDEN_SHARE = 3, 0.5  # unknown regulators get this share of the leading patterns
RIDGES = 2.0 ** np.arange(0, 14, 0.5)
RIDGE_FACTOR = 2  # the likelihood takes nodes' noise as independent, and so shrinks too little
OPPOSED = 0.05  # the prior share of unsigned links that act against the rest of their regulon
SEPARATION = 2.0  # a real target's correlation with its regulon, in sd of any node's
OWN_LIMIT = 2.0  # a regulator's own expression counts up to this many sd from its mean
CELL_AXES, CELL_REST = 30, 0.1  # a cell is read as its leading patterns, and this much of the rest


@dataclass(frozen=True, eq=False)
class Readout:
    """R candidates and N nodes. With x = (values − centre) / scale, the activities are

    mixing @ links @ x + loadings @ hidden @ x + direct @ clip(x, ±limit).
    """

    centre: np.ndarray  # (N,), each node's mean
    spread: np.ndarray  # (N,), its sd
    scale: np.ndarray  # (N,), the same for all but the loudest and the quietest nodes
    links: sparse.csr_array  # (R, N), from -1 to 1
    mixing: np.ndarray  # (R, R), shares out the targets that candidates have in common
    hidden: np.ndarray  # (H, N), patterns that need no known regulator
    loadings: np.ndarray  # (R, H)
    direct: sparse.csr_array  # (R, N), picks the candidates' own expression
    cell_axes: np.ndarray  # (A, N), what x is smoothed towards; none unless the fit was pooled
    limit: np.ndarray  # (N,), infinite but for regulators that have targets

    def activity(self, values: Any) -> np.ndarray:
        """Return (R, columns) for (N, columns) transformed values, dense or sparse."""
        rows = np.flatnonzero(np.isfinite(self.limit))
        own, limit = self._smoothed(lambda x: dense(x[rows]), values), self.limit[rows, None]
        excess = own - np.clip(own, -limit, limit)
        return self._smoothed(self._product, values) - self.direct[:, rows] @ excess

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

    def _smoothed(self, linear: Callable[[Any], Any], values: Any) -> np.ndarray:
        if not len(self.cell_axes):
            return self.applied(linear, values)
        smooth = linear(self.cell_axes.T) @ self.applied(lambda x: self.cell_axes @ x, values)
        return CELL_REST * self.applied(linear, values) + (1 - CELL_REST) * smooth

    def _product(self, x: Any) -> np.ndarray:
        joint = self.mixing @ dense(self.links @ x)
        return joint + self.loadings @ (self.hidden @ x) + self.direct @ x


def estimate_readout(dataset: Dataset) -> Readout:
    """Each activity has sd 1 and a mean near 0 over the conditions, or else is 0 throughout.

    It is high where activated targets are up. Without signs, it rises with the targets.
    """
    centre = dataset.values.mean(1)
    x = dataset.values - centre[:, None]
    spread = np.maximum(x.std(1), np.finfo(float).tiny)
    scale = spread / np.clip(spread / np.median(spread), 1 / SPREAD_RANGE, SPREAD_RANGE)
    unit = unit_rows(x / spread[:, None])
    x /= scale[:, None]

    own, links = own_rows(dataset), _learned_signs(dataset, unit)
    limit = np.where(np.diff(links.indptr) @ own > 0, OWN_LIMIT * spread / scale, np.inf)
    hidden = _hidden_patterns(x)
    overlap, gram = links @ hidden.T, (links @ links.T).toarray()
    ridge = RIDGE_FACTOR * _likeliest_ridge(links, gram, unit)
    mixing = linalg.inv(gram - overlap @ overlap.T + ridge * np.eye(len(gram)))
    cell_axes = np.empty((0, len(x)))
    if dataset.pools is not None:
        cell_axes = leading_axes(x, CELL_AXES).T
    parts = links, mixing, hidden, -mixing @ overlap, own, cell_axes, limit
    return _weigh_parts(Readout(centre, spread, scale, *parts), dataset.values)


def own_rows(dataset: Dataset) -> sparse.csr_array:
    """Return the (R, N) map that picks each candidate's row, if it has one."""
    return indicator(dataset.candidate_rows, len(dataset.nodes))


def signed_links(dataset: Dataset) -> tuple[sparse.csr_array, np.ndarray]:
    """Return the (R, N) links as 1 or -1, without self-links, and which entries were given a sign.

    A link without a sign has its regulator's, or else the commoner one of its regulon, or else 1.
    """
    other = dataset.links[:, 1] != dataset.candidate_rows[dataset.links[:, 0]]
    regulator, target = dataset.links[other].T
    given, shape = dataset.link_signs[other], (len(dataset.candidates), len(dataset.nodes))
    given = np.where(given != 0, given, dataset.candidate_signs[regulator]).astype(float)
    usual = np.where(np.bincount(regulator, given, shape[0]) < 0, -1.0, 1.0)[regulator]
    signs = np.where(given != 0, given, usual)
    return sparse.csr_array((signs, (regulator, target)), shape), given != 0


def _weigh_parts(both: Readout, values: np.ndarray) -> Readout:
    """In z-scores: targets + (1 + r) / 2 · clip(own expression), where r is their correlation.

    So a regulator's own expression never turns its activity against its targets.
    """
    by_targets = replace(both, direct=0 * both.direct)
    targets = by_targets.activity(values)
    own = both.activity(values) - targets
    to_targets = inverse(targets.std(1)) * (np.diff(both.links.indptr) > 0)
    agreement = (targets * own).mean(1) * to_targets * inverse(own.std(1))
    to_own = inverse(both.direct @ (both.spread / both.scale)) * (1 + agreement) / 2
    gain = inverse((targets * to_targets[:, None] + own * to_own[:, None]).std(1))
    direct = sparse.diags_array(gain * to_own) @ both.direct
    return by_targets.combined(sparse.diags_array(gain * to_targets), direct)


def _learned_signs(dataset: Dataset, unit: np.ndarray) -> sparse.csr_array:
    """Turn a link without a sign if its target clearly moves against the rest of the regulon.

    With f its correlation with the rest, in sd of any node's, the expected sign is tanh(odds / 2),
    where odds = ±log(1 / OPPOSED − 1) + 2 · SEPARATION · f.
    """
    links, given = signed_links(dataset)
    prior, at, rows = links.data, links.tocoo().coords, unit.astype(np.float32)
    for _ in range(0 if given.all() else 3):
        products = (links @ unit).astype(np.float32) @ rows.T
        usual = inverse(np.sqrt(np.vecdot(products, products) / len(unit)))
        follows = (products[at] - links.data) * usual[at[0]]
        odds = prior * np.log(1 / OPPOSED - 1) + 2 * SEPARATION * follows
        links.data = np.where(given, prior, np.tanh(odds / 2))
    return links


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
