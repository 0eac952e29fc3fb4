"""The parts that the paper's model and the extended one have in common."""

import math

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln

from jmodnet.model import priors
from jmodnet.model.structure import Array, Structure


def module_sizes(structure: Structure) -> Array:
    ones = jnp.ones(len(structure.assignment))
    return jax.ops.segment_sum(ones, structure.assignment, len(structure.live))


def log_partition_prior(structure: Structure, prior: priors.StructurePrior) -> Array:
    """Return log p(K) + log p(A | K) for labelled slots, up to the normaliser of p(K)."""
    sizes, slots = module_sizes(structure), structure.live.sum()
    dirichlet = gammaln(slots) + gammaln(sizes + 1).sum() - gammaln(sizes.sum() + slots)
    inside = ((sizes > 0).sum() >= prior.min_modules) & (slots <= prior.max_modules)
    return jnp.where(inside, slots * math.log(priors.SLOT_DECAY) + dirichlet, -jnp.inf)


def sum_by_module(terms: Array, structure: Structure) -> Array:
    """Add up (E, ...) terms over each slot's live edges."""
    slots = len(structure.live)
    return jax.ops.segment_sum(
        terms, jnp.where(structure.edge_live, structure.edge_module, slots), slots
    )
