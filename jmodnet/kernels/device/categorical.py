"""Draw from columns of log weights, by inverting their distributions.

The choices lie along the first axis because XLA sums a short last axis slowly on a CPU.
"""

import jax.numpy as jnp

from jmodnet.kernels.device.padding import LANE
from jmodnet.model.structure import Array


def categorical(score: Array, uniform: Array) -> Array:
    """Columns of several lanes take two steps, which spares a cumulative sum over it all."""
    weights = jnp.exp(score - score.max(0))
    if len(weights) <= LANE or len(weights) % LANE:
        return _locate(weights, uniform * weights.sum(0))[0]
    weights = weights.reshape(len(weights) // LANE, LANE, len(uniform))
    lanes = weights.sum(1)
    lane, rest = _locate(lanes, uniform * lanes.sum(0))
    within, _ = _locate(jnp.take_along_axis(weights, lane[None, None], 0)[0], rest)
    return lane * LANE + within


def _locate(weights: Array, mass: Array) -> tuple[Array, Array]:
    width = len(weights)
    before = jnp.tril(jnp.ones((width, width)), -1) @ weights
    # The last entry with any weight that begins at or below the mass: rounding cannot miss.
    reached = (before <= mass) & (weights > 0)
    index = jnp.where(reached, jnp.arange(width)[:, None], 0).max(0)
    return index, mass - jnp.take_along_axis(before, index[None], 0)[0]
