"""The tempered likelihood of a module, with its profile integrated out.

Against all its nodes standing alone, a module's rows have the log-likelihood

    Σ own(a) + (s·s / 2 + s·f + f·f / 2) / Q − f·f / 2 − D log(Q) / 2

with own(a) = −D (log(1 − a²) + PRECISION) / 2, and s, f and Q as `State` has them. Against the
background, its links have Σ log(1 − π) for each node and parent, and a `link_gain` for each link.
The moves need only what one more node adds to these, and what one more parent does.
"""

import math

import numpy as np

from jmodnet.kernels.compiled import inlined
from jmodnet.kernels.numerics import exp32, exponentiate, f32, log32
from jmodnet.kernels.state import State, fitted
from jmodnet.kernels.target import BANDS, LEVELS, Target


@inlined
def log_links(t: Target, s: State, n: int, k: int) -> float:
    """Return what node n's links gain from the parents of slot k."""
    gain = s.log_miss[k]
    if gain:
        for r in t.link_regulator[t.link_start[n] : t.link_start[n + 1]]:
            if s.band[k, r]:
                gain += s.link_gain[r, t.node_class[n], s.band[k, r] - 1]
    return gain


@inlined
def weigh_options(t: Target, s: State, n: int, count: int) -> tuple[float, float]:
    """Weigh node n, which is in no slot, in each of the first `count` options at each loading.

    The weights are left in the first row of `by_level`. Return what `exponentiate` does.
    """
    w, row = s.scratch, t.rows[n]
    product, fit, variance, rest = w.by_level[0], w.by_level[1], w.by_level[2], w.by_level[3]
    for j in range(count):
        k = w.option[j]
        total, dot, inverse = s.total[k], f32(0), 1 / s.precision[k]
        for d in range(len(row)):
            dot += total[d] * row[d]
        with_row = t.power * (dot + fitted(t, s, k, n))
        so_far = t.power * (s.square[k] / 2 + s.explained[k] + s.fitted_square[k] / 2) * inverse
        others = w.log_prior[j] + log_links(t, s, n, k)
        for a in range(LEVELS):
            i = j * LEVELS + a
            product[i], fit[i], variance[i], rest[i] = with_row, so_far, inverse, others
    half = f32(t.power * t.dimensions / 2)
    gain, precision, own = t.by_level[0], t.by_level[1], t.by_level[2]
    for i in range(count * LEVELS):
        growth = f32(1) + precision[i] * variance[i]
        change = gain[i] * (product[i] + gain[i] * half) - precision[i] * fit[i]
        product[i] = rest[i] + own[i] + change * variance[i] / growth - half * log32(growth)
    return exponentiate(product, count * LEVELS)


@inlined
def weigh_bindings(t: Target, s: State, members: np.ndarray) -> int:
    """Find the candidates with links to these nodes, and each one's evidence of binding them.

    Fill `linked`, `evidence`, `by_band` and `place`, which the caller resets. Return their number.
    """
    w, count = s.scratch, 0
    by_band = w.by_band
    for n in members:
        for r in t.link_regulator[t.link_start[n] : t.link_start[n + 1]]:
            if w.place[r] < 0:
                w.place[r], w.linked[count] = count, r
                for g in range(BANDS):
                    by_band[count * BANDS + g] = t.log_pi_prior[g] + len(members) * t.log_miss[g]
                count += 1
            at, gains = w.place[r] * BANDS, s.link_gain[r, t.node_class[n]]
            for g in range(BANDS):
                by_band[at + g] += gains[g]
    for i in range(count):
        top = by_band[i * BANDS]
        for g in range(BANDS):
            top = max(top, by_band[i * BANDS + g])
        for g in range(BANDS):
            by_band[i * BANDS + g] -= top
        w.evidence[i] = top
    for i in range(count * BANDS):
        by_band[i] = exp32(by_band[i])
    for i in range(count):
        total = f32(0)
        for g in range(BANDS):
            total += by_band[i * BANDS + g]
        w.evidence[i] += log32(total)
    return count


@inlined
def bound_or_not(chance: float, evidence: float) -> float:
    """Return log(chance × exp(evidence) + 1 − chance)."""
    top = max(evidence, 0.0)
    return top + log32(f32(chance) * exp32(evidence - top) + f32(1 - chance) * exp32(-top))


def log_density(t: Target, s: State, log_background: float) -> float:
    """Return the log target of a state, up to a constant."""
    used = np.flatnonzero(s.size[: len(t.rows)])
    size, precision, fit = s.size[used], s.precision[used], s.fitted_square[used]
    rows = (s.square[used] + 2 * s.explained[used] + fit) / precision - fit
    variables = t.power / 2 * (rows - t.dimensions * np.log(precision)).sum()
    variables += t.by_level[2, s.level].sum(dtype=float)
    node = np.repeat(np.arange(len(t.rows)), np.diff(t.link_start))
    band = s.band[s.assignment[node], t.link_regulator]
    gains = s.link_gain[t.link_regulator, t.node_class[node], band - 1]
    network = size @ s.log_miss[used] + gains[band > 0].sum(dtype=float) + log_background

    log_factorials = np.r_[0, 0, np.log(np.arange(1, size.max())).cumsum()]
    prior = len(used) * t.log_concentration + log_factorials[size].sum()
    index, place = np.nonzero(s.driver[used] >= 0)
    slot, driver = used[index], s.driver[used[index], place]
    prior += (s.driver[used] < 0).sum() * math.log1p(-t.driver_chance) + t.log_driver[driver].sum()
    slopes = s.slope[slot, place] ** 2 / t.slope_variance + math.log(2 * math.pi * t.slope_variance)
    bands = s.band[used[s.log_miss[used] != 0]]
    bands, (usual, if_driver) = bands[bands > 0] - 1, t.binds
    prior += t.log_pi_prior[bands].sum() + len(bands) * math.log(usual / (1 - usual))
    prior += len(used) * t.assayed.sum() * math.log1p(-usual) - slopes.sum() / 2
    pairs = np.unique((slot * len(t.assayed) + driver)[t.assayed[driver]])
    roles = np.log([(1 - if_driver) / (1 - usual), if_driver / usual])
    return float(variables + network + prior + roles[np.sign(s.band.ravel()[pairs])].sum())
