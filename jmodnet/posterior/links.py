"""The table of regulator-target pairs, and its model-expected false discovery rate."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.posterior import pairs, scores
from jmodnet.posterior.record import named
from jmodnet.posterior.signs import observed_direction, word_signs
from jmodnet.sampling.draws import Draws

MIN_PROBABILITY = 0.01
BEST_PER_REGULATOR = 200
DEFAULT_FDR = 0.05


class Pairs(NamedTuple):
    """(R, N) matrices. A self-link that the network lacks has probability 0 and score -inf."""

    score: np.ndarray
    probability: np.ndarray
    chains: np.ndarray
    bound: np.ndarray


def unbound_self_links(dataset: Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs never reported: a regulator tends to land in a module that it drives."""
    regulator, target = dataset.links.T
    rows = dataset.candidate_rows
    unbound = np.setdiff1d(np.flatnonzero(rows >= 0), regulator[rows[regulator] == target])
    return unbound, rows[unbound]


def reported_scores(dataset: Dataset, prepared: Prepared, draws: Draws) -> np.ndarray:
    score = scores.link_scores(dataset, prepared, draws)
    score[unbound_self_links(dataset)] = -np.inf
    return score


def summarise_pairs(dataset: Dataset, prepared: Prepared, draws: Draws) -> Pairs:
    probability, chains = pairs.link_summary(draws, len(dataset.candidates))
    hidden = unbound_self_links(dataset)
    probability[hidden], chains[hidden] = 0, 0
    return Pairs(reported_scores(dataset, prepared, draws), probability, chains, dataset.bound())


def link_table(dataset: Dataset, prepared: Prepared, oriented: Draws, found: Pairs) -> pd.DataFrame:
    """List the pairs in the network, the probable ones, and each regulator's best."""
    kept = found.bound | (found.probability >= np.float32(MIN_PROBABILITY))
    count = min(BEST_PER_REGULATOR, len(dataset.nodes))
    for row, score in zip(kept, found.score, strict=True):
        row[np.argpartition(-score, count - 1)[:count]] = True
    kept[unbound_self_links(dataset)] = False
    regulator, target = np.nonzero(kept)
    order = np.argsort(-found.score[regulator, target], kind="stable")
    cell = regulator, target = regulator[order], target[order]

    draws = oriented.assignment[..., 0].size
    probability = np.round(found.probability[cell].astype(float) * draws) / draws
    slope = (oriented.edges.gamma_lo + oriented.edges.gamma_hi) / 2
    effect = pairs.edge_means(oriented, slope, len(dataset.candidates))[cell]
    effect = effect / np.where(probability > 0, probability, np.nan)
    given = np.zeros(kept.shape, np.int8)
    given[tuple(dataset.links.T)] = dataset.link_signs
    observed = observed_direction(dataset, prepared, prepared.values)[cell]
    observed[dataset.candidate_rows[regulator] == target] = 0  # a row always follows itself
    bound, rate = found.bound[cell], np.empty(len(order))
    for kind in (bound, ~bound):
        rate[kind] = expected_fdr(probability[kind])
    columns = {
        "regulator": named(dataset.candidates, regulator),
        "target": named(dataset.nodes, target),
        "score": found.score[cell].astype(float),
        "probability": probability,
        "chains": found.chains[cell].astype(np.int64),
        "in_network": bound,
        "effect": effect,
        **word_signs(given[cell], dataset.candidate_signs[regulator], observed, effect),
        "expected_fdr": rate,
    }
    return pd.DataFrame(columns)


def expected_fdr(probability: np.ndarray) -> np.ndarray:
    """Return, for each link, the mean of 1 − probability over the links at least as probable.

    A link that is more likely false than true gets 1, or many sure links would carry it through.
    """
    doubt, level, counts = np.unique(1 - probability, return_inverse=True, return_counts=True)
    return np.where(doubt > 0.5, 1, np.cumsum(doubt * counts) / np.cumsum(counts))[level]


def fdr_cutoffs(links: pd.DataFrame) -> dict[str, Any]:
    """Return the cut-offs at the default rate, and how many links pass them."""
    passing = links[links["expected_fdr"] <= DEFAULT_FDR]
    cutoffs: dict[str, Any] = {"rate": DEFAULT_FDR}
    for kind, bound in (("bound", True), ("unbound", False)):
        probability = passing["probability"][passing["in_network"] == bound]
        cutoffs[kind] = {"links": len(probability), "min_probability": probability.min()}
    return cutoffs
