"""The table of regulator-target pairs, and its model-expected false discovery rate."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from jmodnet.data.clustering import unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared, centred_rows
from jmodnet.posterior import pairs
from jmodnet.posterior.evidence import WEIGHTS, Terms, weighed
from jmodnet.posterior.record import named
from jmodnet.posterior.scores import LinkScorer
from jmodnet.posterior.signs import observed_direction, word_signs
from jmodnet.sampling.draws import Draws

MIN_PROBABILITY, MIN_CONFIDENCE = 0.01, 0.05
BEST_PER_REGULATOR, BEST_IN_ALL = 200, 100_000  # whichever lists more
DEFAULT_FDR = 0.05
# What the evidence column calls each term. It is named from this many deviations.
REASONS = {
    "similar nodes": "vote",
    "module": "module",
    "own row": "own row",
    "activity": "activity",
}
NAMED_FROM = 2.0


class Pairs(NamedTuple):
    """(R, N) matrices. A self-link that the network lacks has probability 0 and score -inf."""

    score: np.ndarray
    probability: np.ndarray
    chains: np.ndarray
    bound: np.ndarray
    reasons: np.ndarray  # uint8, a bit for the network and for each of REASONS
    decoys: np.ndarray  # (D,) the scores of random pairs, were the network to hold them


def unbound_self_links(dataset: Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs never reported: a regulator tends to land in a module that it drives."""
    regulator, target = dataset.links.T
    rows = dataset.candidate_rows
    unbound = np.setdiff1d(np.flatnonzero(rows >= 0), regulator[rows[regulator] == target])
    return unbound, rows[unbound]


def link_probabilities(dataset: Dataset, draws: Draws) -> tuple[np.ndarray, np.ndarray]:
    """Return each link's probability, and the number of chains that hold it."""
    probability, chains = pairs.link_summary(draws, len(dataset.candidates))
    hidden = unbound_self_links(dataset)
    probability[hidden], chains[hidden] = 0, 0
    return probability, chains


def summarise_pairs(dataset: Dataset, scorer: LinkScorer, draws: Draws) -> Pairs:
    probability, chains = link_probabilities(dataset, draws)
    terms, bound = scorer.evidence.terms(draws), dataset.bound()
    evidence, reasons = (
        weighed(terms, WEIGHTS),
        _reasons(terms, bound & scorer.evidence.bound.any()),
    )
    del terms
    score, if_bound = scorer.score(evidence)
    score[unbound_self_links(dataset)] = -np.inf
    decoys = if_bound[decoy_links(dataset.links, bound | scorer.evidence.is_self)]
    return Pairs(score, probability, chains, bound, reasons, decoys)


def _reasons(terms: Terms, bound: np.ndarray) -> np.ndarray:
    bits = bound.astype(np.uint8)
    for place, term in enumerate(REASONS.values(), 1):
        bits |= (terms[term] >= NAMED_FROM).astype(np.uint8) << place
    return bits


def _worded(reasons: np.ndarray) -> np.ndarray:
    names = "network", *REASONS
    texts = [
        ", ".join(name for place, name in enumerate(names) if bits >> place & 1)
        for bits in range(1 << len(names))
    ]
    return np.array(texts, object)[reasons]


def decoy_links(links: np.ndarray, taken: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Trade the links' targets at random, and keep the pairs that are not `taken`."""
    regulator, target = links[:, 0], np.random.default_rng(0).permutation(links[:, 1])
    new = ~taken[regulator, target]
    return regulator[new], target[new]


def link_table(
    dataset: Dataset, prepared: Prepared, oriented: Draws, found: Pairs, activity: np.ndarray
) -> pd.DataFrame:
    """List the pairs in the network, the probable ones, and each regulator's best."""
    kept = found.bound | (found.probability >= np.float32(MIN_PROBABILITY))
    kept |= expit(found.score) >= MIN_CONFIDENCE
    count = min(max(BEST_PER_REGULATOR, BEST_IN_ALL // len(kept)), len(dataset.nodes))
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
    confidence = expit(found.score[cell].astype(float))
    activity, rows = (unit_rows(centred_rows(m)).astype("f4") for m in (activity, dataset.values))
    columns = {
        "regulator": named(dataset.candidates, regulator),
        "target": named(dataset.nodes, target),
        "score": found.score[cell].astype(float),
        "probability": probability,
        "chains": found.chains[cell].astype(np.int64),
        "in_network": found.bound[cell],
        "effect": effect,
        **word_signs(given[cell], dataset.candidate_signs[regulator], observed, effect),
        "expected_fdr": expected_fdr(confidence),
        "confidence": confidence,
        "evidence": _worded(found.reasons[cell]),
        "correlation": (activity @ rows.T)[cell].clip(-1, 1).astype(float),
    }
    return pd.DataFrame(columns)


def expected_fdr(confidence: np.ndarray) -> np.ndarray:
    """Return, for each link, the mean of 1 − confidence over the links at least as confident.

    A link that is more likely false than true gets 1, or many sure links would carry it through.
    """
    doubt, level, counts = np.unique(1 - confidence, return_inverse=True, return_counts=True)
    return np.where(doubt > 0.5, 1, np.cumsum(doubt * counts) / np.cumsum(counts))[level]


def passing(links: pd.DataFrame) -> pd.DataFrame:
    return links[links["expected_fdr"] <= DEFAULT_FDR]


def fdr_cutoffs(links: pd.DataFrame) -> dict[str, Any]:
    """Return the cut-off at the default rate, and how many links pass it."""
    passed = passing(links)
    cutoffs: dict[str, Any] = {"rate": DEFAULT_FDR, "min_confidence": passed["confidence"].min()}
    for kind, bound in (("bound", True), ("unbound", False)):
        probability = passed["probability"][passed["in_network"] == bound]
        cutoffs[kind] = {"links": len(probability), "min_probability": probability.min()}
    return cutoffs


def check_decoys(links: pd.DataFrame, decoys: np.ndarray) -> dict[str, float] | None:
    """Return how many decoys reach the cut-off, beside the share of the network's links that do.

    `implied_fdr` takes the network's false links to pass as often as the decoys.
    """
    if not len(decoys):
        return None
    passed, bound = passing(links), links[links["in_network"]]
    count, bound_passed = int((decoys >= passed["score"].min()).sum()), passed["in_network"].sum()
    false = count / len(decoys) * (1 - bound["confidence"]).sum()
    return {
        "links": len(decoys),
        "passed": count,
        "share": count / len(decoys),
        "network_share": bound_passed / len(bound),
        "implied_fdr": min(false / max(bound_passed, 1), 1.0),
    }
