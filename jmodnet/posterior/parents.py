"""The parents of the consensus modules."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, stats

from jmodnet.data.clustering import group_sums, unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.posterior.consensus import draw_modules, indicator
from jmodnet.posterior.record import EDGE_PARAMETERS, module_ids, named
from jmodnet.posterior.signs import NORMAL_95, critical_correlation, observed_direction, word_signs
from jmodnet.sampling.draws import Draws

LISTED, CONSENSUS = 0.1, 0.5  # the least probability of a listed parent, and of a refitted one
INTERVAL = 0.025, 0.975
SLOPES = "gamma_lo", "gamma_hi"
EVIDENCE = np.array(["neither", "binding", "variables", "both"], object)
# A switch changes the slope by this much, this surely, with this many conditions on each side.
SWITCH_MARGIN, SWITCH_PROBABILITY, SWITCH_SIDE = 0.1, 0.95, 5
SWITCH_CONDITIONS = 20


class Edges(NamedTuple):
    """(module, parent) pairs, by module and then surest first."""

    module: np.ndarray
    regulator: np.ndarray
    probability: np.ndarray  # the mean, over members, of the link's probability
    means: dict[str, np.ndarray]  # of EDGE_PARAMETERS, over the draws that have the edge
    sloped: np.ndarray  # whether a slope differs from 0 in those draws

    def select(self, kept: np.ndarray) -> "Edges":
        means = {name: values[kept] for name, values in self.means.items()}
        module, regulator, probability = (column[kept] for column in self[:3])
        return Edges(module, regulator, probability, means, self.sloped[kept])

    def consensus(self) -> "Edges":
        return self.select(self.probability >= CONSENSUS)


def pool_edges(oriented: Draws, assignment: np.ndarray) -> Edges:
    """Credit each edge of each draw to the consensus modules, by the members that it reaches."""
    chains, length, nodes = oriented.assignment.shape
    edges, candidates = oriented.edges, oriented.activity_mean.shape[1]
    within, offsets = draw_modules(oriented.assignment.reshape(-1, nodes))
    overlap = (within.T.tocsr() @ indicator(assignment)).astype(float)
    cell = edges.regulator, offsets[edges.chain * length + edges.draw] + edges.module

    def total(values: np.ndarray) -> np.ndarray:
        return (sparse.csr_array((values, cell), (candidates, within.shape[1])) @ overlap).toarray()

    reached = total(np.ones(len(edges.module)))
    probability = reached / (chains * length * np.bincount(assignment))
    regulator, module = kept = np.nonzero(probability >= LISTED)
    means = {name: total(getattr(edges, name))[kept] / reached[kept] for name in EDGE_PARAMETERS}
    sloped = np.zeros(len(module), bool)
    for name in SLOPES:
        variance = total(getattr(edges, name) ** 2.0)[kept] / reached[kept] - means[name] ** 2
        sloped |= means[name] ** 2 > NORMAL_95**2 * variance
    pooled = Edges(module, regulator, probability[kept], means, sloped)
    return pooled.select(np.lexsort((-pooled.probability, module)))


def links_into(dataset: Dataset, assignment: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return (R, K): the sum of the links' weights from each candidate into each module."""
    cell = dataset.links[:, 0], assignment[dataset.links[:, 1]]
    shape = len(dataset.candidates), assignment.max() + 1
    return sparse.coo_array((weights.astype(np.int64), cell), shape).toarray()


