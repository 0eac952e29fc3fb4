"""The network as a noisy view of the real links, and the mode of that model.

    a pair is a real link        with chance p = sigmoid(base + reach_r + slope · evidence_rn)
    the network lacks the pair   with chance (1 − recall · p) · exp(−noise_r · stickiness_n)

Pairs without evidence show the noise, and those with the strongest show the recall.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import optax
from numpyro.distributions import Normal
from numpyro.infer.util import log_density

from jmodnet.data.dataset import Dataset

STICKINESS = 0.42  # the power of a node's excess of links that is put down to noise
STEPS, RATE = 400, 0.1
BINS, PADDING = 64, 32  # regulators are padded to a multiple, so that fits share compiled code


class Mode(NamedTuple):
    real: np.ndarray  # (R, N) the log odds of p
    recall: np.ndarray
    noise: np.ndarray  # (R,)
    stickiness: np.ndarray  # (N,) by the node's other links, if it has one

    def if_bound(self, regulator: np.ndarray, node: np.ndarray) -> np.ndarray:
        """Return the log odds that pairs are real, were the network to hold them."""
        noise_odds = np.expm1(self.noise[regulator] * self.stickiness[node])
        return self.real[regulator, node] + np.log1p(self.recall / noise_odds)

    def if_unbound(self, assayed: np.ndarray) -> np.ndarray:
        return self.real + np.log1p(-self.recall) * assayed[:, None]


def link_model(cells: jax.Array) -> tuple[jax.Array, ...]:
    """Weigh the network, given as (5, R, BINS): each regulator's pairs in bins of evidence.

    A regulator's noise stays near that of others with as many links: a few runs that look real
    cannot show that it has none.
    """
    pairs, links, evidence, link_stickiness, other_stickiness = cells
    log_rate = jnp.log(-jnp.log1p(-(links.sum(1) + 0.5) / (pairs.sum(1) + 1)))
    size = (log_rate - jnp.average(log_rate, weights=links.sum(1))) * links.any(1)
    base = numpyro.sample("base", Normal(0, 2))
    slope = jnp.exp(numpyro.sample("log_slope", Normal(0, 0.5)))
    recall = jax.nn.sigmoid(numpyro.sample("recall_odds", Normal(0, 1)))
    usual = log_rate + numpyro.sample("log_false_share", Normal(-0.5, 1))
    usual += numpyro.sample("growth", Normal(0, 0.25)) * size
    with numpyro.plate("regulators", len(links)):
        intercept = base + numpyro.sample("reach", Normal(0, 1))
        noise = jnp.exp(usual + numpyro.sample("log_noise", Normal(0, 0.5)))
    missed = jnp.log1p(-recall * jax.nn.sigmoid(intercept[:, None] + slope * evidence))
    present = jnp.log(-jnp.expm1(missed - noise[:, None] * link_stickiness - 1e-9))
    absent = (pairs - links) * missed - noise[:, None] * other_stickiness
    numpyro.factor("network", links * present + absent)
    return intercept, slope, recall, noise


def fit_network(dataset: Dataset, evidence: np.ndarray, counts: np.ndarray) -> Mode:
    """Find the mode for (R, N) evidence. Each node's pairs have the weight `counts`."""
    bound = dataset.bound() & (dataset.candidate_rows[:, None] != np.arange(len(counts)))
    degree, rate = bound.sum(0), bound.mean(1)
    # The posterior mean of a gamma-Poisson model of the nodes' degrees, fitted by moments.
    mean = max(degree.mean(), 1e-9)
    shape = mean**2 / max(degree.var() - rate @ (1 - rate), 1e-3 * mean)
    others = np.stack([degree, np.maximum(degree - 1, 0)])
    if_unbound, if_bound = ((others + shape) / (mean + shape)) ** STICKINESS

    cells = np.zeros((5, -(-len(bound) // PADDING) * PADDING, BINS), np.float32)
    low, span = evidence.min(), np.ptp(evidence) * 1.001 + 1e-6
    for r in np.flatnonzero(dataset.assayed):
        bins = ((evidence[r] - low) * (BINS / span)).astype(int)
        columns = 1, bound[r], evidence[r], bound[r] * if_bound, ~bound[r] * if_unbound
        cells[:, r] = [np.bincount(bins, counts * column, BINS) for column in columns]
    cells[2:4] /= np.maximum(cells[:2], 1e-6)
    intercept, slope, recall, noise = jax.device_get(_mode(cells))
    return Mode(intercept[: len(bound), None] + slope * evidence, recall, noise, if_bound)


@jax.jit
def _mode(cells: jax.Array) -> tuple[jax.Array, ...]:
    optimiser = optax.adam(optax.cosine_decay_schedule(RATE, STEPS), b2=0.9)
    gradient = jax.grad(lambda sites: -log_density(link_model, (cells,), {}, sites)[0])

    def step(_: jax.Array, carry: tuple) -> tuple:
        update, state = optimiser.update(gradient(carry[0]), carry[1])
        return optax.apply_updates(carry[0], update), state

    shared = "base", "log_slope", "recall_odds", "log_false_share", "growth"
    start = dict.fromkeys(shared, jnp.zeros(()))
    start |= dict.fromkeys(("reach", "log_noise"), jnp.zeros(cells.shape[1]))
    sites = jax.lax.fori_loop(0, STEPS, step, (start, optimiser.init(start)))[0]
    return numpyro.handlers.substitute(link_model, sites)(cells)
