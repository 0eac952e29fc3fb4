"""Move each activity together with its edges' γ, w and z, and the ω² of their modules.

An activity and its slopes lie on narrow ridges, which updates of one given the other hardly
travel. The move follows Hamilton's equations, and accepts regulator by regulator: one decision for
all would let the stiffest switch set everybody's step. ρ and the edges' `switches` stay.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import kernel, routine
from jmodnet.kernels.fast.accept import accept, weigh
from jmodnet.kernels.fast.numerics import multiply_rows
from jmodnet.kernels.fast.statistics import Statistics
from jmodnet.kernels.fast.switch import SHARPNESS, side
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


class _Moving(NamedTuple):
    """B chains of one structure."""

    activity: np.ndarray  # (B, R, D)
    values: np.ndarray  # (B, E, 4) of MOVED
    spread: np.ndarray  # (B, K)
    misfit: np.ndarray  # (B, K, C)


class _Regulon(NamedTuple):
    """What a trajectory holds fixed, for a regulator of n edges. Row bn + e is chain b's edge e."""

    left: np.ndarray  # (Bn, C) what the other parents leave of each module's centre
    weight: np.ndarray  # (Bn,) Σ a² / σ²
    variance: np.ndarray  # (Bn, 4) of the priors of MOVED
    row: np.ndarray  # (C,) y
    has_row: float
    prior_centre: np.ndarray  # (B, D)
    prior_variance: np.ndarray  # (B,)


class _Work(NamedTuple):
    """What `_density` writes. All are float32 but the last two."""

    misfit: np.ndarray  # (Bn, C)
    sides: np.ndarray  # (Bn, C)
    pull: np.ndarray  # (Bn, C)
    plain: np.ndarray  # (B, C)
    total: np.ndarray  # (B, C)
    white: np.ndarray  # (B, D)
    white_misfit: np.ndarray  # (Bn, D)
    force: np.ndarray  # (B, D + 5n) the gradient
    density: np.ndarray  # (B, 3) the terms: prior, variables and jacobian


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
    linear = 1 / (1 - (state.rho * inputs.informed) ** 2) + np.bincount(
        regulator, slope, candidates
    )
    return Masses(
        linear[:, None] + np.outer(np.bincount(regulator, bend, candidates), variances),
        np.c_[by_data + 1 / _prior_variances(inputs, edges), excess],
    )


def move_regulons(
    rngs: Sequence[Generator],
    inputs: ModelInputs,
    states: Sequence[ChainState],
    stats: Statistics,
    mass: Masses,
    step_size: np.ndarray,
    visits: np.ndarray,
) -> list[tuple[ChainState, np.ndarray]]:
    """Take a trajectory for each regulator in `visits`, which must have an edge.

    The chains have the same edges in the same order, and move side by side: reading Ψ takes most
    of the time, and they share that. Also return each regulator's last chance of acceptance.
    `mass` and the (R,) `step_size` must not depend on what moves.
    """

    def each(of: Callable[[ChainState], np.ndarray]) -> np.ndarray:
        return np.stack([of(state) for state in states])

    moving = _Moving(
        each(lambda own: own.activity),
        each(lambda own: np.stack([own.edges[name] for name in MOVED], 1)),
        each(lambda own: own.spread),
        each(lambda own: misfits(inputs, own, stats)),
    )
    module, regulator = (states[0].edges[name].astype(int) for name in ("module", "regulator"))
    to_white, from_white = inputs.to_white, inputs.from_white
    # One product with Ψ⁻¹ is cheaper than two with its root, unless Ψ has low rank.
    full = len(to_white) <= 2 * len(from_white)
    inverse = (to_white @ to_white.T, to_white[:0]) if full else (to_white.T.copy(), to_white)
    coordinates = len(visits) * len(from_white) + 5 * np.bincount(regulator)[visits].sum()
    durations = DURATION * rngs[0].uniform(0.3, 0.7, len(visits)) / step_size[visits]
    chances = _visit(
        inputs.heed,
        (from_white.T.copy(), from_white, *inverse),
        moving,
        (module, regulator, each(lambda own: _prior_variances(inputs, own.edges))),
        (inputs.measured @ from_white, inputs.has_row, inputs.readout),
        (each(lambda own: own.rho * inputs.informed), each(lambda own: stats.weight / own.noise)),
        (mass.activity**-0.5, mass.edges**-0.5, step_size),
        (visits.astype(int), 2 * np.minimum(durations.astype(int) + 1, MOST_STAGES)),
        np.stack([rng.standard_normal(coordinates, np.float32) for rng in rngs]),
        np.stack([rng.random((len(visits), 2)) for rng in rngs]),
    )
    moved = []
    for state, activity, values, spread, _ in zip(states, *moving, strict=True):
        edges = state.edges.copy()
        for name, column in zip(MOVED, values.T, strict=True):
            edges[name] = column
        moved.append(state._replace(activity=activity, edges=edges, spread=spread))
    return list(zip(moved, chances, strict=True))


