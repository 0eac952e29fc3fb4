"""The distributions of the extended model that NumPyro lacks."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from numpyro.distributions import constraints

from jmodnet.model import priors
from jmodnet.model.structure import Array, VariableSummary


class _Truncated(dist.Distribution):
    """A distribution cut off below `low`. Subclasses give the uncut density and upper tail."""

    pytree_data_fields = ("low",)
    ceiling: float

    def __init__(self, low: Array) -> None:
        self.low = low
        super().__init__(batch_shape=jnp.shape(low), validate_args=False)

    def log_uncut(self, value: Array) -> Array:
        raise NotImplementedError

    def tail(self, value: Array) -> Array:
        raise NotImplementedError

    def log_prob(self, value: Array, intermediates: Any = None) -> Array:
        inside = self.log_uncut(value) - jnp.log(self.tail(self.low))
        # The slack is for float32, which can round a value on the bound to just below it.
        return jnp.where(value >= self.low * (1 - 1e-5), inside, -jnp.inf)

    def sample(self, key: Array, sample_shape: tuple[int, ...] = ()) -> Array:
        mass = jax.random.uniform(key, self.shape(sample_shape)) * self.tail(self.low)

        def bisect(_: Array, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = (bracket[0] + bracket[1]) / 2
            short = self.tail(middle) > mass
            return jnp.where(short, middle, bracket[0]), jnp.where(short, bracket[1], middle)

        start = self.low + jnp.zeros_like(mass), jnp.full_like(mass, self.ceiling)
        return jax.lax.fori_loop(0, 40, bisect, start)[1]


class BindingRate(_Truncated):
    """The prior of π: a beta above the regulator's background rate."""

    ceiling = 1.0

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> constraints.Constraint:
        return constraints.interval(self.low, 1.0)

    def log_uncut(self, value: Array) -> Array:
        a, b = priors.PI_A, priors.PI_B
        log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
        return (a - 1) * jnp.log(value) + (b - 1) * jnp.log1p(-value) - log_beta

    def tail(self, value: Array) -> Array:
        n = priors.PI_A + priors.PI_B - 1
        return sum(math.comb(n, j) * value**j * (1 - value) ** (n - j) for j in range(priors.PI_A))


class Spread(_Truncated):
    """The prior of ω²: an inverse gamma above a floor."""

    ceiling = 1e4

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> constraints.Constraint:
        return constraints.greater_than(self.low)

    def log_uncut(self, value: Array) -> Array:
        return dist.InverseGamma(priors.SPREAD_SHAPE, priors.SPREAD_RATE).log_prob(value)

    def tail(self, value: Array) -> Array:
        return jax.scipy.special.gammainc(priors.SPREAD_SHAPE, priors.SPREAD_RATE / value)


class ModuleRows(dist.Distribution):
    """Rows x_n ~ N(a_n m_k, σ_k² I), with each profile m_k ~ N(mean_k, ω_k² I) integrated out."""

    pytree_data_fields = ("expected", "spread", "noise", "loading", "assignment")
    support = constraints.real_matrix

    def __init__(
        self, expected: Array, spread: Array, noise: Array, loading: Array, assignment: Array
    ) -> None:
        self.expected, self.spread, self.noise = expected, spread, noise
        self.loading, self.assignment = loading, assignment
        super().__init__(event_shape=(len(assignment), expected.shape[1]), validate_args=False)

    def sample(self, key: Array, sample_shape: tuple[int, ...] = ()) -> Array:
        profile_key, row_key = jax.random.split(key)
        around = dist.Normal(self.expected, jnp.sqrt(self.spread)[:, None])
        profiles = around.sample(profile_key, sample_shape)[..., self.assignment, :]
        scale = jnp.sqrt(self.noise)[self.assignment, None]
        return dist.Normal(self.loading[:, None] * profiles, scale).sample(row_key)

    def log_prob(self, value: Array, intermediates: Any = None) -> Array:
        def total(terms: Array) -> Array:
            return jax.ops.segment_sum(terms, self.assignment, len(self.noise))

        loading = self.loading[:, None]
        weight = total(self.loading**2)
        centre = total(loading * value) / jnp.where(weight > 0, weight, 1)[:, None]
        scatter = total(jnp.square(value - loading * centre[self.assignment]).sum(1))
        summary = VariableSummary(total(jnp.ones_like(self.loading)), weight, centre, scatter)
        return (self.log_centres(summary) + self.log_scatter(summary)).sum()

    def log_centres(self, summary: VariableSummary) -> Array:
        """Return, by module, the part of the density that depends on the parents."""
        precision = summary.weight / (self.noise + self.spread * summary.weight)
        return -0.5 * precision * jnp.square(summary.centre - self.expected).sum(1)

    def log_scatter(self, summary: VariableSummary) -> Array:
        """Return, by module, the rest of the density."""
        volume = summary.size * jnp.log(2 * jnp.pi * self.noise)
        volume += jnp.log1p(self.spread * summary.weight / self.noise)
        return -0.5 * (self.event_shape[1] * volume + summary.scatter / self.noise)
