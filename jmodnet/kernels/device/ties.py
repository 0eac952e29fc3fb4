"""How each activity is tied to its readout: ρ, and the activity's orientation."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.random import Generator

from jmodnet.kernels.device.padding import PaddedChain, Shared
from jmodnet.kernels.fast.accept import accept, terms
from jmodnet.model.priors import RHO_CEILING
from jmodnet.model.state import ChainState
from jmodnet.model.structure import Array

RHO_STEPS = 6


class Luck(NamedTuple):
    flips: Array  # (R,) the logarithms of uniforms; inf flips nothing
    jumps: Array  # (RHO_STEPS, R) normal
    thresholds: Array  # (RHO_STEPS, R) the logarithms of uniforms
    idle_rho: Array  # (R,) uniform
    idle_activity: Array  # (R, D) normal for a regulator with no edge


def luck(rng: Generator, state: ChainState, flip: bool) -> Luck:
    count, fresh = len(state.rho), np.zeros_like(state.activity)
    idle = np.bincount(state.edges["regulator"], minlength=count) == 0
    fresh[idle] = rng.standard_normal((idle.sum(), fresh.shape[1]), np.float32)
    flips = -rng.standard_exponential(count) if flip else np.full(count, np.inf)
    shape = RHO_STEPS, count
    walk = rng.standard_normal(shape), -rng.standard_exponential(shape)
    return Luck(flips, *walk, rng.random(count), fresh)


def flip_activities(chain: PaddedChain, shared: Shared, drawn: Luck) -> PaddedChain:
    """Propose μ → −μ with the changes to z and γ that leave every prediction as it is.

    Without this, an activity that starts against its readout stays there, with ρ near 0.
    """
    (params, structure), observed = chain, shared.observed
    regulator, rho, activity = structure.edge_regulator, params["rho"], params["activity"]
    agreement = rho * jnp.vecdot(activity, observed.readout) / ((1 - rho) * (1 + rho))
    mid = 2 * params["w"] * observed.has_row[regulator] - params["gamma_mid"]
    gain = (params["gamma_mid"] ** 2 - mid**2) / (2 * observed.priors.effect_variance)
    gain = jax.ops.segment_sum(gain * structure.edge_live, regulator, len(rho))
    # Where both ways are alike, flipping would only scramble the running mean of μ.
    flip = accept(drawn.flips, shared.heed, terms(gain - 2 * agreement)) & observed.readout.any(1)
    return chain.at(
        activity=jnp.where(flip[:, None], -activity, activity),
        gamma_mid=jnp.where(flip[regulator], mid, params["gamma_mid"]),
        z=jnp.where(flip[regulator], -params["z"], params["z"]),
    )


def update_rho(chain: PaddedChain, shared: Shared, drawn: Luck) -> PaddedChain:
    """A random walk on artanh ρ given μ; a regulator with no edge takes ρ and μ from the prior."""
    (params, structure), y = chain, shared.observed.readout
    first, informed, dimensions = params["rho"], y.any(1), y.shape[1]
    # Around the first ρ, so that the misfit keeps its digits when ρ is near 1.
    apart = params["activity"] - first[:, None] * y
    own, cross, row = jnp.vecdot(apart, apart), jnp.vecdot(apart, y), jnp.vecdot(y, y)

    def log_density(rho: Array) -> Array:
        rest, gap = (1 - rho) * (1 + rho), first - rho
        misfit = (own + gap * (2 * cross + gap * row)) / rest
        return -0.5 * informed * (dimensions * jnp.log(rest) + misfit)

    def step(rho: Array, own: tuple[Array, Array]) -> tuple[Array, None]:
        new = jnp.tanh(jnp.abs(jnp.arctanh(rho) + own[0] * 2 / (dimensions + 1) ** 0.5))
        jacobian = jnp.log((1 - new) * (1 + new) / ((1 - rho) * (1 + rho)))
        ratio = terms(prior=log_density(new) - log_density(rho), jacobian=jacobian)
        return jnp.where(accept(own[1], shared.heed, ratio) & (new < RHO_CEILING), new, rho), None

    rho = jax.lax.scan(step, first, (drawn.jumps, drawn.thresholds))[0]
    busy = jnp.zeros(len(rho), bool).at[structure.edge_regulator].max(structure.edge_live)
    rho = jnp.where(busy, rho, RHO_CEILING * drawn.idle_rho)
    tie = (rho * informed)[:, None]
    fresh = tie * y + jnp.sqrt((1 - tie) * (1 + tie)) * drawn.idle_activity
    return chain.at(rho=rho, activity=jnp.where(busy[:, None], params["activity"], fresh))