def _prior_variances(inputs: ModelInputs, edges: np.ndarray) -> np.ndarray:
    priors = inputs.priors
    half = np.where(edges["switches"], priors.switch_variance, priors.linear_variance)
    columns = priors.effect_variance, half, priors.direct_variance, Z_VARIANCE
    return np.stack(np.broadcast_arrays(*columns), 1)


@kernel
def _visit(
    heed: Terms,
    maps: tuple,
    moving: _Moving,
    by_edge: tuple,
    by_regulator: tuple,
    by_chain: tuple,
    scales: tuple,
    plan: tuple,
    normals: np.ndarray,
    uniforms: np.ndarray,
) -> np.ndarray:
    """Change the arrays of `moving` in place."""
    (activity, values, spread, misfit), (module, regulator, variance) = moving, by_edge
    (rows, has_row, readout), (tie, weight), (reach, edge_reach, step) = (
        by_regulator,
        by_chain,
        scales,
    )
    (chains, candidates, dimensions), conditions, used = activity.shape, rows.shape[1], 0
    chance, own, f = np.zeros((chains, candidates)), np.empty(len(module), np.int64), np.float32
    for visit in range(len(plan[0])):
        r, stages, n = plan[0][visit], plan[1][visit], 0
        for e in range(len(module)):
            if regulator[e] == r:
                own[n], n = e, n + 1
        # One vector holds μ and then five coordinates for each edge.
        shape, wide, narrow = (
            (chains, dimensions + 5 * n),
            (chains * n, conditions),
            (chains, conditions),
        )
        point, scale, momentum = np.empty(shape), np.empty(shape), np.empty(shape)
        held = _Regulon(
            np.empty(wide, f), np.empty(chains * n), np.empty((chains * n, 4)), rows[r],
            1.0 * has_row[r], np.empty((chains, dimensions)), np.empty(chains),
        )  # fmt: skip
        work = _Work(
            np.empty(wide, f), np.empty(wide, f), np.empty(wide, f), np.empty(narrow, f),
            np.empty(narrow, f), np.empty((chains, dimensions), f),
            np.empty((chains * n, dimensions), f), np.empty(shape), np.empty((chains, 3)),
        )  # fmt: skip
        start, kinetic = np.empty((chains, 3)), np.empty(chains)
        for b in range(chains):
            size, held.prior_variance[b] = (
                step[r] * (0.7 + 0.5 * uniforms[b, visit, 0]),
                1 - tie[b, r] ** 2,
            )
            for d in range(dimensions):
                point[b, d], scale[b, d] = activity[b, r, d], size * reach[r, d]
                held.prior_centre[b, d] = tie[b, r] * readout[r, d]
            for i in range(n):
                e, slot, at = own[i], module[own[i]], dimensions + 5 * i
                point[b, at + 4] = math.log(spread[b, slot] - SPREAD_FLOOR)
                scale[b, at + 4], held.weight[b * n + i] = size * edge_reach[e, 4], weight[b, slot]
                for j in range(4):
                    point[b, at + j], scale[b, at + j] = values[b, e, j], size * edge_reach[e, j]
                    held.variance[b * n + i, j] = variance[b, e, j]
                for c in range(conditions):
                    held.left[b * n + i, c] = misfit[b, slot, c]
            kinetic[b] = 0
            for i in range(shape[1]):
                momentum[b, i] = normals[b, used + i]
                kinetic[b] += momentum[b, i] ** 2 / 2
        used += shape[1]

        for stage in range(stages + 1):
            _density(maps, held, point, work, stage == 0)
            kick = (
                2 - 4 * OUTER_KICK if stage % 2 else (4 if 0 < stage < stages else 2) * OUTER_KICK
            )
            for b in range(chains):
                for j in range(3 * (stage == 0)):
                    start[b, j] = work.density[b, j]
                for i in range(shape[1]):
                    momentum[b, i] += kick * scale[b, i] * work.force[b, i]
                    point[b, i] += (stage < stages) * scale[b, i] * momentum[b, i]

        for b in range(chains):
            end, first = work.density[b], start[b]
            for i in range(shape[1]):
                kinetic[b] -= momentum[b, i] ** 2 / 2
            ratio = Terms(
                end[0] - first[0], end[1] - first[1], 0.0, 0.0, kinetic[b], end[2] - first[2]
            )
            gain = weigh(heed, ratio)
            chance[b, r] = math.exp(min(gain, 0.0)) if math.isfinite(gain) else 0.0
            if accept(math.log(uniforms[b, visit, 1]), heed, ratio):
                for d in range(dimensions):
                    activity[b, r, d] = point[b, d]
                for i in range(n):
                    slot, at = module[own[i]], dimensions + 5 * i
                    spread[b, slot] = SPREAD_FLOOR + math.exp(point[b, at + 4])
                    for j in range(4):
                        values[b, own[i], j] = point[b, at + j]
                    for c in range(conditions):
                        misfit[b, slot, c] = work.misfit[b * n + i, c]
    return chance


