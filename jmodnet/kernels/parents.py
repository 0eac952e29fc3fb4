"""Add, remove and swap a module's parents, by Gibbs steps over all candidates.

A module has DRIVERS places, each empty or holding a regulator whose expression it follows. Any
candidate may bind it, and a driver is likelier to. One step draws one place anew, with its slope,
all the bindings and their π summed out, and then draws those.
"""

import math

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import inlined, kernel, routine
from jmodnet.kernels.likelihood import bound_or_not, weigh_bindings
from jmodnet.kernels.numerics import as_index, below, exp32, exponentiate, f32, log_uniform, pick
from jmodnet.kernels.state import State, fitted, gather, square_fit
from jmodnet.kernels.target import BANDS, DRIVERS, GAIN, Target


@kernel
def move_parents(rng: Generator, t: Target, s: State) -> None:
    place = below(rng, DRIVERS)
    for k in range(len(t.rows)):
        if s.size[k]:
            redraw_parents(rng, t, s, k, place)


@routine
def redraw_parents(rng: Generator, t: Target, s: State, k: int, place: int) -> None:
    w, size, count = s.scratch, gather(s, k, 0), len(t.assayed)
    members, levels = w.members[0, :size], w.levels[0]
    s.driver[k, place] = -1
    linked, _, total = weigh_parents(t, s, k, members, levels)
    weights = w.by_driver[1]
    if rng.random() * total >= weights[count]:
        r = pick(rng, weights, count, total - weights[count])
        precision = _slope_precision(t, s, k)
        s.driver[k, place] = r
        s.slope[k, place] = w.by_driver[0, r] / precision + rng.standard_normal() / precision**0.5
    square_fit(t, s, k)
    s.explained[k] = 0.0
    for i in range(size):
        s.explained[k] += GAIN[levels[i]] * fitted(t, s, k, members[i])
    _bind_unlinked(rng, t, s, k, size)
    for i in range(linked):
        r, chance = w.linked[i], binding_chance(t, s, k, w.linked[i])
        w.place[r] = -1
        if rng.random() < chance * exp32(w.evidence[i] - bound_or_not(chance, w.evidence[i])):
            bands, total = w.by_band[i * BANDS :], 0.0
            for g in range(BANDS):
                total += bands[g]
            _bind(t, s, k, r, pick(rng, bands, BANDS, total))


@routine
def weigh_parents(
    t: Target, s: State, k: int, members: np.ndarray, levels: np.ndarray
) -> tuple[int, float, float]:
    """Weigh each candidate, and then none, for an empty place of slot k, into `by_driver[1]`.

    Return what `weigh_bindings` does, the log of the factor that the place and all bindings add to
    the module's likelihood when they are summed out, and the sum of the weights.
    """
    w, count = s.scratch, len(t.assayed)
    pull, logs = w.by_driver[0], w.by_driver[1]  # the slope's mean is pull / precision
    pull[:] = 0
    for i in range(len(members)):
        gain, products = f32(t.power * GAIN[levels[i]] / s.precision[k]), t.products[members[i]]
        for r in range(count):
            pull[r] += gain * products[r]
    for place in range(DRIVERS):
        if s.driver[k, place] >= 0:
            gain = f32(t.power * (1 - 1 / s.precision[k]) * s.slope[k, place])
            products = t.gram[s.driver[k, place]]
            for r in range(count):
                pull[r] -= gain * products[r]

    # First as if no candidate had a link, then those that have one, then the other drivers.
    usual, if_driver = t.binds
    unlinked = t.unlinked[len(members), BANDS - 1]
    plain = math.log(1 - usual + usual * unlinked)
    role = f32(math.log(1 - if_driver + if_driver * unlinked) - plain)
    precision, assayed = _slope_precision(t, s, k), 0
    half, volume = f32(0.5 / precision), f32(-0.5 * math.log(precision * t.slope_variance))
    for r in range(count):
        logs[r] = role if t.assayed[r] else f32(0)
        assayed += t.assayed[r]
    linked = weigh_bindings(t, s, members)
    marginal = plain * (assayed - linked)
    for i in range(linked):
        own = bound_or_not(usual, w.evidence[i])
        marginal += own
        logs[w.linked[i]] = bound_or_not(if_driver, w.evidence[i]) - own
    for r in s.driver[k]:
        if r >= 0:
            marginal += logs[r]
            logs[r] = 0
    for r in range(count):
        logs[r] += t.log_driver[r] + volume + half * pull[r] * pull[r]
    logs[count] = math.log1p(-t.driver_chance)
    log_total, total = exponentiate(logs, count + 1)
    return linked, marginal + log_total, total


@inlined
def _slope_precision(t: Target, s: State, k: int) -> float:
    return t.power * (1 - 1 / s.precision[k]) * t.dimensions + 1 / t.slope_variance


@inlined
def binding_chance(t: Target, s: State, k: int, r: int) -> float:
    return t.binds[1] if _drives(s, k, r, DRIVERS) else t.binds[0]


@inlined
def _drives(s: State, k: int, r: int, places: int) -> bool:
    """Say whether r holds one of the first so many places."""
    found = False
    for place in range(places):
        found |= s.driver[k, place] == r
    return found


@inlined
def parents_from_prior(rng: Generator, t: Target, s: State, k: int) -> None:
    """Give an empty slot its drivers and bindings."""
    for place in range(DRIVERS):
        s.driver[k, place] = -1
        if rng.random() < t.driver_chance:
            s.driver[k, place] = t.measured[below(rng, len(t.measured))]
            s.slope[k, place] = t.slope_variance**0.5 * rng.standard_normal()
    square_fit(t, s, k)
    _bind_unlinked(rng, t, s, k, as_index(0))


@inlined
def unbind(s: State, k: int) -> None:
    if s.log_miss[k]:
        s.band[k, :], s.log_miss[k] = 0, 0.0


@inlined
def _bind_unlinked(rng: Generator, t: Target, s: State, k: int, size: int) -> None:
    """Clear the bindings of slot k, and draw those of the candidates without a link to it."""
    unbind(s, k)
    weights, (usual, if_driver), count = t.unlinked[size], t.binds, len(t.assayed)
    unlinked = weights[BANDS - 1]
    # The gaps between the few that bind are geometric.
    rate, r = math.log1p(usual * unlinked / (1 - usual)) + 1e-300, -1
    while r < count:
        r += 1 + int(min(-log_uniform(rng) / rate, count))
        if r < count and not _drives(s, k, r, DRIVERS):
            _bind_without_link(rng, t, s, k, r, weights)
    for place in range(DRIVERS):
        r, weight = s.driver[k, place], if_driver * unlinked
        first = r >= 0 and not _drives(s, k, r, place)
        if first and rng.random() * (1 - if_driver + weight) < weight:
            _bind_without_link(rng, t, s, k, r, weights)


@inlined
def _bind_without_link(
    rng: Generator, t: Target, s: State, k: int, r: int, cumulative: np.ndarray
) -> None:
    if t.assayed[r] and s.scratch.place[r] < 0:
        drawn, band = rng.random() * cumulative[BANDS - 1], 0
        while cumulative[band] < drawn:
            band += 1
        _bind(t, s, k, r, band)


@inlined
def _bind(t: Target, s: State, k: int, r: int, band: int) -> None:
    s.band[k, r] = band + 1
    s.log_miss[k] += t.log_miss[band]
