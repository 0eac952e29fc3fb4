"""What the paper's model says of everything else, once one parent's activity is integrated out.

Between the split points of that parent, the pivot, every module's mean is linear in its activity.
So in each condition the activity is normal piece by piece, and its integral is a sum of Φ.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import routine
from jmodnet.kernels.fast.numerics import as_index, pick_log


class Modules(NamedTuple):
    """One chain's K modules and R candidates."""

    size: np.ndarray  # (K,) nodes
    centre: np.ndarray  # (K, C) the mean of their rows
    measured: np.ndarray  # (R, C) the candidates' rows
    home: np.ndarray  # (R,) the module that holds each, or -1
    w: np.ndarray  # (K,)
    parents: np.ndarray  # (K, R) bool
    switch: np.ndarray  # (K, R, 3) γ_lo, γ_hi and z
    activity: np.ndarray  # (R, C)
    heed: float  # the weight of the variables


class Pieces(NamedTuple):
    """Room for the pivot's conditional distribution, of at most K + 1 pieces."""

    bounds: np.ndarray  # (K + 2,) in ascending order, from -inf to inf
    precision: np.ndarray  # (K + 1,)
    mean: np.ndarray  # (K + 1, C)
    log_mass: np.ndarray  # (C, K + 1)
    others: np.ndarray  # (2, K, C) the modules' means without the pivot, and the misfits then
    slope: np.ndarray  # (K,)


def new_pieces(modules: int, conditions: int) -> Pieces:
    most = modules + 1
    shapes = most + 1, most, (most, conditions), (conditions, most), (2, modules, conditions), most
    return Pieces(*map(np.empty, shapes))


@routine
def integrate(model: Modules, pivot: int, pieces: Pieces, out: np.ndarray) -> int:
    """Write each condition's log-likelihood, up to a constant, and return the number of pieces."""
    (modules, candidates), count = model.parents.shape, _cut(model, pivot, pieces.bounds)
    misfit, slope = pieces.others[1], pieces.slope
    _without_pivot(model, pivot, pieces.others)
    for piece in range(count):
        low, high, mean = pieces.bounds[piece], pieces.bounds[piece + 1], pieces.mean[piece]
        for k in range(modules):
            above = int(low >= model.switch[k, pivot, 2])
            slope[k] = model.switch[k, pivot, above] if model.parents[k, pivot] else 0.0
        precision = 1.0
        for c in range(len(out)):
            mean[c] = 0
        for k in range(modules):
            pull = slope[k]
            for r in range(candidates):
                if model.parents[k, r] and model.home[r] >= 0:
                    pull -= model.w[k] * slope[model.home[r]]
            weight = model.heed * model.size[k] * pull
            precision += weight * pull
            for c in range(len(out) if pull else 0):
                mean[c] += weight * misfit[k, c]
        pieces.precision[piece], root = precision, math.sqrt(precision)
        log_root = math.log(root)
        for c in range(len(out)):
            mean[c] /= precision
            inside = _log_between(root * (low - mean[c]), root * (high - mean[c]))
            pieces.log_mass[c, piece] = precision * mean[c] ** 2 / 2 - log_root + inside
    for c in range(len(out)):
        top, total, square = -np.inf, 0.0, 0.0
        for piece in range(count):
            top = max(top, pieces.log_mass[c, piece])
        for piece in range(count):
            gap = pieces.log_mass[c, piece] - top
            total += 1.0 if gap == 0 else math.exp(gap) if gap > -40 else 0.0
        for k in range(modules):
            square += model.size[k] * misfit[k, c] ** 2
        out[c] = top + math.log(total) - model.heed * square / 2
    return count


@routine
def log_likelihood(model: Modules, pieces: Pieces) -> float:
    """Return it for the activities as they are, up to a constant."""
    _without_pivot(model, as_index(-1), pieces.others)
    total = 0.0
    for k in range(len(model.size)):
        for c in range(model.activity.shape[1]):
            total -= model.size[k] * pieces.others[1, k, c] ** 2 / 2
    return total


@routine
def draw_pivot(rng: Generator, pieces: Pieces, count: int, activity: np.ndarray) -> None:
    """After `integrate`, draw the pivot's activity."""
    for c in range(len(activity)):
        piece = pick_log(rng, pieces.log_mass[c], count)
        mean, root = pieces.mean[piece, c], math.sqrt(pieces.precision[piece])
        low, high = (pieces.bounds[piece] - mean) * root, (pieces.bounds[piece + 1] - mean) * root
        below, above = -math.erf(min(low, 0) / 2**0.5), math.erf(max(high, 0) / 2**0.5)
        if high <= 0 or (low < 0 and rng.random() * (below + above) < below):
            activity[c] = mean - _normal_between(rng, max(-high, 0), -low) / root
        else:
            activity[c] = mean + _normal_between(rng, max(low, 0), high) / root


@routine
def _cut(model: Modules, pivot: int, bounds: np.ndarray) -> int:
    bounds[0], count = -np.inf, 1
    for k in range(len(model.size)):
        if model.parents[k, pivot]:
            place, z = count, model.switch[k, pivot, 2]
            while bounds[place - 1] > z:
                bounds[place] = bounds[place - 1]
                place -= 1
            bounds[place] = z
            count += 1
    bounds[count] = np.inf
    return count


@routine
def _without_pivot(model: Modules, pivot: int, room: np.ndarray) -> None:
    """Write the means, and what the other parents, and W, leave of each module's centre."""
    (modules, candidates), means, misfit = model.parents.shape, room[0], room[1]
    conditions = means.shape[1]
    for k in range(modules):
        for c in range(conditions):
            means[k, c] = 0
        for r in range(candidates):
            if model.parents[k, r] and r != pivot:
                low, high, z = model.switch[k, r, 0], model.switch[k, r, 1], model.switch[k, r, 2]
                for c in range(conditions):
                    value = model.activity[r, c]
                    means[k, c] += (low if value < z else high) * value
    for k in range(modules):
        for c in range(conditions):
            misfit[k, c] = model.centre[k, c] - means[k, c]
        for r in range(candidates):
            if model.parents[k, r] and model.home[r] >= 0:
                w, home = model.w[k], model.home[r]
                for c in range(conditions):
                    misfit[k, c] -= w * (model.measured[r, c] - means[home, c])


@routine
def _log_between(low: float, high: float) -> float:
    """Return log(Φ(high) − Φ(low))."""
    if high < -low:
        low, high = -high, -low
    if low < -8:
        return 0.0
    if low < 30:
        return math.log((math.erfc(low / 2**0.5) - math.erfc(high / 2**0.5)) / 2)
    tail = -(low**2) / 2 - math.log(low * math.sqrt(2 * math.pi)) - 1 / low**2
    return tail + math.log1p(-math.exp((low**2 - high**2) / 2) * low / high)


@routine
def _normal_between(rng: Generator, low: float, high: float) -> float:
    """Draw a standard normal between two bounds of 0 or more, by rejection from an exponential."""
    rate = (low + math.sqrt(low**2 + 4)) / 2
    while True:
        value = low - math.log1p(rng.random() * math.expm1(rate * (low - high))) / rate
        if math.log(rng.random()) < -((value - rate) ** 2) / 2:
            return value
