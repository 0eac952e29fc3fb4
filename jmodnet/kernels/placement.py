"""Where a sampler's arrays live, and which threads work on its chains."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jmodnet.errors import InputError

Tree = TypeVar("Tree")
Outcome = TypeVar("Outcome")


class Placement:
    """One device, by default JAX's own, or several over which the chains are spread evenly.

    The host's work on a batch of chains is shared out over the `pool`, if there is one.
    """

    def __init__(self, devices: Sequence[Any] | None = None, pool: Executor | None = None) -> None:
        self.devices, self.pool = tuple(devices or jax.device_put(0).devices()), pool
        self._whole = self._split = self.devices[0]
        self.mesh = Mesh(np.array(self.devices), ("chain",)) if len(self.devices) > 1 else None
        if self.mesh is not None:
            self._whole = NamedSharding(self.mesh, PartitionSpec())
            self._split = NamedSharding(self.mesh, PartitionSpec("chain"))
        self.is_one_cpu = len(self.devices) == 1 and self.devices[0].platform == "cpu"

    @classmethod
    def choose(cls, device: str, chains: int) -> "Placement":
        """Take as many devices of a kind (auto, cpu or gpu) as share the chains evenly."""
        try:
            found = jax.local_devices(backend=None if device == "auto" else device)
        except RuntimeError as error:
            raise InputError(
                f"--device {device}: JAX finds no such device ({error}). A GPU needs jmodnet's "
                "cuda extra and an NVIDIA driver. Otherwise use --device cpu."
            ) from None
        count = max(n for n in range(1, len(found) + 1) if chains % n == 0)
        return cls(found[:count])

    def describe(self) -> str:
        count, kind = len(self.devices), self.devices[0].device_kind
        return "the CPU" if self.is_one_cpu else f"{count} {kind} device{'s' * (count > 1)}"

    def each_chain(self, stage: Callable[..., Outcome], *by_chain: Iterable[Any]) -> list[Outcome]:
        """Run a host stage for each chain of a batch."""
        return list((map if self.pool is None else self.pool.map)(stage, *by_chain))

    def shared(self, tree: Tree) -> Tree:
        """Copy arrays that all chains read to the device, once."""
        # A CPU device may alias the memory it is given, so it is given a copy.
        return jax.device_put(jax.tree.map(np.array, tree), self._whole)

    def by_chain(self, tree: Tree) -> Tree:
        """Ready fresh host arrays, whose first axis is the chain, for a jitted call."""
        if len(self.devices) == 1:
            return tree  # the call moves them, faster than device_put does
        return jax.device_put(tree, jax.tree.map(self._sharding, tree))

    def _sharding(self, leaf: Any) -> NamedSharding:
        even = np.ndim(leaf) > 0 and len(leaf) % len(self.devices) == 0
        return self._split if even else self._whole
