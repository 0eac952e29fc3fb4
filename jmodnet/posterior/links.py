"""The table of regulator-target pairs, and what the summary says of it."""

from typing import Any

import numpy as np
from scipy.special import expit

from jmodnet.data.clustering import unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared, centred_rows
from jmodnet.links.evidence import REASONS
from jmodnet.links.fdr import DEFAULT_FDR, expected_fdr
from jmodnet.links.scores import SUPPORT, LinkScores
from jmodnet.posterior.columns import Links
from jmodnet.posterior.signs import observed_direction, word_signs
from jmodnet.sampling import pairs
from jmodnet.sampling.convergence import unbound_self_links
from jmodnet.sampling.refit import Samples

MIN_PROBABILITY, MIN_CONFIDENCE = 0.01, 0.05
BEST_PER_REGULATOR, BEST_IN_ALL = 200, 100_000  # whichever lists more


def describe_links(
    dataset: Dataset, prepared: Prepared, samples: Samples, scored: LinkScores
) -> Links:
    """List the pairs in the network, the probable ones, and each regulator's best."""
    found, oriented, bound = samples.convergence, samples.draws, dataset.bound()
    scores = scored.log_odds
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
    # Each pair's place among the network's links, which are in the order of `bound`; -1 is none.
    link = np.searchsorted(np.flatnonzero(bound), np.ravel_multi_index(cell, bound.shape))
    link[~bound[cell]] = -1
    given = np.r_[dataset.link_signs, 0][link], dataset.candidate_signs[regulator]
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
        **word_signs([*given, scored.signs[cell]], observed),
        expected_fdr=expected_fdr(confidence, bound[cell]),
        confidence=confidence,
        evidence=_worded(scored.reasons[cell]),
        correlation=(activity @ rows.T)[cell].clip(-1, 1).astype(float),
        weight=np.r_[dataset.link_weights, np.nan][link],
        support=np.array([*SUPPORT, ""], object)[np.r_[scored.support, -1][link]],
    )


def _worded(reasons: np.ndarray) -> np.ndarray:
    texts = [
        ", ".join(name for place, name in enumerate(REASONS) if bits >> place & 1)
        for bits in range(1 << len(REASONS))
    ]
    return np.array(texts, object)[reasons]


def link_findings(links: Links, scores: LinkScores, trusted_share: float | None) -> dict[str, Any]:
    """Return the links' part of the summary."""
    passed = links.confident
    cutoffs = {"rate": DEFAULT_FDR, "min_confidence": _least(links.confidence[passed])}
    for kind, bound in (("bound", True), ("unbound", False)):
        probability = links.probability[passed & (links.in_network == bound)]
        cutoffs[kind] = {"links": len(probability), "min_probability": _least(probability)}
    return {
        "expected_fdr": cutoffs,
        "decoys": scores.decoys,
        "network_agrees": scores.agrees,
        "link_model": {
            "recall": scores.recall,
            "weight_power": scores.weight_power,
            "trusted_share": trusted_share,
        },
        "support": {word: np.sum(scores.support == at) for at, word in enumerate(SUPPORT)},
    }


def _least(values: np.ndarray) -> Any:
    return values.min() if len(values) else np.nan
