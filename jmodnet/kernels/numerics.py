"""Small compiled routines that the host's moves share."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import inlined, routine

# Numba compiles a kernel anew for each integer width and each literal that it is called with.
as_index = cast(Callable[[Any], int], np.int64)
f32 = cast(Callable[[Any], Any], np.float32)
i32 = cast(Callable[[Any], Any], np.int32)
LOG_2 = math.log(2)


@inlined
def log_uniform(rng: Generator) -> float:
    return math.log(rng.random())


@inlined
def below(rng: Generator, count: int) -> int:
    """Draw uniformly from 0 to count − 1."""
    return min(int(rng.random() * count), count - 1)


@inlined
def pick(rng: Generator, weights: np.ndarray, count: int, total: float) -> int:
    """Draw one of the first `count` indices, whose weights add up to `total`."""
    left = rng.random() * total * (1 - 2e-6)  # or rounding in float32 would favour the last
    for index in range(count - 1):
        left -= weights[index]
        if left < 0:
            return index
    return count - 1


@routine
def exponentiate(logs: np.ndarray, count: int) -> tuple[float, float]:
    """Replace the first `count` float32 logs by weights. Return log Σ exp(logs), and their sum."""
    even = odd = logs[0]  # two maxima, which the processor works on side by side
    for index in range(0, count, 2):
        even, odd = max(even, logs[index]), max(odd, logs[min(index + 1, count - 1)])
    top, total = max(even, odd), f32(0)
    for index in range(count):
        logs[index] = exp32(logs[index] - top)
        total += logs[index]
    return top + log32(total), total


@inlined
def exp32(x: float) -> float:
    """exp(x) to six digits, for x below 88. Unlike the library's, loops over it are vectorised."""
    twos = max(f32(x) * f32(1 / LOG_2), f32(-100))
    whole = np.floor(twos + f32(0.5))
    rest = (twos - whole) * f32(LOG_2)
    series = f32(1 / 6) + rest * (f32(1 / 24) + rest * f32(1 / 120))
    series = f32(1) + rest * (f32(1) + rest * (f32(1 / 2) + rest * series))
    return series * i32((i32(whole) + i32(127)) << i32(23)).view(np.float32)


@inlined
def log32(x: float) -> float:
    """log(x) likewise, for x = 2ᵉ m with m between √½ and √2."""
    bits = f32(x).view(np.int32)
    exponent = i32((bits - i32(0x3F3504F3)) >> i32(23))
    mantissa = i32(bits - i32(exponent << i32(23))).view(np.float32)
    ratio = (mantissa - f32(1)) / (mantissa + f32(1))
    square = ratio * ratio
    series = f32(2) + square * (f32(2 / 3) + square * (f32(2 / 5) + square * f32(2 / 7)))
    return f32(exponent) * f32(LOG_2) + ratio * series
