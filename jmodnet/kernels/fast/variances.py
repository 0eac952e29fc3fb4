"""Each module's noise σ² and spread ω², with its profile integrated out."""

import math

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.fast.accept import accept, terms
from jmodnet.kernels.fast.numerics import log_uniform
from jmodnet.kernels.fast.statistics import Statistics
from jmodnet.model.priors import NOISE_RATE, NOISE_SHAPE, SPREAD_FLOOR, SPREAD_RATE, SPREAD_SHAPE
from jmodnet.model.state import ChainState, ModelInputs

STEPS = 3
# The mass of ω²'s uncut prior above the floor, for a whole-number shape.
_CUT = SPREAD_RATE / SPREAD_FLOOR
LOG_SPREAD_MASS = math.log1p(
    -math.exp(-_CUT) * sum(_CUT**j / math.factorial(j) for j in range(int(SPREAD_SHAPE)))
)


@kernel
def log_inverse_gamma(value: float, shape: float, rate: float) -> float:
    return shape * math.log(rate / value) - math.lgamma(shape) - math.log(value) - rate / value


@kernel
def log_prior(noise: float, spread: float, fixed_spread: float) -> float:
    total = log_inverse_gamma(noise, NOISE_SHAPE, NOISE_RATE)
    if fixed_spread == 0:  # a pinned ω² has no density
        total += log_inverse_gamma(spread, SPREAD_SHAPE, SPREAD_RATE) - LOG_SPREAD_MASS
    return total


@kernel
def log_rows(
    noise: float, spread: float, module: tuple[float, float, float, float], dimensions: int
) -> float:
    """Return the log-density of a module's rows, from (size, weight, scatter, residual)."""
    size, weight, scatter, residual = module
    volume = size * math.log(2 * math.pi * noise) + math.log1p(spread * weight / noise)
    misfit = scatter / noise + residual * weight / (noise + spread * weight)
    return -0.5 * (dimensions * volume + misfit)


@kernel
def draw_prior_variances(rng: Generator, fixed_spread: float) -> tuple[float, float]:
    spread = fixed_spread
    while fixed_spread == 0 and spread <= SPREAD_FLOOR:
        spread = SPREAD_RATE / rng.standard_gamma(SPREAD_SHAPE)
    return NOISE_RATE / rng.standard_gamma(NOISE_SHAPE), spread


@kernel
def update_variances(
    rng: Generator, inputs: ModelInputs, state: ChainState, stats: Statistics, residual: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Random walks on the logarithms, at the scale that each module's size implies."""
    noise, spread, dimensions = state.noise.copy(), state.spread.copy(), stats.centre.shape[1]
    fixed_spread = inputs.fixed_spread
    for slot in range(len(noise)):
        if stats.size[slot] == 0:
            noise[slot], spread[slot] = draw_prior_variances(rng, fixed_spread)
            continue
        module = stats.size[slot], stats.weight[slot], stats.scatter[slot], residual[slot]
        prior = log_prior(noise[slot], spread[slot], fixed_spread)
        rows = log_rows(noise[slot], spread[slot], module, dimensions)
        for step in range(2 * STEPS):
            new_noise, new_spread = noise[slot], spread[slot]
            if step % 2 == 0:
                jump = rng.standard_normal() * math.sqrt(10 / (4 + dimensions * stats.size[slot]))
                new_noise *= math.exp(jump)
            else:
                jump = rng.standard_normal() * math.sqrt(12 / (4 + dimensions))
                new_spread *= math.exp(jump)
                if fixed_spread > 0 or new_spread <= SPREAD_FLOOR:
                    continue
            new_prior = log_prior(new_noise, new_spread, fixed_spread)
            new_rows = log_rows(new_noise, new_spread, module, dimensions)
            ratio = terms(prior=new_prior - prior, variables=new_rows - rows, jacobian=jump)
            if accept(log_uniform(rng), inputs.heed, ratio):
                noise[slot], spread[slot], prior, rows = new_noise, new_spread, new_prior, new_rows
    return noise, spread
