"""Binding off the edges: each node's level of v, each regulator's u, and their two scales."""

import math

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.fast.accept import accept, terms, weigh
from jmodnet.kernels.fast.binding import background_tables, log_beta_tail
from jmodnet.kernels.fast.numerics import log_uniform, pick_log, softplus
from jmodnet.model import priors
from jmodnet.model.priors import LEVEL_LOG_PRIOR, LEVELS, PI_A, PI_B, U_VARIANCE
from jmodnet.model.state import ChainState, ModelInputs, Terms


def update_background(rng: Generator, inputs: ModelInputs, state: ChainState) -> ChainState:
    level, pairs, links, link_score = _draw_levels(rng, inputs, state)
    u = _update_u(rng, inputs.heed, state, pairs, links)
    state = state._replace(level=level, u=u)
    v_scale = _update_v_scale(rng, inputs.heed, state, pairs, link_score, links.sum())
    precision = 1 / priors.U_MEAN_VARIANCE + len(u) / U_VARIANCE
    centre = (priors.U_MEAN / priors.U_MEAN_VARIANCE + u.sum() / U_VARIANCE) / precision
    return state._replace(u_mean=float(rng.normal(centre, precision**-0.5)), v_scale=v_scale)


@kernel
def _draw_levels(
    rng: Generator, inputs: ModelInputs, state: ChainState
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Draw the levels. Then count, off the edges: (R, G) pairs, (R,) links, and their score."""
    background = background_tables(inputs.assayed, state.u, state.v_scale)
    slots, (candidates, grid) = len(state.noise), background.miss_cost.shape
    is_parent = np.zeros((slots, candidates), np.bool_)
    everyone, unbound = np.zeros(grid), np.zeros((slots, grid))
    for r in range(candidates):
        for g in range(grid):
            everyone[g] += inputs.assayed[r] * background.miss_cost[r, g]
    for edge in state.edges:
        r = edge.regulator
        is_parent[edge.module, r] = binds = inputs.assayed[r] and not edge.indirect
        for g in range(grid):
            unbound[edge.module, g] += binds * background.miss_cost[r, g]

    level, links, link_score = np.empty_like(state.level), np.zeros(candidates), 0.0
    levels, overall, weights = np.zeros((slots, grid)), np.zeros(grid), np.empty(grid)
    for node, slot in enumerate(state.assignment):
        degree = 0
        for link in range(inputs.link_start[node], inputs.link_start[node + 1]):
            if not is_parent[slot, inputs.link_regulator[link]]:
                links[inputs.link_regulator[link]] += 1
                degree += 1
        for g in range(grid):
            weight = terms(
                prior=LEVEL_LOG_PRIOR[g],
                network=degree * state.v_scale * LEVELS[g],
                normaliser=unbound[slot, g] - everyone[g],
            )
            weights[g] = weigh(inputs.heed, weight)
        level[node] = drawn = pick_log(rng, weights, grid)
        levels[slot, drawn] += 1
        overall[drawn] += 1
        link_score += degree * LEVELS[drawn]

    pairs = np.zeros((candidates, grid))
    for r in range(candidates):
        for g in range(grid):
            pairs[r, g] = inputs.assayed[r] * overall[g]
    for edge in state.edges:
        slot, r = edge.module, edge.regulator
        for g in range(grid):
            pairs[r, g] -= is_parent[slot, r] * levels[slot, g]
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
    rng: Generator, heed: Terms, state: ChainState, pairs: np.ndarray, links: np.ndarray
) -> np.ndarray:
    u = state.u.copy()
    edges, least_pi = np.zeros(len(u)), np.ones(len(u))
    for edge in state.edges:
        edges[edge.regulator] += 1
        least_pi[edge.regulator] = min(least_pi[edge.regulator], edge.pi)
    for r in range(len(u)):
        cost, mass = _miss_cost(pairs[r], u[r], state.v_scale), log_beta_tail(PI_A, PI_B, u[r])
        for _ in range(2):
            new = u[r] + 2 * rng.standard_normal() / math.sqrt(links[r] + 1 / U_VARIANCE)
            if 1 / (1 + math.exp(-new)) >= least_pi[r]:
                continue
            new_cost = _miss_cost(pairs[r], new, state.v_scale)
            new_mass = log_beta_tail(PI_A, PI_B, new)
            ratio = terms(
                prior=0.5 * ((u[r] - state.u_mean) ** 2 - (new - state.u_mean) ** 2) / U_VARIANCE,
                network=links[r] * (new - u[r]) + cost - new_cost,
                normaliser=edges[r] * (mass - new_mass),  # of π's prior
            )
            if accept(log_uniform(rng), heed, ratio):
                u[r], cost, mass = new, new_cost, new_mass
    return u


@kernel
def _update_v_scale(
    rng: Generator, heed: Terms, state: ChainState, pairs: np.ndarray, score: float, links: float
) -> float:
    u, scale, jump = state.u, state.v_scale, 2 * rng.standard_normal() / math.sqrt(links + 4)
    new = scale * math.exp(jump)
    network = (new - scale) * score
    for r in range(len(u)):
        network += _miss_cost(pairs[r], u[r], scale) - _miss_cost(pairs[r], u[r], new)
    ratio = terms(prior=0.5 * (scale**2 - new**2), network=network, jacobian=jump)
    return new if accept(log_uniform(rng), heed, ratio) else scale
