"""Find the mode of the link model for one network and one set of evidence."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpyro.infer.util import log_density

from jmodnet.model.links import BASE_MEAN, RECALL, Cells, link_model

STEPS, RATE = 300, 0.2
EVIDENCE_EDGES = np.arange(-4, 14, 0.5)
STICKINESS_EDGES = np.array([-0.2, 0.0, 0.2, 0.4])
PADDING = 32  # regulators are padded to a multiple of this, so that fits share compiled code


class LinkFit(NamedTuple):
    """(R, 1) log odds."""

    intercept: np.ndarray  # that a link with no evidence is real
    noise: np.ndarray  # that the network holds a link that is not

    def if_bound(self, stickiness: np.ndarray | float) -> np.ndarray:
        """Return the log Bayes factor of a link that the network holds."""
        return np.log1p(RECALL * np.exp(-self.noise - stickiness))


IF_UNBOUND = float(np.log1p(-RECALL))


def fit_link_model(
    evidence: np.ndarray, stickiness: np.ndarray, bound: np.ndarray, seen: np.ndarray
) -> LinkFit:
    """All are (R, N). Pairs that are not `seen` have no part in the fit."""
    candidates, levels = len(bound), len(STICKINESS_EDGES) + 1
    size = (len(EVIDENCE_EDGES) + 1) * levels
    sums = np.zeros((4, -(-candidates // PADDING) * PADDING, size), np.float32)
    for r, (own, sticky) in enumerate(zip(evidence, stickiness, strict=True)):
        cell = np.digitize(own, EVIDENCE_EDGES) * levels + np.digitize(sticky, STICKINESS_EDGES)
        for total, values in zip(sums, (own, sticky, 1, bound[r]), strict=True):
            total[r] = np.bincount(cell, values * seen[r], size)
    sums[:2] /= np.maximum(sums[2], 1)
    mode = jax.device_get(_mode(Cells(*sums)))
    intercept, noise = mode["base"] + mode["reach"], mode["noise"]
    return LinkFit(*(part[:candidates, None].astype(np.float32) for part in (intercept, noise)))


@jax.jit
def _mode(cells: Cells) -> dict[str, jax.Array]:
    optimiser = optax.adam(optax.cosine_decay_schedule(RATE, STEPS), b2=0.9)
    gradient = jax.grad(lambda params: -log_density(link_model, (cells,), {}, params)[0])

    def step(_: jax.Array, carry: tuple) -> tuple:
        params, state = carry
        update, state = optimiser.update(gradient(params), state)
        return optax.apply_updates(params, update), state

    noise = jnp.log((cells.links.sum(1) + 0.5) / (cells.pairs.sum(1) - cells.links.sum(1) + 0.5))
    start = {"base": jnp.float32(BASE_MEAN), "reach": jnp.zeros_like(noise), "noise": noise}
    return jax.lax.fori_loop(0, STEPS, step, (start, optimiser.init(start)))[0]
