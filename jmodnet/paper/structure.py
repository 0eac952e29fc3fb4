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
    """K module slots and E edges. The assignment enters through the slots' sums alone.

    Slots and edges may be padding, so that one compiled density serves every structure that fits.
    Padding needs parameter values inside their priors' support, and adds nothing to the density.
    """

    live: Array  # (K,) bool, False on padding
    edge_module: Array  # (E,) int32
    edge_regulator: Array  # (E,) int32
    edge_live: Array  # (E,) bool, False on padding


def log_partition_prior(sizes: Array, slots: Array, prior: StructurePrior) -> Array:
    """Return log p(K) + log p(A | K), where p(A | K) = Γ(K) Π n_k! / Γ(N + K), up to a constant."""
    dirichlet = gammaln(slots) + gammaln(sizes + 1).sum() - gammaln(sizes.sum() + slots)
    inside = (slots >= prior.min_modules) & (slots <= prior.max_modules)
    return jnp.where(inside, slots * math.log(SLOT_DECAY) + dirichlet, -jnp.inf)


def sum_by_module(terms: Array, structure: Structure) -> Array:
    """Add up (E, ...) terms over each slot's live edges."""
    slots = len(structure.live)
    module = jnp.where(structure.edge_live, structure.edge_module, slots)
    return jax.ops.segment_sum(terms, module, slots)
