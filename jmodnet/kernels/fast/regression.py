"""What a module's centre says of its parents, with m and every γ and w integrated out.

The centre is a linear regression on three features of each edge: μ, side(μ)·μ and y − μ, with
the coefficients gamma_mid, gamma_half and w.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import allocating, routine
from jmodnet.kernels.fast.accept import terms, weigh
from jmodnet.kernels.fast.numerics import as_index, dot, multiply
from jmodnet.kernels.fast.switch import bend
from jmodnet.model.priors import Z_VARIANCE, Priors
from jmodnet.model.state import ChainState, ModelInputs
from jmodnet.model.switch import bent_features


class Drivers(NamedTuple):
    """The makings of any edge's features, for one value of μ."""

    white: np.ndarray  # (R, D) float32, μ
    plain: np.ndarray  # (R, C) float32, μ on the conditions
    direct: np.ndarray  # (R, D) float32, y − μ; 0 without a row
    to_white: np.ndarray  # (C, D) float32
    priors: Priors
    switch_share: float


class Regression(NamedTuple):
    """Room for P edges. Place p holds features 3p to 3p + 2; `order` lists the places in use."""

    order: np.ndarray  # (P,)
    features: np.ndarray  # (3P, D) float32
    variance: np.ndarray  # (3P,) of each coefficient's prior
    gram: np.ndarray  # (3P, 3P)
    cross: np.ndarray  # (3P,) with the centre
    factor: np.ndarray  # (3P, 3P) Cholesky factor of the coefficients' precision, in `order`
    solved: np.ndarray  # (3P,) factor⁻¹ times the scaled cross products
    rotations: np.ndarray  # (3P, 6) scratch: three cosines and sines
    bent: np.ndarray  # (C,) float32 scratch


def drivers_of(inputs: ModelInputs, state: ChainState) -> Drivers:
    direct = (inputs.measured - state.activity) * inputs.has_row[:, None]
    plain = state.activity @ inputs.from_white
    return Drivers(
        state.activity, plain, direct, inputs.to_white, inputs.priors, state.switch_share
    )


def bent_of(drivers: Drivers, edges: np.ndarray) -> np.ndarray:
    plain, z = drivers.plain[edges["regulator"]], edges["z"].astype(np.float32)
    return bent_features(plain, z, drivers.to_white)


def draw_components(rng: Generator, inputs: ModelInputs, state: ChainState) -> ChainState:
    """Draw which edges switch, and then their share. The moves that integrate γ out need both."""
    linear, switch = inputs.priors.linear_variance, inputs.priors.switch_variance
    edges = state.edges.copy()
    weight = terms(
        prior=math.log(state.switch_share) - math.log1p(-state.switch_share),
        variables=0.5 * edges["gamma_half"] ** 2 * (1 / linear - 1 / switch),
        normaliser=0.5 * math.log(linear / switch),
    )
    edges["switches"] = rng.logistic(size=len(edges)) < weigh(inputs.heed, weight)
    count = np.count_nonzero(edges["switches"])
    return state._replace(edges=edges, switch_share=rng.beta(1 + count, 1 + len(edges) - count))


@routine
def draw_switch(rng: Generator, drivers: Drivers, edge: Any) -> None:
    """Give a new edge a z and a component from their priors, which then cancel in a ratio."""
    edge.z = math.sqrt(Z_VARIANCE) * rng.standard_normal()
    edge.switches = rng.random() < drivers.switch_share


@allocating
def new_regression(drivers: Drivers, places: int) -> Regression:
    conditions, dimensions = drivers.to_white.shape
    size, order = 3 * places, np.empty(places, np.int64)
    for place in range(places):
        order[place] = place
    return Regression(
        order,
        np.empty((size, dimensions), np.float32),
        np.empty(size),
        np.empty((size, size)),
        np.empty(size),
        np.empty((size, size)),
        np.empty(size),
        np.empty((size, 6)),
        np.empty(conditions, np.float32),
    )


@routine
def load_edge(
    work: Regression, drivers: Drivers, rank: int, edge: Any, centres: np.ndarray, slot: int
) -> None:
    """Put an EDGE at `order[rank]`, beside the `rank` before it."""
    bend(drivers.plain[edge.regulator], edge.z, work.bent)
    multiply(work.bent, drivers.to_white, work.features[3 * work.order[rank] + 1])
    _load_rest(work, drivers, rank, edge, centres, slot)


@routine
def load_known_edge(
    work: Regression,
    drivers: Drivers,
    rank: int,
    edge: Any,
    bent: np.ndarray,
    centres: np.ndarray,
    slot: int,
) -> None:
    """The same, given its feature of the switch, which many edges get cheaper from one product."""
    row = 3 * work.order[rank] + 1
    for d in range(len(bent)):
        work.features[row, d] = bent[d]
    _load_rest(work, drivers, rank, edge, centres, slot)


@routine
def _load_rest(
    work: Regression, drivers: Drivers, rank: int, edge: Any, centres: np.ndarray, slot: int
) -> None:
    r, priors, features, first = edge.regulator, drivers.priors, work.features, 3 * work.order[rank]
    out = features[first + 1]
    for d in range(len(out)):
        features[first, d] = drivers.white[r, d]
    for d in range(len(out)):
        features[first + 2, d] = drivers.direct[r, d]
    work.variance[first] = priors.effect_variance
    work.variance[first + 1] = priors.switch_variance if edge.switches else priors.linear_variance
    work.variance[first + 2] = priors.direct_variance
    for row in range(first, first + 3):
        work.cross[row] = dot(features, row, centres, slot)
    for earlier in range(rank + 1):
        start = 3 * work.order[earlier]
        for other in range(start, start + 3):
            one = two = three = np.float32(0)
            for d in range(len(out)):
                value = features[other, d]
                one += value * features[first, d]
                two += value * features[first + 1, d]
                three += value * features[first + 2, d]
            work.gram[first, other] = work.gram[other, first] = one
            work.gram[first + 1, other] = work.gram[other, first + 1] = two
            work.gram[first + 2, other] = work.gram[other, first + 2] = three


