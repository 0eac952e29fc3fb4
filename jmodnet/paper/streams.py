"""Random numbers for a batch of chains, each from its own generator."""

import math
from collections.abc import Sequence

import numpy as np


class Streams:
    """Draws fill the True cells of a mask, so a chain's stream does not depend on padding."""

    def __init__(self, rngs: Sequence[np.random.Generator]) -> None:
        self.rngs = rngs
        self.each = np.ones(len(rngs), bool)  # the mask of one draw a chain

    def uniform(self, where: np.ndarray) -> np.ndarray:
        return self._fill(where, [rng.random(n) for rng, n in self._counts(where)])

    def normal(self, where: np.ndarray) -> np.ndarray:
        return self._fill(where, [rng.standard_normal(n) for rng, n in self._counts(where)])

    def gamma(self, shape: np.ndarray, where: np.ndarray) -> np.ndarray:
        each = zip(self.rngs, shape, where, strict=True)
        return self._fill(where, [rng.standard_gamma(own[mask]) for rng, own, mask in each])

    def integers(self, high: np.ndarray | int) -> np.ndarray:
        """Draw one integer below `high` for each chain."""
        return (self.uniform(self.each) * high).astype(np.int32)

    def choice(self, weights: np.ndarray) -> np.ndarray:
        """Draw an index of the last axis in proportion to its weight; 0 where all are 0."""
        running = weights.cumsum(-1)
        point = self.uniform(running[..., -1] > 0) * running[..., -1]
        return (running > point[..., None]).argmax(-1).astype(np.int32)

    def gaussian(
        self, mean: np.ndarray | float, sd: np.ndarray | float, drawn: np.ndarray, old: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw where a jump adds a value, keep `old` where it drops one, and score both."""
        value = np.where(drawn, mean + sd * self.normal(drawn), old)
        return value, log_normal(value, mean, sd)

    def _counts(self, where: np.ndarray) -> "zip[tuple[np.random.Generator, int]]":
        return zip(self.rngs, where.reshape(len(where), -1).sum(1).tolist(), strict=True)

    @staticmethod
    def _fill(where: np.ndarray, parts: list[np.ndarray]) -> np.ndarray:
        values = np.concatenate(parts)
        if values.size == where.size:
            return values.reshape(where.shape)
        filled = np.zeros(where.shape)
        filled[where] = values
        return filled


def log_normal(value: np.ndarray, mean: np.ndarray | float, sd: np.ndarray | float) -> np.ndarray:
    return -0.5 * (np.square((value - mean) / sd) + math.log(2 * math.pi)) - np.log(sd)
