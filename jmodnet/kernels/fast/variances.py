"""Each module's noise σ² and spread ω², with its profile integrated out."""

import math

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.fast.numerics import accept
from jmodnet.kernels.fast.statistics import Statistics
from jmodnet.model.priors import NOISE_RATE, NOISE_SHAPE, SPREAD_FLOOR, SPREAD_RATE, SPREAD_SHAPE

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
def log_module(
    noise: float, spread: float, module: tuple[float, float, float, float], dimensions: int
) -> float:
    """Return the log-density of σ², ω² and the rows of (size, weight, scatter, residual)."""
    size, weight, scatter, residual = module
    volume = size * math.log(2 * math.pi * noise) + math.log1p(spread * weight / noise)
    misfit = scatter / noise + residual * weight / (noise + spread * weight)
    prior = log_inverse_gamma(noise, NOISE_SHAPE, NOISE_RATE)
    prior += log_inverse_gamma(spread, SPREAD_SHAPE, SPREAD_RATE) - LOG_SPREAD_MASS
    return prior - 0.5 * (dimensions * volume + misfit)


@kernel
def draw_prior_variances(rng: Generator, fixed_spread: float) -> tuple[float, float]:
    spread = fixed_spread
    while fixed_spread == 0 and spread <= SPREAD_FLOOR:
        spread = SPREAD_RATE / rng.standard_gamma(SPREAD_SHAPE)
    return NOISE_RATE / rng.standard_gamma(NOISE_SHAPE), spread


@kernel
def update_variances(
    rng: Generator,
    noise: np.ndarray,
    spread: np.ndarray,
    stats: Statistics,
    residual: np.ndarray,
    fixed_spread: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Random walks on the logarithms, at the scale that each module's size implies."""
    noise, spread, dimensions = noise.copy(), spread.copy(), stats.centre.shape[1]
    for slot in range(len(noise)):
        if stats.size[slot] == 0:
            noise[slot], spread[slot] = draw_prior_variances(rng, fixed_spread)
            continue
        module = stats.size[slot], stats.weight[slot], stats.scatter[slot], residual[slot]
        current = log_module(noise[slot], spread[slot], module, dimensions)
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
            proposed = log_module(new_noise, new_spread, module, dimensions)
            log_jacobian = jump
            if accept(rng, proposed - current + log_jacobian):
                noise[slot], spread[slot], current = new_noise, new_spread, proposed
    return noise, spread
