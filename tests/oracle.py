"""The default model written a second time, densely, in NumPy and SciPy.

It shares no arithmetic with the package. States come in batches, along their first axis.
"""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy import special, stats

from jmodnet.data.dataset import Dataset
from jmodnet.kernels.state import Structure
from jmodnet.kernels.target import build_target
from jmodnet.model.priors import Priors
from jmodnet.model.tempering import Tempering

LOADINGS = np.array([0.5, 0.58, 0.66, 0.74, 0.81, 0.87, 0.92, 0.96])
NODES, DIMENSIONS, PLACES = 5, 6, 3
POWER, NETWORK_POWER, CONCENTRATION = 0.6, 0.8, 1.5
PRIORS = Priors(expected_parents=0.9, binding_share=0.7, effect_variance=0.4, pi_mean=0.4)
# A candidate with a row and links, one with links alone, and one that was not assayed.
ROWS, ASSAYED = np.array([0, -1, 3]), np.array([True, True, False])
BOUND = np.array([[0, 1, 1, 0, 1], [0, 1, 0, 0, 0], [0, 0, 0, 0, 0]], bool)
STICKINESS = np.array([0.5, 2, 1, 0.5, 1])


class Tiny:
    """A problem on which importance sampling from the prior gives the posterior."""

    def __init__(self, window=(0, NODES)):
        rng = np.random.default_rng(3)
        rows = rng.normal(size=(NODES, DIMENSIONS)) + rng.normal(size=(2, 6))[[0, 0, 0, 1, 1]]
        self.rows, self.window = rows / np.sqrt((rows**2).mean(1, keepdims=True)), window
        names = tuple("abcde"), tuple("uvwxyz"), tuple("rst")
        links, signs = np.argwhere(BOUND), np.zeros(BOUND.sum(), np.int8)
        dataset = Dataset(*names, self.rows, ROWS, ASSAYED, links, signs, signs[:3])
        neighbours = np.array([[1, 2], [0, 2], [1, 3], [4, 2], [3, 0]], np.int32)
        powers = Tempering(POWER, NETWORK_POWER, CONCENTRATION, 0, 0)
        target = build_target(dataset, self.rows.astype("f4"), neighbours, powers, PRIORS, window)
        values, node_class = np.unique(STICKINESS, return_inverse=True)
        self.target = target._replace(
            node_class=node_class.astype(np.int32),
            stickiness=values,
            class_links=BOUND @ np.eye(3)[node_class],
        )
        beta, ends = stats.beta(3.2, 4.8), [0, 0.08, 0.16, 0.26, 0.38, 0.52, 0.66, 0.8, 1]
        bands = list(pairwise(ends))
        self.band_prior = np.diff(beta.cdf(ends))
        self.pi = np.array([beta.expect(lb=a, ub=b, conditional=True) for a, b in bands])

    def from_prior(self, rng, count, background):
        """Every slot has parents, in use or not. Without `background`, u is held."""
        slot = np.zeros((count, NODES), int)
        for n in range(1, NODES):
            copied = slot[np.arange(count), rng.integers(n, size=count)]
            new = rng.random(count) < CONCENTRATION / (n + CONCENTRATION)
            slot[:, n] = np.where(new, slot[:, :n].max(1) + 1, copied)
        shape = count, NODES, PLACES
        driver = np.where(rng.random(shape) < 0.9 / 3.9, rng.choice([0, 2], shape), -1)
        binds = (rng.random(shape) < self._binding_chances(driver)) & ASSAYED
        mean, variance = np.full(count, -1.5), np.ones(count)
        u = np.tile([-1.2, -2.0, -2.0], (count, 1))
        if background:
            mean, variance = rng.normal(-3, 2.5, count), 0.1 / rng.gamma(1, size=count)
            u[:, :2] = rng.normal(mean, variance**0.5, (2, count)).T.clip(-30, 3)
        return {
            "slot": slot,
            "level": rng.integers(8, size=(count, NODES)),
            "driver": driver,
            "slope": rng.normal(0, 0.4**0.5, shape) * (driver >= 0),
            "band": binds * (1 + rng.choice(8, shape, p=self.band_prior)),
            "u": u,
            "u_prior": np.c_[mean, variance],
        }

    def _binding_chances(self, driver):
        return np.where((driver[..., None] == np.arange(3)).any(2), 0.7, 0.9 / 3.9)

    def log_prior(self, states):
        sizes = (states["slot"][:, :, None] == np.arange(NODES)).sum(1)
        driver, band = states["driver"], states["band"]
        slope = stats.norm.logpdf(states["slope"], 0, 0.4**0.5)
        parents = np.where(driver < 0, np.log(3 / 3.9), np.log(0.9 / 3.9 / 2) + slope).sum(2)
        chance = self._binding_chances(driver)
        binding = np.where(band > 0, chance * self.band_prior[band - 1], 1 - chance)
        parents += np.log(binding[..., ASSAYED]).sum(2)
        modules = np.log(CONCENTRATION) + special.gammaln(sizes.clip(1)) + parents
        mean, variance = states["u_prior"].T[..., None]
        u = stats.norm.logpdf(states["u"], mean, variance**0.5)[:, ASSAYED].sum(1)
        return np.where(sizes > 0, modules, 0).sum(1) + u

    def log_likelihood(self, states):
        """Each dimension's column of rows is normal, with a covariance of a aᵀ within a module."""
        slot, a, x = states["slot"], LOADINGS[states["level"]], self.rows
        of_node = np.arange(len(slot))[:, None], slot
        covariance = (slot[:, :, None] == slot[:, None]) * a[:, :, None] * a[:, None]
        covariance += np.eye(NODES) * (1 - a[:, None] ** 2)
        inverse = np.linalg.inv(covariance)
        weights = (states["slope"][..., None] * (states["driver"][..., None] == range(3))).sum(2)
        weights, own = weights[of_node] * a[..., None], x[ROWS] * (ROWS >= 0)[:, None]
        cross = x @ own.T * (np.arange(NODES)[:, None] != ROWS)  # no row is evidence of itself
        fit = x @ x.T - 2 * weights @ cross.T + weights @ (own @ own.T) @ weights.mT
        variables = (
            -((inverse * fit).sum((1, 2)) + DIMENSIONS * np.linalg.slogdet(covariance)[1]) / 2
        )
        pi = np.r_[0, self.pi][states["band"][of_node]]
        absent = np.log1p(-pi) - np.exp(states["u"])[:, None] * STICKINESS[:, None]
        network = np.where(BOUND.T, np.log(-np.expm1(absent)), absent)[..., ASSAYED].sum((1, 2))
        modules = ((slot[:, :, None] == np.arange(NODES)).sum(1) > 1).sum(1)
        inside = (self.window[0] <= modules) & (modules <= self.window[1])
        return np.where(inside, POWER * variables + NETWORK_POWER * network, -np.inf)

    def posterior(self, count, background=False):
        rng = np.random.default_rng(0)
        states = self.from_prior(rng, 400_000 * (1 + background), background)
        mean = states["u_prior"][:, 0]  # it was drawn from near its posterior
        correction = stats.norm.logpdf(mean, -4, 4) - stats.norm.logpdf(mean, -3, 2.5)
        weights = special.softmax(self.log_likelihood(states) + correction)
        assert 1 / np.square(weights).sum() > 2 * count
        chosen = rng.choice(len(weights), count, p=weights)
        return {name: values[chosen] for name, values in states.items()}


