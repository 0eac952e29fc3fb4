"""Swing each activity towards its readout or away from it, and ρ with it.

Given μ, ρ can hardly move, and near ρ = 1 neither can μ: a funnel. This move writes
μ = g·cos θ + ε·sin θ with ρ = cos θ and g the readout, and changes θ at a fixed ε, whose prior is
free of θ.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import allocating, kernel
from jmodnet.kernels.fast.accept import accept, terms
from jmodnet.kernels.fast.numerics import log_uniform, multiply
from jmodnet.kernels.fast.statistics import Statistics
from jmodnet.kernels.fast.switch import bend
from jmodnet.model.priors import RHO_CEILING
from jmodnet.model.state import ChainState, ModelInputs

TRIES = 5  # of each regulator, in a round


@kernel
def swing_activities(
    rng: Generator, inputs: ModelInputs, state: ChainState, stats: Statistics, rounds: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the new μ and ρ."""
    activity, rho, g = state.activity.copy(), state.rho.copy(), inputs.readout
    edges, dimensions = len(state.edges), g.shape[1]
    effect = np.empty((edges, dimensions), np.float32)
    proposed, misfit = np.empty_like(effect), stats.centre.copy()
    precision = np.empty(edges)
    for e, edge in enumerate(state.edges):
        slot, weight = edge.module, stats.weight[edge.module]
        precision[e] = weight / (state.noise[slot] + state.spread[slot] * weight)
        _effect(inputs, edge, activity[edge.regulator], effect[e])
        for d in range(dimensions):
            misfit[slot, d] -= effect[e, d]

    own, new = np.empty(edges, np.int64), np.empty(dimensions, np.float32)
    for r in range(len(rho)):
        count, stiffness = 0, 1.0
        for e, edge in enumerate(state.edges):
            if edge.regulator == r:
                own[count] = e
                count += 1
                slope_square = (edge.gamma_mid - edge.w) ** 2 + edge.gamma_half**2
                stiffness += dimensions * precision[e] * slope_square
        for _ in range(TRIES * rounds if count and inputs.informed[r] else 0):
            old_angle = math.acos(rho[r])
            angle = abs(old_angle + 2 * rng.standard_normal() / math.sqrt(stiffness))
            if angle >= math.pi / 2 or math.cos(angle) >= RHO_CEILING:
                continue
            new_rho, stretch = math.cos(angle), math.sin(angle) / math.sin(old_angle)
            for d in range(dimensions):
                new[d] = new_rho * g[r, d] + stretch * (activity[r, d] - rho[r] * g[r, d])
            gain = 0.0
            for e in own[:count]:
                _effect(inputs, state.edges[e], new, proposed[e])
                missed = misfit[state.edges[e].module]
                for d in range(dimensions):
                    change = proposed[e, d] - effect[e, d]
                    gain += precision[e] * change * (missed[d] - 0.5 * change)
            ratio = terms(variables=gain, jacobian=math.log(stretch))  # of ρ = cos θ
            if accept(log_uniform(rng), inputs.heed, ratio):
                rho[r] = new_rho
                for d in range(dimensions):
                    activity[r, d] = new[d]
                    for e in own[:count]:
                        misfit[state.edges[e].module, d] -= proposed[e, d] - effect[e, d]
                        effect[e, d] = proposed[e, d]
    return activity, rho


@allocating
def _effect(inputs: ModelInputs, edge: Any, activity: np.ndarray, out: np.ndarray) -> None:
    """Write what an EDGE adds to its module's whitened profile, at this whitened activity."""
    r, w = edge.regulator, edge.w * inputs.has_row[edge.regulator]
    plain = np.empty(len(inputs.to_white), np.float32)
    bent = np.empty_like(plain)
    multiply(activity, inputs.from_white, plain)
    bend(plain, edge.z, bent)
    for c in range(len(plain)):
        plain[c] = (edge.gamma_mid - w) * plain[c] + edge.gamma_half * bent[c]
    multiply(plain, inputs.to_white, out)
    for d in range(len(out)):
        out[d] += w * inputs.measured[r, d]
