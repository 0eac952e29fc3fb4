"""The evidence for each link, apart from its own place in the network. See docs/confidence.md."""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from jmodnet.data.clustering import unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.dense import inner_products
from jmodnet.data.prepare import Prepared
from jmodnet.model.draws import Draws
from jmodnet.posterior import votes
from jmodnet.sampling.pairs import edge_means, module_shares

Terms = dict[str, np.ndarray]

# In log odds for one deviation of a term. `experiments/link_terms.py` tests and ablates them.
WEIGHTS = {
    "vote": 0.72,
    "independent vote": 0.15,
    "own row": 0.28,
    "regulon": 0.22,
    "response": 0.38,
    "module": 0.22,
    "edge": 0.17,
    "activity": 0.08,
}
# Neither a link nor a copy of it has any part in these, so they can tell how much is real.
INDEPENDENT_WEIGHTS = {"independent vote": 1.1, "own row": 0.3}

WITH_OVER_AGAINST = 0.25  # more targets rise with their regulator's own row than fall
LEAST_VOICE, SURE_SHARE = 0.1, 0.25  # of a bound node in the vote; the surest have one more
REGULON_GAIN = 5  # targets weigh as much as the own row once their Σ cor² reaches 1 / this
RARE = 0.02  # shares and probabilities below this are much alike
LEAST_SPREAD = 0.5  # a vote that is silent on most pairs is not blown up to a deviation of 1


def weighed(terms: Terms, weights: Mapping[str, float]) -> np.ndarray:
    total = np.zeros_like(terms["own row"])
    for name in filter(terms.__contains__, weights):
        total += np.float32(weights[name]) * terms[name]
    return total


class Evidence:
    """Standardised (R, N) terms for one data set. A regulator's own row gets 0 in each."""

    def __init__(self, dataset: Dataset, prepared: Prepared) -> None:
        self._values, self._to_white = dataset.values, prepared.whitening.to_white
        self._rows, self.bound = unit_rows(prepared.white), dataset.bound()
        self.is_self = dataset.candidate_rows[:, None] == np.arange(len(self._rows))
        self._own = self._rows[dataset.candidate_rows] * (dataset.candidate_rows >= 0)[:, None]
        self.bound &= ~self.is_self

        vote = votes.independent_vote(self._rows, self.bound.T.copy(), self._own_votes()).T
        self._with_own = with_own = inner_products(self._own, self._rows)
        self.independent = {
            "independent vote": self._standard(vote, LEAST_SPREAD),
            "own row": self._standard(np.abs(with_own) + WITH_OVER_AGAINST * with_own),
            "response": self._standard(np.broadcast_to(self._log_response(), vote.shape), 0.1),
        }

    def terms(self, draws: Draws | None) -> Terms:
        """Return every term; without `draws`, those that need no sampler."""
        terms = self.independent | ({} if draws is None else self._from_draws(draws))
        # The links that the other terms bear out have the most say in the vote.
        voters = np.zeros(self.bound.shape, np.float32)
        if self.bound.any():
            support = weighed(terms, WEIGHTS | {"independent vote": WEIGHTS["vote"]})[self.bound]
            voters[self.bound] = LEAST_VOICE + expit(support - np.quantile(support, 1 - SURE_SHARE))
        vote = votes.vote(self._rows, voters.T.copy(), self._own_votes()).T
        return terms | {"vote": self._standard(vote, LEAST_SPREAD)}

    def _from_draws(self, draws: Draws) -> Terms:
        rate = ((self.bound.sum(1, keepdims=True) + 0.5) / len(self._rows)).astype(np.float32)
        shares = module_shares(draws, np.argwhere(self.bound), rate)
        probability = edge_means(draws, np.ones(len(draws.edges.pi)), len(rate))
        edge = np.log((probability + RARE) / (1 - probability + RARE) * ((1 + RARE) / RARE))
        regulon = _distinct(self._regulon(self.bound + probability * ~self.is_self))
        return {
            "module": self._standard(np.log((shares + RARE) / (rate + RARE)), 0.1),
            "edge": edge * ~self.is_self,
            "activity": self._standard(np.abs(inner_products(self._activity(draws), self._rows))),
            "regulon": self._standard(np.abs(inner_products(regulon, self._rows))),
        }

    def _regulon(self, targets: np.ndarray) -> np.ndarray:
        """Sharpen each regulator's own row with the (R, N) weighted targets that follow it."""
        weights = targets * self._with_own * np.abs(self._with_own)
        voice = np.minimum(REGULON_GAIN * np.abs(weights).sum(1, keepdims=True), 1)
        return unit_rows(self._own + voice * unit_rows(inner_products(weights, self._rows.T)))

    def _activity(self, draws: Draws) -> np.ndarray:
        """Pool the chains' mean activities, each weighted by its correlation with the own row.

        That turns flipped chains the same way, and discounts a chain in which some other program
        has captured the activity. The chains' main direction stands in for a row that says nothing.
        """
        chains = unit_rows(draws.activity_mean @ self._to_white).swapaxes(0, 1)
        agreement = np.einsum("rcd,rd->rc", chains, self._own)
        main = np.linalg.eigh(chains @ chains.mT)[1][:, :, -1]
        main *= np.where((main * agreement).sum(1, keepdims=True) < 0, -1, 1)
        return unit_rows(np.einsum("rc,rcd->rd", agreement + 0.1 * main, chains))

    def _own_votes(self) -> np.ndarray:
        return self.is_self.T.astype(np.float32, order="C")

    def _log_response(self) -> np.ndarray:
        """Return how far each node moves, whitened and in the user's units, against the median."""
        centred = self._values - self._values.mean(1, keepdims=True)
        centred /= max(np.abs(centred).max(), np.finfo(float).tiny)
        sizes = np.linalg.norm(centred.astype(np.float32) @ self._to_white, axis=1)
        return np.log(np.clip(sizes / max(np.median(sizes), 1e-30), 0.25, 4))

    def _standard(self, term: np.ndarray, least_spread: float = 1e-4) -> np.ndarray:
        others = ~self.is_self
        centred = (term - np.float32(term.mean(where=others, dtype=float))) * others
        spread = np.sqrt(np.square(centred).mean(dtype=float))
        return np.ascontiguousarray(centred / np.float32(max(spread, least_spread)), np.float32)


def _distinct(profiles: np.ndarray) -> np.ndarray:
    """Return what sets each unit profile apart from the others, by ridge regression on them all.

    A broad program leaks into many regulators' profiles, and would make its nodes a target of each.
    """
    overlap = profiles.T @ profiles + np.eye(profiles.shape[1], dtype=profiles.dtype)
    return unit_rows(np.linalg.solve(overlap, profiles.T).T)
