"""Draw a few neighbours out of their modules into a new one, or send such a module's nodes away.

An operon seldom leaves a larger module one gene at a time, since the first to go stands alone.
"""

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.allocation import adopt, copy_drivers, seat
from jmodnet.kernels.compiled import inlined, kernel
from jmodnet.kernels.likelihood import weigh_options
from jmodnet.kernels.nodes import list_options
from jmodnet.kernels.numerics import as_index, below, log_uniform, pick
from jmodnet.kernels.parents import parents_from_prior
from jmodnet.kernels.state import MODULES, State, join, leave, log_window
from jmodnet.kernels.target import DRIVERS, LEVELS, Target

TAKEN, LAST = 0.7, 0.5  # the chance that a neighbour joins the group, and that it is the last


@kernel
def birth_or_death(rng: Generator, t: Target, s: State, tries: int) -> tuple[int, int]:
    """Return the proposals accepted and made."""
    w, trial, one, accepted, made = s.scratch, len(t.rows), as_index(1), 0, 0
    for _ in range(tries):
        size = _choose_group(rng, t, s)
        members, here = w.members[0, :size], s.assignment[w.members[0, 0]]
        emptied = 0  # the members whose module lies within the group
        for n in members:
            fellows = 0
            for other in members:
                fellows += s.assignment[other] == s.assignment[n]
            emptied += fellows == s.size[s.assignment[n]]
        death = emptied == size == s.size[here]
        if size < 2 or (emptied and not death):
            continue
        if death:
            copy_drivers(s, here, trial)
        else:
            parents_from_prior(rng, t, s, trial)
        place = below(rng, DRIVERS)
        together, apart = seat(rng, t, s, size, one, place, death), 0.0
        for i, n in enumerate(members):
            w.members[1, i] = trial if death else s.assignment[n]
            leave(t, s, n)
        together += log_window(t, s.counts[MODULES] + 1)
        for i, n in enumerate(members):
            apart += _place(rng, t, s, n, w.members[1, i])
        apart += log_window(t, s.counts[MODULES])
        taken = log_uniform(rng) < (apart - together if death else together - apart)
        if taken != death:
            adopt(rng, t, s, size, one, place)
        accepted, made = accepted + taken, made + 1
    return accepted, made


@inlined
def _choose_group(rng: Generator, t: Target, s: State) -> int:
    """List a random node and some of its nearest neighbours, whatever the state."""
    members, size = s.scratch.members[0], 1
    members[0] = below(rng, len(t.rows))
    for neighbour in t.neighbours[members[0]]:
        if rng.random() < TAKEN:
            members[size] = neighbour
            size += 1
            if rng.random() < LAST:
                break
    return size


@inlined
def _place(rng: Generator, t: Target, s: State, n: int, here: int) -> float:
    """Put node n back `here`, or if that is no slot draw one. Return its options' log weight."""
    count, level = list_options(rng, t, s, n, here), s.level[n]
    if count == 0:
        return -np.inf
    log_total, total = weigh_options(t, s, n, count)
    if here == len(t.rows):
        option, level = divmod(pick(rng, s.scratch.by_level[0], count * LEVELS, total), LEVELS)
        here = s.scratch.option[option]
    join(t, s, n, here, level)
    return log_total
