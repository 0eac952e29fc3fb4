"""The parents of the consensus modules."""

import numpy as np
from scipy import sparse

from jmodnet.data.clustering import group_sums, unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.model.draws import EDGE_PARAMETERS
from jmodnet.model.rows import own_expression
from jmodnet.posterior.columns import Parents
from jmodnet.posterior.enrichment import upper_tail
from jmodnet.posterior.fit import NORMAL_95
from jmodnet.posterior.signs import critical_correlation, observed_direction, word_signs
from jmodnet.sampling.consensus import CONSENSUS, PooledEdges
from jmodnet.sampling.convergence import split_r_hat
from jmodnet.sampling.refit import Samples

INTERVAL = 0.025, 0.975
SLOPES = "gamma_lo", "gamma_hi"
EVIDENCE = np.array(["neither", "binding", "variables", "both"], object)
# A switch changes the slope by this much, this surely, with this many conditions on each side.
SWITCH_MARGIN, SWITCH_PROBABILITY, SWITCH_SIDE = 0.1, 0.95, 5
SWITCH_CONDITIONS = 20


def links_into(dataset: Dataset, assignment: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return (R, K): the sum of the links' weights from each candidate into each module."""
    cell = dataset.links[:, 0], assignment[dataset.links[:, 1]] + 1
    shape = len(dataset.candidates), assignment.max() + 2
    return sparse.coo_array((weights.astype(np.int64), cell), shape).toarray()[:, 1:]


def describe_parents(dataset: Dataset, prepared: Prepared, samples: Samples) -> Parents:
    assignment, edges, refit = samples.members.module, samples.edges, samples.refit.edges
    cell, chosen = (edges.regulator, edges.module), edges.probability >= CONSENSUS

    def spread(values: np.ndarray | float) -> np.ndarray:
        column = np.full(len(chosen), np.nan)
        column[chosen] = values
        return column

    estimates = {"switch_probability": spread(_switch_probability(refit) if refit else np.nan)}
    for name in EDGE_PARAMETERS:
        ends = np.quantile(refit[name], INTERVAL, (0, 1)) if refit else (np.nan, np.nan)
        estimates[name] = spread(refit[name].mean((0, 1)) if refit else edges.means[name][chosen])
        estimates[f"{name}_lower"], estimates[f"{name}_upper"] = map(spread, ends)
    r_hat = np.max([split_r_hat(values) for values in refit.values()], 0) if refit else np.nan
    estimates["r_hat"] = spread(r_hat)
    slope = (edges.means["gamma_lo"] + edges.means["gamma_hi"]) / 2
    effect = np.where(chosen, (estimates["gamma_lo"] + estimates["gamma_hi"]) / 2, slope)

    apart = [estimates[f"{name}_lower"] * estimates[f"{name}_upper"] > 0 for name in SLOPES]
    drawn = [np.abs(edges.means[name]) > NORMAL_95 * edges.deviations[name] for name in SLOPES]
    sloped = np.where(chosen & bool(refit), np.any(apart, 0), np.any(drawn, 0))
    sloped &= _borne_out(dataset, prepared, assignment, edges)

    conditions = len(dataset.conditions)
    high = (samples.activity[edges.regulator] >= estimates["z"][:, None]).sum(1)
    switch = estimates["switch_probability"] >= SWITCH_PROBABILITY
    switch &= (np.minimum(high, conditions - high) >= SWITCH_SIDE) & (
        conditions >= SWITCH_CONDITIONS
    )

    # An edge takes the sign of most of its signed links.
    up, down = (links_into(dataset, assignment, dataset.link_signs == s)[cell] for s in (1, -1))
    by_regulator = dataset.candidate_signs[edges.regulator] * (up + down == 0)
    observed = _module_direction(dataset, prepared, assignment, edges)
    return Parents(
        module=edges.module,
        regulator=edges.regulator,
        probability=edges.probability,
        consensus=chosen,
        bound=links_into(dataset, assignment, np.ones(len(dataset.links)))[cell],
        evidence=EVIDENCE[_binds(dataset, assignment, edges) + 2 * sloped],
        effect=effect,
        **word_signs([up - down, by_regulator], observed),
        switch=switch,
        **estimates,
    )


def _binds(dataset: Dataset, assignment: np.ndarray, edges: PooledEdges) -> np.ndarray:
    """Say which parents have more links into the module than chance gives, their own node apart."""
    regulator, target = dataset.links.T
    into = links_into(dataset, assignment, target != dataset.candidate_rows[regulator])
    rows = dataset.candidate_rows[edges.regulator]
    size = np.bincount(assignment + 1)[edges.module + 1] - (rows >= 0) * (
        assignment[rows] == edges.module
    )
    hits, links = into[edges.regulator, edges.module], into.sum(1)[edges.regulator]
    return upper_tail(hits, len(assignment), links, size) <= INTERVAL[0]


def _borne_out(
    dataset: Dataset, prepared: Prepared, assignment: np.ndarray, edges: PooledEdges
) -> np.ndarray:
    """Say which modules follow their parent's own expression, or its bound targets elsewhere.

    An activity is made from the parent's targets, so a slope on it could be the module's own echo.
    """
    white, rows = prepared.white, dataset.candidate_rows[edges.regulator]
    regulator, target = dataset.links.T
    own = own_expression(dataset, white)[edges.regulator]
    profile = group_sums(white, assignment, assignment.max() + 1)[edges.module]
    profile -= own * (assignment[rows] == edges.module)[:, None]
    starts, elsewhere = np.searchsorted(regulator, [edges.regulator, edges.regulator + 1]), 0 * own
    for e, targets in enumerate(target[start:stop] for start, stop in starts.T):
        elsewhere[e] = white[targets[assignment[targets] != edges.module[e]]].sum(0)
    follows = np.abs(np.vecdot(unit_rows(np.stack([own, elsewhere])), unit_rows(profile))).max(0)
    return follows > critical_correlation(max(white.shape[1] - 2, 1))


def _switch_probability(refit: dict[str, np.ndarray]) -> np.ndarray:
    change = refit["gamma_hi"] - refit["gamma_lo"]
    return np.maximum((change > SWITCH_MARGIN).mean((0, 1)), (change < -SWITCH_MARGIN).mean((0, 1)))


def _module_direction(
    dataset: Dataset, prepared: Prepared, assignment: np.ndarray, edges: PooledEdges
) -> np.ndarray:
    """Compare each parent's expression with its module's other members."""
    sums = group_sums(prepared.values, assignment, assignment.max() + 1)
    observed = observed_direction(dataset, prepared, sums)[edges.regulator, edges.module]
    rows = dataset.candidate_rows[edges.regulator]
    inside = np.flatnonzero((rows >= 0) & (assignment[rows] == edges.module))
    others = sums[edges.module[inside]] - prepared.values[rows[inside]]
    direction = observed_direction(dataset, prepared, others)
    observed[inside] = direction[edges.regulator[inside], np.arange(len(inside))]
    return observed
