"""Chains of varying size, and their data, in the fixed shapes that the device needs."""

from typing import Any, NamedTuple

import numpy as np

from jmodnet.model.priors import StructurePrior
from jmodnet.model.state import EDGE_PARAMETERS, ChainState, ModelInputs, Terms
from jmodnet.model.structure import Array, Observed, Structure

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
        # The more modules, the less their mean number of edges varies.
        edge_room = max(self.edges, 3 * slot_room // 2 + min(slot_room, 400))
        while edge_room < edges:
            edge_room += edge_room // 2
        return Capacity(slot_room, edge_room)


class PaddedChain(NamedTuple):
    """One padded chain, as the NumPyro density takes it."""

    params: dict[str, Array]
    structure: Structure

    def at(self, **params: Array) -> "PaddedChain":
        return self._replace(params=self.params | params)


class Nodes(NamedTuple):
    """n modelled nodes and L links, in order of node. Padding links come from −1 and go to n."""

    x: Array  # (n, D)
    squares: Array  # (n,) |x|²
    by_degree: Array  # (n,) the nodes, those with the fewest links first
    link_start: Array  # (n + 1,)
    link_node: Array  # (L,)
    link_regulator: Array  # (L,)


class Shared(NamedTuple):
    """What all chains read. It stays on the device."""

    nodes: Nodes
    observed: Observed
    prior: StructurePrior
    heed: Terms


def pad(values: np.ndarray, length: int, fill: float = 0) -> np.ndarray:
    """Lengthen the first axis; reals become float32."""
    dtype = np.float32 if values.dtype.kind == "f" else values.dtype
    padded = np.empty((length, *values.shape[1:]), dtype)
    padded[: len(values)], padded[len(values) :] = values, fill
    return padded


def shared_of(inputs: ModelInputs) -> Shared:
    degree = np.diff(inputs.link_start)
    owner = np.repeat(np.arange(len(degree), dtype=np.int32), degree)
    room = (len(owner) // 1024 + 1) * 1024  # so that small problems of one size share their code
    links = pad(owner, room, len(degree)), pad(inputs.link_regulator, room, -1)
    by_degree = np.argsort(degree, kind="stable").astype(np.int32)
    nodes = Nodes(inputs.x, np.vecdot(inputs.x, inputs.x), by_degree, inputs.link_start, *links)
    return Shared(nodes, inputs.observed(), inputs.structure_prior, inputs.heed)


def padded_chain(state: ChainState, capacity: Capacity) -> PaddedChain:
    (slots, room), edges = capacity, state.edges
    params = {name: np.asarray(getattr(state, name), np.float32) for name in _UNPADDED}
    params |= {"noise": pad(state.noise, slots, 1), "spread": pad(state.spread, slots, 1)}
    params |= {name: pad(edges[name], room, fill) for name, fill in EDGE_PARAMETERS.items()}
    np.minimum(params["pi"], _BELOW_ONE, out=params["pi"])
    structure = Structure(
        state.assignment,
        np.arange(slots) < len(state.noise),
        pad(edges["module"], room),
        pad(edges["regulator"], room),
        np.arange(room) < len(edges),
        state.level,
        pad(edges["indirect"], room),
    )
    return PaddedChain(params, structure)


def updated(state: ChainState, values: dict[str, np.ndarray]) -> ChainState:
    """Take padded values from the device, by name, in the host's own types."""
    edges = state.edges.copy()
    fields: dict[str, Any] = {}
    for name, value in values.items():
        if name in EDGE_PARAMETERS:
            edges[name] = value[: len(edges)]
        else:
            old = getattr(state, name)
            fields[name] = value[: len(old)].astype(old.dtype) if value.ndim else float(value)
    return state._replace(edges=edges, **fields)
