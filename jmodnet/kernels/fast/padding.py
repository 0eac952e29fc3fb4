"""Chains of varying size, as fixed-shape batches for the device."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jmodnet.kernels.fast.statistics import Statistics
from jmodnet.model.state import EDGE_PARAMETERS, ChainState
from jmodnet.model.structure import NetworkSummary, Structure, VariableSummary

LANE = 16  # slot capacities are multiples of this
_BELOW_ONE = np.nextafter(np.float32(1), np.float32(0))  # where float32 would round π up to 1
_UNPADDED = ("loading", "activity", "rho", "u", "u_mean", "v_scale", "switch_share")


class Capacity(NamedTuple):
    """Padded sizes. They only grow, in large steps, since each one is compiled for."""

    slots: int = 0
    edges: int = 0

    def holding(self, slots: int, edges: int, max_modules: int) -> "Capacity":
        slot_room = max(self.slots, 2 * LANE)
        while slot_room < slots:
            slot_room *= 2
        slot_room = min(slot_room, -(-max_modules // LANE) * LANE)
        edge_room = max(self.edges, 5 * slot_room // 2)
        while edge_room < edges:
            edge_room += edge_room // 2
        return Capacity(slot_room, edge_room)


class PaddedChain(NamedTuple):
    """One padded chain, as the NumPyro density takes it."""

    params: dict[str, np.ndarray]
    structure: Structure
    variables: VariableSummary
    network: NetworkSummary


def pad(values: np.ndarray, length: int, fill: float = 0) -> np.ndarray:
    """Lengthen the first axis; reals become float32."""
    dtype = np.float32 if values.dtype.kind == "f" else values.dtype
    padded = np.full((length, *values.shape[1:]), fill, dtype)
    padded[: len(values)] = values
    return padded


def stack(trees: Sequence[Any]) -> Any:
    """Give like trees of arrays a leading chain axis."""
    return jax.tree.map(lambda *leaves: np.array(leaves), *trees)


def padded_chain(state: ChainState, stats: Statistics, capacity: Capacity) -> PaddedChain:
    slots, edges = capacity
    params = {name: np.asarray(getattr(state, name), np.float32) for name in _UNPADDED}
    params |= {"noise": pad(state.noise, slots, 1), "spread": pad(state.spread, slots, 1)}
    params |= {name: pad(state.edges[name], edges, fill) for name, fill in EDGE_PARAMETERS.items()}
    cells = state.edges["module"], state.edges["regulator"]
    np.minimum(params["pi"], _BELOW_ONE, out=params["pi"])
    structure = Structure(
        state.assignment,
        np.arange(slots) < len(state.noise),
        pad(cells[0], edges),
        pad(cells[1], edges),
        np.arange(edges) < len(state.edges),
        state.level,
        pad(state.edges["indirect"], edges),
    )
    variables = VariableSummary(
        *(pad(getattr(stats, name), slots) for name in VariableSummary._fields)
    )
    network = NetworkSummary(
        pad(stats.levels, slots),
        stats.links.sum(0),
        stats.link_score.sum(),
        pad(stats.links[cells], edges),
        pad(stats.link_score[cells], edges),
    )
    return PaddedChain(params, structure, variables, network)
