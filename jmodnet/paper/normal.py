"""The standard normal between two bounds.

Its mass is worked out in float32 by a polynomial, good to six digits, because loops over that
vectorise and loops over the C library's erfc do not.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.random import Generator
from scipy.special import erfcx

from jmodnet.kernels.compiled import inlined, routine
from jmodnet.kernels.numerics import exp32, f32

_MIDDLE = 4.0  # z from 0 to ∞ becomes t = (z − 4) / (z + 4), from −1 to 1


def _flattened_tail(t: np.ndarray) -> np.ndarray:
    z = _MIDDLE * (1 + t) / (1 - t)
    return erfcx(z / math.sqrt(2)) / 2 * (z + _MIDDLE)


_TAIL = Chebyshev.interpolate(_flattened_tail, 10).convert(kind=Polynomial).coef[::-1].astype("f4")


@inlined
def _tail(z: float) -> float:
    """Return (1 − Φ(z)) exp(z² / 2), for z ≥ 0."""
    inverse, value = f32(1) / (z + f32(_MIDDLE)), f32(0)
    for place in range(len(_TAIL)):
        value = value * ((z - f32(_MIDDLE)) * inverse) + _TAIL[place]
    return value * inverse


@inlined
def mass_between(low: float, high: float) -> tuple[float, float]:
    """Return Φ(high) − Φ(low), for finite bounds, as a factor and an exponent."""
    near, far = max(low, -high), max(high, -low)
    exponent = -(max(near, 0.0) ** 2) / 2
    first = _tail(f32(abs(near))) * exp32(-(near**2) / 2 - exponent)
    beyond = _tail(f32(far)) * exp32(-(far**2) / 2 - exponent)
    return max((first if near > 0 else f32(1) - first) - beyond, f32(0)), exponent


@routine
def draw_between(rng: Generator, low: float, high: float) -> float:
    below, above = -math.erf(min(low, 0) / 2**0.5), math.erf(max(high, 0) / 2**0.5)
    if high <= 0 or (low < 0 and rng.random() * (below + above) < below):
        return -_draw_positive(rng, max(-high, 0), -low)
    return _draw_positive(rng, max(low, 0), high)


@routine
def _draw_positive(rng: Generator, low: float, high: float) -> float:
    """By rejection from an exponential."""
    rate = (low + math.sqrt(low**2 + 4)) / 2
    while True:
        value = low - math.log1p(rng.random() * math.expm1(rate * (low - high))) / rate
        if math.log(rng.random()) < -((value - rate) ** 2) / 2:
            return value
