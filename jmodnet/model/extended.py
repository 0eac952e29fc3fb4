"""The extended model of W, γ, z, π and μᴿ, given the modules and their parents."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist

from jmodnet.data.whitening import Whitening
from jmodnet.model.priors import SPREAD_FLOOR, SPREAD_MEDIAN, Priors
from jmodnet.model.switch import Array, switched


class Regulators(NamedTuple):
    """What every structure shares: R candidates in D whitened dimensions."""

    readout: Array  # (R, D) g, the centre of each activity's prior
    measured: Array  # (R, C) y, the candidate's own expression; 0 without any
    whitening: Whitening
    priors: Priors


class Edges(NamedTuple):
    """One structure's E edges and the K modules that have them, with all that the data say of them.

    Either axis may end in padding, which adds nothing to the density.
    """

    centre: Array  # (K, D) the estimate of a module's profile from its members
    centre_variance: Array  # (K,) that estimate's
    module_live: Array  # (K,) bool, False on padding
    module: Array  # (E,) int32
    regulator: Array  # (E,) int32
    live: Array  # (E,) bool
    links: Array  # (E, V) from the parent to the module's nodes of each class of stickiness
    odds: Array  # (E, V) of such a link from the background
    misses: Array  # (E,) members without a link; 0 if the parent was not assayed


def extended_model(regulators: Regulators, edges: Edges) -> Array:
    """Sample the parameters and weigh the data. Return the profiles that the parents predict.

    Latent sites: `activity` (μᴿ, whitened), `switch_share`, `gamma_mid`, `gamma_half`, `z`, `w`,
    `pi` and `spread` (ω² less its floor).
    """
    priors = regulators.priors

    def by_edge(name: str, prior: dist.Distribution) -> Array:
        return numpyro.sample(name, prior.expand(edges.live.shape).mask(edges.live))

    around = dist.Normal(regulators.readout, priors.activity_variance**0.5)
    share = numpyro.sample("switch_share", dist.Uniform(0.0, 1.0))
    gaps = dist.Normal(0.0, jnp.array([priors.linear_variance, priors.switch_variance]) ** 0.5)
    switches = dist.Categorical(jnp.stack([1 - share, share]))
    params = {
        "activity": numpyro.sample("activity", around),
        "gamma_mid": by_edge("gamma_mid", dist.Normal(0.0, priors.effect_variance**0.5)),
        "gamma_half": by_edge("gamma_half", dist.MixtureSameFamily(switches, gaps)),
        "z": by_edge("z", dist.Normal(0.0, priors.z_variance**0.5)),
        "w": by_edge("w", dist.Normal(0.0, priors.direct_variance**0.5)),
    }
    spread = dist.LogNormal(math.log(SPREAD_MEDIAN)).expand(edges.module_live.shape)
    variance = SPREAD_FLOOR + numpyro.sample("spread", spread.mask(edges.module_live))
    expected = expected_profiles(params, regulators, edges)
    centres = dist.Normal(expected, jnp.sqrt(variance + edges.centre_variance)[:, None])
    numpyro.sample("centres", centres.mask(edges.module_live[:, None]), obs=edges.centre)

    pi = by_edge("pi", dist.Beta(*priors.pi_shapes))
    linked = (edges.links * jnp.log1p(pi[:, None] / edges.odds)).sum(1)
    numpyro.factor("links", linked + edges.misses * jnp.log1p(-pi))
    return expected


def expected_profiles(params: Mapping[str, Array], regulators: Regulators, edges: Edges) -> Array:
    """Return Σ γ(μ) μ + w (y − μ) over each module's edges, whitened."""
    to_white, from_white = regulators.whitening
    measured = regulators.measured[edges.regulator]
    w = params["w"] * regulators.measured.any(1)[edges.regulator]
    activity = (params["activity"] @ from_white)[edges.regulator]
    driven = switched(activity, params["gamma_mid"] - w, params["gamma_half"], params["z"], False)
    terms = jnp.where(edges.live[:, None], driven + w[:, None] * measured, 0)
    return jax.ops.segment_sum(terms, edges.module, len(edges.centre)) @ to_white
