"""What the paper's model says of everything else, once one parent's activity is integrated out.

Between the split points of that parent, the pivot, every module's mean is linear in its activity.
So in each condition the activity is normal piece by piece, and its integral is a sum of Φ.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import routine
from jmodnet.kernels.numerics import exp32, log32, pick
from jmodnet.paper.normal import draw_between, mass_between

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


class Pieces(NamedTuple):
    """Scratch space for the pivot's conditional distribution, of at most K + 1 pieces."""

    bounds: np.ndarray  # (K + 2,) in ascending order, from -FAR to FAR
    precision: np.ndarray  # (K + 1,)
    mean: np.ndarray  # (K + 1, C)
    mass: np.ndarray  # (K + 1, C) in proportion
    level: np.ndarray  # (K + 1, C) the logarithm of a factor that the mass lacks
    top: np.ndarray  # (C,) the highest level
    total: np.ndarray  # (C,) of the masses
    means: np.ndarray  # (K, C) of the modules, without the pivot
    misfit: np.ndarray  # (K, C)
    slope: np.ndarray  # (K,)


def new_pieces(modules: int, conditions: int) -> Pieces:
    by_piece, by_module = (modules + 1, conditions), (modules, conditions)
    shapes = modules + 2, modules + 1, *[by_piece] * 3, *[conditions] * 2, *[by_module] * 2, modules
    return Pieces(*(np.empty(shape) for shape in shapes))


@routine
def without_pivot(model: Modules, pivot: int, pieces: Pieces, out: np.ndarray) -> None:
    """Write −Σ_k n_k e_k² / 2 for each condition, with the pivot's edges left out.

    The misfit of module k is e_k = centre_k − mean_k − w_k Σ_r (x_r − mean of r's module). With a
    pivot of -1 this is the log-likelihood, up to the determinant and a constant.
    """
    (modules, candidates), means = model.parents.shape, pieces.means
    for k in range(modules):
        _fill(means[k], 0.0)
        for r in range(candidates):
            if model.parents[k, r] and r != pivot:
                _add_switched(means[k], model.switch[k, r], model.activity[r])
    _fill(out, 0.0)
    for k in range(modules):
        misfit, centre, mean, weight = pieces.misfit[k], model.centre[k], means[k], model.size[k]
        for c in range(len(out)):
            misfit[c] = centre[c] - mean[c]
        for r in range(candidates):
            if model.parents[k, r] and model.home[r] >= 0:
                row, mean, w = model.measured[r], means[model.home[r]], model.w[k]
                for c in range(len(out)):
                    misfit[c] -= w * (row[c] - mean[c])
        for c in range(len(out)):
            out[c] -= weight / 2 * misfit[c] ** 2


@routine
def integrate(model: Modules, pivot: int, pieces: Pieces, out: np.ndarray) -> int:
    """Write each condition's log-likelihood, up to a constant, and return the number of pieces.

    A piece from a to b, of mean m and precision p, multiplies the likelihood without the pivot by
    exp(p m² / 2) (Φ(√p (b − m)) − Φ(√p (a − m))) / √p.
    """
    count, top, total = _cut(model, pivot, pieces.bounds), pieces.top, pieces.total
    without_pivot(model, pivot, pieces, out)
    _fill(top, -np.inf)
    for piece in range(count):
        low, high, mean = pieces.bounds[piece], pieces.bounds[piece + 1], pieces.mean[piece]
        precision = pieces.precision[piece] = _regress(model, pivot, low, pieces, mean)
        root, mass, level = math.sqrt(precision), pieces.mass[piece], pieces.level[piece]
        for c in range(len(out)):
            inside, exponent = mass_between((low - mean[c]) * root, (high - mean[c]) * root)
            mass[c], level[c] = inside * (1 / root), precision * mean[c] ** 2 / 2 + exponent
            top[c] = max(top[c], level[c])
    _fill(total, 0.0)
    for piece in range(count):
        mass, level = pieces.mass[piece], pieces.level[piece]
        for c in range(len(out)):
            mass[c] *= exp32(level[c] - top[c])
            total[c] += mass[c]
    for c in range(len(out)):
        out[c] += top[c] + log32(total[c])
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
        weight, misfit = model.size[k] * pull, pieces.misfit[k]
        if weight != 0:
            precision += weight * pull
            for c in range(len(mean)):
                mean[c] += weight * misfit[c]
    for c in range(len(mean)):
        mean[c] *= 1 / precision
    return precision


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


# Loops over whole rows vectorise, where those over a matrix's cells do not.
@routine
def _fill(out: np.ndarray, value: float) -> None:
    for c in range(len(out)):
        out[c] = value


@routine
def _add_switched(out: np.ndarray, switch: np.ndarray, activity: np.ndarray) -> None:
    low, high, z = switch[0], switch[1], switch[2]
    for c in range(len(out)):
        out[c] += (low if activity[c] < z else high) * activity[c]
