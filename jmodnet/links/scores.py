"""The log odds that each pair is a real link, and what the network is worth."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from jmodnet.data.clustering import unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.links import fdr
from jmodnet.links.evidence import Evidence
from jmodnet.links.neighbours import find_neighbours, shared_signs
from jmodnet.links.weights import weigh_ranks
from jmodnet.model.priors import DEFAULT
from jmodnet.sampling.convergence import unbound_self_links

SUPPORT = "untested", "not borne out", "borne out"
# Variables cannot tell a regulator from a fellow target, so without a network no link is surer.
WITHOUT_NETWORK = 0.5
ENOUGH_LINKS = 200  # to show that a network is no better than its decoys
UNEXPLAINED = 1.3  # see `_recall`


class LinkScores(NamedTuple):
    """R candidates, N nodes, and the L links of `dataset.links`."""

    log_odds: np.ndarray  # (R, N) float32. Its sigmoid is the confidence, which is a floor
    reasons: np.ndarray  # (R, N) uint8, a bit for each of REASONS
    signs: np.ndarray  # (R, N) int8, by the regulator's signed links that the node moves with
    support: np.ndarray  # (L,) int8, an index of SUPPORT
    agrees: bool | None = None  # the links have more evidence than decoys; None without a network
    recall: float = np.nan  # the share of the real links that the network holds, if it agrees
    weight_power: float = 0.0  # a link's odds go as its weight's rank to minus this power
    decoys: dict[str, float] | None = None  # see `check_decoys`


def score_links(
    dataset: Dataset,
    prepared: Prepared,
    placed: float,
    expected_parents: float = DEFAULT.expected_parents,
    trusted_share: float | None = None,
) -> LinkScores:
    """Score all pairs. A self-link that the network lacks gets -inf.

    Args:
        placed: The posterior share of the nodes that have a module.
        trusted_share: The share of the network's links that the user knows to be real.
    """
    from jmodnet.links.model import Mode, fit_network  # reading a result needs no JAX

    rows, response = unit_rows(prepared.white), _response(dataset, prepared)
    neighbours, cell = find_neighbours(rows), tuple(dataset.links.T)
    expected, equal = expected_parents * max(placed, 0.05) * len(rows), np.ones(len(dataset.links))
    terms_of = partial(
        Evidence, rows=rows, response=response, neighbours=neighbours, expected=expected
    )
    terms, other = terms_of(dataset), dataset.candidate_rows[cell[0]] != cell[1]
    evidence, reasons = terms.weighed(equal)
    reasons[cell] |= 1
    signs, hidden = shared_signs(dataset, neighbours), unbound_self_links(dataset)
    if not other.any():
        log_odds = _scaled(evidence, WITHOUT_NETWORK)
        log_odds[hidden] = -np.inf
        return LinkScores(log_odds, reasons, signs, np.zeros(len(other), np.int8))

    def weigh(network: Dataset, evidence: np.ndarray, counts: np.ndarray) -> tuple[Mode, float]:
        mode = fit_network(network, evidence, counts)
        scores = mode.if_bound(*fdr.with_decoys(network))
        return mode, fdr.excess(network, scores, counts[network.links[:, 1]])

    counts = terms.runs.counts
    mode, excess = weigh(dataset, evidence, counts)
    if excess < fdr.AGREES / 2 and len(other) >= ENOUGH_LINKS and trusted_share is None:
        # The votes of such a network are noise, and the ranking is better without them.
        empty = replace(dataset, links=dataset.links[:0], link_signs=dataset.link_signs[:0])
        evidence, reasons = terms_of(empty).weighed(equal[:0])
        reasons[cell] |= 1
        log_odds = _scaled(evidence, WITHOUT_NETWORK)
        own = log_odds[cell]
        log_odds[cell] = np.where(other, own, own[other].min())  # a bound self-link comes last
        log_odds[hidden] = -np.inf
        support = _support(dataset, response, np.zeros_like(other))
        return LinkScores(log_odds, reasons, np.zeros_like(signs), support, agrees=False)

    control = terms_of(shifted := fdr.shifted(dataset))
    if_shifted = weigh(shifted, control.weighed(equal)[0], control.runs.counts)[1]
    agrees, link_counts = fdr.beats_decoys(excess, if_shifted), counts[cell[1]] * other
    power, factor = weigh_ranks(cell[0], dataset.link_strength, mode.if_bound(*cell), link_counts)
    if power:  # strong links then have more say in the votes too
        mode = fit_network(dataset, terms.weighed(np.exp(factor / 2))[0], counts)
    regulator, targets = fdr.with_decoys(dataset)
    scores, decoys = mode.if_bound(regulator, targets), (regulator, targets[1:])
    # False links of one run pass or fail together, so the odds fall with the root of a run's size.
    scores += factor - np.log(np.mean(1 / counts[cell[1]])) / 2
    scores = _scaled(scores, 1 if agrees else WITHOUT_NETWORK)
    support = _support(dataset, response, (scores[0] > 0) & other)
    if trusted_share is not None:
        scores = _trusted(scores, trusted_share)

    recall = _recall(float(mode.recall), placed)
    ceiling = np.exp(logit(mode.recall) - logit(recall))
    most = np.where(agrees & dataset.assayed, ceiling, min(ceiling, WITHOUT_NETWORK))
    log_odds = _scaled(mode.if_unbound(dataset.assayed), most[:, None])
    log_odds[cell], log_odds[hidden] = scores[0], -np.inf
    checked = fdr.check_decoys(log_odds, cell, decoys, scores[1:])
    recall = recall if agrees else np.nan
    return LinkScores(log_odds, reasons, signs, support, agrees, recall, power, checked)


def _response(dataset: Dataset, prepared: Prepared) -> np.ndarray:
    """Return how far each node moves, whitened and in proportion to the user's units."""
    centred = dataset.values - dataset.values.mean(1, keepdims=True)
    centred /= max(np.abs(centred).max(), np.finfo(float).tiny)
    return np.linalg.norm(centred.astype(np.float32) @ prepared.whitening.to_white, axis=1)


