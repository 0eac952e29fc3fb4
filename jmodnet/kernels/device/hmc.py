"""Hamiltonian Monte Carlo on all activities and thresholds, through the NumPyro density."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.random import Generator

from jmodnet.kernels.device.padding import PaddedChain, Shared, pad
from jmodnet.kernels.fast.accept import accept, terms, weigh
from jmodnet.model.density import log_density_terms
from jmodnet.model.extended import expected_profiles
from jmodnet.model.priors import Z_VARIANCE
from jmodnet.model.state import ChainState
from jmodnet.model.structure import Array, Observed

LEAPFROG_STEPS = 4


class Luck(NamedTuple):
    momentum: dict[str, Array]  # standard normal, shaped as "activity" and "z"
    step_size: Array  # ()
    log_uniform: Array  # ()


def luck(rng: Generator, state: ChainState, edges: int, step_size: float) -> Luck:
    momentum = {
        "activity": rng.standard_normal(state.activity.shape, np.float32),
        "z": pad(rng.standard_normal(len(state.edges)), edges),
    }
    return Luck(momentum, step_size * rng.uniform(0.7, 1.1), -rng.standard_exponential())


def _inverse_mass(chain: PaddedChain, observed: Observed) -> dict[str, Array]:
    """A guess at each coordinate's conditional variance, from what the trajectory holds fixed."""
    (params, structure), weight = chain, observed.variables.weight  # type: ignore[union-attr]
    precision = weight / (params["noise"] + params["spread"] * weight)
    precision = precision[structure.edge_module] * structure.edge_live
    regulator, candidates = structure.edge_regulator, len(observed.has_row)
    slope = params["gamma_mid"] - params["w"] * observed.has_row[regulator]
    bend = precision * params["gamma_half"] ** 2
    # A switch acts condition by condition, so it spills each axis of Ψ over all the others.
    variances = jnp.square(observed.whitening.from_white).sum(1)
    spill = (1 / variances).sum() / max(len(variances), 1)
    mass = jax.ops.segment_sum(precision * slope**2, regulator, candidates)
    mass += 1 / (1 - (params["rho"] * observed.readout.any(1)) ** 2)
    bends = jax.ops.segment_sum(bend, regulator, candidates)
    return {
        "activity": 1 / (mass[:, None] + bends[:, None] * (1 + spill * variances)),
        "z": 1 / (1 / Z_VARIANCE + 0.5 * bend * spill * len(variances)),
    }


def update_activities(
    chain: PaddedChain, shared: Shared, observed: Observed, drawn: Luck
) -> tuple[PaddedChain, Array, Array, Array]:
    """Take one trajectory. `observed` holds this chain's summaries of the data.

    Also return the (K, D) profiles that the parents then predict, the chance of acceptance, and
    the decision.
    """
    inverse_mass, steps = _inverse_mass(chain, observed), LEAPFROG_STEPS
    scale = jax.tree.map(lambda value: drawn.step_size * jnp.sqrt(value), inverse_mass)

    def energies(position: dict[str, Array]) -> tuple[Array, Array]:
        sites = log_density_terms(chain.params | position, observed, chain.structure, shared.prior)
        local = -jnp.concatenate([sites["activity"].sum(1), sites["z"], sites["centres"]])
        return local.sum(), local

    def leapfrog(carry: tuple, weights: tuple[Array, Array]) -> tuple[tuple, Array]:
        (position, momentum), (drift, push) = carry, weights
        position = jax.tree.map(lambda q, p, s: q + drift * s * p, position, momentum, scale)
        gradient, local = jax.grad(energies, has_aux=True)(position)
        momentum = jax.tree.map(lambda p, g, s: p - push * s * g, momentum, gradient, scale)
        return (position, momentum), local

    # The first pass only pushes, so that the gradient is compiled once.
    weights = tuple(np.array([[0] + [1] * steps, [0.5] + [1] * (steps - 1) + [0.5]], np.float32))
    start = {name: chain.params[name] for name in drawn.momentum}
    (end, momentum), local = jax.lax.scan(leapfrog, (start, drawn.momentum), weights)

    kinetic = sum(0.5 * (momentum[name] ** 2 - drawn.momentum[name] ** 2).sum() for name in start)
    gain, priors = local[0] - local[-1], len(start["activity"]) + len(start["z"])
    ratio = terms(prior=gain[:priors].sum(), variables=gain[priors:].sum(), hastings=-kinetic)
    accepted = accept(drawn.log_uniform, shared.heed, ratio)
    chain = chain.at(**jax.tree.map(lambda new, old: jnp.where(accepted, new, old), end, start))
    chance = jnp.nan_to_num(jnp.exp(jnp.minimum(weigh(shared.heed, ratio), 0.0)))
    return chain, expected_profiles(chain.params, observed, chain.structure), chance, accepted
