"""Split the module of two neighbours, or merge their modules: a reversible jump.

The first node's module keeps its drivers. The second's come from the prior, and a merge drops them.
"""

from numpy.random import Generator

from jmodnet.kernels.allocation import adopt, copy_drivers, seat
from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.numerics import below, log_uniform
from jmodnet.kernels.parents import parents_from_prior
from jmodnet.kernels.state import MODULES, State, gather, log_window
from jmodnet.kernels.target import DRIVERS, Target

LARGE = 15  # nodes; larger modules are drawn more often and cost more, so are tried less often


@kernel
def split_or_merge(rng: Generator, t: Target, s: State, tries: int) -> tuple[int, int]:
    """Return the proposals accepted and made."""
    members, trial, accepted, made = s.scratch.members[0], len(t.rows), 0, 0
    for _ in range(tries):
        first = below(rng, len(t.rows))
        second = t.neighbours[first, below(rng, t.neighbours.shape[1])]
        one, other = s.assignment[first], s.assignment[second]
        now = 1 + (one != other)
        size = s.size[one] + (now - 1) * s.size[other]
        if rng.random() * size > LARGE:
            continue
        gather(s, other, gather(s, one, 0) * (now - 1))
        for i in range(size):  # the two neighbours, then the rest in a random order
            j = i if i < 2 else i + below(rng, size - i)
            while i < 2 and members[j] != (second if i else first):
                j += 1
            members[i], members[j] = members[j], members[i]
        copy_drivers(s, one, trial)
        if now == 1:
            parents_from_prior(rng, t, s, trial + 1)
        else:
            copy_drivers(s, other, trial + 1)
        place, modules, ratio = below(rng, DRIVERS), s.counts[MODULES], 0.0
        for proposed in range(2):  # the modules as they are, and then as they would be
            sides, sign = (3 - now, 1) if proposed else (now, -1)
            ratio += sign * seat(rng, t, s, size, sides, place, not proposed)
            for k in range(trial, trial + sides):
                modules += sign * (s.size[k] > 1)
        made += 1
        if log_uniform(rng) < ratio + log_window(t, modules) - log_window(t, s.counts[MODULES]):
            adopt(rng, t, s, size, 3 - now, place)
            accepted += 1
    return accepted, made
