"""Move the programs around one parent, the pivot, with its activity integrated out.

Algorithms 1 and 3 change γ, z or a parent at fixed activities, which have adapted to the old ones,
so they creep. Here the pivot takes up each change, and its activity is drawn afresh at the end.
π is integrated out too, and drawn afresh after all visits.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import allocating, kernel, routine
from jmodnet.kernels.numerics import as_index, below, exponentiate, log_uniform, pick
from jmodnet.paper.batch import Batch
from jmodnet.paper.density import EDGE_COST, FREE_NODES, W_VARIANCE, Z_VARIANCE, log_binding_odds
from jmodnet.paper.pivot import Modules, Pieces, draw_pivot, integrate, new_pieces, without_pivot
from jmodnet.paper.streams import Streams
from jmodnet.paper.target import Tally, Target

MOVES = *(f"collapsed_{name}" for name in ("switch", "w", "activity", "parents")), "trade_programs"
SWITCH, W, ACTIVITY, PARENT, TRADE = range(5)
# Around each pivot. A trade needs the pivot's activity, so it comes last.
TRIES = np.array([*[*[SWITCH] * 6, ACTIVITY, ACTIVITY, PARENT] * 5, W, W, TRADE])
VISITS = 80  # of random candidates, in an iteration
EFFORT = 0.2  # the share of the walks' tries that is made in a module without a doubtful edge
GUESSES = 12  # of the activity of a candidate that gains its first edge, or loses its last
_SWITCH_SITES = "gamma_lo", "gamma_hi", "z"


class Scratch(NamedTuple):
    pieces: Pieces
    fit: np.ndarray  # (2, C) the log-likelihood now, and as proposed
    guesses: np.ndarray  # (GUESSES, C) activities
    weights: np.ndarray  # (2, C, GUESSES) float32, of each guess now, and as proposed
    saved: np.ndarray  # (C + 3,) what a move overwrites


def move_programs(
    streams: Streams, batch: Batch, target: Target, jumps: bool = True
) -> tuple[Batch, dict[str, Tally]]:
    """Without `jumps` every module keeps its parents."""
    (_, links, size), conditions = target.split(batch["totals"]), target.conditions
    centre, home = target.centres(batch), target.homes(batch)
    pairs = size[..., None] * target.assayed
    measured = np.broadcast_to(target.measured, batch["activity"].shape)
    network = log_binding_odds(links, pairs, batch["pi_background"][:, None, None])
    switch = np.stack([batch[name] for name in _SWITCH_SITES], -1)
    new = {name: batch[name].copy() for name in ("w", "parents", "activity", "pi")}
    tries = TRIES if jumps else TRIES[TRIES != PARENT]
    counts = np.zeros((len(size), len(MOVES), 2), int)

    def move(b: int, rng: Generator, k: int) -> None:
        fixed = size[b, :k].copy(), centre[b, :k], measured[b], home[b].astype(int)
        moving = new["w"][b, :k], new["parents"][b, :k], switch[b, :k], new["activity"][b]
        fit, guesses = np.empty((2, conditions)), np.empty((GUESSES, conditions))
        weights, saved = np.empty((2, conditions, GUESSES), np.float32), np.empty(conditions + 3)
        scratch = Scratch(new_pieces(k, conditions), fit, guesses, weights, saved)
        _visit_pivots(rng, Modules(*fixed, *moving), scratch, network[b], VISITS, tries, counts[b])
        edges = new["parents"][b]
        new["pi"][b, edges] = rng.beta(1 + links[b, edges], 1 + (pairs - links)[b, edges])

    target.placement.each_chain(move, range(len(size)), streams.rngs, batch["count"])
    new |= {name: switch[..., place].copy() for place, name in enumerate(_SWITCH_SITES)}
    return batch | new, dict(zip(MOVES, counts.swapaxes(0, 1), strict=True))


@kernel
def _visit_pivots(
    rng: Generator,
    model: Modules,
    scratch: Scratch,
    network: np.ndarray,
    visits: int,
    tries: np.ndarray,
    counts: np.ndarray,
) -> None:
    """No move adds or removes an edge of the pivot, so the choice of its module cancels.

    `network` is the (K, R) `log_binding_odds`.
    """
    for _ in range(visits):
        pivot = below(rng, len(model.home))
        if not _count(model.parents[:, pivot]):
            continue
        integrate(model, pivot, scratch.pieces, scratch.fit[0])
        for move in tries:
            if move == TRADE:
                continue
            k = _any_of(rng, model.parents[:, pivot], True)
            r = _any_of(rng, model.parents[k], move != PARENT or rng.random() < 0.5)
            if r < 0 or (r == pivot and move in (ACTIVITY, PARENT)):
                continue
            if move != PARENT and rng.random() > EFFORT and not _in_doubt(model, network, k):
                continue
            if move == ACTIVITY:
                counts[move, 0] += _move_activity(rng, model, scratch, pivot, r)
            elif move == PARENT:
                counts[move, 0] += _move_parent(rng, model, scratch, network[k, r], pivot, k, r)
            else:
                counts[move, 0] += _walk(rng, model, scratch, pivot, k, r, move == W)
            counts[move, 1] += scratch.fit.shape[1] if move == ACTIVITY else 1
        count = integrate(model, pivot, scratch.pieces, scratch.fit[0])
        draw_pivot(rng, scratch.pieces, count, model.activity[pivot])
        if tries[-1] == TRADE:
            k = _any_of(rng, model.parents[:, pivot], True)
            r = _any_of(rng, model.parents[k], True)
            if r != pivot:
                counts[TRADE, 0] += _trade(rng, model, scratch, pivot, k, r)
                counts[TRADE, 1] += 1


@routine
def _in_doubt(model: Modules, network: np.ndarray, k: int) -> bool:
    """Whether module k shares a parent with another, against the network's evidence.

    Such an edge is the slowest to go. No walk changes the answer, so it may set their effort.
    """
    for r in range(len(model.home)):
        if model.parents[k, r] and network[k, r] < 0 and _count(model.parents[:, r]) > 1:
            return True
    return False


@routine
def _trade(rng: Generator, model: Modules, scratch: Scratch, pivot: int, k: int, r: int) -> bool:
    """Swap two parents' activities and programs, so that one that holds a module can let go."""
    without_pivot(model, as_index(-1), scratch.pieces, scratch.fit[0])
    _swap(model.activity, pivot, r)
    _swap(model.switch[k], pivot, r)
    without_pivot(model, as_index(-1), scratch.pieces, scratch.fit[1])
    taken = log_uniform(rng) < scratch.fit[1].sum() - scratch.fit[0].sum()
    if not taken:
        _swap(model.activity, pivot, r)
        _swap(model.switch[k], pivot, r)
    return taken


