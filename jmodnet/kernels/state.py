"""One chain's modules and parents, with the sums that its moves keep up to date."""

from typing import NamedTuple

import numpy as np

from jmodnet.kernels.compiled import inlined, kernel
from jmodnet.kernels.numerics import as_index, f32
from jmodnet.kernels.target import BANDS, DRIVERS, GAIN, LEVELS, PRECISION, Target

FREE, MODULES, VISIT = range(3)  # the entries of `State.counts`
OUTSIDE = 1e6  # the fall in log density for each module that lies outside the window


class Structure(NamedTuple):
    """All that a chain carries between sweeps. K slots are in use, each by one node or more."""

    assignment: np.ndarray  # (N,) int64
    level: np.ndarray  # (N,) int64, each node's place in LOADINGS
    driver: np.ndarray  # (K, DRIVERS) int64, a candidate or -1
    slope: np.ndarray  # (K, DRIVERS), on that candidate's expression
    bindings: np.ndarray  # (E, 3) int64: a slot, a candidate that binds it, and the band of π
    background: np.ndarray  # (R,) u, the log of each candidate's rate of links elsewhere
    background_prior: np.ndarray  # (2,) the mean and variance of u


class Scratch(NamedTuple):
    """Working space, since routines make no arrays."""

    option: np.ndarray  # (J + 2,) the slots that a node may choose from
    log_prior: np.ndarray  # (J + 2,) float32, their weights before its data
    listed: np.ndarray  # (N + 2,) the last visit on which a slot was an option
    by_level: np.ndarray  # (4, (J + 2) × LEVELS) float32; the first holds the weights
    members: np.ndarray  # (2, N) the nodes of a move, and those of one side
    levels: np.ndarray  # (2, N) likewise
    side: np.ndarray  # (N,) the slot of each member
    linked: np.ndarray  # (R,) the candidates that have a link to a module
    place: np.ndarray  # (R,) each candidate's place in `linked`, or -1
    by_band: np.ndarray  # (R × BANDS,) float32, the weights of π for those
    evidence: np.ndarray  # (R,) their log Bayes factors of binding
    by_driver: np.ndarray  # (2, R + 1) float32


class State(NamedTuple):
    """N + 2 slots. The last two are never assigned: proposals are tried out in them."""

    assignment: np.ndarray
    level: np.ndarray
    first: np.ndarray  # (slots,) each slot's members form a doubly linked list, ended by -1
    after: np.ndarray  # (N,)
    before: np.ndarray  # (N,)
    free: np.ndarray  # (N,) a stack of the empty slots
    counts: np.ndarray  # the empty slots, those of two nodes or more, and the visits to nodes
    size: np.ndarray  # (slots,)
    precision: np.ndarray  # (slots,) Q = 1 + Σ PRECISION
    total: np.ndarray  # (slots, D padded) float32, s = Σ GAIN x
    square: np.ndarray  # (slots,) s·s
    explained: np.ndarray  # (slots,) s·f, where f = Σ slope × a driver's row
    fitted_square: np.ndarray  # (slots,) f·f
    driver: np.ndarray  # (slots, DRIVERS)
    slope: np.ndarray
    band: np.ndarray  # (slots, R) int8: 0, or 1 + the band of π where the candidate binds
    log_miss: np.ndarray  # (slots,) Σ log(1 − π), tempered
    background: np.ndarray
    background_prior: np.ndarray
    link_gain: np.ndarray  # (R, V, BANDS) float32; see `fill_link_gains`
    scratch: Scratch


def new_state(t: Target, structure: Structure) -> State:
    (nodes, width), count = t.rows.shape, len(t.assayed)
    slots, options, used = nodes + 2, t.neighbours.shape[1] + 2, len(structure.driver)
    scratch = Scratch(
        option=np.zeros(options, int),
        log_prior=np.zeros(options, np.float32),
        listed=np.zeros(slots, int),
        by_level=np.zeros((4, options * LEVELS), np.float32),
        members=np.zeros((2, nodes), int),
        levels=np.zeros((2, nodes), int),
        side=np.zeros(nodes, int),
        linked=np.zeros(count, int),
        place=np.full(count, -1),
        by_band=np.zeros(count * BANDS, np.float32),
        evidence=np.zeros(count),
        by_driver=np.zeros((2, count + 1), np.float32),
    )
    slot, candidate, band = structure.bindings.T
    s = State(
        assignment=structure.assignment.astype(int),
        level=structure.level.astype(int),
        first=np.full(slots, -1),
        after=np.zeros(nodes, int),
        before=np.zeros(nodes, int),
        free=np.arange(nodes)[::-1].copy(),
        counts=np.array([nodes, 0, 0]),
        size=np.zeros(slots, int),
        precision=np.ones(slots),
        total=np.zeros((slots, width), np.float32),
        square=np.zeros(slots),
        explained=np.zeros(slots),
        fitted_square=np.zeros(slots),
        driver=np.full((slots, DRIVERS), -1),
        slope=np.zeros((slots, DRIVERS)),
        band=np.zeros((slots, count), np.int8),
        log_miss=np.bincount(slot, t.log_miss[band], slots).astype(float),
        background=structure.background.copy(),
        background_prior=structure.background_prior.copy(),
        link_gain=np.zeros((count, len(t.stickiness), BANDS), np.float32),
        scratch=scratch,
    )
    s.driver[:used], s.slope[:used] = structure.driver, structure.slope
    s.band[slot, candidate] = band + 1
    _fill(t, s)
    fill_link_gains(t, s)
    return s


