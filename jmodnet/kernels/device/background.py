"""Binding off the edges: each node's level of v, each regulator's u, and their two scales."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.random import Generator

from jmodnet.kernels.device.categorical import categorical
from jmodnet.kernels.device.padding import PaddedChain, Shared
from jmodnet.kernels.device.sums import binding_edges, level_counts, level_scores, miss_costs
from jmodnet.kernels.fast.accept import accept, terms, weigh
from jmodnet.model import priors
from jmodnet.model.distributions import BindingRate
from jmodnet.model.priors import LEVEL_LOG_PRIOR, U_VARIANCE
from jmodnet.model.shared import sum_by_module
from jmodnet.model.state import ChainState, Terms
from jmodnet.model.structure import Array, Structure

U_STEPS = 2


class Luck(NamedTuple):
    levels: Array  # (n,) uniform
    jumps: Array  # (U_STEPS, R + 1) normal; the last column moves v_scale and draws u_mean
    thresholds: Array  # likewise, the logarithms of uniforms


def luck(rng: Generator, state: ChainState) -> Luck:
    shape = U_STEPS, len(state.u) + 1
    levels = rng.random(len(state.level), np.float32)
    return Luck(levels, rng.standard_normal(shape), -rng.standard_exponential(shape))


def update_background(chain: PaddedChain, shared: Shared, drawn: Luck) -> PaddedChain:
    (params, structure), assayed = chain, shared.observed.assayed
    binds, regulator = binding_edges(structure, shared), structure.edge_regulator
    degree, links = _links_off_edges(structure, binds, shared)
    cost, scores = miss_costs(params["u"], params["v_scale"]), level_scores()
    unbound = sum_by_module(binds[:, None] * cost[regulator], structure) - (1.0 * assayed) @ cost
    weight = terms(
        prior=jnp.asarray(LEVEL_LOG_PRIOR.tolist()),
        network=degree[:, None] * params["v_scale"] * scores,
        normaliser=unbound[structure.assignment],
    )
    structure = structure._replace(level=categorical(weigh(shared.heed, weight).T, drawn.levels))

    levels = level_counts(structure)
    taken = jax.ops.segment_sum(
        binds[:, None] * levels[structure.edge_module], regulator, len(links)
    )
    pairs = assayed[:, None] * levels.sum(0) - taken  # (R, G), off the edges
    u = _update_u(chain, shared.heed, pairs, links, drawn)

    scale, jump = params["v_scale"], 2 * drawn.jumps[0, -1] / jnp.sqrt(links.sum() + 4)
    new = scale * jnp.exp(jump)
    network = (new - scale) * (degree @ scores[structure.level])
    network += (pairs * (miss_costs(u, scale) - miss_costs(u, new))).sum()
    ratio = terms(prior=0.5 * (scale**2 - new**2), network=network, jacobian=jump)
    scale = jnp.where(accept(drawn.thresholds[0, -1], shared.heed, ratio), new, scale)

    precision = 1 / priors.U_MEAN_VARIANCE + len(u) / U_VARIANCE
    centre = (priors.U_MEAN / priors.U_MEAN_VARIANCE + u.sum() / U_VARIANCE) / precision
    u_mean = centre + drawn.jumps[1, -1] * precision**-0.5
    return PaddedChain(params | {"u": u, "v_scale": scale, "u_mean": u_mean}, structure)


def _links_off_edges(structure: Structure, binds: Array, shared: Shared) -> tuple[Array, Array]:
    """Count them for each node, and for each regulator."""
    nodes, candidates = shared.nodes, len(shared.observed.assayed)
    blank = jnp.zeros((len(structure.live), candidates), bool)
    is_parent = blank.at[structure.edge_module, structure.edge_regulator].max(binds)
    off = 1.0 - is_parent[structure.assignment[nodes.link_node], nodes.link_regulator]
    by_node = jax.ops.segment_sum(off, nodes.link_node, len(structure.assignment))
    return by_node, jax.ops.segment_sum(off, nodes.link_regulator, candidates)


def _update_u(chain: PaddedChain, heed: Terms, pairs: Array, links: Array, drawn: Luck) -> Array:
    (params, structure), mean = chain, chain.params["u_mean"]
    regulator = jnp.where(structure.edge_live, structure.edge_regulator, -1)
    edges = jax.ops.segment_sum(jnp.ones(len(regulator)), regulator, len(links))
    least_pi = jax.ops.segment_min(params["pi"], regulator, len(links))

    def log_mass(u: Array) -> Array:
        """Of the priors of its edges' π, which are cut at the background's rate."""
        floor = jax.nn.sigmoid(jnp.where(edges > 0, u, 0))
        return edges * jnp.log(BindingRate(floor).tail(floor))

    def step(u: Array, own: tuple[Array, Array]) -> tuple[Array, None]:
        new = u + 2 * own[0] * jax.lax.rsqrt(links + 1 / U_VARIANCE)
        saved = miss_costs(u, params["v_scale"]) - miss_costs(new, params["v_scale"])
        ratio = terms(
            prior=0.5 * ((u - mean) ** 2 - (new - mean) ** 2) / U_VARIANCE,
            network=links * (new - u) + (pairs * saved).sum(1),
            normaliser=log_mass(u) - log_mass(new),
        )
        taken = accept(own[1], heed, ratio) & (jax.nn.sigmoid(new) < least_pi)
        return jnp.where(taken, new, u), None

    return jax.lax.scan(step, params["u"], (drawn.jumps[:, :-1], drawn.thresholds[:, :-1]))[0]
