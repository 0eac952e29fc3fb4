"""A rough look at every (module, candidate) pair, to aim the parent moves.

The rates do not depend on the current parents, so they need only be positive, not right.
"""

import jax
import jax.numpy as jnp

from jmodnet.kernels.device.padding import PaddedChain
from jmodnet.kernels.fast.statistics import Statistics
from jmodnet.model.structure import Array


def proposal_rates(chain: PaddedChain, stats: Statistics, assayed: Array) -> Array:
    """Return (K, R) rates in (0, 1.5], about 1 for a plausible parent."""
    centre, size, links = stats.centre, stats.size, stats.links
    activity, u = chain.params["activity"], chain.params["u"]

    def unit(rows: Array) -> Array:
        return rows * jax.lax.rsqrt(jnp.square(rows).sum(1, keepdims=True) + 1e-12)

    follows = 0.5 * centre.shape[1] * jnp.square(unit(centre) @ unit(activity).T) - 2
    # The log-likelihood ratio of a rate near the observed share, against the background's.
    size, floor = size[:, None], jax.nn.sigmoid(u)
    rate = jnp.maximum((links + 1) / (size + 4), floor)
    binds = links * jnp.log(rate / floor) - (size - links) * (rate - floor)
    candidates = len(u)
    log_odds = follows + jnp.where(assayed, binds, 0.0) - jnp.log(candidates)
    return jnp.exp(jnp.minimum(log_odds, 0.0)) + 0.5 / candidates
