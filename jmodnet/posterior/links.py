"""The table of regulator-target pairs, and its model-expected false discovery rate."""

from typing import Any

import numpy as np
from scipy.special import expit

from jmodnet.data.clustering import unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared, centred_rows
from jmodnet.posterior.columns import DEFAULT_FDR, Links
from jmodnet.posterior.evidence import WEIGHTS, Terms, weighed
from jmodnet.posterior.scores import LinkScorer
from jmodnet.posterior.signs import observed_direction, word_signs
from jmodnet.sampling import pairs
from jmodnet.sampling.convergence import unbound_self_links
from jmodnet.sampling.refit import Samples

MIN_PROBABILITY, MIN_CONFIDENCE = 0.01, 0.05
BEST_PER_REGULATOR, BEST_IN_ALL = 200, 100_000  # whichever lists more
# What the evidence column calls each term. It is named from this many deviations.
REASONS = {
    "similar nodes": "vote",
    "module": "module",
    "own row": "own row",
    "activity": "activity",
}
NAMED_FROM = 2.0


def describe_links(
    dataset: Dataset, prepared: Prepared, samples: Samples
) -> tuple[Links, np.ndarray, dict[str, Any]]:
    """Return the listed links, the (R, N) scores of all pairs, and their part of the summary."""
    scorer, bound = LinkScorer(dataset, prepared), dataset.bound()
    terms = scorer.evidence.terms(samples.draws)
    evidence, reasons = (
        weighed(terms, WEIGHTS),
        _reasons(terms, bound & scorer.evidence.bound.any()),
    )
    del terms
    score, if_bound = scorer.score(evidence)
    score[unbound_self_links(dataset)] = -np.inf
    links = _listed(dataset, prepared, samples, score, reasons)
    decoys = if_bound[decoy_links(dataset.links, bound | scorer.evidence.is_self)]
    return (
        links,
        score,
        {
            "expected_fdr": fdr_cutoffs(links),
            "decoys": check_decoys(links, decoys),
            "network_agrees": scorer.coherent if len(dataset.links) else None,
        },
    )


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


def _listed(
    dataset: Dataset, prepared: Prepared, samples: Samples, scores: np.ndarray, reasons: np.ndarray
) -> Links:
    """List the pairs in the network, the probable ones, and each regulator's best."""
    found, oriented, bound = samples.convergence, samples.draws, dataset.bound()
    kept = bound | (found.probability >= np.float32(MIN_PROBABILITY))
    kept |= expit(scores) >= MIN_CONFIDENCE
    count = min(max(BEST_PER_REGULATOR, BEST_IN_ALL // len(kept)), len(dataset.nodes))
    for row, score in zip(kept, scores, strict=True):
        row[np.argpartition(-score, count - 1)[:count]] = True
    kept[unbound_self_links(dataset)] = False
    regulator, target = np.nonzero(kept)
    order = np.argsort(-scores[regulator, target], kind="stable")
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
    confidence = expit(scores[cell].astype(float))
    activity, rows = (
        unit_rows(centred_rows(m)).astype("f4") for m in (samples.activity, dataset.values)
    )
    return Links(
        regulator=regulator,
        target=target,
        score=scores[cell].astype(float),
        probability=probability,
        chains=found.chains[cell].astype(np.int64),
        in_network=bound[cell],
        effect=effect,
        **word_signs(given[cell], dataset.candidate_signs[regulator], observed, effect),
        expected_fdr=expected_fdr(confidence),
        confidence=confidence,
        evidence=_worded(reasons[cell]),
        correlation=(activity @ rows.T)[cell].clip(-1, 1).astype(float),
    )


def expected_fdr(confidence: np.ndarray) -> np.ndarray:
    """Return, for each link, the mean of 1 − confidence over the links at least as confident.

    A link that is more likely false than true gets 1, or many sure links would carry it through.
    """
    doubt, level, counts = np.unique(1 - confidence, return_inverse=True, return_counts=True)
    return np.where(doubt > 0.5, 1, np.cumsum(doubt * counts) / np.cumsum(counts))[level]


def fdr_cutoffs(links: Links) -> dict[str, Any]:
    """Return the cut-off at the default rate, and how many links pass it."""
    passed = links.expected_fdr <= DEFAULT_FDR
    cutoffs: dict[str, Any] = {
        "rate": DEFAULT_FDR,
        "min_confidence": _least(links.confidence[passed]),
    }
    for kind, bound in (("bound", True), ("unbound", False)):
        probability = links.probability[passed & (links.in_network == bound)]
        cutoffs[kind] = {"links": len(probability), "min_probability": _least(probability)}
    return cutoffs


def _least(values: np.ndarray) -> float:
    return values.min() if len(values) else np.nan


def check_decoys(links: Links, decoys: np.ndarray) -> dict[str, float] | None:
    if not len(decoys):
        return None
    passed, bound = links.expected_fdr <= DEFAULT_FDR, links.in_network
    count, bound_passed = int((decoys >= _least(links.score[passed])).sum()), (passed & bound).sum()
    false = count / len(decoys) * (1 - links.confidence[bound]).sum()
    return {
        "links": len(decoys),
        "passed": count,
        "share": count / len(decoys),
        "network_share": bound_passed / bound.sum(),
        "implied_fdr": min(false / max(bound_passed, 1), 1.0),
    }
