"""Where a sampler's arrays live."""

from typing import TypeVar

import jax
import jax.numpy as jnp

Tree = TypeVar("Tree")


class Placement:
    def shared(self, tree: Tree) -> Tree:
        """Copy arrays that all chains read to the device, once."""
        return jax.tree.map(jnp.array, tree)

    def by_chain(self, tree: Tree) -> Tree:
        """Ready fresh host arrays, whose first axis is the chain, for a jitted call."""
        return tree
