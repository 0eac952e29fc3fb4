"""The modules and parents of a draw, as the NumPyro model takes them, and their prior."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln

from jmodnet.model.switch import Array

SLOT_DECAY = 0.9  # p(K) ∝ SLOT_DECAY ** K


class StructurePrior(NamedTuple):
    min_modules: int
    max_modules: int


class Structure(NamedTuple):
    """N nodes in K module slots, and E edges.

    Slots and edges may be padding, so that one compiled density serves every structure that fits.
    Padding needs parameter values inside their priors' support, and adds nothing to the density.
    """

    assignment: Array  # (N,) int32, the slot of each node
    live: Array  # (K,) bool, False on padding
    edge_module: Array  # (E,) int32
    edge_regulator: Array  # (E,) int32
    edge_live: Array  # (E,) bool, False on padding


def log_partition_prior(structure: Structure, prior: StructurePrior) -> Array:
    """Return log p(K) + log p(A | K) for labelled slots, up to the normaliser of p(K)."""
    ones, slots = jnp.ones(len(structure.assignment)), structure.live.sum()
    sizes = jax.ops.segment_sum(ones, structure.assignment, len(structure.live))
    dirichlet = gammaln(slots) + gammaln(sizes + 1).sum() - gammaln(sizes.sum() + slots)
    inside = ((sizes > 0).sum() >= prior.min_modules) & (slots <= prior.max_modules)
    return jnp.where(inside, slots * math.log(SLOT_DECAY) + dirichlet, -jnp.inf)


def sum_by_module(terms: Array, structure: Structure) -> Array:
    """Add up (E, ...) terms over each slot's live edges."""
    slots = len(structure.live)
    return jax.ops.segment_sum(
        terms, jnp.where(structure.edge_live, structure.edge_module, slots), slots
    )
