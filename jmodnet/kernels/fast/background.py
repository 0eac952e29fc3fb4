"""Binding off the edges: each node's level of v, each regulator's u, and their two scales."""

import math

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.fast.binding import Background, log_beta_tail
from jmodnet.kernels.fast.numerics import accept, pick, softplus
from jmodnet.model.priors import (
    LEVEL_LOG_PRIOR,
    LEVELS,
    PI_A,
    PI_B,
    U_MEAN,
    U_MEAN_VARIANCE,
    U_VARIANCE,
)
from jmodnet.model.state import ChainState, Problem


def update_background(
    rng: Generator, problem: Problem, state: ChainState, background: Background
) -> ChainState:
    level, pairs, links, link_score = _draw_levels(rng, problem, state, background)
    u = _update_u(rng, state, pairs, links)
    v_scale = _update_v_scale(rng, u, state.v_scale, pairs, link_score, links.sum())
    precision = 1 / U_MEAN_VARIANCE + len(u) / U_VARIANCE
    centre = (U_MEAN / U_MEAN_VARIANCE + u.sum() / U_VARIANCE) / precision
    u_mean = rng.normal(centre, precision**-0.5)
    return state._replace(level=level, u=u, u_mean=float(u_mean), v_scale=v_scale)


@kernel
def _draw_levels(
    rng: Generator, problem: Problem, state: ChainState, background: Background
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Draw the levels. Then count, off the edges: (R, G) pairs, (R,) links, and their score."""
    slots, (candidates, grid) = len(state.noise), background.miss_cost.shape
    is_parent = np.zeros((slots, candidates), np.bool_)
    everyone, unbound = np.zeros(grid), np.zeros((slots, grid))
    for r in range(candidates):
        for g in range(grid):
            everyone[g] += problem.assayed[r] * background.miss_cost[r, g]
    for e, r in enumerate(state.regulator):
        is_parent[state.module[e], r] = True
        for g in range(grid):
            unbound[state.module[e], g] += problem.assayed[r] * background.miss_cost[r, g]

    level, links, link_score = np.empty_like(state.level), np.zeros(candidates), 0.0
    levels, overall, weights = np.zeros((slots, grid)), np.zeros(grid), np.empty(grid)
    for node, slot in enumerate(state.assignment):
        degree = 0
        for link in range(problem.link_start[node], problem.link_start[node + 1]):
            if not is_parent[slot, problem.link_regulator[link]]:
                links[problem.link_regulator[link]] += 1
                degree += 1
        top, total = -np.inf, 0.0
        for g in range(grid):
            weights[g] = LEVEL_LOG_PRIOR[g] + degree * state.v_scale * LEVELS[g]
            weights[g] += unbound[slot, g] - everyone[g]
            top = max(top, weights[g])
        for g in range(grid):
            weights[g] = math.exp(weights[g] - top)
            total += weights[g]
        level[node] = drawn = pick(rng, weights, grid, total)
        levels[slot, drawn] += 1
        overall[drawn] += 1
        link_score += degree * LEVELS[drawn]

    pairs = np.zeros((candidates, grid))
    for r in range(candidates):
        for g in range(grid):
            pairs[r, g] = problem.assayed[r] * overall[g]
    for e, r in enumerate(state.regulator):
        for g in range(grid):
            pairs[r, g] -= problem.assayed[r] * levels[state.module[e], g]
    return level, pairs, links, link_score


@kernel
def _miss_cost(pairs: np.ndarray, u: float, v_scale: float) -> float:
    cost = 0.0
    for g in range(len(pairs)):
        if pairs[g] > 0:
            cost += pairs[g] * softplus(u + v_scale * LEVELS[g])
    return cost


@kernel
def _update_u(
    rng: Generator, state: ChainState, pairs: np.ndarray, links: np.ndarray
) -> np.ndarray:
    u = state.u.copy()
    edges, least_pi = np.zeros(len(u)), np.ones(len(u))
    for e, r in enumerate(state.regulator):
        edges[r] += 1
        least_pi[r] = min(least_pi[r], state.pi[e])
    for r in range(len(u)):
        current, value = -np.inf, u[r]
        for step in range(3):  # step 0 evaluates the current value
            if step:
                value = u[r] + 2 * rng.standard_normal() / math.sqrt(links[r] + 1 / U_VARIANCE)
                if 1 / (1 + math.exp(-value)) >= least_pi[r]:
                    continue
            proposed = links[r] * value - _miss_cost(pairs[r], value, state.v_scale)
            proposed -= 0.5 * (value - state.u_mean) ** 2 / U_VARIANCE
            proposed -= edges[r] * log_beta_tail(PI_A, PI_B, value)  # π's normaliser
            if step == 0 or accept(rng, proposed - current):
                u[r], current = value, proposed
    return u


@kernel
def _update_v_scale(
    rng: Generator, u: np.ndarray, scale: float, pairs: np.ndarray, link_score: float, links: float
) -> float:
    jump = 2 * rng.standard_normal() / math.sqrt(links + 4)
    new = scale * math.exp(jump)
    log_gain = (new - scale) * link_score - 0.5 * (new**2 - scale**2)
    for r in range(len(u)):
        log_gain += _miss_cost(pairs[r], u[r], scale) - _miss_cost(pairs[r], u[r], new)
    log_jacobian = jump
    return new if accept(rng, log_gain + log_jacobian) else scale
