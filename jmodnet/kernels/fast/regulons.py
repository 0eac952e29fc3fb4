"""Move each activity together with its edges' γ, w and z, and the ω² of their modules.

An activity and its slopes lie on narrow ridges, which updates of one given the other hardly
travel. The move follows Hamilton's equations, and accepts regulator by regulator: one decision for
all would let the stiffest switch set everybody's step. ρ and the edges' `switches` stay.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.fast.accept import accept, add, terms, weigh
from jmodnet.kernels.fast.numerics import log_uniform, multiply
from jmodnet.kernels.fast.statistics import Statistics
from jmodnet.kernels.fast.switch import SHARPNESS, side
from jmodnet.kernels.fast.ties import activity_prior
from jmodnet.model.priors import SPREAD_FLOOR, SPREAD_RATE, SPREAD_SHAPE, Z_VARIANCE
from jmodnet.model.state import ChainState, ModelInputs, Terms
from jmodnet.model.switch import switched

MOVED = "gamma_mid", "gamma_half", "w", "z"  # a fifth coordinate is log(ω² − its floor)
OUTER_KICK = 0.2118  # of a two-stage integrator; 0.25 would be two leapfrog steps, which err more
DURATION, MOST_STAGES = 3.5, 30  # of a trajectory, in conditional deviations


class Masses(NamedTuple):
    """Each coordinate's conditional precision, roughly."""

    activity: np.ndarray  # (R, D)
    edges: np.ndarray  # (E, 5)


class _Regulon(NamedTuple):
    """What a trajectory holds fixed, for a regulator of n edges."""

    left: np.ndarray  # (n, C) what the other parents leave of each module's centre
    weight: np.ndarray  # (n,) Σ a² / σ²
    variance: np.ndarray  # (n, 4) of the priors of MOVED
    row: np.ndarray  # (C,) y
    has_row: float
    prior_centre: np.ndarray  # (D,)
    prior_variance: float


def misfits(inputs: ModelInputs, state: ChainState, stats: Statistics) -> np.ndarray:
    """Return (K, C): each module's centre, less what its parents predict."""
    edges, left = state.edges, stats.centre @ inputs.from_white
    mid, half, w, z = (edges[name].astype(np.float32) for name in MOVED)
    w *= inputs.has_row[edges["regulator"]]
    activity, row = (
        (white @ inputs.from_white)[edges["regulator"]]
        for white in (state.activity, inputs.measured)
    )
    effects = switched(activity, mid - w, half, z, hard=False) + w[:, None] * row
    modules, first = np.unique(edges["module"], return_index=True)
    left[modules] -= np.add.reduceat(effects, first)
    return left


def masses(inputs: ModelInputs, state: ChainState, stats: Statistics) -> Masses:
    edges, (candidates, dimensions) = state.edges, state.activity.shape
    module, regulator, activity = edges["module"], edges["regulator"], state.activity
    precision = (stats.weight / (state.noise + state.spread * stats.weight))[module]
    variances = np.square(inputs.from_white).sum(1)
    spill = (1 / variances).mean()  # a switch spreads each axis of Ψ over all the others
    bend = precision * edges["gamma_half"] ** 2 * spill
    slope = precision * (edges["gamma_mid"] - edges["w"]) ** 2
    plain, one = (activity @ inputs.from_white)[regulator], np.ones(len(edges))
    bent = switched(plain, 0 * one, one, edges["z"], hard=False) @ inputs.to_white
    direct = (inputs.measured - activity) * inputs.has_row[:, None]
    lengths = [np.vecdot(rows, rows) for rows in (activity[regulator], bent, direct[regulator])]
    by_data = np.c_[precision[:, None] * np.transpose(lengths), 0.3 * dimensions * bend]
    excess = 2 + dimensions / 2 * ((state.spread[module] - SPREAD_FLOOR) * precision) ** 2
    linear = 1 / activity_prior(inputs, state)[1] + np.bincount(regulator, slope, candidates)
    return Masses(
        linear[:, None] + np.outer(np.bincount(regulator, bend, candidates), variances),
        np.c_[by_data + 1 / _prior_variances(inputs, edges), excess],
    )