def parent_table(
    dataset: Dataset,
    prepared: Prepared,
    assignment: np.ndarray,
    edges: Edges,
    refit: dict[str, np.ndarray],
    activity: np.ndarray,
) -> pd.DataFrame:
    """Tabulate the edges. `refit` holds draws for those of the consensus, or nothing."""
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
    sloped = np.where(chosen & bool(refit), np.any(apart, 0), edges.sloped)
    sloped &= _borne_out(dataset, prepared, assignment, edges)

    conditions = len(dataset.conditions)
    high = (activity[edges.regulator] >= estimates["z"][:, None]).sum(1)
    switch = estimates["switch_probability"] >= SWITCH_PROBABILITY
    switch &= (np.minimum(high, conditions - high) >= SWITCH_SIDE) & (
        conditions >= SWITCH_CONDITIONS
    )

    # An edge takes the sign of most of its signed links.
    up, down = (links_into(dataset, assignment, dataset.link_signs == s)[cell] for s in (1, -1))
    by_regulator = dataset.candidate_signs[edges.regulator] * (up + down == 0)
    observed = _module_direction(dataset, prepared, assignment, edges)
    columns = {
        "module": module_ids(edges.module),
        "regulator": named(dataset.candidates, edges.regulator),
        "probability": edges.probability,
        "consensus": chosen,
        "bound": links_into(dataset, assignment, np.ones(len(dataset.links)))[cell],
        "evidence": EVIDENCE[_binds(dataset, assignment, edges) + 2 * sloped],
        "effect": effect,
        **word_signs(up - down, by_regulator, observed, effect),
        "switch": switch,
    }
    return pd.DataFrame(columns | estimates)


def split_r_hat(values: np.ndarray) -> np.ndarray:
    """Return the classic split R-hat of (chain, draw, edge) values; ArviZ takes 2 ms an edge."""
    half = values.shape[1] // 2
    halves = np.concatenate([values[:, :half], values[:, -half:]]).astype(float)
    within = np.maximum(halves.var(1, ddof=1).mean(0), 1e-30)
    return np.sqrt((half - 1) / half + halves.mean(1).var(0, ddof=1) / within)


def _binds(dataset: Dataset, assignment: np.ndarray, edges: Edges) -> np.ndarray:
    """Say which parents have more links into the module than chance gives, their own node apart."""
    regulator, target = dataset.links.T
    into = links_into(dataset, assignment, target != dataset.candidate_rows[regulator])
    rows = dataset.candidate_rows[edges.regulator]
    size = np.bincount(assignment)[edges.module] - (rows >= 0) * (assignment[rows] == edges.module)
    hits, links = into[edges.regulator, edges.module], into.sum(1)[edges.regulator]
    return stats.hypergeom.sf(hits - 1, len(assignment) - (rows >= 0), links, size) <= INTERVAL[0]


def _borne_out(
    dataset: Dataset, prepared: Prepared, assignment: np.ndarray, edges: Edges
) -> np.ndarray:
    """Say which modules follow their parent's own row, or its bound targets outside the module.

    An activity is made from the parent's targets, so a slope on it could be the module's own echo.
    """
    white, rows = prepared.white, dataset.candidate_rows[edges.regulator]
    regulator, target = dataset.links.T
    own = white[rows] * (rows >= 0)[:, None]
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
    dataset: Dataset, prepared: Prepared, assignment: np.ndarray, edges: Edges
) -> np.ndarray:
    """Compare each parent's row with its module's other members."""
    sums = group_sums(prepared.values, assignment, assignment.max() + 1)
    observed = observed_direction(dataset, prepared, sums)[edges.regulator, edges.module]
    rows = dataset.candidate_rows[edges.regulator]
    inside = np.flatnonzero((rows >= 0) & (assignment[rows] == edges.module))
    others = sums[edges.module[inside]] - prepared.values[rows[inside]]
    direction = observed_direction(dataset, prepared, others)
    observed[inside] = direction[edges.regulator[inside], np.arange(len(inside))]
    return observed


def identifiable(dataset: Dataset, assignment: np.ndarray, edges: Edges) -> np.ndarray:
    """Say which modules have two members that are parents of no module, as the paper asks."""
    rows = dataset.candidate_rows[edges.regulator]
    free = np.ones(len(assignment))
    free[rows[rows >= 0]] = 0
    return np.bincount(assignment, free) >= 2