@cache
def tiny_posterior(window=(0, NODES), background=False):
    tiny = Tiny(window)
    return tiny, tiny.posterior(5000, background)


def as_structure(states, i):
    used = states["slot"][i].max() + 1
    slot, candidate = np.nonzero(band := states["band"][i, :used])
    return Structure(
        *(states["slot"][i], states["level"][i]),
        *(states["driver"][i, :used], states["slope"][i, :used]),
        np.c_[slot, candidate, band[slot, candidate] - 1],
        *(states["u"][i], states["u_prior"][i]),
    )


def log_programs(params, regulators, edges):
    """The log-density of W, γ, z, π and μᴿ given a structure without padding, up to a constant."""
    priors, (to_white, from_white) = regulators.priors, regulators.whitening
    activity, share = params["activity"] @ from_white, params["switch_share"]
    expected = np.zeros((len(edges.centre), activity.shape[1]))
    for e, (k, r) in enumerate(zip(edges.module, edges.regulator, strict=True)):
        low, high = params["gamma_mid"][e] + np.array([-1, 1]) * params["gamma_half"][e]
        gamma = low + (high - low) * special.expit((activity[r] - params["z"][e]) / 0.25)
        direct = regulators.measured[r] - activity[r] if regulators.measured[r].any() else 0
        expected[k] += gamma * activity[r] + params["w"][e] * direct
    sd = np.sqrt(0.05 + params["spread"] + edges.centre_variance)[:, None]
    absent = (1 - params["pi"][:, None]) / (1 + edges.odds)

    def normal(name, variance, mean=0):
        return stats.norm.pdf(params[name], mean, variance**0.5)

    wide, narrow = (
        normal("gamma_half", v) for v in (priors.switch_variance, priors.linear_variance)
    )
    a, b = priors.pi_weight * np.array([priors.pi_mean, 1 - priors.pi_mean])
    densities = [
        normal("activity", priors.activity_variance, regulators.readout),
        normal("gamma_mid", priors.effect_variance),
        normal("z", priors.z_variance),
        normal("w", priors.direct_variance),
        share * wide + (1 - share) * narrow,
        stats.beta.pdf(params["pi"], a, b),
        stats.lognorm.pdf(params["spread"], 1, scale=0.2),
        stats.norm.pdf(edges.centre, expected @ to_white, sd),
        (1 - absent) ** edges.links,
        (1 - params["pi"]) ** edges.misses,
    ]
    return sum(np.log(each).sum() for each in densities)
