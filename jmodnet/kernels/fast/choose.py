"""On the device: draw each node's module and loading, given the modules' profiles."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jmodnet.kernels.fast.padding import LANE
from jmodnet.model.structure import Array

LINKS_PER_PASS = 4


class Rows(NamedTuple):
    """The nodes; they stay on the device."""

    x: Array  # (n, D)
    link_start: Array  # (n + 1,)
    link_regulator: Array  # (L,); on the device, padded with −1, which stands for no link


class Shortlists(NamedTuple):
    """S lists of W modules each."""

    profile: Array  # (S, W, D)
    noise: Array  # (S, W)
    offset: Array  # (S, G, W) the log weight of a node with no values or links; −inf if closed
    link_gain: Array  # (S, R + 1, W) above 0 on the edges, else 0
    v: Array  # (G,)


class Blocks(NamedTuple):
    """M blocks of B nodes. The nodes of a block choose from one list."""

    shortlist: Array  # (M,)
    node: Array  # (M, B)
    level: Array  # (M, B)
    uniform: Array  # (M, B)
    normal: Array  # (M, B)


def _choose(
    lists: Shortlists, blocks: Blocks, passes: Array, rows: Rows, loading_variance: Array
) -> tuple[Array, Array]:
    """Return each node's place on its list, and its loading. Only B × W scores exist at a time."""
    pull = 1 / loading_variance
    # With a integrated out, the score is quadratic in t = x·m / σ².
    energy = jnp.square(lists.profile).sum(2) / lists.noise
    precision = energy + pull
    offset = lists.offset - 0.5 * (jnp.log(precision) + energy * pull / precision)[:, None]
    scaled = (lists.profile / lists.noise[..., None]).mT

    def block_draw(inputs: tuple[Blocks, Array]) -> tuple[Array, Array]:
        block, block_passes = inputs
        which, x = block.shortlist, rows.x[block.node]
        first, stop = rows.link_start[block.node], rows.link_start[block.node + 1]
        v = lists.v[block.level, None]

        def add_links(number: Array, score: Array) -> Array:
            for link in range(LINKS_PER_PASS):
                place = first + LINKS_PER_PASS * number + link
                regulator = rows.link_regulator[jnp.where(place < stop, place, -1)]
                gain = lists.link_gain[which, regulator]
                score += jnp.where(gain > 0, gain - v, 0.0)
            return score

        t = x @ scaled[which]
        score = t * (0.5 * t + pull) * (1 / precision[which]) + offset[which, block.level]
        score -= jnp.square(x).sum(1, keepdims=True) * (0.5 / lists.noise[which])
        place = _categorical(jax.lax.fori_loop(0, block_passes, add_links, score), block.uniform)
        sharpness = precision[which, place]
        centre = (jnp.take_along_axis(t, place[:, None], 1)[:, 0] + pull) / sharpness
        return place, centre + block.normal * jax.lax.rsqrt(sharpness)

    with jax.default_matmul_precision("highest"):
        return jax.lax.map(block_draw, (blocks, passes))


def _categorical(score: Array, uniform: Array) -> Array:
    """Invert each row's distribution in two steps, which spares a cumulative sum over it all."""
    weights = jnp.exp(score - score.max(1, keepdims=True)).reshape(len(score), -1, LANE)

    def locate(weights: Array, mass: Array) -> tuple[Array, Array]:
        width = weights.shape[1]
        before = weights @ jnp.triu(jnp.ones((width, width)), 1)
        # The last entry with any weight that begins at or below the mass: rounding cannot miss.
        reached = (before <= mass[:, None]) & (weights > 0)
        index = jnp.where(reached, jnp.arange(width), 0).max(1)
        return index, mass - jnp.take_along_axis(before, index[:, None], 1)[:, 0]

    lanes = weights.sum(2)
    lane, rest = locate(lanes, uniform * lanes.sum(1))
    within, _ = locate(jnp.take_along_axis(weights, lane[:, None, None], 1)[:, 0], rest)
    return lane * LANE + within


choose_modules = jax.jit(jax.vmap(_choose, in_axes=(0, 0, None, None, None)))
