"""A mode search and short vectorised HMC chains, on one compiled gradient."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
import optax

from jmodnet.errors import SamplingError
from jmodnet.model.structure import Array

ASCENT_STEPS, ASCENT_RATE = 30, 0.03
TARGET_ACCEPTANCE = 0.8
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
        return Point(position, gradient, value), momentum + step / 2 * gradient

    return jax.lax.fori_loop(0, steps, leapfrog, (point, momentum))


_ADAM = optax.adam(optax.cosine_decay_schedule(ASCENT_RATE, ASCENT_STEPS), b1=0.7)
_adam_start, _adam_update = jax.jit(_ADAM.init), jax.jit(_ADAM.update)


class Chains:
    """Chains on `density(sites, data)`. Each site of `start` has the chain as its first axis."""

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
        size = np.full((self._chains, 1), np.count_nonzero(moving) ** -0.25)
        curvature, seen = 8 / np.where(moving, scale, 1) ** 2, 8
        for number in range(warmup + draws):
            jittered = size * rng.uniform(0.7, 1.1, size.shape)
            acceptance = self._transition((jittered * scale).astype(np.float32), steps, rng)
            if number >= warmup:
                yield self.sites
                continue
            size *= np.exp((acceptance[:, None] - TARGET_ACCEPTANCE) / np.sqrt(1 + number / 4))
            if warmup // 5 <= number < warmup * 3 // 4:
                curvature += self._pooled(np.square(self._point.gradient).sum(0))
                seen += self._chains
                scale = moving * np.sqrt(seen / curvature)

    def _transition(self, step: np.ndarray, steps: int, rng: np.random.Generator) -> np.ndarray:
        momentum = rng.standard_normal(step.shape, np.float32)
        end, final = jax.device_get(self._advance(self._point, momentum, step, steps))
        with np.errstate(all="ignore"):  # a trajectory that blew up is rejected
            kinetic = (np.square(momentum) - np.square(final)).sum(1, dtype=float) / 2
            gain = end.log_density - self._point.log_density + kinetic
            acceptance = np.where(np.isfinite(gain), np.exp(np.minimum(gain, 0)), 0)
        kept = rng.random(len(gain)) < acceptance
        pairs = zip(end, self._point, strict=True)
        self._point = Point(*(np.where(kept, new.T, old.T).T.copy() for new, old in pairs))
        return acceptance

    def _pooled(self, flat: np.ndarray) -> np.ndarray:
        """Average along the rows of each matrix site, whose entries share a scale."""
        for site in _unpack(flat, self._layout).values():
            if site.ndim == 2:
                site[:] = site.mean(1, keepdims=True)
        return flat

    def _pack(self, sites: Sites) -> np.ndarray:
        full = (np.broadcast_to(sites.get(n, 0), (self._chains, *s)) for n, s in self._layout)
        return np.hstack([site.reshape(self._chains, -1) for site in full]).astype(np.float32)

    def _evaluate(self, position: np.ndarray) -> None:
        still = np.zeros_like(position)
        self._point = jax.device_get(
            self._advance(Point(position, still, still[:, 0]), still, still, 1)
        )[0]
