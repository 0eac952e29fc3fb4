"""Move the programs around one parent, the pivot, with its activity integrated out.

Algorithms 1 and 3 change γ, z or a parent at fixed activities, which have adapted to the old ones,
so they creep. Here the pivot takes up each change, and its activity is drawn afresh at the end.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import kernel, routine
from jmodnet.kernels.numerics import below, log_uniform
from jmodnet.paper.accept import Terms, accept, terms
from jmodnet.paper.batch import Batch
from jmodnet.paper.density import FREE_NODES, W_VARIANCE, Z_VARIANCE, log_parent_set_prior
from jmodnet.paper.normal import decay
from jmodnet.paper.paper_target import PaperTarget
from jmodnet.paper.pivot import (
    Modules,
    Pieces,
    draw_pivot,
    integrate,
    log_likelihood,
    new_pieces,
    pick_log,
)
from jmodnet.paper.streams import Streams
from jmodnet.paper.target import Tally

MOVES = *(f"collapsed_{name}" for name in ("switch", "w", "activity", "parents")), "trade_programs"
SWITCH, W, ACTIVITY, PARENT, TRADE = range(5)
# Around each pivot. A trade needs the pivot's activity, so it comes last.
TRIES = np.array([*[SWITCH, ACTIVITY, SWITCH] * 4, W, PARENT, TRADE])
VISITS = 80  # of random candidates, in an iteration
GUESSES = 12  # of the activity of a candidate that gains its first edge, or loses its last
CLEAR = 6.0  # the network's log odds beyond this are tested first, which spares most integrals
_SWITCH_SITES = "gamma_lo", "gamma_hi", "z"


class Binding(NamedTuple):
    """What decides an edge, besides the variables."""

    links: np.ndarray  # (K, R)
    assayed: np.ndarray  # (R,) bool
    pi: np.ndarray  # (K, R)
    background: float
    log_set_prior: np.ndarray  # (R + 1,)


class Room(NamedTuple):
    pieces: Pieces
    fit: np.ndarray  # (2, C) the log-likelihood now, and as proposed
    guesses: np.ndarray  # (2, GUESSES, C) activities, and the log-likelihood of each
    saved: np.ndarray  # what a move overwrites, or a row of weights
    feedback: np.ndarray  # (K, K)


def move_programs(
    streams: Streams,
    batch: Batch,
    target: PaperTarget,
    tries: np.ndarray = TRIES,
    visits: int = VISITS,
) -> tuple[Batch, dict[str, Tally]]:
    sums, links, size = target.split(batch["totals"])
    centre, homes = sums / np.maximum(size, 1)[..., None], target.homes(batch).astype(int)
    switch = np.stack([batch[name] for name in _SWITCH_SITES], -1)
    new = {name: batch[name].copy() for name in ("w", "parents", "activity", "pi")}
    counts, conditions = np.zeros((len(size), len(MOVES), 2), int), target.conditions
    log_set_prior = log_parent_set_prior(homes.shape[1])

    def move(c: int, rng: Generator, k: int) -> None:
        data = c % len(target.rows)
        fixed = size[c, :k].copy(), centre[c, :k], target.measured[data], homes[c]
        moving = new["w"][c, :k], new["parents"][c, :k], switch[c, :k], new["activity"][c]
        model = Modules(*fixed, *moving, target.heed.variables)
        rates = new["pi"][c, :k], float(batch["pi_background"][c])
        binding = Binding(links[c, :k].copy(), target.assayed[data], *rates, log_set_prior)
        shapes = (2, conditions), (2, GUESSES, conditions), (conditions + GUESSES,), (k, k)
        room = Room(new_pieces(k, conditions), *(np.empty(shape) for shape in shapes))
        _visit_pivots(rng, target.heed, model, binding, room, visits, tries, counts[c])

    target.placement.each_chain(move, range(len(size)), streams.rngs, batch["count"])
    new |= {name: switch[..., place].copy() for place, name in enumerate(_SWITCH_SITES)}
    return batch | new, dict(zip(MOVES, counts.swapaxes(0, 1), strict=True))


@kernel
def _visit_pivots(
    rng: Generator,
    heed: Terms,
    model: Modules,
    binding: Binding,
    room: Room,
    visits: int,
    tries: np.ndarray,
    counts: np.ndarray,
) -> None:
    """No move adds or removes an edge of the pivot, so the choice of its module cancels."""
    for _ in range(visits):
        pivot = below(rng, len(model.home))
        if not _count(model.parents[:, pivot]):
            continue
        integrate(model, pivot, room.pieces, room.fit[0])
        for move in tries:
            if move == TRADE:
                continue
            k = _any_of(rng, model.parents[:, pivot], True)
            r = _any_of(rng, model.parents[k], move != PARENT or rng.random() < 0.5)
            if r < 0 or (r == pivot and move in (ACTIVITY, PARENT)):
                continue
            if move == ACTIVITY:
                counts[move, 0] += _move_activity(rng, heed, model, room, pivot, r)
            elif move == PARENT:
                counts[move, 0] += _move_parent(rng, heed, model, binding, room, pivot, k, r)
            else:
                counts[move, 0] += _walk(rng, heed, model, room, pivot, k, r, move == W)
            counts[move, 1] += room.fit.shape[1] if move == ACTIVITY else 1
        count = integrate(model, pivot, room.pieces, room.fit[0])
        draw_pivot(rng, room.pieces, count, model.activity[pivot])
        if tries[-1] == TRADE:
            k = _any_of(rng, model.parents[:, pivot], True)
            r = _any_of(rng, model.parents[k], True)
            if r != pivot:
                counts[TRADE, 0] += _trade(rng, heed, model, room.pieces, pivot, k, r)
                counts[TRADE, 1] += 1


@routine
def _trade(
    rng: Generator, heed: Terms, model: Modules, pieces: Pieces, first: int, k: int, second: int
) -> bool:
    """Swap two parents' activities and programs, so that one that holds a module can let go."""
    before = log_likelihood(model, pieces)
    _swap(model.activity, first, second)
    _swap(model.switch[k], first, second)
    taken = accept(log_uniform(rng), heed, terms(variables=log_likelihood(model, pieces) - before))
    if not taken:
        _swap(model.activity, first, second)
        _swap(model.switch[k], first, second)
    return taken


