"""Reassign every node at once, given module profiles and weights drawn for the purpose.

K grows with N, so scoring every pair would be quadratic. Past WIDEST slots, the modules are dealt
into lists of like profiles, and a node chooses within the list that holds its own module. The
lists depend on the profiles alone, which the move conditions on, so it stays exact.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.random import Generator

from jmodnet.kernels.device.categorical import categorical
from jmodnet.kernels.device.padding import Nodes, PaddedChain, Shared, pad
from jmodnet.kernels.device.sums import binding_terms, level_scores
from jmodnet.kernels.device.transfer import CHAINS
from jmodnet.kernels.fast.accept import terms, weigh
from jmodnet.model.state import ChainState
from jmodnet.model.structure import Array, VariableSummary

WIDEST = 64
BLOCK = 128  # nodes that are scored together
LINKS_PER_PASS = 4


class Luck(NamedTuple):
    profile: Array  # (K, D) normal
    log_weight: Array  # (K,) the Dirichlet weights up to a factor; −inf where closed
    directions: Array  # (K, halvings) normal
    uniform: Array  # (n,)
    normal: Array  # (n,)
    anchor: Array  # (n,) bool, True for a node that stays


class Options(NamedTuple):
    """Modules as a node weighs them, along the last axis. Any axes before it are lists."""

    scaled: Array  # (..., D, W) the profile over σ²
    noise: Array  # (..., W)
    precision: Array  # (..., W) of a node's loading there
    offset: Array  # (..., G, W) the log weight of a node with no values or links

    def scores(self, x: Array, squares: Array, level: Array, pull: Array) -> tuple[Array, Array]:
        """With the loading integrated out, the score is quadratic in t = x·m / σ². Return both."""
        t = x @ self.scaled
        score = t * (0.5 * t + pull) * (1 / self.precision) + self.offset[level]
        return score - squares[:, None] * (0.5 / self.noise), t


def luck(rng: Generator, state: ChainState, slots: int, anchored: bool) -> Luck:
    """A lower bound on K₊ is kept by anchoring one random node of each module.

    The chance of the anchors divides the prior by each size, which also closes the empty slots.
    """
    used, nodes = len(state.noise), len(state.assignment)
    sizes, anchor = np.bincount(state.assignment, minlength=used), np.zeros(nodes, bool)
    if anchored:
        order = rng.permutation(nodes)
        anchor[order[np.unique(state.assignment[order], return_index=True)[1]]] = True
    profile = np.zeros((slots, state.activity.shape[1]), np.float32)
    rng.standard_normal(dtype=np.float32, out=profile[:used])
    with np.errstate(divide="ignore"):
        log_weight = np.log(rng.standard_gamma(sizes if anchored else sizes + 1))
    directions = rng.standard_normal((used, ((slots - 1) // WIDEST).bit_length()))
    by_node = rng.random(nodes, np.float32), rng.standard_normal(nodes, np.float32), anchor
    return Luck(profile, pad(log_weight, slots, -np.inf), pad(directions, slots), *by_node)


def draw_profiles(chain: PaddedChain, sums: VariableSummary, expected: Array, drawn: Luck) -> Array:
    seen = (sums.weight / chain.params["noise"])[:, None]
    precision = seen + 1 / chain.params["spread"][:, None]
    centre = expected + seen / precision * (sums.centre - expected)
    return centre + drawn.profile * jax.lax.rsqrt(precision)


def options_of(chain: PaddedChain, shared: Shared, profile: Array, log_weight: Array) -> Options:
    noise, pull = chain.params["noise"], 1 / shared.observed.priors.loading_variance
    energy, volume = jnp.square(profile).sum(1) / noise, profile.shape[1] * jnp.log(noise)
    unbound = binding_terms(chain, shared)[0].T
    offset = weigh(shared.heed, terms(network=unbound, normaliser=-0.5 * volume)) + log_weight
    offset -= 0.5 * (jnp.log(energy + pull) + energy * pull / (energy + pull))
    return Options((profile / noise[:, None]).T, noise, energy + pull, offset)


def reassign(chain: PaddedChain, shared: Shared, profile: Array, drawn: Luck) -> PaddedChain:
    """Draw each node's module and loading. Only BLOCK × WIDEST scores exist at a time."""
    (params, structure), nodes = chain, shared.nodes
    slot_at, place_of = _deal(profile, structure.live, drawn.directions)
    (count, width), pull = slot_at.shape, 1 / shared.observed.priors.loading_variance
    every = options_of(chain, shared, profile, drawn.log_weight)
    lists = Options(*(jnp.moveaxis(part[..., slot_at], -2, 0) for part in every))
    lists = lists._replace(
        offset=jnp.where(slot_at[:, None] < len(profile), lists.offset, -jnp.inf)
    )
    which, place = jnp.divmod(place_of[structure.edge_module], width)
    link_gain = jnp.zeros((count, len(params["u"]) + 1, width))  # its last row is for no link
    link_gain = link_gain.at[which, structure.edge_regulator, place].add(
        binding_terms(chain, shared)[1]
    )

    def block_draw(block: tuple[Array, Array]) -> tuple[Array, Array]:
        which, node = block
        options, level = Options(*(part[which] for part in lists)), structure.level[node]
        first, stop = nodes.link_start[node], nodes.link_start[node + 1]
        v = params["v_scale"] * level_scores()[level, None]

        def add_links(number: Array, score: Array) -> Array:
            for link in range(LINKS_PER_PASS):
                at = first + LINKS_PER_PASS * number + link
                gain = link_gain[which, nodes.link_regulator[jnp.where(at < stop, at, -1)]]
                score += jnp.where(gain > 0, gain - v, 0.0)
            return score

        score, t = options.scores(nodes.x[node], nodes.squares[node], level, pull)
        passes = jax.lax.pmax(-(-(stop - first).max() // LINKS_PER_PASS), CHAINS)
        place = categorical(jax.lax.fori_loop(0, passes, add_links, score).T, drawn.uniform[node])
        centre = jnp.take_along_axis(t, place[:, None], 1)[:, 0] + pull
        precision = options.precision[place]
        return slot_at[which, place], (
            centre + drawn.normal[node] * jnp.sqrt(precision)
        ) / precision

    blocks, cell = _blocks(nodes, place_of[structure.assignment] // width, count)
    slot, loading = (part.ravel()[cell] for part in jax.lax.map(block_draw, blocks))
    return PaddedChain(
        params | {"loading": jnp.where(drawn.anchor, params["loading"], loading)},
        structure._replace(assignment=jnp.where(drawn.anchor, structure.assignment, slot)),
    )


def _deal(profile: Array, live: Array, directions: Array) -> tuple[Array, Array]:
    """Halve the slots along random directions. Return the slot at each place, and the inverse.

    Places past the last slot hold numbers past it.
    """
    slots, halvings = directions.shape
    width = WIDEST if halvings else slots
    slot_at = jnp.arange(width << halvings)
    for level in range(halvings):
        parts = slot_at.reshape(1 << level, -1)
        rows, there = profile[parts], live[parts] & (parts < slots)
        direction = jnp.einsum("pk,pkd->pd", directions[parts, level] * there, rows)
        along = jnp.where(there, jnp.einsum("pkd,pd->pk", rows, direction), jnp.inf)
        slot_at = jax.lax.sort((along, parts), num_keys=1)[1].ravel()
    place_of = jnp.zeros_like(slot_at).at[slot_at].set(jnp.arange(len(slot_at)))
    return slot_at.reshape(-1, width), place_of


def _blocks(nodes: Nodes, home: Array, lists: int) -> tuple[tuple[Array, Array], Array]:
    """Lay the nodes out by list, and then by degree so that a block's links take like time.

    Return each block's list and nodes, and the cell of each node. Spare cells hold the node with
    the fewest links.
    """
    total, rank = len(home), jnp.arange(len(home))
    size, keys = min(BLOCK, total), home[nodes.by_degree] * total + rank
    own, order = jnp.divmod(jnp.sort(keys) if lists > 1 else keys, total)
    gaps = -jnp.bincount(home, length=lists) % size
    cells, order = rank + (jnp.cumsum(gaps) - gaps)[own], nodes.by_degree[order]
    blocks = -(-total // size) + lists - 1
    node = jnp.full(blocks * size, nodes.by_degree[0]).at[cells].set(order).reshape(blocks, size)
    which = jnp.zeros(blocks, own.dtype).at[cells // size].max(own)
    return (which, node), jnp.zeros_like(cells).at[order].set(cells)
