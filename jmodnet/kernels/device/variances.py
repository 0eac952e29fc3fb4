"""Each module's noise σ² and spread ω², with its profile integrated out."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.random import Generator

from jmodnet.kernels.device.padding import PaddedChain, Shared, pad
from jmodnet.kernels.fast.accept import accept, terms
from jmodnet.model.priors import NOISE_RATE, NOISE_SHAPE, SPREAD_FLOOR, SPREAD_RATE, SPREAD_SHAPE
from jmodnet.model.state import ChainState
from jmodnet.model.structure import Array

STEPS = 3  # of each of the two


class Luck(NamedTuple):
    jumps: Array  # (K, 2 STEPS, 2) for log σ² and log ω² in turn; the other's is 0
    thresholds: Array  # (K, 2 STEPS) the logarithms of uniforms


class Fit(NamedTuple):
    """All that the variances need of each module's rows."""

    size: Array
    weight: Array
    scatter: Array
    residual: Array  # |centre − prediction|²


def luck(rng: Generator, state: ChainState, slots: int, spread_is_free: bool) -> Luck:
    shape, turns = (len(state.noise), 2 * STEPS), np.tile(np.diag([1, spread_is_free]), (STEPS, 1))
    jumps = rng.standard_normal(shape)[..., None] * turns
    return Luck(pad(jumps, slots), pad(-rng.standard_exponential(shape), slots))


def update_variances(chain: PaddedChain, shared: Shared, fit: Fit, drawn: Luck) -> PaddedChain:
    """Random walks on the logarithms, at the scale that each module's size implies."""
    dimensions, weight = shared.nodes.x.shape[1], fit.weight
    reach = jnp.sqrt(10 / (4 + dimensions * fit.size)), (12 / (4 + dimensions)) ** 0.5

    def step(old: tuple[Array, Array], own: Luck) -> tuple[tuple[Array, Array], None]:
        (noise, spread), (up, out) = old, (own.jumps[:, i] * reach[i] for i in range(2))
        new_noise, new_spread = noise * jnp.exp(up), spread * jnp.exp(out)
        # Each term is a difference in closed form, as a large module's totals exceed float32.
        shrink, before, after = (
            jnp.expm1(-up),
            noise + spread * weight,
            new_noise + new_spread * weight,
        )
        volume = (fit.size - 1) * up + jnp.log(after / before)
        misfit = fit.scatter * shrink / noise + fit.residual * weight * (1 / after - 1 / before)
        prior = -(NOISE_SHAPE + 1) * up - NOISE_RATE * shrink / noise
        prior -= (SPREAD_SHAPE + 1) * out + SPREAD_RATE * jnp.expm1(-out) / spread
        ratio = terms(prior, -0.5 * (dimensions * volume + misfit), jacobian=up + out)
        taken = accept(own.thresholds, shared.heed, ratio)
        taken &= (new_spread > SPREAD_FLOOR) | (out == 0)
        return (jnp.where(taken, new_noise, noise), jnp.where(taken, new_spread, spread)), None

    by_step = Luck(*(part.swapaxes(0, 1) for part in drawn))
    noise, spread = jax.lax.scan(step, (chain.params["noise"], chain.params["spread"]), by_step)[0]
    return chain.at(noise=noise, spread=spread)
