"""Parameters for the edges and modules that a jump creates.

Each function draws where the jump adds a value and keeps the old one where the jump drops it, and
returns the log-density of both. One piece of code so serves a jump and its reverse.
"""

import math

import numpy as np
from scipy import special

from jmodnet.model.switch import side
from jmodnet.paper.streams import Streams, log_normal


def binding_rate(
    streams: Streams, links: np.ndarray, pairs: np.ndarray, drawn: np.ndarray, old: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Propose π from a logit-normal near Beta(1 + links, 1 + pairs − links)."""
    hits, misses = 1 + links, 1 + pairs - links
    spread = np.sqrt(1.5 / hits + 1.5 / misses)
    logit, log_q = streams.gaussian(np.log(hits / misses), spread, drawn, special.logit(old))
    pi = np.where(drawn, special.expit(logit), old)
    return pi, log_q - np.log(pi * (1 - pi))


def near_or_anew(
    streams: Streams, centre: np.ndarray, prior_sd: float, drawn: np.ndarray, old: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Propose from an even mixture of the prior and a narrow normal around `centre`."""
    near, narrow = streams.uniform(drawn) < 0.5, prior_sd / 10
    value, _ = streams.gaussian(near * centre, np.where(near, narrow, prior_sd), drawn, old)
    log_q = np.logaddexp(log_normal(value, centre, narrow), log_normal(value, 0, prior_sd))
    return value, log_q - math.log(2)


def contexts(activity: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Return (..., 2, C): the activity in the conditions below z, and in the others."""
    low = np.where(side(activity, z, hard=True) < 0, activity, 0)
    return np.stack([low, activity - low], -2)


def slopes(
    streams: Streams,
    features: np.ndarray,
    sums: np.ndarray,
    size: np.ndarray,
    drawn: np.ndarray,
    old: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Propose (..., F) γ from its regression on (..., F, C) features X, for n rows with sum s.

    That is N(P⁻¹Xs, P⁻¹) with P = I + nXXᵀ. The log-density has a term for each feature, and a
    feature of zeros leaves the others be.
    """
    precision = np.eye(old.shape[-1]) + size[..., None, None] * (features @ features.mT)
    root = np.linalg.cholesky(precision)
    centre = np.linalg.solve(root, features @ sums[..., None])[..., 0]
    white, log_q = streams.gaussian(centre, 1.0, drawn, (root.mT @ old[..., None])[..., 0])
    value = np.where(drawn, np.linalg.solve(root.mT, white[..., None])[..., 0], old)
    return value, log_q + np.log(np.diagonal(root, axis1=-2, axis2=-1))