@routine
def _swap(rows: np.ndarray, first: int, second: int) -> None:
    for c in range(rows.shape[1]):
        rows[first, c], rows[second, c] = rows[second, c], rows[first, c]


@routine
def _move_activity(
    rng: Generator, heed: Terms, model: Modules, room: Room, pivot: int, r: int
) -> int:
    """Step another parent's activity. Return the number of conditions that take their step."""
    activity, old, step, taken = model.activity[r], room.saved, 10 ** (rng.random() - 0.6), 0
    for c in range(len(activity)):
        old[c] = activity[c]
        activity[c] += step * rng.standard_normal()
    integrate(model, pivot, room.pieces, room.fit[1])
    for c in range(len(activity)):
        ratio = terms((old[c] ** 2 - activity[c] ** 2) / 2, _gain(room.fit, c, c + 1, heed))
        if accept(log_uniform(rng), heed, ratio):
            room.fit[0, c] = room.fit[1, c]
            taken += 1
        else:
            activity[c] = old[c]
    return taken


@routine
def _walk(
    rng: Generator, heed: Terms, model: Modules, room: Room, pivot: int, k: int, r: int, on_w: bool
) -> bool:
    """Step w, or else one of an edge's γ_lo, γ_hi and z, or both its γ, by 0.03 to 1.5 or so."""
    values, which = (model.w[k : k + 1], 0) if on_w else (model.switch[k, r], below(rng, 4))
    step, prior = 1.5 * 0.02 ** (rng.random() + 0.4 * on_w) * rng.standard_normal(), 0.0
    volume = -_log_volume(model, room.feedback) if on_w else 0.0
    for j in range(len(values)):
        room.saved[j] = values[j]
        if j == which or (which == 3 and j < 2):
            variance = W_VARIANCE if on_w else Z_VARIANCE if j == 2 else 1.0
            prior -= step * (values[j] + step / 2) / variance
            values[j] += step
    volume += _log_volume(model, room.feedback) if on_w else 0.0
    integrate(model, pivot, room.pieces, room.fit[1])
    ratio = terms(prior, volume + _gain(room.fit, 0, room.fit.shape[1], heed))
    taken = accept(log_uniform(rng), heed, ratio)
    if taken:
        _copy(room.fit[1], room.fit[0])
    else:
        _copy(room.saved, values)
    return taken


@routine
def _move_parent(
    rng: Generator,
    heed: Terms,
    model: Modules,
    binding: Binding,
    room: Room,
    pivot: int,
    k: int,
    r: int,
) -> bool:
    """Add or remove an edge. If it is r's only one, r's activity is averaged over guesses."""
    adding, (now, then) = not model.parents[k, r], (room.fit[0], room.fit[1])
    own, alone = _flip(rng, model, binding, k, r, room.feedback), False
    clear = own.network - min(max(own.network, -CLEAR), CLEAR)
    taken = own.prior > -np.inf and accept(log_uniform(rng), heed, terms(network=clear))
    if taken:
        alone = _count(model.parents[:, r]) == adding
        if alone and not adding:
            model.parents[k, r] = True
            _average(rng, model, room, pivot, r, now)
            model.parents[k, r] = False
        if alone and adding:
            _average(rng, model, room, pivot, r, then)
        else:
            integrate(model, pivot, room.pieces, then)
        variables = own.variables + _gain(room.fit, 0, len(now), heed)
        ratio = terms(own.prior, variables, own.network - clear, hastings=own.hastings)
        taken = accept(log_uniform(rng), heed, ratio)
    model.parents[k, r] = adding == taken
    if alone:
        _choose_guesses(rng, room, model.activity[r], model.parents[k, r])
    if taken and adding:
        hits = rng.standard_gamma(1 + binding.links[k, r])
        misses = rng.standard_gamma(1 + binding.assayed[r] * model.size[k] - binding.links[k, r])
        binding.pi[k, r] = hits / (hits + misses)
    if taken or alone:
        integrate(model, pivot, room.pieces, now)
    return taken