def _recall(bound_share: float, placed: float) -> float:
    """Return 1 − (1 − bound_share)^(placed^−UNEXPLAINED).

    Of the pairs with the strongest evidence the network holds `bound_share`. It missed some of the
    rest, and the others are no links, however strong their evidence. The network cannot tell the
    two apart; the fewer nodes the modules explain, the more are taken to be of the second kind.
    """
    return -np.expm1(np.log1p(-bound_share) / np.clip(placed**UNEXPLAINED, 0.25, 0.999))


def _scaled(log_odds: np.ndarray, factor: np.ndarray | float) -> np.ndarray:
    """Return the float32 log odds of factor × the chance."""
    with np.errstate(divide="ignore"):
        scale, rest = np.float32(np.log(factor)), np.float32(np.log1p(-factor))
    return scale - np.logaddexp(-log_odds, rest, dtype=np.float32)


def _trusted(scores: np.ndarray, share: float) -> np.ndarray:
    """Take so much off each link's doubt that the links' mean confidence is at least `share`.

    A real link that these data do not test looks like noise; the user says how much of it is real.
    """
    return -_scaled(-scores, min(max(1 - share, 1e-3) / expit(-scores[0]).mean(), 1))


def _support(dataset: Dataset, response: np.ndarray, borne_out: np.ndarray) -> np.ndarray:
    """A regulator varies if its own expression does, or a target that bears its link out."""
    (regulator, target), own = dataset.links.T, dataset.candidate_rows
    varies = response > np.median(response)
    active = (own >= 0) & varies[own] | (np.bincount(regulator, borne_out, len(own)) > 0)
    tested = active[regulator] & varies[target] & (own[regulator] != target)
    return np.where(borne_out, 2, tested).astype(np.int8)