def move_regulons(
    rng: Generator,
    inputs: ModelInputs,
    state: ChainState,
    stats: Statistics,
    mass: Masses,
    step_size: np.ndarray,
    visits: np.ndarray,
) -> tuple[ChainState, np.ndarray]:
    """Take a trajectory for each regulator in `visits`, which must have an edge.

    Also return each one's last chance of acceptance. `mass` and the (R,) `step_size` must not
    depend on what moves.
    """
    edges, activity, spread = state.edges.copy(), state.activity.copy(), state.spread.copy()
    values = np.stack([edges[name] for name in MOVED], 1)
    to_white, from_white = inputs.to_white, inputs.from_white
    # One product with Ψ⁻¹ is cheaper than two with its root, unless Ψ has low rank.
    full = len(to_white) <= 2 * len(from_white)
    inverse = (to_white @ to_white.T, to_white[:0]) if full else (to_white, to_white.T.copy())
    chance = _visit(
        rng,
        inputs.heed,
        (from_white, from_white.T.copy(), *inverse),
        (activity, values, spread, misfits(inputs, state, stats)),
        (edges["module"].copy(), edges["regulator"].copy(), _prior_variances(inputs, edges)),
        (inputs.measured @ from_white, inputs.has_row, *activity_prior(inputs, state)),
        stats.weight / state.noise,
        (mass.activity**-0.5, mass.edges**-0.5, step_size),
        visits,
    )
    for name, column in zip(MOVED, values.T, strict=True):
        edges[name] = column
    return state._replace(activity=activity, edges=edges, spread=spread), chance


def _prior_variances(inputs: ModelInputs, edges: np.ndarray) -> np.ndarray:
    priors = inputs.priors
    half = np.where(edges["switches"], priors.switch_variance, priors.linear_variance)
    columns = priors.effect_variance, half, priors.direct_variance, Z_VARIANCE
    return np.stack(np.broadcast_arrays(*columns), 1)


@kernel
def _visit(
    rng: Generator,
    heed: Terms,
    maps: tuple,
    moving: tuple,
    by_edge: tuple,
    by_regulator: tuple,
    weight: np.ndarray,
    scales: tuple,
    visits: np.ndarray,
) -> np.ndarray:
    """Change the arrays of `moving` in place."""
    (activity, values, spread, misfit), (module, regulator, variance) = moving, by_edge
    (rows, has_row, prior_centre, prior_variance), (reach, edge_reach, step) = by_regulator, scales
    (dimensions, conditions), chance = maps[0].shape, np.zeros(len(activity))
    scratch = np.empty((5, conditions), np.float32)
    for r in visits:
        own = np.flatnonzero(regulator == r)
        slots, size = module[own], step[r] * (0.7 + 0.5 * rng.random())
        # One vector holds μ and then five coordinates for each edge.
        point, scale, momentum, force = np.empty((4, dimensions + 5 * len(own)))
        for d in range(dimensions):
            point[d], scale[d] = activity[r, d], size * reach[r, d]
        for i, e in enumerate(own):
            for j in range(5):
                value = values[e, j] if j < 4 else math.log(spread[slots[i]] - SPREAD_FLOOR)
                point[dimensions + 5 * i + j] = value
                scale[dimensions + 5 * i + j] = size * edge_reach[e, j]
        tie = 1.0 * has_row[r], prior_centre[r], prior_variance[r]
        held = _Regulon(misfit[slots], weight[slots], variance[own], rows[r], *tie)
        left = held.left.copy()
        start = _density(maps, held, point, force, left, scratch, True)

        kinetic, end = 0.0, start
        for i in range(len(point)):
            momentum[i] = rng.standard_normal()
            kinetic += momentum[i] ** 2 / 2
        stages = 2 * min(int(DURATION * (0.3 + 0.4 * rng.random()) / step[r]) + 1, MOST_STAGES)
        for stage in range(stages):
            kick = 2 - 4 * OUTER_KICK if stage % 2 else 4 * OUTER_KICK if stage else 2 * OUTER_KICK
            for i in range(len(point)):
                momentum[i] += kick * scale[i] * force[i]
                point[i] += scale[i] * momentum[i]
            end = _density(maps, held, point, force, left, scratch, False)
        for i in range(len(point)):
            kinetic -= (momentum[i] + 2 * OUTER_KICK * scale[i] * force[i]) ** 2 / 2

        ratio = add(add(end, -1.0, start), 1.0, terms(hastings=kinetic))
        gain = weigh(heed, ratio)
        chance[r] = math.exp(min(gain, 0.0)) if math.isfinite(gain) else 0.0
        if accept(log_uniform(rng), heed, ratio):
            for d in range(dimensions):
                activity[r, d] = point[d]
            for i, e in enumerate(own):
                for j in range(4):
                    values[e, j] = point[dimensions + 5 * i + j]
                spread[slots[i]] = SPREAD_FLOOR + math.exp(point[dimensions + 5 * i + 4])
                for c in range(conditions):
                    misfit[slots[i], c] = left[i, c]
    return chance


