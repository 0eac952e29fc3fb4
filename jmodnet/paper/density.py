"""The published model, on sufficient statistics."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from scipy import special

from jmodnet.model.switch import Array, switched
from jmodnet.paper.structure import Structure, StructurePrior, log_partition_prior, sum_by_module

W_VARIANCE, Z_VARIANCE = 0.04, 0.25
BACKGROUND_A, BACKGROUND_B = 1.0, 19.0  # π₀, beta
EDGE_COST = 1.0  # p parents have a prior ∝ exp(−EDGE_COST p), shared among the sets of that size
FREE_NODES = 2  # nodes of each module that are parents of no module


class Observed(NamedTuple):
    """All that the paper's density needs of the variables and the network, for one structure."""

    size: Array  # (K,) nodes
    sums: Array  # (K, C) Σ x over the module
    squares: Array  # (C,) Σ x² over all nodes
    measured: Array  # (R, C) the candidates' rows, 0 without one
    home: Array  # (R,) int32, the slot that holds each candidate, -1 without a row
    assayed: Array  # (R,) bool
    edge_links: Array  # (E,) links from the parent into the module
    links: Array  # () all links
    held: Array  # () True for a consensus, which unlike a draw need not be identifiable


def paper_model(observed: Observed, structure: Structure, prior: StructurePrior) -> None:
    """Sample the continuous parameters, then weigh the variables and the network.

    Latent sites: `activity` (μᴿ), `gamma_lo`, `gamma_hi`, `z` and `pi` by edge, `w` by module, and
    `pi_background` (π₀). The factor `variables` has a term for each condition, and `edge_links` one
    for each edge.
    """
    observed, structure = jax.tree.map(jnp.asarray, (observed, structure))
    numpyro.factor("partition", log_partition_prior(observed.size, structure.live.sum(), prior))
    numpyro.factor("parents", _log_parents_prior(structure, len(observed.home)))
    allowed = _identifiable(observed, structure) | observed.held
    numpyro.factor("identifiable", jnp.where(allowed, 0.0, -jnp.inf))

    def sample(name: str, around: dist.Distribution, live: Array) -> Array:
        return numpyro.sample(name, around.expand(live.shape).mask(live))

    edges = structure.edge_live
    activity = numpyro.sample("activity", dist.Normal().expand(observed.measured.shape))
    variances = {"gamma_lo": 1.0, "gamma_hi": 1.0, "z": Z_VARIANCE}
    switch = {n: sample(n, dist.Normal(0.0, math.sqrt(v)), edges) for n, v in variances.items()}
    w = sample("w", dist.Normal(0.0, math.sqrt(W_VARIANCE)), structure.live)
    means = sum_by_module(effects(activity[structure.edge_regulator], switch), structure)
    numpyro.factor("variables", _log_variables(observed, structure, means, w))

    pi = sample("pi", dist.Uniform(validate_args=True), edges)
    rate = dist.Beta(BACKGROUND_A, BACKGROUND_B, validate_args=True)
    _observe_network(observed, structure, pi, numpyro.sample("pi_background", rate))


def effects(activity: Array, edges: Mapping[str, Array]) -> Array:
    """Return γ μᴿ for the edges' (E, C) activities: γ is γ_lo below z, and else γ_hi."""
    low, high = edges["gamma_lo"], edges["gamma_hi"]
    return switched(activity, (high + low) / 2, (high - low) / 2, edges["z"], hard=True)


def paper_rows(means: Array, weights: Array, noise: Array, assignment: Array, rows: Array) -> Array:
    """Return Γμᴿ + (I − W)⁻¹ noise, from (K, C) means and W by (K, R), in NumPy or JAX."""
    xp = means.__array_namespace__()
    weights, identity = weights * (rows >= 0), xp.eye(len(means))
    feedback = weights @ identity[assignment[rows]]
    return noise + (means + xp.linalg.solve(identity - feedback, weights @ noise[rows]))[assignment]


def log_parent_set_prior(candidates: int) -> np.ndarray:
    """Return the log prior of one set of 0, 1, …, R parents."""
    size = np.arange(candidates + 1)
    log_sets = -np.log(candidates + 1) - special.betaln(size + 1, candidates - size + 1)
    return special.log_softmax(-EDGE_COST * size) - log_sets


def log_binding_odds(links: np.ndarray, pairs: np.ndarray, background: Array) -> np.ndarray:
    """Return the network's log Bayes factor for an edge with s links among n pairs.

    With π integrated out it is log B(1 + s, 1 + n − s) − s log π₀ − (n − s) log(1 − π₀).
    """
    chance = links * np.log(background) + (pairs - links) * np.log1p(-background)
    return special.betaln(1 + links, 1 + pairs - links) - chance


def _log_parents_prior(structure: Structure, candidates: int) -> Array:
    counts = sum_by_module(jnp.ones_like(structure.edge_module), structure)
    return jnp.where(structure.live, jnp.asarray(log_parent_set_prior(candidates))[counts], 0.0)


def _identifiable(observed: Observed, structure: Structure) -> Array:
    """Test the conditions of theorem 2. A singular I − W has density 0 by its determinant."""
    is_parent = jnp.zeros_like(observed.assayed)
    is_parent = is_parent.at[structure.edge_regulator].max(structure.edge_live)
    parents = jax.ops.segment_sum(is_parent.astype(int), observed.home, len(structure.live))
    enough = (observed.size - parents >= FREE_NODES) | ~structure.live
    return enough.all() & (structure.edge_live.sum() < observed.size.sum())


def _log_variables(observed: Observed, structure: Structure, means: Array, w: Array) -> Array:
    """Return log N(X_c; Γ_c μᴿ_c, Σ) for each condition, where Σ⁻¹ = (I − W)ᵀ(I − W)."""
    slots = len(w)
    home = observed.home[structure.edge_regulator]
    # W = U V, with U the N × K membership, so det(I − W) = det(I − V U), which is K × K.
    feedback = w[:, None] * sum_by_module(jax.nn.one_hot(home, slots), structure)
    log_determinant = jnp.linalg.slogdet(jnp.eye(slots) - feedback)[1]
    # A row of (I − W)(X − mean) is the node's values less this profile of its module.
    residuals = observed.measured - jnp.where(observed.home[:, None] >= 0, means[observed.home], 0)
    profile = means + w[:, None] * sum_by_module(residuals[structure.edge_regulator], structure)
    explained = (profile * (2 * observed.sums - observed.size[:, None] * profile)).sum(0)
    volume = observed.size.sum() * math.log(2 * math.pi)
    return log_determinant - 0.5 * (observed.squares - explained + volume)


def _observe_network(
    observed: Observed, structure: Structure, pi: Array, background: Array
) -> None:
    def bernoulli(links: Array, pairs: Array, rate: Array) -> Array:
        return links * jnp.log(rate) + (pairs - links) * jnp.log1p(-rate)

    assayed = structure.edge_live & observed.assayed[structure.edge_regulator]
    links = jnp.where(assayed, observed.edge_links, 0)
    pairs = jnp.where(assayed, observed.size[structure.edge_module], 0)
    numpyro.factor("edge_links", jnp.where(assayed, bernoulli(links, pairs, pi), 0.0))
    other_pairs = observed.assayed.sum() * observed.size.sum() - pairs.sum()
    numpyro.factor("other_links", bernoulli(observed.links - links.sum(), other_pairs, background))
