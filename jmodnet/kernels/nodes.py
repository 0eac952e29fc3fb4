"""Move each node in turn, with its loading: among its neighbours' modules, one other, and none."""

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import inlined, kernel
from jmodnet.kernels.likelihood import weigh_options
from jmodnet.kernels.numerics import below, exponentiate, log32, pick
from jmodnet.kernels.parents import parents_from_prior
from jmodnet.kernels.state import MODULES, VISIT, State, join, leave, log_window, spare
from jmodnet.kernels.target import LEVELS, Target


@kernel
def move_nodes(rng: Generator, t: Target, s: State) -> tuple[int, int]:
    """Return how many changed module, and how many were tried."""
    w, moved = s.scratch, 0
    for n in range(len(t.rows)):
        here = s.assignment[n]
        leave(t, s, n)
        if s.size[here]:  # Neal's algorithm 8: a node that was alone keeps its parents
            parents_from_prior(rng, t, s, spare(s))
        count = list_options(rng, t, s, n, here)
        w.option[count], w.log_prior[count] = spare(s), t.log_concentration
        gap = log_window(t, s.counts[MODULES] + 1) - log_window(t, s.counts[MODULES])
        for j in range(count + 1 if gap else 0):  # to join a lone node makes a module
            w.log_prior[j] += min(gap if s.size[w.option[j]] == 1 else -gap, 0)
        total = weigh_options(t, s, n, count + 1)[1]
        option, level = divmod(pick(rng, w.by_level[0], (count + 1) * LEVELS, total), LEVELS)
        join(t, s, n, w.option[option], level)
        moved += w.option[option] != here
    return moved, len(t.rows)


@inlined
def list_options(rng: Generator, t: Target, s: State, n: int, here: int) -> int:
    """List the modules that node n may join, with their log weights. Return their number.

    They are those of its neighbours, and one beyond them: the one that it has left, or else that
    of a random node. That one has the weight size / (its chance of being drawn) = N − 1.
    """
    w, nodes, count = s.scratch, len(t.rows), 0
    s.counts[VISIT] += 1
    visit = w.listed[nodes] = s.counts[VISIT]  # nodes that are in no slot are no option
    for neighbour in t.neighbours[n]:
        k = w.option[count] = s.assignment[neighbour]
        count += w.listed[k] != visit
        w.listed[k] = visit
    for j in range(count):
        w.log_prior[j] = log32(s.size[w.option[j]])
    if w.listed[here] == visit or s.size[here] == 0:
        here = s.assignment[(n + 1 + below(rng, nodes - 1)) % nodes]
    if w.listed[here] != visit:
        w.option[count], w.log_prior[count] = here, log32(nodes - 1)
        count += 1
    return count


@kernel
def predictive_gains(
    rng: Generator, t: Target, s: State, nodes: np.ndarray, bound: np.ndarray
) -> np.ndarray:
    """Return log p(x | its links, the other nodes) for these nodes, against standing alone.

    The density is the tempered one, so that its inverse is the weight that leaves the row out.
    `bound` lists the slots in use that a candidate binds.
    """
    gains, logs = np.zeros(len(nodes)), np.zeros(len(bound) + 1, np.float32)
    # `log_links` for all those slots at once, which reads the bindings by candidate.
    bands, unlinked = s.band[bound].T.copy(), s.log_miss[bound]
    unlinked += np.log(s.size[bound])
    rest = len(t.rows) - s.size[bound].sum() + np.exp(t.log_concentration)
    for i, n in enumerate(nodes):
        here, level = s.assignment[n], s.level[n]
        leave(t, s, n)
        count = list_options(rng, t, s, n, here)
        joined = weigh_options(t, s, n, count)[0] if count else -np.inf
        logs[:-1], logs[-1] = unlinked, np.log(rest - (s.log_miss[here] == 0))
        if s.log_miss[here]:
            logs[np.searchsorted(bound, here)] = s.log_miss[here] + np.log(s.size[here] + 1e-30)
        for r in t.link_regulator[t.link_start[n] : t.link_start[n + 1]]:
            for j, band in enumerate(bands[r]):
                if band:
                    logs[j] += s.link_gain[r, t.node_class[n], band - 1]
        gains[i] = np.logaddexp(joined, t.log_concentration) - exponentiate(logs, len(logs))[0]
        join(t, s, n, here, level)
    return gains