@kernel
def _density(
    maps: tuple,
    held: _Regulon,
    point: np.ndarray,
    force: np.ndarray,
    misfit: np.ndarray,
    scratch: np.ndarray,
    first: bool,
) -> Terms:
    """Return the log-density at `point`, and write its gradient and the modules' misfits.

    The `first` call reads the misfits instead, and completes `held.left` from them.
    """
    from_white, back, inverse, second_factor = maps
    f, dimensions, row = np.float32, len(from_white), held.row
    plain, sides, pull, total = scratch[0], scratch[1], scratch[2], scratch[3]
    white, prior, variables, jacobian = scratch[4, :dimensions], 0.0, 0.0, 0.0
    for d in range(dimensions):
        white[d] = point[d]
    multiply(white, from_white, plain)
    for c in range(len(plain)):
        total[c] = 0
    for e in range(len(misfit)):
        at, own, left = dimensions + 5 * e, misfit[e], held.left[e]
        half, w, z = f(point[at + 1]), f(point[at + 2] * held.has_row), f(point[at + 3])
        mid, excess = f(point[at]) - w, math.exp(point[at + 4])
        for c in range(len(plain)):
            sides[c] = side(plain[c], z)
        if first:
            for c in range(len(plain)):
                left[c] += (mid + half * sides[c]) * plain[c] + w * row[c]
        for c in range(len(plain)):
            own[c] = left[c] - (mid + half * sides[c]) * plain[c] - w * row[c]
        multiply(own, inverse, white if len(second_factor) else pull)
        if len(second_factor):
            multiply(white, second_factor, pull)
        spread = SPREAD_FLOOR + excess
        precision = f(held.weight[e] / (1 + spread * held.weight[e]))
        by_mid = by_half = by_w = by_z = square = f(0)
        for c in range(len(plain)):
            x, s, k = plain[c], sides[c], pull[c] * precision
            turn = half * f(SHARPNESS) * (f(1) - s * s) * x
            total[c] += k * (mid + half * s + turn)
            by_mid, by_half, by_w = by_mid + k * x, by_half + k * s * x, by_w + k * (row[c] - x)
            by_z, square = by_z - k * turn, square + k * own[c]
        for j, by_data in enumerate((by_mid, by_half, by_w * f(held.has_row), by_z)):
            force[at + j] = by_data - point[at + j] / held.variance[e, j]
            prior -= point[at + j] ** 2 / held.variance[e, j] / 2
        by_prior = (SPREAD_RATE / spread - SPREAD_SHAPE - 1) / spread
        force[at + 4] = 1 + excess * (precision * (square - dimensions) / 2 + by_prior)
        prior -= (SPREAD_SHAPE + 1) * math.log(spread) + SPREAD_RATE / spread
        variables -= (float(square) + dimensions * math.log1p(spread * held.weight[e])) / 2
        jacobian += point[at + 4]
    multiply(total, back, white)
    tightness = 1 / held.prior_variance
    for d in range(dimensions):
        gap = point[d] - held.prior_centre[d]
        force[d] = white[d] - gap * tightness
        prior -= gap * gap * tightness / 2
    return terms(prior=prior, variables=variables, jacobian=jacobian)