def structure_of(s: State) -> Structure:
    """Number the slots in use from 0."""
    used, assignment = np.unique(s.assignment, return_inverse=True)
    binding = np.flatnonzero(s.log_miss[used])
    index, candidate = np.nonzero(bands := s.band[used[binding]])
    bindings = np.c_[binding[index], candidate, bands[index, candidate] - 1]
    drivers = s.driver[used], s.slope[used]
    return Structure(assignment, s.level, *drivers, bindings, s.background, s.background_prior)


@kernel
def _fill(t: Target, s: State) -> None:
    for n in range(len(t.rows)):
        join(t, s, n, s.assignment[n], s.level[n])
        square_fit(t, s, s.assignment[n])


def fill_link_gains(t: Target, s: State) -> None:
    """Tabulate the tempered log ratio of a link to no link, with a parent against without.

    A link comes from the background with chance p, and besides from a parent with chance π. So the
    ratio is (1 + π (1 − p) / p) / (1 − π).
    """
    odds = background_odds(s.background, t.stickiness)[..., None]
    s.link_gain[:] = t.network_power * np.log1p(t.pi / odds) - t.log_miss


def background_odds(u: np.ndarray, stickiness: np.ndarray) -> np.ndarray:
    """Return p / (1 − p) by candidate and class of node, for p = 1 − exp(−eᵘ v)."""
    return np.expm1(np.minimum(np.exp(u)[:, None] * stickiness, 50))


@inlined
def fitted(t: Target, s: State, k: int, n: int) -> float:
    """Return x·f, for node n and the drivers of slot k."""
    product = 0.0
    for place in range(DRIVERS):
        if s.driver[k, place] >= 0:
            product += s.slope[k, place] * t.products[n, s.driver[k, place]]
    return product


@inlined
def square_fit(t: Target, s: State, k: int) -> None:
    s.fitted_square[k] = 0.0
    for i in range(DRIVERS):
        for j in range(DRIVERS):
            if s.driver[k, i] >= 0 and s.driver[k, j] >= 0:
                overlap = t.gram[s.driver[k, i], s.driver[k, j]]
                s.fitted_square[k] += s.slope[k, i] * s.slope[k, j] * overlap


@inlined
def shift(t: Target, s: State, k: int, n: int, level: int, sign: int) -> None:
    """Add node n to the sums of slot k, or take it from them."""
    gain, square, total, row = f32(sign * GAIN[level]), f32(0), s.total[k], t.rows[n]
    for d in range(len(row)):
        total[d] += gain * row[d]
        square += total[d] * total[d]
    s.size[k] += sign
    s.precision[k] += sign * PRECISION[level]
    s.square[k] = square
    s.explained[k] += gain * fitted(t, s, k, n)


@inlined
def join(t: Target, s: State, n: int, k: int, level: int) -> None:
    """Put node n in slot k. An empty slot must be the `spare` one."""
    s.counts[FREE] -= s.size[k] == 0
    s.counts[MODULES] += s.size[k] == 1
    shift(t, s, k, n, level, 1)
    s.assignment[n], s.level[n], s.before[n], s.after[n] = k, level, -1, s.first[k]
    if s.first[k] >= 0:
        s.before[s.first[k]] = n
    s.first[k] = n


@inlined
def leave(t: Target, s: State, n: int) -> None:
    """Take node n from its slot, which becomes the `spare` one if that empties it."""
    k = s.assignment[n]
    shift(t, s, k, n, s.level[n], -1)
    if s.before[n] >= 0:
        s.after[s.before[n]] = s.after[n]
    else:
        s.first[k] = s.after[n]
    if s.after[n] >= 0:
        s.before[s.after[n]] = s.before[n]
    s.assignment[n] = len(t.rows)
    s.counts[MODULES] -= s.size[k] == 1
    if s.size[k] == 0:
        s.free[s.counts[FREE]] = k
        s.counts[FREE] += 1


@inlined
def spare(s: State) -> int:
    return s.free[s.counts[FREE] - 1]


@inlined
def gather(s: State, k: int, start: int) -> int:
    """List the members of slot k in the scratch space, from `start`. Return where they end."""
    n, end = s.first[k], as_index(start)
    while n >= 0:
        s.scratch.members[0, end], s.scratch.levels[0, end] = n, s.level[n]
        n, end = s.after[n], end + 1
    return end


@inlined
def log_window(t: Target, modules: int) -> float:
    """The prior's term for this many modules. It is finite, so a chain finds its way inside."""
    return -OUTSIDE * max(t.fewest - modules, modules - t.most, 0)
