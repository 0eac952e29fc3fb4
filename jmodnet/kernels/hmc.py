"""Hamiltonian Monte Carlo on the NumPyro model, for a batch of chains on the device."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jax.sharding import PartitionSpec
from numpyro.distributions.transforms import ExpTransform, SigmoidTransform

from jmodnet.model.density import log_density_terms
from jmodnet.model.extended import Edges, Regulators, extended_model
from jmodnet.model.switch import Array

Params = dict[str, Array]  # by site, unconstrained
TRANSFORMS = {
    "spread": ExpTransform(),
    "pi": SigmoidTransform(),
    "switch_share": SigmoidTransform(),
}
# The two-stage integrator of Blanes, Casas and Sanz-Serna (2014) pushes by this, 1 − twice this,
# and this again in each step. Its error in energy is far below that of two leapfrog steps.
OUTER_PUSH = 0.2


@partial(jax.jit, static_argnums=0)
def update(
    mesh: Any,
    regulators: Regulators,
    steps: int,
    edges: Edges,
    params: Params,
    scales: Params,
    seeds: Array,
) -> tuple[Params, Array]:
    """Take one trajectory. Return the new parameters, and the chance that it was accepted.

    `scales` are the parameters' step sizes, 0 for padding. From `edges` on, the first axis is the
    chain, which `mesh` spreads over devices.
    """
    batched: Any = jax.vmap(_trajectory, (None, None, 0, 0, 0, 0))
    if mesh is not None:  # each device works alone, so calls from several threads cannot lock
        split, whole = PartitionSpec(*mesh.axis_names), PartitionSpec()
        specs = whole, whole, split, split, split, split
        batched = jax.shard_map(
            batched, mesh=mesh, in_specs=specs, out_specs=split, check_vma=False
        )
    with jax.default_matmul_precision("highest"):
        return batched(regulators, steps, edges, params, scales, seeds)


def _trajectory(
    regulators: Regulators, steps: Array, edges: Edges, params: Params, scales: Params, seed: Array
) -> tuple[Params, Array]:
    @jax.jit  # so that it is traced once
    def potential(position: Params) -> tuple[Array, list[Array]]:
        """Also return the log-density's terms: float32 resolves differences of those."""
        values, jacobians = dict(position), []
        for name, transform in TRANSFORMS.items():
            values[name] = transform(position[name])
            jacobians.append(transform.log_abs_det_jacobian(position[name], values[name]))
        sites = log_density_terms(extended_model, values, regulators, edges)
        parts = [t.sum(1) if t.ndim > 1 else t.ravel() for t in (*sites.values(), *jacobians)]
        return -sum(part.sum() for part in parts), parts

    flat, unflatten = ravel_pytree(params)
    drawn = jax.random.normal(jax.random.key(seed), (len(flat) + 2,))
    (chosen, jitter), first = jax.scipy.special.ndtr(drawn[:2]), unflatten(drawn[2:])
    scales = jax.tree.map(lambda scale: scale * (0.7 + 0.6 * jitter), scales)

    def stage(number: Array, carry: tuple[Params, Params, Any]) -> tuple[Params, Params, Any]:
        """Drift and push. The first stage only pushes, so that the gradient is compiled once."""
        position, momentum, gain = carry
        drift, end = 0.5 * (number > 0), (number == 0) | (number == 2 * steps)
        push = jnp.where(number % 2, 1 - 2 * OUTER_PUSH, OUTER_PUSH * (2 - end))
        position = jax.tree.map(lambda q, s, p: q + drift * s * p, position, scales, momentum)
        gradient, terms = jax.grad(potential, has_aux=True)(position)
        momentum = jax.tree.map(lambda p, s, g: p - push * s * g, momentum, scales, gradient)
        sign = end * (4 * drift - 1)  # the log-density at the end, less that at the start
        return (
            position,
            momentum,
            [so_far + sign * part for so_far, part in zip(gain, terms, strict=True)],
        )

    none = [jnp.zeros(part.shape) for part in jax.eval_shape(potential, params)[1]]
    end, last, gain = jax.lax.fori_loop(0, 2 * steps + 1, stage, (params, first, none))
    kinetic = sum(((last[n] - first[n]) * (last[n] + first[n])).sum() for n in first) / 2
    chance = jnp.nan_to_num(jnp.exp(jnp.minimum(sum(part.sum() for part in gain) - kinetic, 0)))
    return jax.tree.map(lambda new, old: jnp.where(chosen < chance, new, old), end, params), chance
