"""One sweep of the fast sampler, for a batch of chains: one call of the device, then the host.

Every stage takes a state and returns a new one.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.device import background, hmc, kept, reassign, ties, variances
from jmodnet.kernels.device.padding import Capacity, padded_chain, shared_of, updated
from jmodnet.kernels.device.stages import Returned, Seen, Sent, within_model
from jmodnet.kernels.device.transfer import Packed, on_device, pack, unpack
from jmodnet.kernels.fast import parents
from jmodnet.kernels.fast.birth_death import birth_death
from jmodnet.kernels.fast.regression import Drivers, draw_components, drivers_of
from jmodnet.kernels.fast.relocate import relocate
from jmodnet.kernels.fast.split_merge import split_merge
from jmodnet.kernels.fast.statistics import module_statistics, on_host
from jmodnet.kernels.fast.swing import swing_activities
from jmodnet.kernels.placement import Placement
from jmodnet.model.state import ChainState, ModelInputs

NODES_PER_SPLIT_OR_MERGE = 200  # one try for so many nodes in each sweep, but ten at least
NODES_PER_EXCHANGE = 50
BIRTHS_OR_DEATHS = 4
# Swings let a small problem converge. On a large one they add cost, and rank links no better.
SWUNG_EDGES, MOST_SWING_ROUNDS = 100, 3

Counts = dict[str, np.ndarray]  # (2,) proposals accepted and made, by move


class Plan(NamedTuple):
    """What one sweep does."""

    capacity: Capacity
    held: frozenset[str] = frozenset()  # may name "background", "tie" and "flip", to skip those
    by_network: bool = False  # parents follow the network alone, which does not keep the posterior
    keep: bool = False  # work out all that a kept draw needs


class Swept(NamedTuple):
    state: ChainState
    draw: ChainState  # the chain just before its nodes moved
    seen: Seen  # of that draw
    moves: Counts


class Sweep:
    """The sweep on one set of inputs, which it keeps on the device."""

    def __init__(self, inputs: ModelInputs, asked: kept.Asked, placement: Placement) -> None:
        self.inputs, self.asked, self.placement = inputs, asked, placement
        self._data = placement.shared((shared_of(inputs), asked))

    def run(
        self,
        rngs: Sequence[Generator],
        states: Sequence[ChainState],
        step_sizes: Sequence[float],
        plan: Plan,
    ) -> list[Swept]:
        each = self.placement.each_chain
        sent = each(partial(self._send, plan), rngs, states, step_sizes)
        returned = on_device(within_model, sent, self._data, self.placement)
        return each(partial(self._receive, plan), rngs, states, returned)

    def _send(self, plan: Plan, rng: Generator, state: ChainState, step_size: float) -> Packed:
        inputs, (slots, edges) = self.inputs, plan.capacity
        sent = Sent(
            padded_chain(state, plan.capacity),
            inputs.assayed.any() and "background" not in plan.held,
            "tie" not in plan.held,
            plan.keep,
            background.luck(rng, state),
            ties.luck(rng, state, "flip" not in plan.held),
            hmc.luck(rng, state, edges, step_size),
            variances.luck(rng, state, slots, not inputs.fixed_spread),
            reassign.luck(rng, state, slots, inputs.structure_prior.min_modules > 1),
            kept.luck(rng, self.asked, plan.keep),
        )
        return pack(sent)

    def _receive(self, plan: Plan, rng: Generator, state: ChainState, packed: Packed) -> Swept:
        inputs = self.inputs
        returned: Returned = unpack(packed)
        values, seen, nodes, *_ = returned
        if inputs.fixed_spread:
            del values["spread"]
        draw = updated(state, values)
        chosen = draw_components(rng, inputs, updated(draw, nodes))
        drivers = drivers_of(inputs, chosen)
        state, expected, moves = move_parents(rng, inputs, chosen, drivers, returned, plan)
        state = state._replace(assignment=relocate(rng, inputs, state, expected))
        for name, old, new in ("reassign", draw, chosen), ("relocate", chosen, state):
            changed = np.count_nonzero(old.assignment != new.assignment)
            moves[name] = np.array([changed, len(inputs.x)])
        state, jumps = move_modules(rng, inputs, state, drivers)
        if "tie" not in plan.held:
            state = swing(rng, inputs, state)
        return Swept(state, draw, seen, moves | jumps | {"hmc": np.array([seen.accepted, 1])})


def move_parents(
    rng: Generator,
    inputs: ModelInputs,
    state: ChainState,
    drivers: Drivers,
    returned: Returned,
    plan: Plan,
) -> tuple[ChainState, np.ndarray, Counts]:
    """Move the parents and draw γ, w and π. Also return the profiles that they then predict."""
    if plan.by_network and inputs.assayed.any():
        inputs = inputs._replace(heed=inputs.heed._replace(variables=0.0))
    stats, bent = on_host(returned.stats, len(state.noise)), returned.bent[: len(state.edges)]
    # More where the screen sees more parents, and in a small problem, where they are cheap.
    rates = returned.rates[: len(state.noise)].copy()
    tries = (np.minimum(1 + 0.5 * rates.sum(1), 24) + 100 // len(rates)).astype(np.int64)
    proposal = bent.copy(), rates, tries, parents.MOVE_SHARES
    edges, expected, counts = parents.update_parents(rng, inputs, state, stats, drivers, *proposal)
    return state._replace(edges=edges), expected, dict(zip(parents.MOVES, counts, strict=True))


def move_modules(
    rng: Generator, inputs: ModelInputs, state: ChainState, drivers: Drivers
) -> tuple[ChainState, Counts]:
    """Move whole modules with γ, w and π integrated out, and then draw those for the new ones."""
    nodes = len(inputs.x)
    tries = max(10, nodes // NODES_PER_SPLIT_OR_MERGE), nodes // NODES_PER_EXCHANGE
    state, unchanged, jumps = split_merge(rng, inputs, state, drivers, tries)
    state, unchanged, births = birth_death(rng, inputs, state, BIRTHS_OR_DEATHS, unchanged)
    return parents.draw_edges(rng, inputs, state, drivers, unchanged), jumps | births


def swing(rng: Generator, inputs: ModelInputs, state: ChainState) -> ChainState:
    if rounds := min(SWUNG_EDGES // max(len(state.edges), 1), MOST_SWING_ROUNDS):
        stats = module_statistics(inputs, state)
        activity, rho = swing_activities(rng, inputs, state, stats, rounds)
        return state._replace(activity=activity, rho=rho)
    return state