@routine
def _average(
    rng: Generator, model: Modules, room: Room, pivot: int, r: int, out: np.ndarray
) -> None:
    """Write each condition's log mean likelihood, over r's activity and draws from its prior."""
    activity, guesses, fits = model.activity[r], room.guesses[0], room.guesses[1]
    for guess in range(GUESSES):
        for c in range(len(out)):
            activity[c] = guesses[guess, c] = rng.standard_normal() if guess else activity[c]
        integrate(model, pivot, room.pieces, fits[guess])
    for c in range(len(out)):
        top, total = -np.inf, 0.0
        for guess in range(GUESSES):
            top = max(top, fits[guess, c])
        for guess in range(GUESSES):
            total += decay(fits[guess, c] - top)
        out[c] = top + math.log(total / GUESSES)


@routine
def _choose_guesses(rng: Generator, room: Room, activity: np.ndarray, by_fit: bool) -> None:
    for c in range(len(activity)):
        for guess in range(GUESSES):
            room.saved[guess] = room.guesses[1, guess, c] if by_fit else 0.0
        activity[c] = room.guesses[0, pick_log(rng, room.saved, GUESSES), c]


@routine
def _copy(source: np.ndarray, out: np.ndarray) -> None:
    for place in range(len(out)):
        out[place] = source[place]


@routine
def _gain(fit: np.ndarray, first: int, stop: int, heed: Terms) -> float:
    """The variables' weight is inside the integral, and must not count again."""
    total = 0.0
    for c in range(first, stop):
        total += fit[1, c] - fit[0, c]
    return total / heed.variables if heed.variables else 0.0


@routine
def _count(flags: np.ndarray) -> int:
    total = 0
    for flag in flags:
        total += flag
    return total


@routine
def _any_of(rng: Generator, flags: np.ndarray, wanted: bool) -> int:
    """Draw a place with this flag, or return -1."""
    left = below(rng, _count(flags) if wanted else len(flags) - _count(flags))
    for place in range(len(flags)):
        left -= flags[place] == wanted
        if left < 0 and flags[place] == wanted:
            return place
    return -1


@routine
def _flip(
    rng: Generator, model: Modules, binding: Binding, k: int, r: int, feedback: np.ndarray
) -> Terms:
    """Add or remove an edge, and return the ratio but for the integrals. π is integrated out."""
    adding, switch, home = not model.parents[k, r], model.switch[k, r], model.home[r]
    scale = 0.3 ** below(rng, 2)  # of new γ, whatever the state; a new z comes from its prior
    if adding:
        for j in range(3):
            switch[j] = rng.standard_normal() * (math.sqrt(Z_VARIANCE) if j == 2 else scale)
    before = _log_volume(model, feedback)
    model.parents[k, r] = False
    fewer = _count(model.parents[k])
    model.parents[k, r] = adding

    edges, nodes, free = 0, 0.0, model.size[home]
    for other in range(len(model.size)):
        edges, nodes = edges + _count(model.parents[other]), nodes + model.size[other]
    for other in range(len(model.home)):
        free -= model.home[other] == home and _count(model.parents[:, other]) > 0
    if edges >= nodes or (home >= 0 and free < FREE_NODES):
        return terms(-np.inf)

    square = switch[0] ** 2 + switch[1] ** 2
    prior = binding.log_set_prior[fewer + 1] - binding.log_set_prior[fewer] - square / 2
    hastings = math.log(scale**2) + square / scale**2 / 2
    hastings += math.log((len(model.home) - fewer) / (fewer + 1))
    links = binding.links[k, r]
    misses = binding.assayed[r] * model.size[k] - links
    network = math.lgamma(1 + links) + math.lgamma(1 + misses) - math.lgamma(2 + links + misses)
    network -= links * math.log(binding.background) + misses * math.log1p(-binding.background)
    volume = _log_volume(model, feedback) - before
    sign = 1.0 if adding else -1.0
    return terms(sign * prior, volume, sign * network, hastings=sign * hastings)


@routine
def _log_volume(model: Modules, room: np.ndarray) -> float:
    """Return C log |det(I − W)|, by elimination with row swaps."""
    size, total = len(room), 0.0
    for k in range(size):
        for j in range(size):
            room[k, j] = k == j
        for r in range(len(model.home)):
            if model.parents[k, r] and model.home[r] >= 0:
                room[k, model.home[r]] -= model.w[k]
    for k in range(size):
        best = k
        for i in range(k, size):
            best = i if abs(room[i, k]) > abs(room[best, k]) else best
        for j in range(k, size):
            room[k, j], room[best, j] = room[best, j], room[k, j]
        total += math.log(abs(room[k, k]))
        for i in range(k + 1, size):
            factor = room[i, k] / room[k, k]
            for j in range(k, size if factor else 0):
                room[i, j] -= factor * room[k, j]
    return model.activity.shape[1] * total
