"""The log odds that each link is real.

The link model is fitted twice. With all the evidence it orders the links, but would be too sure:
the modules were shaped by the network, and copies of one false link vouch for each other. With the
independent evidence alone it tells how many of the network's links are real, and every score is
shifted by one amount so that their confidences add up to that number.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.special import expit, log_expit

from jmodnet.data.clustering import unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.model.draws import Draws
from jmodnet.model.priors import Priors
from jmodnet.posterior.evidence import INDEPENDENT_WEIGHTS, WEIGHTS, Evidence, weighed

# The share of a node's excess of links that is put down to the node, given many regulators.
STICKINESS, MANY_REGULATORS = 0.45, 100
# Variables cannot tell a regulator from a fellow target, so without a network no link is surer.
MOST_WITHOUT_NETWORK = 0.5
SHUFFLES, COHERENT = 20, 4.0  # deviations above the shuffled networks
LEAST_REAL = 0.05  # an incoherent network with a smaller share of real links is ignored


class Scores(NamedTuple):
    """(R, N) float32 log odds."""

    actual: np.ndarray
    if_bound: np.ndarray  # were the network to hold the pair


class LinkScorer:
    """Scores all pairs of one data set."""

    def __init__(self, dataset: Dataset, prepared: Prepared) -> None:
        self.evidence, self._assayed = Evidence(dataset, prepared), dataset.assayed[:, None]
        self._listed = dataset.bound()
        self.coherent = is_coherent(dataset, prepared)
        # The number of the network's links that the independent evidence bears out.
        self.real_links: float | None = None
        if self.evidence.bound.any():
            independent = weighed(self.evidence.independent, INDEPENDENT_WEIGHTS)
            if_bound = self._log_odds(independent, np.zeros_like(independent)).if_bound
            self.real_links = float(expit(if_bound[self.evidence.bound]).sum(dtype=float))
            if not self.coherent and self.real_links < LEAST_REAL * len(dataset.links):
                self.evidence = Evidence(replace(dataset, links=dataset.links[:0]), prepared)

    def score(self, evidence: np.ndarray) -> Scores:
        """Turn weighed evidence into log odds."""
        bound = self.evidence.bound
        if self.real_links is None or not bound.any():
            return self._without_network(evidence)
        degree, assayed = bound.sum(0, np.float32), self._assayed.sum()
        sticky = np.log((degree - bound + 2) / (degree.mean() + 2))
        sticky *= np.float32(STICKINESS * assayed**2 / (assayed**2 + MANY_REGULATORS**2))
        scores = self._log_odds(evidence, sticky)
        level = _shift(scores.actual[bound], self.real_links)
        return Scores(scores.actual + level, scores.if_bound + level)

    def _log_odds(self, evidence: np.ndarray, sticky: np.ndarray) -> Scores:
        from jmodnet.posterior.link_fit import IF_UNBOUND, fit_link_model

        seen = self._assayed & ~self.evidence.is_self
        fit = fit_link_model(evidence, sticky, self.evidence.bound, seen)
        prior = evidence + fit.intercept
        if_bound = prior + fit.if_bound(sticky)
        prior += np.float32(IF_UNBOUND) * self._assayed
        return Scores(np.where(self._listed, if_bound, prior), if_bound)

    def _without_network(self, evidence: np.ndarray) -> Scores:
        """Expect as many links as the prior does, or as few as an ignored network bore out."""
        by_prior = Priors().expected_parents * evidence.shape[1]
        total = by_prior if self.real_links is None else self.real_links
        log_chance = log_expit(evidence + _shift(evidence, total))
        log_chance += np.float32(np.log(MOST_WITHOUT_NETWORK))
        score = log_chance - np.log1p(-np.exp(log_chance))
        return Scores(score, score)


def link_scores(dataset: Dataset, prepared: Prepared, draws: Draws) -> np.ndarray:
    """Return the (R, N) float32 log odds."""
    scorer = LinkScorer(dataset, prepared)
    return scorer.score(weighed(scorer.evidence.terms(draws), WEIGHTS)).actual


def _shift(log_odds: np.ndarray, total: float) -> np.float32:
    """Return what must be added to the log odds for their chances to add up to `total`."""
    counts, edges = np.histogram(log_odds, 2000)
    middles, total = (edges[1:] + edges[:-1]) / 2, np.clip(total, 1e-3, 0.999 * log_odds.size)
    reach = np.abs(edges).max() + 40
    return np.float32(optimize.brentq(lambda s: counts @ expit(middles + s) - total, -reach, reach))


def is_coherent(dataset: Dataset, prepared: Prepared) -> bool:
    """Say no if nodes that share a regulator are no more alike than any others."""
    rows = unit_rows(prepared.white)
    rows = rows - rows.mean(0)
    regulator, target = dataset.links.T
    sizes = np.bincount(regulator, minlength=len(dataset.candidates))
    if not np.any((sizes >= 2) & (sizes < len(rows))):
        return True
    weights, shape = (sizes[regulator] ** -0.5).astype(np.float32), (len(sizes), len(rows))

    def coherence(order: np.ndarray) -> float:
        bound = sparse.csr_array((weights, (regulator, order[target])), shape)
        return float(np.square(bound @ rows).sum())

    rng = np.random.default_rng(0)
    shuffled = [coherence(rng.permutation(len(rows))) for _ in range(SHUFFLES)]
    return bool(coherence(np.arange(len(rows))) > np.mean(shuffled) + COHERENT * np.std(shuffled))
