"""The link model: the paper's network model, one level down.

A link is real with chance sigmoid(base + reach_r + evidence_rn). The network holds a real link with
chance RECALL, and any pair with chance sigmoid(noise_r + stickiness_n) besides.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist

from jmodnet.model.switch import Array

RECALL = 0.5
BASE_MEAN, BASE_SCALE = -7.0, 3.0
REACH_SCALE, NOISE_SCALE = 1.0, 1.5
NOISE_SHIFT = -0.5  # the prior of a regulator's noise lies this far below its share of the nodes


class Cells(NamedTuple):
    """The pairs of R regulators, each sorted into G cells of like evidence and stickiness."""

    evidence: Array  # (R, G) the mean in the cell
    stickiness: Array  # (R, G) likewise
    pairs: Array  # (R, G)
    links: Array  # (R, G) the pairs that the network holds


def link_model(cells: Cells) -> None:
    """Sample `base`, and each regulator's `reach` and `noise`; then weigh the network."""
    share = (cells.links.sum(1) + 0.5) / (cells.pairs.sum(1) + 1)
    around = jax.scipy.special.logit(share) + NOISE_SHIFT
    base = numpyro.sample("base", dist.Normal(BASE_MEAN, BASE_SCALE))
    reach = numpyro.sample("reach", dist.Normal(jnp.zeros_like(share), REACH_SCALE))
    noise = numpyro.sample("noise", dist.Normal(around, NOISE_SCALE))
    real = jax.nn.sigmoid(base + reach[:, None] + cells.evidence)
    log_absent = jnp.log1p(-RECALL * real) - jax.nn.softplus(noise[:, None] + cells.stickiness)
    log_present = jnp.log(-jnp.expm1(log_absent))
    numpyro.factor("network", cells.links * log_present + (cells.pairs - cells.links) * log_absent)
