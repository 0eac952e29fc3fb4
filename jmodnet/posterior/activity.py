"""Activities and module profiles: of the fitted conditions, of their cells, and of any sample."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from jmodnet.data.clustering import BLOCK_CELLS
from jmodnet.data.dataset import Dataset, Pools
from jmodnet.data.prepare import Prepared
from jmodnet.data.readout import Readout, estimate_readout, inverse, own_rows
from jmodnet.posterior.parents import Edges
from jmodnet.posterior.record import Tables, module_ids
from jmodnet.posterior.signs import NORMAL_95

PRIOR_TIE = 0.5  # the prior mean of ρ
ENOUGH_LINKS = 5


class Activities(NamedTuple):
    tables: Tables  # by condition: activity, its interval and profiles; and the pools, if any
    by_cell: Tables  # activity and profiles, if single cells were pooled unasked
    support: pd.DataFrame  # by regulator, what its activity rests on
    readout: Readout  # gives `activity` again from the values


def without_modules(
    prepared: Prepared, edges: Edges, mean: np.ndarray, sd: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give regulators without an edge their exact mean and sd, of which the chains' are noisy.

    Nothing informs their activity but its prior, which is centred on the readout.
    """
    idle = ~np.isin(np.arange(len(mean)), edges.regulator)[:, None]
    tie, from_white = PRIOR_TIE * prepared.informed[:, None], prepared.whitening.from_white
    prior_sd = np.sqrt(1 - tie**2) * np.linalg.norm(from_white, axis=0)
    return np.where(idle, tie * prepared.readout @ from_white, mean), np.where(idle, prior_sd, sd)


def describe_activities(
    dataset: Dataset, assignment: np.ndarray, edges: Edges, mean: np.ndarray, sd: np.ndarray
) -> Activities:
    readout = _fitted_readout(dataset, assignment, edges, mean)
    support = _support(dataset, readout, edges)
    profiles = score(readout, assignment, dataset.values)[1]
    tables = labelled(dataset, mean.astype(float), profiles, dataset.conditions)
    tables["activity_lower"] = tables["activity"] - NORMAL_95 * sd
    tables["activity_upper"] = tables["activity"] + NORMAL_95 * sd
    tables["pools"] = no_pools()
    by_cell: Tables = {}
    if (pools := dataset.pools) is not None:
        named = np.array(dataset.conditions, object)[pools.pool]
        tables["pools"] = pd.DataFrame({"cell": pools.cells, "pool": named})
        readout, activity, profiles = _on_cells(readout, assignment, pools, mean.std(1))
        by_cell = labelled(dataset, activity, profiles, pools.cells) if pools.automatic else {}
    return Activities(tables, by_cell, support, readout)


def no_pools() -> pd.DataFrame:
    return pd.DataFrame({"cell": [], "pool": []}, dtype=str)


def labelled(dataset: Dataset, activity: np.ndarray, profiles: np.ndarray, columns: Any) -> Tables:
    regulators = pd.Index(dataset.candidates, name="regulator")
    modules = pd.Index(list(module_ids(np.arange(len(profiles)))), name="module")
    return {
        "activity": pd.DataFrame(activity, regulators, list(columns), copy=False),
        "profiles": pd.DataFrame(profiles, modules, list(columns), copy=False),
    }


def score(
    readout: Readout,
    assignment: np.ndarray,
    values: Any,
    present: np.ndarray | None = None,
    dtype: type = float,
) -> tuple[np.ndarray, np.ndarray]:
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
    profiles[np.bincount(assignment, present) == 0] = np.nan
    return activity, profiles


def _members(readout: Readout, assignment: np.ndarray, present: np.ndarray) -> sparse.csr_array:
    """Return the (K, N) map from the readout's x to the mean z-score of each module."""
    weight = present * inverse(np.bincount(assignment, present))[assignment]
    weight *= inverse(readout.spread / readout.scale)
    return sparse.csr_array((weight, (assignment, np.arange(len(assignment)))))


def _fitted_readout(
    dataset: Dataset, assignment: np.ndarray, edges: Edges, activity: np.ndarray
) -> Readout:
    """Extend the readout by what the fit has learned.

    But for its switches, a posterior mean activity is a weighted sum of the regulator's readout,
    its modules' profiles, their other parents' readouts and its own row. The weights are found
    by regression, with one condition's worth of shrinkage on all but the first.
    """
    readout, count = estimate_readout(dataset), len(dataset.candidates)
    members = _members(readout, assignment, np.ones(len(assignment), bool))
    on_nodes = sparse.vstack([members, own_rows(dataset)], format="csr")
    terms = readout.activity(dataset.values), readout.applied(on_nodes.dot, dataset.values)
    size = inverse(np.vstack(terms).std(1))
    standard = np.vstack(terms) * size[:, None]
    weights = sparse.lil_array((count, len(standard)))
    for r in range(count):
        modules = edges.module[edges.regulator == r]
        others = np.setdiff1d(edges.regulator[np.isin(edges.module, modules)], r)
        own = np.array([count + members.shape[0] + r] * bool(len(modules)), int)
        used = np.r_[r, others, count + modules, own]
        ridge = np.diag(np.r_[1e-6, np.ones(len(used) - 1)])
        x = standard[used]
        weights[r, used] = np.linalg.solve(x @ x.T + ridge, x @ activity[r]) * size[used]
    weights = weights.tocsr()
    return readout.combined(weights[:, :count], weights[:, count:] @ on_nodes)


def _support(dataset: Dataset, readout: Readout, edges: Edges) -> pd.DataFrame:
    """Split each activity into the term of its own row and the rest, and compare their sd."""
    rest = replace(readout, direct=readout.direct - readout.direct * own_rows(dataset))
    targets = rest.activity(dataset.values)
    sizes = targets.std(1), (readout.activity(dataset.values) - targets).std(1)
    whole = inverse(sizes[0] + sizes[1])
    idle = ~np.isin(np.arange(len(whole)), edges.regulator)
    few = np.diff(readout.links.indptr) < ENOUGH_LINKS
    columns = {
        "on_targets": (sizes[0] * whole).round(6),
        "on_own_row": (sizes[1] * whole).round(6),
        "unsupported": idle & few & (dataset.candidate_rows < 0),
    }
    return pd.DataFrame(columns, dataset.candidates)


def _on_cells(
    readout: Readout, assignment: np.ndarray, pools: Pools, spread: np.ndarray
) -> tuple[Readout, np.ndarray, np.ndarray]:
    """Centre the readout on the cells, and give their activities the spread of the pools'.

    The logarithm of a pool's mean is not the mean of its cells' logarithms.
    """
    values = pools.values
    if sparse.issparse(values):
        centre = values.mean(axis=1)
        sd = np.sqrt(np.maximum(values.power(2).mean(axis=1) - centre**2, 0))
    else:
        centre, sd = np.nanmean(values, axis=1), np.nanstd(values, axis=1)
    readout = replace(readout, centre=centre, spread=sd)
    activity, profiles = score(readout, assignment, values, dtype=np.float32)
    gain = spread * inverse(np.array([row.std() for row in activity]))
    activity *= gain[:, None]
    return readout.combined(sparse.diags_array(gain)), activity, profiles
