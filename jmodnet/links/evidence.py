"""The evidence for each pair. No term sees the pair's own link, or a copy of it.

So a false link has the evidence of any other pair, which is what lets the network be weighed.
"""

from collections.abc import Iterator

import numpy as np
from scipy import optimize, sparse
from scipy.special import expit

from jmodnet.data.dataset import Dataset
from jmodnet.links.neighbours import APART, Neighbours, octaves
from jmodnet.links.runs import find_runs
from jmodnet.model.rows import own_expression

Terms = Iterator[tuple[str, np.ndarray]]

# Log odds for a unit of each term, chosen on public benchmarks: see experiments/link_terms.py.
WEIGHTS = {
    "share": 4.9,
    "surprise": 0.8,
    "own expression": 0.28,
    "regulon": 0.12,
    "position": 1.15,
    "response": 0.46,
}
# Bit i of a pair's reasons stands for the ith. Beside each is its term, and from where it is named.
REASONS = "network", "similar nodes", "regulator's own expression", "near the regulator's gene"
NAMED = {"surprise": (1, 1.5), "own expression": (2, 2.0), "position": (3, 1.0)}
SMALL_SHARE = 0.25  # shares below this are much alike
# Imaginary neighbours at the regulator's rate keep a node that has few from saying much: their
# likeness, and their variance as a share of the mean node's.
PRIOR_LIKENESS, PRIOR_VARIANCE = 0.25, 0.3
WITH_OVER_AGAINST = 0.5  # more targets rise with their regulator's own expression than fall
REGULON_GAIN = 7  # targets weigh as much as that expression once their Σ c² reaches 1 / this
CLEAR = 0.4  # a clear correlation, unless most are nearly as large
UNNOTICED = 3  # the voters that a run may still supply where the order does not place it


class Evidence:
    """The terms for (N, D) rows of length 1, of which `expected` pairs are links a priori."""

    def __init__(
        self,
        dataset: Dataset,
        rows: np.ndarray,
        response: np.ndarray,
        neighbours: Neighbours,
        expected: float,
    ) -> None:
        self._rows, self._response, self._neighbours = rows, response, neighbours
        self._own, self._links = dataset.candidate_rows, tuple(dataset.links.T[::-1])
        self._is_self = np.arange(len(rows))[:, None] == self._own
        self._bound = np.ascontiguousarray(dataset.bound().T) & ~self._is_self
        self._expected = np.clip(expected, 0.01, self._bound.size / 2)
        self._profiles = own_expression(dataset, rows)
        # Neighbours that clearly follow a regulator need no peak to explain their links to it.
        follows = np.abs(rows @ self._profiles.T)
        usual = np.quantile(follows[:, self._own >= 0], 0.25) if follows.any() else 0
        self.runs = find_runs(self._bound & (follows <= max(CLEAR, 4 * usual)), neighbours)

    def weighed(self, say: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return (R, N) log odds whose chances add up to the number expected, and the reasons.

        `say` weighs each link's vote.
        """
        total, reasons = np.zeros(self._bound.shape, "f4"), np.zeros(self._bound.shape, np.uint8)
        for terms in self._own_expression(), self._priors(), self._votes(say):
            for name, term in terms:
                total += np.float32(WEIGHTS[name]) * term
                if name in NAMED:
                    reasons |= np.uint8(1 << NAMED[name][0]) * (term >= NAMED[name][1])
        counts, edges = np.histogram(total, 500)
        level = optimize.brentq(lambda s: counts @ expit(edges[1:] + s) - self._expected, -1e3, 1e3)
        total += level
        return total.T.copy(), reasons.T.copy()

    def _votes(self, say: np.ndarray) -> Terms:
        """Set the links among a node's neighbours, Σ likeness · say, against the regulator's rate.

        The regulator's own expression votes as one of its targets.
        """
        matrix, likeness = self._neighbours.matrix, self._neighbours.likeness()
        say = say * np.sqrt(self.runs.counts)[self._links[0]]
        voters = self._at_links(say * len(say) / max(say.sum(), 1e-9)).toarray()
        heard, rate = likeness * ~self.runs.copy, (voters.sum(0) + 0.5) / (len(voters) + 1)
        votes = matrix(likeness * ~self.runs.copy_if_bound) @ voters
        np.copyto(votes, matrix(heard) @ voters, where=self._bound)
        del voters
        votes -= self.runs.unplaced * np.sort(heard)[:, -UNNOTICED:].sum(1, keepdims=True)
        np.maximum(votes, 0, out=votes)
        votes += matrix(likeness) @ np.float32(self._is_self)
        total, variance = (part.sum(1, keepdims=True) for part in (heard, heard**2))
        votes -= total * rate
        # The links of a regulator that has nearly every node say nothing.
        yield (
            "share",
            np.log((votes / (total + PRIOR_LIKENESS) + rate) * (1 - rate).clip(0) + SMALL_SHARE),
        )
        votes /= np.sqrt((variance + PRIOR_VARIANCE * variance.mean() + 1e-12) * rate)
        yield "surprise", np.arcsinh(votes, out=votes)

    def _own_expression(self) -> Terms:
        """Correlate each node, and its run, with the regulator's own expression.

        The regulon's profile is that expression, sharpened by the targets that follow it.
        """
        rows, matrix, c = self._rows, self._neighbours.matrix, self._neighbours.correlation
        own, together = self._profiles, self.runs.together
        follows = rows @ own.T * ~self._is_self
        pull = self._at_links(REGULON_GAIN * follows[self._links] * np.abs(follows[self._links]))
        follows += matrix(together * np.sign(c)) @ follows
        follows *= np.sqrt(self.runs.counts)[:, None]
        yield "own expression", self._standard(np.abs(follows) + WITH_OVER_AGAINST * follows)
        pull = (pull / np.maximum(np.linalg.norm(pull.T @ rows, axis=1), 1)).tocsr()
        profile = own + pull.T @ rows
        follows = rows @ profile.T
        follows -= (pull + matrix(c * self.runs.copy) @ pull).toarray()
        follows /= np.linalg.norm(profile, axis=1) + 1e-6
        yield "regulon", self._standard(np.abs(follows, out=follows))

    def _priors(self) -> Terms:
        """Ask how far a node moves, and how much too often links lie so near the regulator's gene.

        In a bacterium many targets do. The term is near 0 if the names are not in a genome's order.
        """
        size = np.log(np.clip(self._response / max(np.median(self._response), 1e-30), 0.25, 4))
        yield "response", ((size - size.mean()) / max(size.std(), 0.1))[:, None]
        steps = np.setdiff1d(np.arange(1 - 2**APART, 2**APART), 0)
        node = self._own + steps[:, None]
        step, regulator = np.nonzero((self._own >= 0) & (node >= 0) & (node < len(size)))
        cell, distance = (node[step, regulator], regulator), octaves(steps[step])
        found, by_chance = self._bound[cell], self._bound.mean(0)[regulator]
        excess = (np.bincount(distance, found) + 5) / (np.bincount(distance, by_chance) + 5)
        term = np.zeros(self._bound.shape, np.float32)
        term[cell] = np.log(np.maximum(excess, 1))[distance]
        yield "position", term

    def _at_links(self, values: np.ndarray) -> sparse.csr_array:
        values = (values * self._bound[self._links]).astype(np.float32)
        return sparse.csr_array((values, self._links), self._bound.shape)

    def _standard(self, term: np.ndarray) -> np.ndarray:
        term[self._is_self] = 0
        term -= term.mean()
        return np.divide(term, max(term.std(), 1e-4), out=term)
