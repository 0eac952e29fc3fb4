"""Reassign every node at once, given module profiles and weights drawn for the purpose.

K grows with N, so scoring every pair would be quadratic. Past WIDEST slots, the modules are dealt
into lists of like profiles, and a node chooses within the list that holds its own module. The
lists depend on the profiles alone, which the move conditions on, so it stays exact.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.fast.accept import terms, weigh
from jmodnet.kernels.fast.choose import LINKS_PER_PASS, Blocks, Rows, Shortlists, choose_modules
from jmodnet.kernels.fast.padding import LANE, pad, stack
from jmodnet.kernels.fast.relocate import binding_terms
from jmodnet.kernels.fast.statistics import Statistics
from jmodnet.kernels.placement import Placement
from jmodnet.model.priors import LEVELS
from jmodnet.model.state import ChainState, ModelInputs

WIDEST = 64
CPU_BLOCK, BLOCK = 256, 2048  # a CPU wants scores that fit its cache, an accelerator large calls


class Profiles(NamedTuple):
    """One chain's K slots, as a node weighs them."""

    profile: np.ndarray  # (K, D) float32
    log_weight: np.ndarray  # (K,), −inf where closed


def draw_profiles(
    rng: Generator, state: ChainState, stats: Statistics, expected: np.ndarray, anchored: bool
) -> Profiles:
    """Draw the profiles, and the Dirichlet weights up to a factor.

    A lower bound on K₊ is kept by anchoring one random node of each module. The chance of the
    anchors divides the prior by each size, which also closes the empty slots.
    """
    seen, sizes = stats.weight / state.noise, stats.size
    precision = seen + 1 / state.spread
    profile = rng.standard_normal(expected.shape, np.float32)
    profile *= (precision**-0.5).astype(np.float32)[:, None]
    profile += expected + (seen / precision).astype(np.float32)[:, None] * (stats.centre - expected)
    with np.errstate(divide="ignore"):
        log_weight = np.log(rng.standard_gamma(sizes if anchored else sizes + 1))
    return Profiles(profile, log_weight)


def settle(
    rng: Generator, state: ChainState, assignment: np.ndarray, loading: np.ndarray, anchored: bool
) -> ChainState:
    """Take what the nodes chose, anchors excepted."""
    if anchored:
        order = rng.permutation(len(assignment))
        anchors = order[np.unique(state.assignment[order], return_index=True)[1]]
        assignment[anchors], loading[anchors] = state.assignment[anchors], state.loading[anchors]
    return state._replace(assignment=assignment, loading=loading)


