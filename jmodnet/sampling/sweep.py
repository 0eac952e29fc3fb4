"""One sweep of the fast sampler, for a batch of chains: the stages, in their order.

Every stage takes a state and returns a new one.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from numpy.random import Generator

from jmodnet.kernels.fast import hmc, parents, reassign, ties
from jmodnet.kernels.fast.background import update_background
from jmodnet.kernels.fast.birth_death import birth_death
from jmodnet.kernels.fast.choose import Rows
from jmodnet.kernels.fast.padding import Capacity, pad, padded_chain, stack
from jmodnet.kernels.fast.regression import Drivers, draw_components, drivers_of
from jmodnet.kernels.fast.relocate import relocate
from jmodnet.kernels.fast.screen import proposal_rates
from jmodnet.kernels.fast.split_merge import split_merge
from jmodnet.kernels.fast.statistics import Statistics, module_statistics
from jmodnet.kernels.fast.swing import swing_activities
from jmodnet.kernels.fast.variances import update_variances
from jmodnet.kernels.placement import Placement
from jmodnet.model.state import ChainState, ModelInputs

LEAPFROG_STEPS = 4
NODES_PER_SPLIT_OR_MERGE = 200  # one try for so many nodes in each sweep, and ten more
NODES_PER_EXCHANGE = 50
# Swings let a small problem converge. On a large one they add cost, and rank links no better.
SWUNG_EDGES, MOST_SWING_ROUNDS = 100, 3

Counts = dict[str, np.ndarray]  # (2,) proposals accepted and made, by move


class Draw(NamedTuple):
    """A chain just before its nodes move, with what is known of that state."""

    state: ChainState
    stats: Statistics
    expected: np.ndarray  # (K, D) the profiles that the parents predict
    profiles: reassign.Profiles  # drawn around those
    log_density: dict[str, float]  # by site
    chance: float  # that the HMC step to here would be accepted
    accepted: bool


class Swept(NamedTuple):
    state: ChainState
    draw: Draw
    moves: Counts


class Sweep:
    """The sweep on one set of inputs, which it keeps on the device."""

    def __init__(self, inputs: ModelInputs, placement: Placement) -> None:
        self.inputs, self.placement = inputs, placement
        self._shared = placement.shared((inputs.observed(), inputs.structure_prior, inputs.heed))
        rows = Rows(inputs.x, inputs.link_start, inputs.link_regulator)
        self._chooser = reassign.Chooser(inputs, rows, placement)

    def run(
        self,
        rngs: Sequence[Generator],
        states: Sequence[ChainState],
        step_sizes: Sequence[float],
        capacity: Capacity,
        held: frozenset[str] = frozenset(),
        by_network: bool = False,
    ) -> tuple[list[Swept], Capacity]:
        """Move the chains, and return the capacity that they came to need.

        `held` may name "background", "tie" and "flip", to skip those moves.
        `by_network` chooses parents by the network alone, which does not keep the posterior.
        """
        inputs, most = self.inputs, self.inputs.structure_prior.max_modules
        each = [inputs] * len(states)
        jumped = map(partial(move_modules, held=held), rngs, each, states)
        states, drivers, stats, jumps = zip(*jumped, strict=True)
        capacity = capacity.holding(max(len(state.noise) for state in states), 0, most)
        rates = self._screen(states, stats, capacity.slots)
        stage = partial(move_edges, by_network=by_network)
        states, tries = zip(*map(stage, rngs, each, states, stats, drivers, rates), strict=True)
        capacity = capacity.holding(0, max(len(state.edges) for state in states), most)
        if "tie" not in held:
            states = [*map(partial(move_ties, flip="flip" not in held), rngs, each, states, stats)]
        draws = self._move_activities(rngs, states, stats, step_sizes, capacity)
        states, profiles = [draw.state for draw in draws], [draw.profiles for draw in draws]
        levels, widest = [state.level for state in states], reassign.WIDEST
        chosen = self._chooser.draw(rngs, states, profiles, levels, capacity.slots, widest)
        moved = map(move_nodes, rngs, each, draws, chosen)
        return [
            Swept(state, draw, a | b | c | {"hmc": np.array([draw.accepted, 1])})
            for (state, c), draw, a, b in zip(moved, draws, jumps, tries, strict=True)
        ], capacity

    def _screen(
        self, states: Sequence[ChainState], all_stats: Sequence[Statistics], slots: int
    ) -> list[np.ndarray]:
        sent = []
        for state, stats in zip(states, all_stats, strict=True):
            sums = (pad(values, slots) for values in (stats.centre, stats.size, stats.links))
            sent.append((*sums, state.activity, state.u.astype(np.float32)))
        batch = self.placement.by_chain(stack(sent))
        rates = np.asarray(proposal_rates(*batch, self._shared[0].assayed))
        return [own[: len(state.noise)].copy() for own, state in zip(rates, states, strict=True)]

    def _move_activities(
        self,
        rngs: Sequence[Generator],
        states: Sequence[ChainState],
        all_stats: Sequence[Statistics],
        step_sizes: Sequence[float],
        capacity: Capacity,
    ) -> list[Draw]:
        """Move μ and z by HMC, and draw the profiles that follow."""
        sent, draws, anchored = [], [], self.inputs.structure_prior.min_modules > 1
        for rng, state, stats, step_size in zip(rngs, states, all_stats, step_sizes, strict=True):
            momentum = {
                "activity": rng.standard_normal(state.activity.shape, np.float32),
                "z": pad(rng.standard_normal(len(state.edges)), capacity.edges),
            }
            step, threshold = step_size * rng.uniform(0.7, 1.1), np.log(rng.random())
            drawn = hmc.Randomness(momentum, np.float32(step), np.float32(threshold))
            sent.append((padded_chain(state, stats, capacity), drawn))
        batch = self.placement.by_chain(stack(sent))
        out = jax.device_get(hmc.update_activities(*batch, self._shared, LEAPFROG_STEPS))
        for c, (rng, state, stats) in enumerate(zip(rngs, states, all_stats, strict=True)):
            edges, expected = state.edges.copy(), out.expected[c, : len(state.noise)].copy()
            edges["z"] = out.z[c, : len(edges)]
            state = state._replace(activity=out.activity[c].copy(), edges=edges)
            profiles = reassign.draw_profiles(rng, state, stats, expected, anchored)
            density = {name: float(sums[c]) for name, sums in out.log_density.items()}
            outcome = float(out.chance[c]), bool(out.accepted[c])
            draws.append(Draw(state, stats, expected, profiles, density, *outcome))
        return draws


def move_modules(
    rng: Generator, inputs: ModelInputs, state: ChainState, held: frozenset[str]
) -> tuple[ChainState, Drivers, Statistics, Counts]:
    """Move the background, then whole modules with γ, w and π integrated out.

    `move_edges` must follow, to draw those again.
    """
    if inputs.assayed.any() and "background" not in held:
        state = update_background(rng, inputs, state)
    state = draw_components(rng, inputs, state)
    drivers, nodes = drivers_of(inputs, state), len(inputs.x)
    tries = 10 + nodes // NODES_PER_SPLIT_OR_MERGE, nodes // NODES_PER_EXCHANGE
    state, jumps = split_merge(rng, inputs, state, drivers, tries)
    state, births = birth_death(rng, inputs, state, 4)
    return state, drivers, module_statistics(inputs, state), jumps | births


def move_edges(
    rng: Generator,
    inputs: ModelInputs,
    state: ChainState,
    stats: Statistics,
    drivers: Drivers,
    rates: np.ndarray,
    by_network: bool,
) -> tuple[ChainState, Counts]:
    """Move the parents, then draw γ, w, π, σ² and ω²."""
    chooser, slots = inputs, len(state.noise)
    if by_network and inputs.assayed.any():
        chooser = inputs._replace(heed=inputs.heed._replace(variables=0.0))
    # More where the screen sees more parents, and in a small problem, where they are cheap.
    tries = (np.minimum(1 + 0.5 * rates.sum(1), 24) + 100 // slots).astype(np.int64)
    proposal = rates, tries, parents.MOVE_SHARES
    edges, residual, counts = parents.update_parents(rng, chooser, state, stats, drivers, *proposal)
    noise, spread = update_variances(rng, inputs, state, stats, residual)
    moves = dict(zip(parents.MOVES, counts, strict=True))
    return state._replace(edges=edges, noise=noise, spread=spread), moves


def move_ties(
    rng: Generator, inputs: ModelInputs, state: ChainState, stats: Statistics, flip: bool
) -> ChainState:
    if flip:
        state = ties.flip_activities(rng, inputs, state)
    state = ties.update_rho(rng, inputs, state)
    for _ in range(min(SWUNG_EDGES // max(len(state.edges), 1), MOST_SWING_ROUNDS)):
        activity, rho = swing_activities(rng, inputs, state, stats)
        state = ties.update_rho(rng, inputs, state._replace(activity=activity, rho=rho))
    return state


def move_nodes(
    rng: Generator, inputs: ModelInputs, draw: Draw, chosen: tuple[np.ndarray, np.ndarray]
) -> tuple[ChainState, Counts]:
    """Take the modules and loadings that the nodes chose on the device, then move nodes singly."""
    state = reassign.settle(rng, draw.state, *chosen, inputs.structure_prior.min_modules > 1)
    new, moves = relocate(rng, inputs, state, draw.expected), {}
    for name, other in ("reassign", draw.state.assignment), ("relocate", new):
        moves[name] = np.array([np.count_nonzero(other != state.assignment), len(new)])
    return state._replace(assignment=new), moves
