"""Hamiltonian Monte Carlo on all activities and thresholds, through the NumPyro density."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jmodnet.kernels.fast.accept import accept, terms, weigh
from jmodnet.kernels.fast.padding import PaddedChain
from jmodnet.model.density import log_density_terms
from jmodnet.model.extended import expected_profiles
from jmodnet.model.priors import Z_VARIANCE, StructurePrior
from jmodnet.model.state import Terms
from jmodnet.model.structure import Array, Observed

Shared = tuple[Observed, StructurePrior, Terms]  # by all chains; the last is `heed`


class Randomness(NamedTuple):
    """A trajectory's randomness. It comes from the chain's own stream on the host."""

    momentum: dict[str, Array]  # standard normal, shaped as "activity" and "z"
    step_size: Array  # ()
    log_uniform: Array  # ()


class Outcome(NamedTuple):
    activity: Array  # (R, D)
    z: Array  # (E,)
    chance: Array  # () of acceptance
    accepted: Array  # () bool
    expected: Array  # (K, D) the profiles that the parents now predict
    log_density: dict[str, Array]  # () by site, at the new point


def _inverse_mass(point: PaddedChain, observed: Observed) -> dict[str, Array]:
    """A guess at each coordinate's conditional variance, from what the trajectory holds fixed."""
    params, structure, weight = point.params, point.structure, point.variables.weight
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


def _trajectory(point: PaddedChain, drawn: Randomness, shared: Shared, steps: int) -> Outcome:
    observed, prior, heed = shared
    observed = observed._replace(variables=point.variables, network=point.network)
    inverse_mass = _inverse_mass(point, observed)
    scale = jax.tree.map(lambda value: drawn.step_size * jnp.sqrt(value), inverse_mass)

    def energies(position: dict[str, Array]) -> tuple[Array, Array]:
        sites = log_density_terms(point.params | position, observed, point.structure, prior)
        local = -jnp.concatenate([sites["activity"].sum(1), sites["z"], sites["centres"]])
        return local.sum(), local

    def leapfrog(carry: tuple, weights: tuple[Array, Array]) -> tuple[tuple, Array]:
        (position, momentum), (drift, push) = carry, weights
        position = jax.tree.map(lambda q, p, s: q + drift * s * p, position, momentum, scale)
        gradient, local = jax.grad(energies, has_aux=True)(position)
        momentum = jax.tree.map(lambda p, g, s: p - push * s * g, momentum, gradient, scale)
        return (position, momentum), local

    # The first pass only pushes, so that the gradient is compiled once.
    drifts = jnp.ones(steps + 1).at[0].set(0)
    pushes = jnp.ones(steps + 1).at[jnp.array([0, steps])].set(0.5)
    start = {name: point.params[name] for name in drawn.momentum}
    (end, momentum), local = jax.lax.scan(leapfrog, (start, drawn.momentum), (drifts, pushes))

    kinetic = sum(0.5 * (momentum[name] ** 2 - drawn.momentum[name] ** 2).sum() for name in start)
    gain, priors = local[0] - local[-1], len(start["activity"]) + len(start["z"])
    ratio = terms(prior=gain[:priors].sum(), variables=gain[priors:].sum(), hastings=-kinetic)
    accepted = accept(drawn.log_uniform, heed, ratio)
    params = point.params | jax.tree.map(lambda new, old: jnp.where(accepted, new, old), end, start)
    sites = log_density_terms(params, observed, point.structure, prior)
    with jax.default_matmul_precision("highest"):
        expected = expected_profiles(params, observed, point.structure)
    chance = jnp.nan_to_num(jnp.exp(jnp.minimum(weigh(heed, ratio), 0.0)))
    totals = {name: term.sum() for name, term in sites.items()}
    return Outcome(params["activity"], params["z"], chance, accepted, expected, totals)


update_activities = jax.jit(jax.vmap(_trajectory, in_axes=(0, 0, None, None)), static_argnums=3)
