"""The standard normal between two bounds.

Its mass is worked out by polynomials, good to nine digits, because loops over them vectorise and
loops over the C library's exp and erfc do not.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.random import Generator
from scipy.special import erfcx

from jmodnet.kernels.compiled import inlined, routine

_BEND = 5.0  # z from 0 to ∞ becomes t = (z − 5) / (z + 5), from −1 to 1


def _flattened_tail(t: np.ndarray) -> np.ndarray:
    z = _BEND * (1 + t) / (1 - t)
    return erfcx(z / math.sqrt(2)) / 2 * (z + _BEND)


_TAIL = Chebyshev.interpolate(_flattened_tail, 14).convert(kind=Polynomial).coef[::-1].copy()
_SERIES = np.array([1 / math.factorial(power) for power in range(7, -1, -1)])


@inlined
def decay(x: float) -> float:
    """Return exp(x) for x from −60 to 0, and exp(−60) below."""
    small, value = max(x, -60.0) / 1024, 0.0
    for place in range(len(_SERIES)):
        value = value * small + _SERIES[place]
    for _ in range(10):
        value *= value
    return value


@inlined
def _tail(z: float) -> float:
    """Return (1 − Φ(z)) exp(z² / 2), for z ≥ 0."""
    inverse, value = 1 / (z + _BEND), 0.0
    for place in range(len(_TAIL)):
        value = value * ((z - _BEND) * inverse) + _TAIL[place]
    return value * inverse


@inlined
def mass_between(low: float, high: float) -> tuple[float, float]:
    """Return Φ(high) − Φ(low), for finite bounds, as a factor and an exponent."""
    near, far = max(low, -high), max(high, -low)
    exponent = -(max(near, 0.0) ** 2) / 2
    first = _tail(abs(near)) * decay(-(near**2) / 2 - exponent)
    beyond = _tail(far) * decay(-(far**2) / 2 - exponent)
    return max((first if near > 0 else 1 - first) - beyond, 0.0), exponent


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