@routine
def _density(maps: tuple, held: _Regulon, point: np.ndarray, work: _Work, first: bool) -> None:
    """Write the log-density at `point`, its gradient and the modules' misfits.

    The `first` call finds the misfits in `held.left`, and adds the regulator's own part to them.
    """
    (to_plain, back, inverse, second_factor), f, row = maps, np.float32, held.row
    (chains, dimensions), conditions = work.white.shape, len(row)
    n = len(held.weight) // chains
    for b in range(chains):
        for d in range(dimensions):
            work.white[b, d] = point[b, d]
    multiply_rows(work.white, to_plain, work.plain)
    for e in range(chains * n):
        at, plain, left = (
            point[e // n, dimensions + 5 * (e % n) :],
            work.plain[e // n],
            held.left[e],
        )
        half, w, z, sides, own = (
            f(at[1]),
            f(at[2] * held.has_row),
            f(at[3]),
            work.sides[e],
            work.misfit[e],
        )
        mid = f(at[0]) - w
        for c in range(conditions):
            sides[c] = side(plain[c], z)
        for c in range(conditions * first):
            left[c] += (mid + half * sides[c]) * plain[c] + w * row[c]
        for c in range(conditions):
            own[c] = left[c] - (mid + half * sides[c]) * plain[c] - w * row[c]
    multiply_rows(work.misfit, inverse, work.white_misfit if len(second_factor) else work.pull)
    if len(second_factor):
        multiply_rows(work.white_misfit, second_factor, work.pull)

    for b in range(chains):
        plain, total, prior, variables, jacobian = work.plain[b], work.total[b], 0.0, 0.0, 0.0
        for c in range(conditions):
            total[c] = 0
        for e in range(b * n, b * n + n):
            place = dimensions + 5 * (e % n)
            at, force, own, sides = (
                point[b, place:],
                work.force[b, place:],
                work.misfit[e],
                work.sides[e],
            )
            half, mid, excess = f(at[1]), f(at[0]) - f(at[2] * held.has_row), math.exp(at[4])
            spread, pull = SPREAD_FLOOR + excess, work.pull[e]
            precision = f(held.weight[e] / (1 + spread * held.weight[e]))
            by_mid = by_half = by_w = by_z = square = f(0)
            for c in range(conditions):
                x, s, k = plain[c], sides[c], pull[c] * precision
                turn = half * f(SHARPNESS) * (f(1) - s * s) * x
                total[c] += k * (mid + half * s + turn)
                by_mid, by_half, by_w = by_mid + k * x, by_half + k * s * x, by_w + k * (row[c] - x)
                by_z, square = by_z - k * turn, square + k * own[c]
            for j, by_data in enumerate((by_mid, by_half, by_w * f(held.has_row), by_z)):
                force[j] = by_data - at[j] / held.variance[e, j]
                prior -= at[j] ** 2 / held.variance[e, j] / 2
            by_prior = (SPREAD_RATE / spread - SPREAD_SHAPE - 1) / spread
            force[4] = 1 + excess * (precision * (square - dimensions) / 2 + by_prior)
            prior -= (SPREAD_SHAPE + 1) * math.log(spread) + SPREAD_RATE / spread
            variables -= (float(square) + dimensions * math.log1p(spread * held.weight[e])) / 2
            jacobian += at[4]
        work.density[b, 0], work.density[b, 1], work.density[b, 2] = prior, variables, jacobian
    multiply_rows(work.total, back, work.white)
    for b in range(chains):
        tightness, gaps = 1 / held.prior_variance[b], 0.0
        for d in range(dimensions):
            gap = point[b, d] - held.prior_centre[b, d]
            work.force[b, d] = work.white[b, d] - gap * tightness
            gaps += gap * gap
        work.density[b, 0] -= gaps * tightness / 2
