"""A mode search and short vectorised HMC chains, on one compiled gradient.

The Metropolis test bounds the error in energy summed over all coordinates, so with tens of
thousands of them it forces steps too small to cross the posterior in a short run. Above
EXACT_COORDINATES the test is dropped and the error for each coordinate is bounded instead. That is
unadjusted HMC, which overstates a Gaussian's variance by step²/4: a few percent at this bound.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
import optax

from jmodnet.errors import SamplingError
from jmodnet.model.structure import Array

ASCENT_STEPS, ASCENT_RATE = 30, 0.03
PERSISTENCE = 0.7  # of the momentum, from one trajectory to the next
EXACT_COORDINATES, EXACT_ERROR = 5000, 0.25  # the mean size of a trajectory's error in energy
ERROR_PER_COORDINATE, BLOWN_UP = 1e-3, 10  # in squared energy, and as a multiple of the mean
Sites = dict[str, np.ndarray]
Layout = tuple[tuple[str, tuple[int, ...]], ...]


class Point(NamedTuple):
    position: Array  # (chain, P)
    gradient: Array  # (chain, P)
    log_density: Array  # (chain,)


def _unpack(flat: Array, layout: Layout) -> dict[str, Array]:
    sites, start = {}, 0
    for name, shape in layout:
        stop = start + int(np.prod(shape))
        sites[name], start = flat[..., start:stop].reshape(flat.shape[:-1] + shape), stop
    return sites


@partial(jax.jit, static_argnums=(0, 1))
def _trajectory(
    density: Callable[..., Array],
    layout: Layout,
    data: Any,
    point: Point,
    momentum: Array,
    step: Array,
    steps: int,
) -> tuple[Point, Array]:
    """Take leapfrog steps, with a step size for each coordinate. A step of 0 only evaluates."""
    evaluate = jax.vmap(jax.value_and_grad(lambda flat: density(_unpack(flat, layout), data)))

    def leapfrog(_: Array, carry: tuple[Point, Array]) -> tuple[Point, Array]:
        point, momentum = carry
        momentum += step / 2 * point.gradient
        position = point.position + step * momentum
        value, gradient = evaluate(position)
        value = value.astype(position.dtype)  # it is float64 if the user has switched that on
        return Point(position, gradient, value), momentum + step / 2 * gradient

    return jax.lax.fori_loop(0, steps, leapfrog, (point, momentum))


_ADAM = optax.adam(optax.cosine_decay_schedule(ASCENT_RATE, ASCENT_STEPS), b1=0.7)
_adam_start, _adam_update = jax.jit(_ADAM.init), jax.jit(_ADAM.update)


class Chains:
    """Chains on `density(sites, data)`. Each site of `start` has the chain as its first axis."""

    _point: Point

    def __init__(self, density: Callable[..., Array], data: Any, start: Sites) -> None:
        self._layout = tuple((name, value.shape[1:]) for name, value in start.items())
        self._advance = partial(_trajectory, density, self._layout, jax.device_put(data))
        self._chains = len(next(iter(start.values())))
        self.move_to(start)

    @property
    def sites(self) -> Sites:
        return _unpack(self._point.position, self._layout)

    def move_to(self, sites: Sites) -> None:
        self._evaluate(self._pack(sites))
        if not all(np.isfinite(part).all() for part in self._point):
            raise SamplingError("the density is not finite at the start")

    def climb(self, free: Sites) -> None:
        """Go to the mode of the coordinates where `free` is true."""
        mask, state = self._pack(free), _adam_start(self._point.position)
        for _ in range(ASCENT_STEPS):
            update, state = _adam_update(-mask * self._point.gradient, state)
            self._evaluate(self._point.position + np.asarray(update))

    def sample(
        self, scales: Sites, steps: int, warmup: int, draws: int, rng: np.random.Generator
    ) -> Iterator[Sites]:
        """Yield draws. `scales` guesses each conditional deviation; 0 holds a coordinate still.

        The mean square of the gradient is the mean curvature, so warm-up corrects the guess by it.
        """
        scale = self._pack(scales)[0]
        moving = scale > 0
        count = np.count_nonzero(moving)
        exact = count <= EXACT_COORDINATES
        wanted = EXACT_ERROR if exact else np.sqrt(count * ERROR_PER_COORDINATE)
        size = 0.7 * np.sqrt(wanted) * count**-0.25
        curvature, seen = 8 / np.where(moving, scale, 1) ** 2, 8
        momentum = rng.standard_normal(self._point.position.shape, np.float32)
        for number in range(warmup + draws):
            fresh = rng.standard_normal(momentum.shape, np.float32)
            momentum = PERSISTENCE * momentum + (1 - PERSISTENCE**2) ** 0.5 * fresh
            step = (size * rng.uniform(0.7, 1.1, (self._chains, 1)) * scale).astype(np.float32)
            # Without the Metropolis test, only a trajectory that blew up is refused.
            allowed = rng.exponential(size=self._chains) if exact else BLOWN_UP * wanted
            momentum, error = self._transition(momentum, step, steps, allowed)
            if number >= warmup:
                yield self.sites
                continue
            excess = np.minimum(np.abs(error) / wanted, 3).mean() - 1
            size *= np.exp(-0.3 * excess / np.sqrt(1 + number / 2))
            if warmup // 5 <= number < warmup * 3 // 4:
                curvature += np.square(self._point.gradient).sum(0)
                seen += self._chains
                scale = moving * np.sqrt(seen / self._pooled(curvature.copy()))

    def _transition(
        self, momentum: np.ndarray, step: np.ndarray, steps: int, allowed: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Move the chains whose energy rises by less than `allowed`, and reverse the others."""
        end, final = jax.device_get(self._advance(self._point, momentum, step, steps))
        with np.errstate(all="ignore"):
            kinetic = (np.square(final) - np.square(momentum)).sum(1, dtype=float) / 2
            error = self._point.log_density - end.log_density + kinetic
        error[~np.isfinite(error)] = np.inf
        kept = error < allowed

        def chosen(new: np.ndarray, old: np.ndarray) -> np.ndarray:
            return (
                new if kept.all() else np.where(kept.reshape(-1, *[1] * (new.ndim - 1)), new, old)
            )

        self._point = Point(*map(chosen, end, self._point))
        return chosen(final, -momentum), error

    def _pooled(self, flat: np.ndarray) -> np.ndarray:
        """Give the entries in a row of a matrix site one curvature, unless they are far stiffer."""
        for site in _unpack(flat, self._layout).values():
            if site.ndim == 2:
                site[:] = np.maximum(np.median(site, 1, keepdims=True), 0.7 * site)
        return flat

    def _pack(self, sites: Sites) -> np.ndarray:
        full = (np.broadcast_to(sites.get(n, 0), (self._chains, *s)) for n, s in self._layout)
        return np.hstack([site.reshape(self._chains, -1) for site in full]).astype(np.float32)

    def _evaluate(self, position: np.ndarray) -> None:
        still = np.zeros_like(position)
        self._point = jax.device_get(
            self._advance(Point(position, still, still[:, 0]), still, still, 1)
        )[0]