@routine
def _swap(rows: np.ndarray, first: int, second: int) -> None:
    for c in range(rows.shape[1]):
        rows[first, c], rows[second, c] = rows[second, c], rows[first, c]


@routine
def _move_activity(rng: Generator, model: Modules, scratch: Scratch, pivot: int, r: int) -> int:
    """Step another parent's activity. Return the number of conditions that take their step."""
    activity, old, fit = model.activity[r], scratch.saved, scratch.fit
    step, taken = 10 ** (rng.random() - 0.6), 0
    for c in range(len(activity)):
        old[c] = activity[c]
        activity[c] += step * rng.standard_normal()
    integrate(model, pivot, scratch.pieces, fit[1])
    for c in range(len(activity)):
        if log_uniform(rng) < (old[c] ** 2 - activity[c] ** 2) / 2 + fit[1, c] - fit[0, c]:
            fit[0, c] = fit[1, c]
            taken += 1
        else:
            activity[c] = old[c]
    return taken


@allocating
def _walk(
    rng: Generator, model: Modules, scratch: Scratch, pivot: int, k: int, r: int, on_w: bool
) -> bool:
    """Step w, or else one of an edge's γ_lo, γ_hi and z, or both its γ, by 0.03 to 1.5 or so."""
    values, which = (model.w[k : k + 1], 0) if on_w else (model.switch[k, r], below(rng, 4))
    step = 1.5 * 0.02 ** (rng.random() + 0.4 * on_w) * rng.standard_normal()
    ratio = -_log_determinant(model) if on_w else 0.0
    for j in range(len(values)):
        scratch.saved[j] = values[j]
        if j == which or (which == 3 and j < 2):
            variance = W_VARIANCE if on_w else Z_VARIANCE if j == 2 else 1.0
            ratio -= step * (values[j] + step / 2) / variance
            values[j] += step
    ratio += _log_determinant(model) if on_w else 0.0
    integrate(model, pivot, scratch.pieces, scratch.fit[1])
    taken = log_uniform(rng) < ratio + scratch.fit[1].sum() - scratch.fit[0].sum()
    if taken:
        _copy(scratch.fit[1], scratch.fit[0])
    else:
        _copy(scratch.saved, values)
    return taken


