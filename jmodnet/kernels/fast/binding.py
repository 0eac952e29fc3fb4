"""What the network says of one edge, with its role and π integrated out."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import allocating, routine
from jmodnet.kernels.fast.numerics import pick_log, softplus
from jmodnet.kernels.fast.statistics import Statistics
from jmodnet.model.priors import LEVELS, PI_A, PI_B

LOG_PRIOR_BETA = math.lgamma(PI_A) + math.lgamma(PI_B) - math.lgamma(PI_A + PI_B)


class Background(NamedTuple):
    """Binding off the edges, for one value of u and v_scale."""

    assayed: np.ndarray  # (R,) bool
    u: np.ndarray  # (R,)
    v_scale: float
    miss_cost: np.ndarray  # (R, G) −log p(no link) at each level of v
    log_mass: np.ndarray  # (R,) log of the mass that π's uncut prior has above sigmoid(u)


@allocating
def background_tables(assayed: np.ndarray, u: np.ndarray, v_scale: float) -> Background:
    miss_cost, log_mass = np.empty((len(u), len(LEVELS))), np.empty(len(u))
    for r in range(len(u)):
        log_mass[r] = log_beta_tail(PI_A, PI_B, u[r])
        for g in range(len(LEVELS)):
            miss_cost[r, g] = softplus(u[r] + v_scale * LEVELS[g])
    return Background(assayed, u, v_scale, miss_cost, log_mass)


@routine
def log_beta_tail(a: int, b: int, u: float) -> float:
    """Return log P(Beta(a, b) > sigmoid(u)): fewer than a of a + b − 1 uniforms lie below."""
    trials, odds = a + b - 1, math.exp(u)
    term, total, shift = 1.0, 1.0, 0.0
    for j in range(1, a):
        term *= odds * (trials - j + 1) / j
        total += term
        if total > 1e100:
            shift += math.log(total)
            term, total = term / total, 1.0
    return shift + math.log(total) - trials * softplus(u)


@routine
def binding_gain(
    background: Background, stats: Statistics, slot: int, r: int, share: float
) -> float:
    """Return the log Bayes factor for an edge from r to a slot, which binds with chance `share`."""
    if not background.assayed[r]:
        return 0.0
    size, links = stats.size[slot], float(stats.links[slot, r])
    off_edge = links * background.u[r] + background.v_scale * stats.link_score[slot, r]
    for g in range(len(LEVELS)):
        off_edge -= stats.levels[slot, g] * background.miss_cost[r, g]
    a, b = PI_A + int(links), PI_B + int(size - links)
    on_edge = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b) - LOG_PRIOR_BETA
    on_edge += log_beta_tail(a, b, background.u[r]) - background.log_mass[r]
    as_parent = math.log(share) + on_edge - off_edge
    return as_parent + softplus(math.log1p(-share) - as_parent)


@allocating
def draw_pi(rng: Generator, background: Background, r: int, links: float, size: float) -> float:
    """Draw π from its cut beta: count the uniforms below the cut, then place the a-th above it."""
    a, b, u = PI_A, PI_B, background.u[r]
    if background.assayed[r]:
        a, b = a + int(links), b + int(size - links)
    log_weights = np.zeros(a)
    for j in range(1, a):
        log_weights[j] = log_weights[j - 1] + u + math.log((a + b - j) / j)
    above = rng.standard_gamma(float(a - pick_log(rng, log_weights, a)))
    share = above / (above + rng.standard_gamma(float(b)))
    floor = 1 / (1 + math.exp(-u))
    return floor + (1 - floor) * share
