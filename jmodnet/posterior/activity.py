"""Activities and module profiles: of the fitted conditions, of their cells, and of any sample."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from jmodnet.data.clustering import BLOCK_CELLS, indicator
from jmodnet.data.dataset import Dataset
from jmodnet.data.readout import Readout, inverse, own_rows
from jmodnet.posterior.columns import Parents
from jmodnet.posterior.fit import Scores


def score(
    readout: Readout,
    assignment: np.ndarray,
    values: Any,
    present: np.ndarray | None = None,
    dtype: type = float,
) -> Scores:
    """Return the activities and profiles of (N, columns) values, a block of columns at a time.

    The rows of nodes that are not `present` hold zeros. They, and NaN, count as the node's mean.
    """
    present = np.ones(len(assignment), bool) if present is None else present
    readout = replace(readout, centre=readout.centre * present)
    members = _members(readout, assignment, present)
    activity = np.empty((len(readout.mixing), values.shape[1]), dtype)
    profiles = np.empty((members.shape[0], values.shape[1]), dtype)
    values = values.tocsc() if sparse.issparse(values) else values
    step = max(1, BLOCK_CELLS // len(assignment))
    for start in range(0, values.shape[1], step):
        block = values[:, start : start + step]
        if not sparse.issparse(block):
            block = np.where(np.isnan(block), readout.centre[:, None], block)
        activity[:, start : start + step] = readout.activity(block)
        profiles[:, start : start + step] = readout.applied(lambda x: members @ x, block)
    profiles[np.bincount(assignment + 1, present)[1:] == 0] = np.nan
    return Scores(activity, profiles)


def _members(readout: Readout, assignment: np.ndarray, present: np.ndarray) -> sparse.csr_array:
    """Return the (K, N) map from the readout's x to the mean z-score of each module."""
    weight = present * inverse(np.bincount(assignment + 1, present))[assignment + 1]
    weight *= inverse(readout.spread / readout.scale)
    return indicator(assignment, assignment.max() + 1, weight).T.tocsr()


def fitted_readout(
    dataset: Dataset,
    readout: Readout,
    assignment: np.ndarray,
    parents: Parents,
    activity: np.ndarray,
) -> Readout:
    """Extend the readout by what the fit has learned.

    But for its switches, a posterior mean activity is a weighted sum of the regulator's readout,
    its modules' profiles, their other parents' readouts and its own expression. The weights come
    from regression, with one condition's worth of shrinkage on all but the first.
    """
    count = len(dataset.candidates)
    module, regulator = parents.module[parents.consensus], parents.regulator[parents.consensus]
    members = _members(readout, assignment, np.ones(len(assignment), bool))
    on_nodes = sparse.vstack([members, own_rows(dataset)], format="csr")
    terms = readout.activity(dataset.values), readout.applied(on_nodes.dot, dataset.values)
    size = inverse(np.vstack(terms).std(1))
    standard = np.vstack(terms) * size[:, None]
    weights = sparse.lil_array((count, len(standard)))
    for r in range(count):
        modules = module[regulator == r]
        others = np.setdiff1d(regulator[np.isin(module, modules)], r)
        own = np.array([count + members.shape[0] + r] * bool(len(modules)), int)
        used = np.r_[r, others, count + modules, own]
        ridge = np.diag(np.r_[1e-6, np.ones(len(used) - 1)])
        x = standard[used]
        weights[r, used] = np.linalg.solve(x @ x.T + ridge, x @ activity[r]) * size[used]
    weights = weights.tocsr()
    return readout.combined(weights[:, :count], weights[:, count:] @ on_nodes)


def on_cells(
    dataset: Dataset, readout: Readout, assignment: np.ndarray, pooled: np.ndarray
) -> tuple[Readout, Scores | None]:
    """Centre the readout on the cells, and give their activities the spread of the `pooled` ones.

    The logarithm of a pool's mean is not the mean of its cells' logarithms. Return the readout for
    new samples, and the cells' scores if nobody asked for pools.
    """
    if (pools := dataset.pools) is None:
        return readout, None
    values = pools.values
    if sparse.issparse(values):
        centre = values.mean(axis=1)
        sd = np.sqrt(np.maximum(values.power(2).mean(axis=1) - centre**2, 0))
    else:
        centre, sd = np.nanmean(values, axis=1), np.nanstd(values, axis=1)
    readout = replace(readout, centre=centre, spread=sd)
    scores = score(readout, assignment, values, dtype=np.float32)
    gain = pooled.std(1) * inverse(np.array([row.std() for row in scores.activity]))
    scores.activity[:] *= gain[:, None]
    return readout.combined(sparse.diags_array(gain)), scores if pools.automatic else None