@allocating
def _move_parent(
    rng: Generator, model: Modules, scratch: Scratch, odds: float, pivot: int, k: int, r: int
) -> bool:
    """Add or remove an edge. If it is r's only one, r's activity is averaged over guesses.

    Acceptance is delayed (Christen & Fox 2005): the prior and the network's log `odds` are tested
    first, which refuses most proposals before any integral is taken. The choice of r cancels the
    prior's binomial coefficient.
    """
    adding, switch = not model.parents[k, r], model.switch[k, r]
    sign = 1.0 if adding else -1.0
    if log_uniform(rng) > sign * (odds - EDGE_COST):
        return False
    scale = 0.3 ** below(rng, 2)  # of new γ, whatever the state; a new z comes from its prior
    if adding:
        for j in range(3):
            switch[j] = rng.standard_normal() * (math.sqrt(Z_VARIANCE) if j == 2 else scale)
    square = switch[0] ** 2 + switch[1] ** 2
    ratio = sign * (2 * math.log(scale) + square * (scale**-2 - 1) / 2) - _log_determinant(model)

    activity, guesses = model.activity[r], scratch.guesses  # its value, and draws from its prior
    count = 1 if _count(model.parents[:, r]) > (not adding) else GUESSES
    for guess in range(count):
        for c in range(len(activity)):
            guesses[guess, c] = rng.standard_normal() if guess else activity[c]
    ratio -= _average(model, scratch, pivot, r, scratch.weights[0], count)
    model.parents[k, r] = adding
    ratio += _average(model, scratch, pivot, r, scratch.weights[1], count) + _log_determinant(model)
    taken = log_uniform(rng) < ratio and _identifiable(model, model.home[r])
    model.parents[k, r] = adding == taken
    for c in range(len(activity)):
        weights = scratch.weights[int(taken), c]
        activity[c] = guesses[pick(rng, weights, count, weights[:count].sum()), c]
    integrate(model, pivot, scratch.pieces, scratch.fit[0])
    return taken


@routine
def _average(
    model: Modules, scratch: Scratch, pivot: int, r: int, weights: np.ndarray, count: int
) -> float:
    """Return Σ_c log Σ_g L_c(g) over the guesses g of r's activity, and write their weights."""
    fit, total = scratch.fit, 0.0
    for guess in range(count):
        if guess == 0 or _count(model.parents[:, r]):
            _copy(scratch.guesses[guess], model.activity[r])
            integrate(model, pivot, scratch.pieces, fit[1])
        for c in range(len(weights)):
            weights[c, guess] = fit[1, c] - fit[0, c]
    for c in range(len(weights)):
        total += exponentiate(weights[c], count)[0]
    return total


@routine
def _identifiable(model: Modules, home: int) -> bool:
    """Test the conditions of theorem 2, once a member of module `home` has gained an edge."""
    edges, free = 0, model.size[home]
    for r in range(len(model.home)):
        edges += _count(model.parents[:, r])
        free -= model.home[r] == home and _count(model.parents[:, r]) > 0
    return edges < model.size.sum() and (home < 0 or free >= FREE_NODES)


@allocating
def _log_determinant(model: Modules) -> float:
    """Return C log |det(I − W)|, from the K × K matrix of the modules' feedback."""
    feedback = np.eye(len(model.size))
    for k in range(len(model.size)):
        for r in range(len(model.home)):
            if model.parents[k, r] and model.home[r] >= 0:
                feedback[k, model.home[r]] -= model.w[k]
    return model.activity.shape[1] * np.linalg.slogdet(feedback)[1]


@routine
def _copy(source: np.ndarray, out: np.ndarray) -> None:
    for place in range(len(out)):
        out[place] = source[place]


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
