"""Sample the continuous parameters again, with the structure fixed at the consensus."""

from typing import NamedTuple

import numpy as np
from scipy import special

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.posterior.parents import Edges, links_into

CHAINS = 4


class Problem(NamedTuple):
    """The consensus, and what the main chains found."""

    dataset: Dataset
    prepared: Prepared
    assignment: np.ndarray  # (N,)
    edges: Edges
    activity: np.ndarray  # (R, C) the oriented mean over all chains
    activity_sd: np.ndarray  # (R, C)
    chain_activity: np.ndarray  # (chain, R, C) the oriented mean of each


class Refit(NamedTuple):
    draws: dict[str, np.ndarray]  # (chain, draw, edge) for each of EDGE_PARAMETERS
    activity: np.ndarray  # (R, C); a candidate without an edge keeps that of the main chains
    activity_sd: np.ndarray
    predictive: list[dict[str, object]]  # rows of the predictive check


class Moments:
    """The running mean and deviation of (chain, ...) draws."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._count, self._sum, self._squares = 0, np.zeros(shape), np.zeros(shape)

    def add(self, draws: np.ndarray) -> None:
        self._count += len(draws)
        self._sum += draws.sum(0)
        self._squares += np.square(draws).sum(0)

    def written_into(self, problem: Problem, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the problem's activity and deviation, with these moments at `rows`."""
        mean, sd = problem.activity.copy(), problem.activity_sd.copy()
        mean[rows] = self._sum / self._count
        sd[rows] = np.sqrt(np.maximum(self._squares / self._count - mean[rows] ** 2, 0))
        return mean, sd


def draw_binding_rates(
    problem: Problem, prior: tuple[int, int], floored: bool, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw (chain, draw, edge) values of π, which depends on the network alone.

    `floored` cuts its beta distribution off below the regulator's background rate.
    """
    dataset, edges, modelled = problem.dataset, problem.edges, problem.prepared.modelled
    into = links_into(dataset, problem.assignment, modelled[dataset.links[:, 1]])
    hits = into[edges.regulator, edges.module]
    trials = np.bincount(problem.assignment, modelled)[edges.module]
    trials = trials * dataset.assayed[edges.regulator]
    shape = CHAINS, draws, len(hits)
    a, b = (np.broadcast_to(p, shape) for p in (prior[0] + hits, prior[1] + trials - hits))
    rates = rng.beta(a, b)
    if floored:
        elsewhere = into.sum(1) - np.bincount(edges.regulator, hits, len(into))
        chances = modelled.sum() - np.bincount(edges.regulator, trials, len(into))
        floor = np.broadcast_to(((elsewhere + 0.02) / (chances + 1))[edges.regulator], shape)
        low = rates < floor
        tail = special.betainc(b[low], a[low], 1 - floor[low]) * rng.random(low.sum())
        rates[low] = np.where(tail > 0, 1 - special.betaincinv(b[low], a[low], tail), floor[low])
    return rates.astype(np.float32)
