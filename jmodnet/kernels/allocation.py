"""Seat a few nodes one after another in one trial module or two, and adopt the outcome.

The product of each step's sum of weights is the ratio of the target to the chance of the seating,
so two such products give an acceptance ratio whole.
"""

from numpy.random import Generator

from jmodnet.kernels.compiled import inlined, routine
from jmodnet.kernels.likelihood import weigh_options
from jmodnet.kernels.numerics import log32, pick
from jmodnet.kernels.parents import redraw_parents, unbind, weigh_parents
from jmodnet.kernels.state import State, join, leave, shift, spare, square_fit
from jmodnet.kernels.target import DRIVERS, LEVELS, Target


@routine
def seat(
    rng: Generator, t: Target, s: State, size: int, sides: int, place: int, as_now: bool
) -> float:
    """Seat the first `size` members in as many trial slots as `sides`, the first two apart.

    They are drawn, or else seated `as_now`. One place of the drivers, and all the bindings, are
    summed out. Return log(target / proposal).
    """
    w, trial, ratio = s.scratch, len(t.rows), 0.0
    for k in range(trial, trial + sides):
        s.size[k], s.precision[k], s.square[k], s.explained[k] = 0, 1.0, 0.0, 0.0
        s.total[k, :], s.driver[k, place] = 0, -1
        unbind(s, k)
        square_fit(t, s, k)
    for i in range(size):
        n, count = w.members[0, i], 1 if i < sides else sides
        for j in range(count):
            k = w.option[j] = trial + (i if i < sides else j)
            w.log_prior[j] = log32(s.size[k]) if s.size[k] else t.log_concentration
        log_total, total = weigh_options(t, s, n, count)
        ratio += log_total
        if as_now:
            k, level = trial + (s.assignment[n] != s.assignment[w.members[0, 0]]), s.level[n]
        else:
            option, level = divmod(pick(rng, w.by_level[0], count * LEVELS, total), LEVELS)
            k = w.option[option]
        w.side[i], w.levels[0, i] = k, level
        shift(t, s, k, n, level, 1)
    for k in range(trial, trial + sides):
        count = 0
        for i in range(size):
            w.members[1, count], w.levels[1, count] = w.members[0, i], w.levels[0, i]
            count += w.side[i] == k
        linked, marginal, _ = weigh_parents(t, s, k, w.members[1, :count], w.levels[1])
        ratio += marginal
        for r in w.linked[:linked]:
            w.place[r] = -1
    return ratio


@routine
def adopt(rng: Generator, t: Target, s: State, size: int, sides: int, place: int) -> None:
    """Make the last seating real, and draw the parents that it summed out."""
    w, trial = s.scratch, len(t.rows)
    for n in w.members[0, :size]:
        if s.assignment[n] != trial:
            leave(t, s, n)
    for side in range(sides):
        k = w.option[side] = spare(s)
        copy_drivers(s, trial + side, k)
        for i in range(size):
            if w.side[i] == trial + side:
                join(t, s, w.members[0, i], k, w.levels[0, i])
    for k in w.option[:sides]:
        redraw_parents(rng, t, s, k, place)


@inlined
def copy_drivers(s: State, source: int, k: int) -> None:
    for place in range(DRIVERS):
        s.driver[k, place], s.slope[k, place] = s.driver[source, place], s.slope[source, place]
