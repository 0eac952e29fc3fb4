"""Swing each activity towards its regulator's row or away from it, and ρ with it.

Given μ, ρ can hardly move, and near ρ = 1 neither can μ: a funnel. This move writes
μ = y·cos θ + ε·sin θ with ρ = cos θ, and changes θ at a fixed ε, whose prior is free of θ.
"""

import math

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.fast.numerics import accept, multiply, tanh
from jmodnet.kernels.fast.statistics import Statistics
from jmodnet.kernels.fast.ties import RHO_CEILING
from jmodnet.model.priors import SWITCH_WIDTH
from jmodnet.model.state import ChainState, Problem

TRIES = 5


def swing_activities(
    rng: Generator, problem: Problem, state: ChainState, stats: Statistics
) -> ChainState:
    activity, rho = _swing(rng, problem, state, stats)
    return state._replace(activity=activity, rho=rho)


@kernel
def _swing(
    rng: Generator, problem: Problem, state: ChainState, stats: Statistics
) -> tuple[np.ndarray, np.ndarray]:
    activity, rho, y = state.activity.copy(), state.rho.copy(), problem.measured
    edges, dimensions = len(state.z), y.shape[1]
    effect = np.empty((edges, dimensions), np.float32)
    proposed, misfit = np.empty_like(effect), stats.centre.copy()
    precision = np.empty(edges)
    for e, slot in enumerate(state.module):
        weight = stats.weight[slot]
        precision[e] = weight / (state.noise[slot] + state.spread[slot] * weight)
        _effect(problem, state, e, activity[state.regulator[e]], effect[e])
        for d in range(dimensions):
            misfit[slot, d] -= effect[e, d]

    own, new = np.empty(edges, np.int64), np.empty(dimensions, np.float32)
    for r in range(len(rho)):
        count, stiffness = 0, 1.0
        for e in range(edges):
            if state.regulator[e] == r:
                own[count] = e
                count += 1
                slope_square = (state.gamma_mid[e] - state.w[e]) ** 2 + state.gamma_half[e] ** 2
                stiffness += dimensions * precision[e] * slope_square
        for _ in range(TRIES if count and problem.has_row[r] else 0):
            old_angle = math.acos(rho[r])
            angle = abs(old_angle + 2 * rng.standard_normal() / math.sqrt(stiffness))
            if angle >= math.pi / 2 or math.cos(angle) >= RHO_CEILING:
                continue
            new_rho, stretch = math.cos(angle), math.sin(angle) / math.sin(old_angle)
            for d in range(dimensions):
                new[d] = new_rho * y[r, d] + stretch * (activity[r, d] - rho[r] * y[r, d])
            log_gain = 0.0
            for e in own[:count]:
                _effect(problem, state, e, new, proposed[e])
                for d in range(dimensions):
                    change = proposed[e, d] - effect[e, d]
                    log_gain += precision[e] * change * (misfit[state.module[e], d] - 0.5 * change)
            log_jacobian = math.log(stretch)  # of ρ = cos θ
            if accept(rng, log_gain + log_jacobian):
                rho[r] = new_rho
                for d in range(dimensions):
                    activity[r, d] = new[d]
                    for e in own[:count]:
                        misfit[state.module[e], d] -= proposed[e, d] - effect[e, d]
                        effect[e, d] = proposed[e, d]
    return activity, rho


@kernel
def _effect(
    problem: Problem, state: ChainState, e: int, activity: np.ndarray, out: np.ndarray
) -> None:
    """Write what edge e adds to its module's whitened profile, at this whitened activity."""
    r, plain = state.regulator[e], np.empty(len(problem.to_white), np.float32)
    w = state.w[e] * problem.has_row[r]
    multiply(activity, problem.from_white, plain)
    for c in range(len(plain)):
        side = tanh(np.float32((plain[c] - state.z[e]) * (0.5 / SWITCH_WIDTH)))
        plain[c] *= state.gamma_mid[e] - w + state.gamma_half[e] * side
    multiply(plain, problem.to_white, out)
    for d in range(len(out)):
        out[d] += w * problem.measured[r, d]
