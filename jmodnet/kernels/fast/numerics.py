"""Small compiled routines that the host moves share."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import allocating, routine

# Numba compiles a kernel anew for each integer width and each literal that it is called with.
as_index = cast(Callable[[Any], int], np.int64)


@routine
def log_uniform(rng: Generator) -> float:
    return math.log(rng.random())


@routine
def below(rng: Generator, count: int) -> int:
    """Draw uniformly from 0 to count − 1."""
    return min(int(rng.random() * count), count - 1)


@routine
def pick(rng: Generator, weights: np.ndarray, count: int, total: float) -> int:
    """Draw one of the first `count` indices, whose weights add up to `total`."""
    left = rng.random() * total
    for index in range(count - 1):
        left -= weights[index]
        if left < 0:
            return index
    return count - 1


@routine
def pick_log(rng: Generator, log_weights: np.ndarray, count: int) -> int:
    """As `pick`, from log weights, which it overwrites."""
    top, total = -np.inf, 0.0
    for index in range(count):
        top = max(top, log_weights[index])
    for index in range(count):
        gap = log_weights[index] - top
        log_weights[index] = math.exp(gap) if gap > -40 else 0.0
        total += log_weights[index]
    return pick(rng, log_weights, count, total)


@routine
def softplus(value: float) -> float:
    return max(value, 0.0) + math.log1p(math.exp(-abs(value)))


@routine
def dot(left: np.ndarray, row: int, right: np.ndarray, other: int) -> float:
    """The inner product of two rows of float32 matrices."""
    total = np.float32(0)
    for d in range(left.shape[1]):
        total += left[row, d] * right[other, d]
    return float(total)


@routine
def multiply(vector: np.ndarray, matrix: np.ndarray, out: np.ndarray) -> None:
    """out = vector @ matrix, four rows at a time; a BLAS call costs more than the product."""
    for d in range(len(out)):
        out[d] = 0
    whole = len(vector) - len(vector) % 4
    for c in range(0, whole, 4):
        p, q, r, s = vector[c], vector[c + 1], vector[c + 2], vector[c + 3]
        for d in range(len(out)):
            pair = p * matrix[c, d] + q * matrix[c + 1, d]
            out[d] += pair + r * matrix[c + 2, d] + s * matrix[c + 3, d]
    for c in range(whole, len(vector)):
        for d in range(len(out)):
            out[d] += vector[c] * matrix[c, d]


@allocating
def multiply_rows(rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    """out = rows @ columns.T, in float32.

    For a few rows, BLAS without AVX-512 spends most of its time in copying the matrix. So those go
    in tiles of four rows and two columns, and a tile that overhangs repeats the last one.
    """
    if not 1 < len(rows) < 48:
        np.dot(rows, columns.T, out)
        return
    last = len(rows) - 1
    for a in range(0, len(rows), 4):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        first, second, third, fourth = rows[a], rows[b], rows[c], rows[d]
        for x in range(0, len(columns), 2):
            y = min(x + 1, len(columns) - 1)
            left, right = columns[x], columns[y]
            ax = bx = cx = dx = ay = by = cy = dy = np.float32(0)
            for k in range(len(left)):
                ax, ay = ax + first[k] * left[k], ay + first[k] * right[k]
                bx, by = bx + second[k] * left[k], by + second[k] * right[k]
                cx, cy = cx + third[k] * left[k], cy + third[k] * right[k]
                dx, dy = dx + fourth[k] * left[k], dy + fourth[k] * right[k]
            out[a, x], out[b, x], out[c, x], out[d, x] = ax, bx, cx, dx
            out[a, y], out[b, y], out[c, y], out[d, y] = ay, by, cy, dy


@allocating
def edge_starts(edges: np.ndarray, slots: int) -> np.ndarray:
    """Return where each slot's edges begin, and the end."""
    start = np.zeros(slots + 1, np.int64)
    for edge in edges:
        start[edge.module + 1] += 1
    for slot in range(slots):
        start[slot + 1] += start[slot]
    return start
