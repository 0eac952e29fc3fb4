"""The states of B chains, as arrays whose first axis is the chain.

    assignment  (B, N) int32     the slot of each node
    count       (B,) int         slots in use, which are the first ones; the rest are padding
    parents     (B, K, R) bool   True where candidate r is a parent of slot k
    totals      (B, K, C + R + 1)  a slot's sums of values, links and nodes

Each latent site of the model has an entry too. A site of the edges is (B, K, R), and means nothing
where `parents` is False.
"""

from collections.abc import Sequence

import numpy as np

from jmodnet.data.clustering import group_sums
from jmodnet.paper.density import effects

Batch = dict[str, np.ndarray]

EDGE_SITES = "gamma_lo", "gamma_hi", "z", "pi"
# The entries whose second axis is the slot, and a value within its support to pad each with.
PADDING = {"parents": False, "pi": 0.5, "gamma_lo": 0, "gamma_hi": 0, "z": 0, "w": 0, "totals": 0}


def capacity(needed: int, least: int) -> int:
    """Round a size up to one of few, as the density is compiled once for each."""
    while least < needed:
        least *= 2
    return least


def resized(batch: Batch, slots: int) -> Batch:
    """Cut or pad the slot axis."""
    if batch["parents"].shape[1] == slots:
        return batch
    changed = {}
    for name in PADDING.keys() & batch.keys():
        old = batch[name][:, :slots]
        changed[name] = np.full((len(old), slots, *old.shape[2:]), PADDING[name], old.dtype)
        changed[name][:, : old.shape[1]] = old
    return batch | changed


def with_room(batch: Batch) -> Batch:
    """Leave every chain a spare slot."""
    return resized(batch, capacity(batch["count"].max() + 1, 6))


def stack(states: Sequence[Batch]) -> Batch:
    slots = max(int(state["count"]) for state in states)
    each = [resized({n: np.asarray(v)[None] for n, v in s.items()}, slots) for s in states]
    return with_room({name: np.concatenate([one[name] for one in each]) for name in each[0]})


def unstack(batch: Batch, chain: int) -> Batch:
    """Return a copy of one chain's state, without padding."""
    one = resized({n: v[chain, None] for n, v in batch.items()}, batch["count"][chain])
    return {name: np.array(value[0]) for name, value in one.items()}


def live(batch: Batch) -> np.ndarray:
    """Return (B, K), True for the slots in use."""
    return np.arange(batch["parents"].shape[1]) < batch["count"][:, None]


def module_means(batch: Batch) -> np.ndarray:
    """Return Γμᴿ by module, (B, K, C)."""
    chains, slots, _ = batch["parents"].shape
    edges = chain, module, regulator = np.nonzero(batch["parents"])
    driven = effects(batch["activity"][chain, regulator], {n: batch[n][edges] for n in EDGE_SITES})
    return group_sums(driven, chain * slots + module, chains * slots).reshape(chains, slots, -1)


def pick(flags: np.ndarray, chosen: np.ndarray, other: np.ndarray) -> np.ndarray:
    """`np.where`, with flags that stand for the leading axes."""
    return np.where(flags.reshape(flags.shape + (1,) * (chosen.ndim - flags.ndim)), chosen, other)


def with_slot(array: np.ndarray, slot: np.ndarray, value: np.ndarray | int) -> np.ndarray:
    """Return a copy with one entry of the second axis set for each chain."""
    array = array.copy()
    array[np.arange(len(array)), slot] = value
    return array


def with_swapped_slots(batch: Batch, first: np.ndarray, second: np.ndarray) -> Batch:
    chains, slots = batch["parents"].shape[:2]
    order = np.tile(np.arange(slots, dtype=np.int32), (chains, 1))
    order = with_slot(with_slot(order, first, second), second, first)
    chain = np.arange(chains)[:, None]
    changed = {name: batch[name][chain, order] for name in PADDING.keys() & batch.keys()}
    return batch | changed | {"assignment": order[chain, batch["assignment"]]}