class Chooser:
    """Draws modules and loadings for a fixed set of rows, for a batch of chains."""

    def __init__(self, inputs: ModelInputs, rows: Rows, placement: Placement) -> None:
        self._degree = np.diff(rows.link_start)
        self._by_degree = np.argsort(self._degree, kind="stable")
        on_cpu = placement.devices[0].platform == "cpu"
        self._block = min(CPU_BLOCK if on_cpu else BLOCK, len(rows.x))
        self._inputs, self._placement = inputs, placement
        # As an index, −1 is the last row of `link_gain`. Like sizes share one compilation.
        room = max(1024, 1 << len(rows.link_regulator).bit_length())
        links = pad(rows.link_regulator, room, -1)
        self._rows = placement.shared(rows._replace(link_regulator=links))

    def draw(
        self,
        rngs: Sequence[Generator],
        states: Sequence[ChainState],
        all_profiles: Sequence[Profiles],
        levels: Sequence[np.ndarray],
        slots: int,
        widest: int | None,
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return each chain's assignment and loadings. With `widest`, the rows are the states'."""
        count = 1
        while widest is not None and slots > count * widest:
            count *= 2
        width = -(-slots // (count * LANE)) * LANE
        members, lists, blocks, taken = [], [], [], []
        for rng, state, profiles, level in zip(rngs, states, all_profiles, levels, strict=True):
            slot_at, list_of, _ = dealt = _deal(rng, profiles.profile, count, width)
            home = list_of[state.assignment] if count > 1 else np.zeros(len(level), int)
            block, used = self._blocks(rng, home, level, count)
            members.append(slot_at)
            lists.append(_shortlists(self._inputs, state, profiles, *dealt))
            blocks.append(block)
            taken.append(used)

        batch = stack(blocks)
        degree = np.where(taken, self._degree[batch.node], 0).max((0, 2))
        passes = (-(-degree // LINKS_PER_PASS)).astype(np.int32)
        sent = self._placement.by_chain((stack(lists), batch))
        variance = np.float32(self._inputs.priors.loading_variance)
        outputs = choose_modules(*sent, passes, self._rows, variance)
        drawn = []
        for slot_at, block, used, place, a in zip(
            members, blocks, taken, *map(np.asarray, outputs), strict=True
        ):
            assignment, loading = np.empty(len(self._degree), np.int32), np.empty(len(self._degree))
            assignment[block.node[used]] = slot_at[block.shortlist[:, None], place][used]
            loading[block.node[used]] = a[used]
            drawn.append((assignment, loading))
        return drawn

    def _blocks(
        self, rng: Generator, home: np.ndarray, level: np.ndarray, lists: int
    ) -> tuple[Blocks, np.ndarray]:
        """Lay the nodes out by list, and then by degree so that a block's links take like time."""
        nodes, size = len(home), self._block
        order = self._by_degree[np.argsort(home[self._by_degree], kind="stable")]
        members = np.bincount(home, minlength=lists)
        spans = -(-members // size)
        gaps = size * spans - members
        cells = np.arange(nodes) + np.repeat(np.cumsum(gaps) - gaps, members)
        shape = -(-nodes // size) + lists - 1, size
        node, used = np.zeros(shape, np.int32), np.zeros(shape, bool)
        node.ravel()[cells], used.ravel()[cells] = order, True
        shortlist = np.zeros(shape[0], np.int32)
        shortlist[: spans.sum()] = np.repeat(np.arange(lists), spans)
        uniform, normal = rng.random(shape, np.float32), rng.standard_normal(shape, np.float32)
        return Blocks(shortlist, node, level[node], uniform, normal), used


def _deal(
    rng: Generator, profile: np.ndarray, count: int, width: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Halve the slots along random directions; return the slot at each place, and the inverse."""
    parts = [np.arange(len(profile))]
    while len(parts) < count:
        halves = []
        for part in parts:
            if len(part) > 1:
                rows = profile[part]
                direction = rng.standard_normal(len(part), np.float32) @ rows
                part = part[np.argsort(rows @ direction)]
            halves += np.array_split(part, 2)
        parts = halves
    slot_at = np.zeros((count, width), np.int32)
    list_of, place_of = np.empty((2, len(profile)), np.int32)
    for number, part in enumerate(parts):
        slot_at[number, : len(part)] = part
        list_of[part], place_of[part] = number, np.arange(len(part))
    return slot_at, list_of, place_of


def _shortlists(
    inputs: ModelInputs, state: ChainState, profiles: Profiles, *dealt: np.ndarray
) -> Shortlists:
    slot_at, list_of, place_of = dealt
    (count, width), module, dimensions = slot_at.shape, state.edges["module"], inputs.x.shape[1]
    unbound, link_gain = binding_terms(inputs, state)
    volume = dimensions * np.log(state.noise)[:, None]
    weight = terms(prior=profiles.log_weight[:, None], network=unbound, normaliser=-0.5 * volume)
    lists = Shortlists(
        np.zeros((count, width, dimensions), np.float32),
        np.ones((count, width), np.float32),
        np.full((count, len(LEVELS), width), -np.inf, np.float32),
        np.zeros((count, len(state.u) + 1, width), np.float32),
        (state.v_scale * LEVELS).astype(np.float32),
    )
    lists.profile[list_of, place_of] = profiles.profile
    lists.noise[list_of, place_of] = state.noise
    lists.offset[list_of, :, place_of] = weigh(inputs.heed, weight)
    lists.link_gain[list_of[module], state.edges["regulator"], place_of[module]] = link_gain
    return lists
