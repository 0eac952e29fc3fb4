"""Products of every row with every other, on JAX's default device.

They are taken in blocks, so that memory stays linear in the rows.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jmodnet.data import clustering


def inner_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return left @ right.T, in float32."""
    return np.asarray(_inner_products(np.float32(left), np.float32(right)))


def nearest_neighbours(rows: np.ndarray, count: int) -> np.ndarray:
    """Return, for each row, the `count` other rows that correlate most with it, best first."""
    if not (count := min(count, len(rows) - 1)):
        return np.empty((len(rows), 0), np.int32)
    return np.array(_nearest(np.float32(clustering.unit_rows(rows)), count, _block(rows)))


def likeness_sums(rows: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weigh the other rows' `values` by the fourth power of their correlation with each unit row.

    Return the sums, and the variance of each row's weights.
    """
    return jax.device_get(_likeness_sums(np.float32(rows), np.float32(values), _block(rows)))


def _block(rows: np.ndarray) -> int:
    """The rows of a block. On a CPU its products should stay in the cache."""
    most = max(256, clustering.BLOCK_CELLS // len(rows))
    return -(-len(rows) // -(-len(rows) // most))


@jax.jit
def _inner_products(left: jax.Array, right: jax.Array) -> jax.Array:
    return jnp.matmul(left, right.T, precision="highest")


@partial(jax.jit, static_argnums=(1, 2))
def _nearest(rows: jax.Array, count: int, block: int) -> jax.Array:
    return _each_row(lambda products: jax.lax.top_k(products, count)[1], rows, block, -jnp.inf)


@partial(jax.jit, static_argnums=2)
def _likeness_sums(rows: jax.Array, values: jax.Array, block: int) -> tuple[jax.Array, jax.Array]:
    def sums(products: jax.Array) -> tuple[jax.Array, jax.Array]:
        likeness = products**4
        return likeness @ values, (likeness**2).mean() - likeness.mean() ** 2

    total, variance = _each_row(sums, rows, block, 0.0)
    return total, jnp.maximum(variance, 0)


def _each_row(use: Callable[[jax.Array], Any], rows: jax.Array, block: int, own: float) -> Any:
    """Hand `use` each row's products with all the rows, with `own` in place of its own."""

    def one_row(index: jax.Array) -> Any:
        return use(jnp.where(jnp.arange(len(rows)) == index, own, rows @ rows[index]))

    blocks = jnp.arange(-(-len(rows) // block) * block).reshape(-1, block)
    with jax.default_matmul_precision("highest"):
        found = jax.lax.map(jax.vmap(one_row), blocks)
    return jax.tree.map(lambda part: part.reshape(-1, *part.shape[2:])[: len(rows)], found)
