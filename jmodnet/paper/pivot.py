"""What the paper's model says of everything else, once one parent's activity is integrated out.

Between the split points of that parent, the pivot, every module's mean is linear in its activity.
So in each condition the activity is normal piece by piece, and its integral is a sum of Φ.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import routine
from jmodnet.kernels.numerics import as_index, pick
from jmodnet.paper.normal import decay, draw_between, mass_between

FAR = 1e3  # stands for an infinite activity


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

    bounds: np.ndarray  # (K + 2,) in ascending order, from -FAR to FAR
    precision: np.ndarray  # (K + 1,)
    mean: np.ndarray  # (K + 1, C)
    mass: np.ndarray  # (K + 1, C) in proportion
    level: np.ndarray  # (K + 1, C) the logarithm of a factor that the mass lacks
    total: np.ndarray  # (C,) of the masses
    others: np.ndarray  # (2, K, C) the modules' means without the pivot, and the misfits then
    slope: np.ndarray  # (K,)


def new_pieces(modules: int, conditions: int) -> Pieces:
    most, each = modules + 1, (modules + 1, conditions)
    cuts, both = (most + 1,), (2, modules, conditions)
    shapes = cuts, (most,), each, each, each, (conditions,), both, (most,)
    return Pieces(*(np.empty(shape) for shape in shapes))


@routine
def integrate(model: Modules, pivot: int, pieces: Pieces, out: np.ndarray) -> int:
    """Write each condition's log-likelihood, up to a constant, and return the number of pieces."""
    count, misfit, total = _cut(model, pivot, pieces.bounds), pieces.others[1], pieces.total
    _without_pivot(model, pivot, pieces.others)
    _fill(out, -np.inf)
    for piece in range(count):
        low, high, mean = pieces.bounds[piece], pieces.bounds[piece + 1], pieces.mean[piece]
        precision = pieces.precision[piece] = _regress(model, pivot, low, pieces, mean)
        root, mass, level = math.sqrt(precision), pieces.mass[piece], pieces.level[piece]
        _weigh(root * low, root * high, root, mean, mass, level)
        for c in range(len(out)):
            out[c] = max(out[c], level[c])
    _fill(total, 0.0)
    for piece in range(count):
        mass, level = pieces.mass[piece], pieces.level[piece]
        for c in range(len(out)):
            mass[c] *= decay(level[c] - out[c])
        _add(total, 1.0, mass)
    for c in range(len(out)):
        out[c] += math.log(total[c])
    for k in range(len(model.size)):
        weight, own = model.heed * model.size[k] / 2, misfit[k]
        for c in range(len(out)):
            out[c] -= weight * own[c] ** 2
    return count


@routine
def _regress(model: Modules, pivot: int, low: float, pieces: Pieces, mean: np.ndarray) -> float:
    """Write the mean of the piece that begins at `low`, and return its precision."""
    (modules, candidates), slope, precision = model.parents.shape, pieces.slope, 1.0
    for k in range(modules):
        above = int(low >= model.switch[k, pivot, 2])
        slope[k] = model.switch[k, pivot, above] if model.parents[k, pivot] else 0.0
    _fill(mean, 0.0)
    for k in range(modules):
        pull = slope[k]
        for r in range(candidates):
            if model.parents[k, r] and model.home[r] >= 0:
                pull -= model.w[k] * slope[model.home[r]]
        weight = model.heed * model.size[k] * pull
        if weight != 0:
            precision += weight * pull
            _add(mean, weight, pieces.others[1, k])
    for c in range(len(mean)):
        mean[c] *= 1 / precision
    return precision


@routine
def _weigh(
    low: float, high: float, root: float, mean: np.ndarray, mass: np.ndarray, level: np.ndarray
) -> None:
    width = 1 / root
    for c in range(len(mean)):
        centre = mean[c] * root
        inside, exponent = mass_between(low - centre, high - centre)
        mass[c], level[c] = inside * width, centre**2 / 2 + exponent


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
        piece = pick(rng, pieces.mass[:, c], count, pieces.total[c])
        mean, root = pieces.mean[piece, c], math.sqrt(pieces.precision[piece])
        low, high = (pieces.bounds[piece] - mean) * root, (pieces.bounds[piece + 1] - mean) * root
        activity[c] = mean + draw_between(rng, low, high) / root


@routine
def _cut(model: Modules, pivot: int, bounds: np.ndarray) -> int:
    bounds[0], count = -FAR, 1
    for k in range(len(model.size)):
        if model.parents[k, pivot]:
            place, z = count, model.switch[k, pivot, 2]
            while bounds[place - 1] > z:
                bounds[place] = bounds[place - 1]
                place -= 1
            bounds[place] = z
            count += 1
    bounds[count] = FAR
    return count


@routine
def _without_pivot(model: Modules, pivot: int, room: np.ndarray) -> None:
    """Write the means, and what the other parents, and W, leave of each module's centre."""
    (modules, candidates), means, misfit = model.parents.shape, room[0], room[1]
    for k in range(modules):
        _fill(means[k], 0.0)
        for r in range(candidates):
            if model.parents[k, r] and r != pivot:
                _add_switched(means[k], model.switch[k, r], model.activity[r])
    for k in range(modules):
        _fill(misfit[k], 0.0)
        _add(misfit[k], 1.0, model.centre[k])
        _add(misfit[k], -1.0, means[k])
        for r in range(candidates):
            if model.parents[k, r] and model.home[r] >= 0:
                _add(misfit[k], -model.w[k], model.measured[r])
                _add(misfit[k], model.w[k], means[model.home[r]])


# Loops over whole rows vectorise, where those over a matrix's cells do not.
@routine
def _fill(out: np.ndarray, value: float) -> None:
    for c in range(len(out)):
        out[c] = value


@routine
def _add(out: np.ndarray, factor: float, row: np.ndarray) -> None:
    for c in range(len(out)):
        out[c] += factor * row[c]


@routine
def _add_switched(out: np.ndarray, switch: np.ndarray, activity: np.ndarray) -> None:
    low, high, z = switch[0], switch[1], switch[2]
    for c in range(len(out)):
        out[c] += (low if activity[c] < z else high) * activity[c]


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