@routine
def factorise(work: Regression, first: int, parents: int, precision: float) -> None:
    """Extend the factor from `first` edges to `parents`.

    `precision` is that of the centre around the parents' prediction.
    """
    factor, solved, gram, order = work.factor, work.solved, work.gram, work.order
    for rank in range(first, parents):
        row, i = 3 * order[rank], 3 * rank
        # An edge's three rows share one pass over the rows above them.
        one, two, three = factor[i], factor[i + 1], factor[i + 2]
        for j in range(i):
            column, above = 3 * order[j // 3] + j % 3, factor[j]
            p = q = r = 0.0
            for k in range(j):
                p += one[k] * above[k]
                q += two[k] * above[k]
                r += three[k] * above[k]
            inverse = 1 / above[j]
            one[j] = (precision * gram[row, column] - p) * inverse
            two[j] = (precision * gram[row + 1, column] - q) * inverse
            three[j] = (precision * gram[row + 2, column] - r) * inverse
        for own in range(3):
            for other in range(own + 1):
                value = precision * gram[row + own, row + other]
                for k in range(i + other):
                    value -= factor[i + own, k] * factor[i + other, k]
                if other < own:
                    factor[i + own, i + other] = value / factor[i + other, i + other]
                else:
                    factor[i + own, i + own] = math.sqrt(value + 1 / work.variance[row + own])
            target = precision * work.cross[row + own]
            for k in range(i + own):
                target -= factor[i + own, k] * solved[k]
            solved[i + own] = target / factor[i + own, i + own]


@routine
def edge_gain(work: Regression, rank: int) -> float:
    """Return the log Bayes factor of an edge, given the edges before it in the factor."""
    fit, volume = 0.0, 1.0
    for own in range(3):
        i = 3 * rank + own
        fit += work.solved[i] ** 2
        volume *= work.factor[i, i] ** 2 * work.variance[3 * work.order[rank] + own]
    return 0.5 * (fit - math.log(volume))


@routine
def regression_gain(work: Regression, parents: int, precision: float) -> float:
    """Factorise the first `parents` edges, and return their log Bayes factor against none."""
    factorise(work, as_index(0), parents, precision)
    gain = 0.0
    for rank in range(parents):
        gain += edge_gain(work, rank)
    return gain


@routine
def move_last(work: Regression, rank: int, parents: int, precision: float) -> None:
    """Move an edge behind the others. Rotations mend the factor in time P², not P³."""
    factor, solved, spare, size = work.factor, work.solved, work.rotations, 3 * parents - 3
    if rank == parents - 1:
        return
    gap, place = 3 * rank, work.order[rank]
    lost = solved[gap], solved[gap + 1], solved[gap + 2]
    for i in range(gap, size):
        source, row = factor[i + 3], factor[i]
        for k in range(gap):
            row[k] = source[k]
        # The three columns that lose their row are turned into those to their right.
        p, q, r = source[gap], source[gap + 1], source[gap + 2]
        for k in range(gap, i):
            row[k], (p, q, r) = _turn(spare, k, source[k + 3], (p, q, r))
        length = source[i + 3]
        for turn, extra in enumerate((p, q, r)):
            longer = math.sqrt(length * length + extra * extra)
            spare[i, 2 * turn], spare[i, 2 * turn + 1] = length / longer, extra / longer
            length = longer
        row[i] = length
        solved[i], lost = _turn(spare, i, solved[i + 3], lost)
    for later in range(rank, parents - 1):
        work.order[later] = work.order[later + 1]
    work.order[parents - 1] = place
    factorise(work, parents - 1, parents, precision)


@routine
def _turn(
    rotations: np.ndarray, k: int, value: float, extras: tuple[float, float, float]
) -> tuple[float, tuple[float, float, float]]:
    p, q, r = extras
    c, s = rotations[k, 0], rotations[k, 1]
    value, p = c * value + s * p, c * p - s * value
    c, s = rotations[k, 2], rotations[k, 3]
    value, q = c * value + s * q, c * q - s * value
    c, s = rotations[k, 4], rotations[k, 5]
    return c * value + s * r, (p, q, c * r - s * value)


@routine
def solve_coefficients(work: Regression, parents: int) -> None:
    """After `factorise`, turn `solved` into the coefficients' mean, in `order`.

    Standard normal noise added to `solved` beforehand makes it a draw.
    """
    for i in range(3 * parents - 1, -1, -1):
        work.solved[i] /= work.factor[i, i]
        for j in range(i):
            work.solved[j] -= work.factor[i, j] * work.solved[i]


@routine
def predict(work: Regression, parents: int, out: np.ndarray) -> None:
    """After `solve_coefficients`, add the profile that the parents predict to `out`."""
    for i in range(3 * parents):
        coefficient, row = np.float32(work.solved[i]), 3 * work.order[i // 3] + i % 3
        for d in range(len(out)):
            out[d] += coefficient * work.features[row, d]


@routine
def residual_square(work: Regression, parents: int, centres: np.ndarray, slot: int) -> float:
    """After `solve_coefficients`, return |centre − prediction|²."""
    total = dot(centres, slot, centres, slot)
    for i in range(3 * parents):
        row = 3 * work.order[i // 3] + i % 3
        inner = -2 * work.cross[row]
        for j in range(3 * parents):
            inner += work.gram[row, 3 * work.order[j // 3] + j % 3] * work.solved[j]
        total += work.solved[i] * inner
    return max(total, 0.0)
