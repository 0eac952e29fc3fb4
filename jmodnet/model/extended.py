"""The extended model: the one definition of the default target."""

import math
from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist

from jmodnet.model import priors
from jmodnet.model.distributions import BindingRate, ModuleRows, Spread
from jmodnet.model.shared import log_partition_prior, sum_by_module
from jmodnet.model.structure import Array, NetworkSummary, Observed, Structure, VariableSummary
from jmodnet.model.switch import switched


def extended_model(observed: Observed, structure: Structure, prior: priors.StructurePrior) -> None:
    """Sample the continuous parameters, then the variables and the network.

    Latent sites: `rho`, `activity` (μ, whitened), `switch_share`, `gamma_mid`, `gamma_half`, `z`,
    `w`, `noise` (σ²), `spread` (ω²), `loading` (a), `u_mean`, `u`, `v_scale` and `pi`.
    """
    observed, structure = jax.tree.map(jnp.asarray, (observed, structure))
    numpyro.factor("structure", _log_structure_prior(observed, structure, prior))
    effects = _sample_effects(observed, structure)
    _observe_variables(observed, structure, expected_profiles(effects, observed, structure))
    _observe_network(observed, structure)


def expected_profiles(
    params: Mapping[str, Array], observed: Observed, structure: Structure
) -> Array:
    """Return the (K, D) whitened profiles that the parents predict."""
    regulator = structure.edge_regulator
    w = params["w"] * observed.has_row[regulator]
    activity = params["activity"] @ observed.whitening.from_white
    # Of w·(y − μ), the part in μ joins the slope, and the part in y is white already.
    driven = switched(
        activity[regulator], params["gamma_mid"] - w, params["gamma_half"], params["z"], hard=False
    )
    direct = sum_by_module(w[:, None] * observed.measured[regulator], structure)
    return sum_by_module(driven, structure) @ observed.whitening.to_white + direct


def _log_structure_prior(
    observed: Observed, structure: Structure, prior: priors.StructurePrior
) -> Array:
    candidates, share = len(observed.assayed), observed.priors.binding_share
    edges = structure.edge_live.sum() * prior.log_edge_odds
    edges -= structure.live.sum() * candidates * jax.nn.softplus(prior.log_edge_odds)
    if structure.edge_indirect is not None:
        roles = jnp.log(jnp.where(structure.edge_indirect, 1 - share, share))
        seen = structure.edge_live & observed.assayed[structure.edge_regulator]
        edges += jnp.where(seen, roles, 0).sum()
    levels = _constant(priors.LEVEL_LOG_PRIOR)[structure.level].sum()
    return log_partition_prior(structure, prior) + edges + levels


def _sample_effects(observed: Observed, structure: Structure) -> dict[str, Array]:
    rho = numpyro.sample("rho", dist.Uniform(jnp.zeros(len(observed.has_row)), 1.0))
    tie = (rho * observed.readout.any(1))[:, None]
    around = dist.Normal(tie * observed.readout, jnp.sqrt(1 - tie**2))
    effects = {"activity": numpyro.sample("activity", around)}
    share = numpyro.sample("switch_share", dist.Uniform(0.0, 1.0))
    given = observed.priors
    scales = jnp.sqrt(jnp.array([given.linear_variance, given.switch_variance]))
    mixing = dist.Categorical(jnp.stack([1 - share, share]))
    by_edge = {
        "gamma_mid": dist.Normal(0.0, jnp.sqrt(given.effect_variance)),
        "gamma_half": dist.MixtureSameFamily(mixing, dist.Normal(0.0, scales)),
        "z": dist.Normal(0.0, math.sqrt(priors.Z_VARIANCE)),
        "w": dist.Normal(0.0, jnp.sqrt(given.direct_variance)),
    }
    for name, prior in by_edge.items():
        effects[name] = _sample_where(name, prior, structure.edge_live)
    return effects


def _observe_variables(observed: Observed, structure: Structure, expected: Array) -> None:
    noise_prior = dist.InverseGamma(priors.NOISE_SHAPE, priors.NOISE_RATE)
    noise = _sample_where("noise", noise_prior, structure.live)
    spread = _sample_where("spread", Spread(priors.SPREAD_FLOOR), structure.live)
    ones = jnp.ones(len(structure.assignment))
    loading = numpyro.sample("loading", dist.Normal(ones, observed.priors.loading_variance**0.5))
    rows = ModuleRows(expected, spread, noise, loading, structure.assignment)
    if isinstance(observed.variables, VariableSummary):
        numpyro.factor("centres", rows.log_centres(observed.variables))
        numpyro.factor("scatter", rows.log_scatter(observed.variables))
    else:
        numpyro.sample("variables", rows, obs=observed.variables)


def _observe_network(observed: Observed, structure: Structure) -> None:
    mean = numpyro.sample("u_mean", dist.Normal(priors.U_MEAN, math.sqrt(priors.U_MEAN_VARIANCE)))
    means = jnp.full(len(observed.assayed), mean)
    u = numpyro.sample("u", dist.Normal(means, math.sqrt(priors.U_VARIANCE)))
    v_scale = numpyro.sample("v_scale", dist.HalfNormal(1.0))
    floor = jnp.where(structure.edge_live, jax.nn.sigmoid(u)[structure.edge_regulator], 0.0)
    pi = numpyro.sample("pi", BindingRate(floor).mask(structure.edge_live))
    if structure.edge_indirect is not None:  # to the network, such an edge is none
        structure = structure._replace(edge_live=structure.edge_live & ~structure.edge_indirect)
    if isinstance(observed.network, NetworkSummary):
        numpyro.factor("network", _log_network(observed, structure, u, v_scale, pi))
        return
    slots = len(structure.live)
    cell = structure.edge_regulator, jnp.where(structure.edge_live, structure.edge_module, slots)
    blank = jnp.zeros((len(u), slots))
    on_edge = blank.at[cell].set(1.0, mode="drop")[:, structure.assignment] > 0
    edge_logits = blank.at[cell].set(jax.scipy.special.logit(pi), mode="drop")
    background = u[:, None] + v_scale * _constant(priors.LEVELS)[structure.level]
    logits = jnp.where(on_edge, edge_logits[:, structure.assignment], background)
    links = dist.Bernoulli(logits=logits).mask(observed.assayed[:, None])
    numpyro.sample("network", links, obs=observed.network)


def _log_network(
    observed: Observed, structure: Structure, u: Array, v_scale: Array, pi: Array
) -> Array:
    """Count every pair as background, then trade that term for π's on the edges."""
    counts: NetworkSummary = observed.network  # type: ignore[assignment]
    regulator = structure.edge_regulator
    softplus = jax.nn.softplus(u[:, None] + v_scale * _constant(priors.LEVELS))
    background = counts.degree * u - softplus @ counts.levels.sum(0)
    levels = counts.levels[structure.edge_module]
    misses = levels.sum(1) - counts.edge_links
    gain = counts.edge_links * (jnp.log(pi) - u[regulator]) + misses * jnp.log1p(-pi)
    gain += (levels * softplus[regulator]).sum(1) - v_scale * counts.edge_score
    seen = structure.edge_live & observed.assayed[regulator]
    total = jnp.where(observed.assayed, background, 0).sum() + jnp.where(seen, gain, 0).sum()
    return total + v_scale * counts.link_score


def _sample_where(name: str, prior: dist.Distribution, live: Array) -> Array:
    return numpyro.sample(name, prior.expand(live.shape).mask(live))


def _constant(values: Array) -> Array:
    """JAX remembers an array's first conversion, even once its precision has been switched."""
    return jnp.asarray(values.tolist())
