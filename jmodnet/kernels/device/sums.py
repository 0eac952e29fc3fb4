"""The sums over each module's nodes, and what its edges add to a node's links."""

import jax
import jax.numpy as jnp

from jmodnet.kernels.device.padding import Nodes, PaddedChain, Shared
from jmodnet.kernels.fast.statistics import Statistics
from jmodnet.model.priors import LEVELS
from jmodnet.model.shared import sum_by_module
from jmodnet.model.structure import Array, NetworkSummary, Structure, VariableSummary


def level_scores() -> Array:
    """JAX remembers an array's first conversion, even once its precision has been switched."""
    return jnp.asarray(LEVELS.tolist())


def variable_summary(chain: PaddedChain, nodes: Nodes) -> VariableSummary:
    slot, loading = chain.structure.assignment, chain.params["loading"]

    def total(terms: Array) -> Array:
        return jax.ops.segment_sum(terms, slot, len(chain.structure.live))

    size, weight, squares = total(
        jnp.stack([jnp.ones_like(loading), loading**2, nodes.squares], 1)
    ).T
    centre = total(loading[:, None] * nodes.x) / jnp.where(weight > 0, weight, 1)[:, None]
    scatter = jnp.maximum(squares - weight * jnp.vecdot(centre, centre), 0)
    return VariableSummary(size, weight, centre, scatter)


def level_counts(structure: Structure) -> Array:
    """Return (K, G): the nodes of each slot at each level."""
    blank = jnp.zeros((len(structure.live), len(LEVELS)))
    return blank.at[structure.assignment, structure.level].add(1)


def statistics(chain: PaddedChain, shared: Shared) -> Statistics:
    """As `module_statistics` on the host."""
    structure, nodes = chain.structure, shared.nodes
    cell = structure.assignment[nodes.link_node], nodes.link_regulator
    blank = jnp.zeros((len(structure.live), len(shared.observed.assayed)))
    counted, score = nodes.link_regulator >= 0, level_scores()[structure.level[nodes.link_node]]
    links: tuple[Array, Array] = (
        blank.at[cell].add(1.0 * counted),
        blank.at[cell].add(score * counted),
    )
    return Statistics(*variable_summary(chain, nodes), level_counts(structure), *links)


def network_summary(structure: Structure, stats: Statistics) -> NetworkSummary:
    cell = structure.edge_module, structure.edge_regulator
    totals = stats.links.sum(0), stats.link_score.sum()
    return NetworkSummary(stats.levels, *totals, stats.links[cell], stats.link_score[cell])


def binding_edges(structure: Structure, shared: Shared) -> Array:
    """Return (E,) flags of the edges that have a rate of binding of their own."""
    seen = structure.edge_live & shared.observed.assayed[structure.edge_regulator]
    return seen & ~structure.edge_indirect


def miss_costs(u: Array, v_scale: Array) -> Array:
    """Return (R, G): −log p(no link) off the edges, at each level of v."""
    return jax.nn.softplus(u[:, None] + v_scale * level_scores())


def binding_terms(chain: PaddedChain, shared: Shared) -> tuple[Array, Array]:
    """Return what the edges add to a node's log-likelihood, over the background alone.

    That is (K, G) for a node with no links, and (E,), less the node's v, for each link on an edge.
    The second is above 0 where an edge binds, and else 0.
    """
    params, structure = chain
    binds, regulator = binding_edges(structure, shared), structure.edge_regulator
    log_miss = jnp.log1p(-params["pi"])
    unbound = log_miss[:, None] + miss_costs(params["u"], params["v_scale"])[regulator]
    gain = jnp.maximum(jnp.log(params["pi"]) - log_miss - params["u"][regulator], 1e-6)
    return sum_by_module(unbound * binds[:, None], structure), gain * binds
