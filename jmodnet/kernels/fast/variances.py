"""The density of a module's noise σ² and spread ω², for the moves that make or drop modules."""

import math

from numpy.random import Generator

from jmodnet.kernels.compiled import routine
from jmodnet.model.priors import NOISE_RATE, NOISE_SHAPE, SPREAD_FLOOR, SPREAD_RATE, SPREAD_SHAPE

# The mass of ω²'s uncut prior above the floor, for a whole-number shape.
_CUT = SPREAD_RATE / SPREAD_FLOOR
LOG_SPREAD_MASS = math.log1p(
    -math.exp(-_CUT) * sum(_CUT**j / math.factorial(j) for j in range(int(SPREAD_SHAPE)))
)


@routine
def log_inverse_gamma(value: float, shape: float, rate: float) -> float:
    return shape * math.log(rate / value) - math.lgamma(shape) - math.log(value) - rate / value


@routine
def log_prior(noise: float, spread: float, fixed_spread: float) -> float:
    total = log_inverse_gamma(noise, NOISE_SHAPE, NOISE_RATE)
    if fixed_spread == 0:  # a pinned ω² has no density
        total += log_inverse_gamma(spread, SPREAD_SHAPE, SPREAD_RATE) - LOG_SPREAD_MASS
    return total


@routine
def log_rows(
    noise: float, spread: float, module: tuple[float, float, float, float], dimensions: int
) -> float:
    """Return the log-density of a module's rows, from (size, weight, scatter, residual)."""
    size, weight, scatter, residual = module
    volume = size * math.log(2 * math.pi * noise) + math.log1p(spread * weight / noise)
    misfit = scatter / noise + residual * weight / (noise + spread * weight)
    return -0.5 * (dimensions * volume + misfit)


def draw_prior_variances(rng: Generator, fixed_spread: float) -> tuple[float, float]:
    spread = fixed_spread
    while fixed_spread == 0 and spread <= SPREAD_FLOOR:
        spread = SPREAD_RATE / rng.standard_gamma(SPREAD_SHAPE)
    return NOISE_RATE / rng.standard_gamma(NOISE_SHAPE), spread
