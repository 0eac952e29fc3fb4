"""What only a kept draw needs: modules for the rows left out, and how the draw predicts others."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.random import Generator

from jmodnet.kernels.device.categorical import categorical
from jmodnet.kernels.device.padding import PaddedChain, Shared
from jmodnet.kernels.device.reassign import options_of
from jmodnet.kernels.device.sums import binding_terms, level_scores, miss_costs
from jmodnet.model.priors import LEVEL_LOG_PRIOR
from jmodnet.model.shared import sum_by_module
from jmodnet.model.structure import Array, VariableSummary


class Asked(NamedTuple):
    """The H rows that the likelihood leaves out, and the S modelled nodes to score."""

    left_out: Array  # (H, D)
    left_out_links: Array  # (R, H) bool
    scored: Array  # (S,)
    scored_links: Array  # (R, S) bool


def luck(rng: Generator, asked: Asked, keep: bool) -> np.ndarray:
    shape = 2, len(asked.left_out)
    return rng.random(shape, np.float32) if keep else np.zeros(shape, np.float32)


def place_rows(
    chain: PaddedChain,
    shared: Shared,
    asked: Asked,
    profile: Array,
    log_weight: Array,
    drawn: Array,
) -> Array:
    """Draw a module for each row left out, and its level as if all its links were background."""
    params, links = chain.params, asked.left_out_links
    misses = (1.0 * shared.observed.assayed) @ miss_costs(params["u"], params["v_scale"])
    fit = params["v_scale"] * jnp.outer(links.sum(0), level_scores()) - misses
    level = categorical((fit + jnp.asarray(LEVEL_LOG_PRIOR.tolist())).T, drawn[0])
    pull = 1 / shared.observed.priors.loading_variance
    options, x = options_of(chain, shared, profile, log_weight), asked.left_out
    score, _ = options.scores(x, jnp.vecdot(x, x), level, pull)
    return categorical((score + _on_edges(chain, shared, links, level)).T, drawn[1])


def held_out_density(
    chain: PaddedChain, shared: Shared, asked: Asked, sums: VariableSummary, expected: Array
) -> Array:
    """Return the log-density of each scored row, given the other rows and the node's links.

    Its module, that module's profile and its loading are integrated out: were they kept, leaving
    the row out would change them too much for importance sampling. The loading's integral is
    exact but for the profile's share of the variance, which is taken at the best loading.
    """
    (params, structure), rows = chain, asked.scored
    x, noise, spread = shared.nodes.x[rows], params["noise"], params["spread"]
    at_home = structure.assignment[rows, None] == jnp.arange(len(noise))
    squares, a = jnp.vecdot(x, x)[:, None], at_home * params["loading"][rows, None]
    # A profile's precision-weighted sum, less this node's part of it, enters by inner products.
    share = a / noise
    pull = (sums.weight / noise)[:, None] * sums.centre + expected / spread[:, None]
    doubt = 1 / (jnp.maximum(sums.weight - a * a, 0) / noise + 1 / spread)
    cross = x @ pull.T
    along = doubt * (cross - share * squares)
    length = doubt**2 * jnp.maximum(
        jnp.vecdot(pull, pull) - share * (2 * cross - share * squares), 0
    )

    prior = shared.observed.priors.loading_variance
    best = (noise + prior * along) / (noise + prior * length)
    variance = noise + doubt * best**2
    wide = variance + prior * length
    misfit = (squares - 2 * along + length - prior * (along - length) ** 2 / wide) / variance
    fit = -0.5 * (x.shape[1] * jnp.log(2 * math.pi * variance) + jnp.log(wide / variance) + misfit)

    level = structure.level[rows]
    odds = jnp.log(sums.size + ~at_home * structure.live) + binding_terms(chain, shared)[0].T[level]
    odds += _on_edges(chain, shared, asked.scored_links, level)
    return jax.nn.logsumexp(odds + fit, 1) - jax.nn.logsumexp(odds, 1)


def _on_edges(chain: PaddedChain, shared: Shared, links: Array, level: Array) -> Array:
    """Return (nodes, K): what each node's links gain from a slot's edges."""
    gain, v = (
        binding_terms(chain, shared)[1][:, None],
        chain.params["v_scale"] * level_scores()[level],
    )
    on_edge = links[chain.structure.edge_regulator] & (gain > 0)
    return sum_by_module(jnp.where(on_edge, gain - v, 0), chain.structure).T
