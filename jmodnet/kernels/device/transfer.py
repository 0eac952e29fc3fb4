"""Call the device with one transfer each way: an array's transfer costs more than its bytes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import PartitionSpec

from jmodnet.kernels.placement import Placement
from jmodnet.model.structure import Array

CHAINS = "chains"  # the name of the vmapped axis, which holds the chains of one device
# Each data set is compiled for. With no array larger than this, optimising the code for a CPU
# would take longer than it saves in a whole run.
SMALL = 16_000


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Packed:
    """A tree of arrays, as one row of 32-bit words."""

    words: Array
    layout: tuple = field(metadata={"static": True})  # the tree, and each leaf's shape and kind


def pack(tree: Any, xp: Any = np) -> Packed:
    leaves, structure = jax.tree.flatten(tree)
    leaves = [xp.asarray(leaf) for leaf in leaves]
    kinds = tuple((leaf.shape, leaf.dtype.kind) for leaf in leaves)
    rows = [
        xp.asarray(leaf, np.float32 if kind == "f" else np.int32).ravel().view(np.int32)
        for leaf, (_, kind) in zip(leaves, kinds, strict=True)
    ]
    return Packed(xp.concatenate(rows), (structure, kinds))


def unpack(packed: Packed) -> Any:
    (structure, kinds), leaves, start = packed.layout, [], 0
    for shape, kind in kinds:
        words = packed.words[start : (start := start + math.prod(shape))]
        leaf = words.view(np.float32) if kind == "f" else words != 0 if kind == "b" else words
        leaves.append(leaf.reshape(shape))
    return jax.tree.unflatten(structure, leaves)


def on_device(
    stage: Callable[..., Any], sent: Sequence[Packed], shared: Any, placement: Placement
) -> list[Packed]:
    """Return `stage(own, shared)` for each chain, from one vmapped call."""
    small = max(leaf.size for leaf in jax.tree.leaves(shared)) <= SMALL
    call = _hastily_compiled if small and placement.devices[0].platform == "cpu" else _compiled
    words = placement.by_chain(np.stack([each.words for each in sent]))
    mesh = placement.mesh if len(sent) % len(placement.devices) == 0 else None
    out = call(stage, mesh, Packed(words, sent[0].layout), shared)
    return [Packed(row, out.layout) for row in np.asarray(out.words)]


def _over_chains(stage: Callable[..., Any], mesh: Any, sent: Packed, shared: Any) -> Packed:
    def one_chain(own: Packed, shared: Any) -> Packed:
        with jax.default_matmul_precision("highest"):
            # The barriers keep XLA from fusing the packing with the work, which slows both.
            out = stage(jax.lax.optimization_barrier(unpack(own)), shared)
            return pack(jax.lax.optimization_barrier(out), jnp)

    batched: Any = jax.vmap(one_chain, (0, None), axis_name=CHAINS)
    if mesh is not None:  # each device works alone, so calls from several threads cannot lock
        split, whole = PartitionSpec(*mesh.axis_names), PartitionSpec()
        batched = jax.shard_map(
            batched, mesh=mesh, in_specs=(split, whole), out_specs=split, check_vma=False
        )
    return batched(sent, shared)


_compiled = jax.jit(_over_chains, static_argnums=(0, 1))
_hastily_compiled = jax.jit(
    _over_chains, static_argnums=(0, 1), compiler_options={"xla_backend_optimization_level": 0}
)
