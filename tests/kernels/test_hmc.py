"""Parameters drawn with their data are posterior draws, and a trajectory must keep them so."""

import jax
import numpy as np
import pytest
from scipy import special

from jmodnet.data.whitening import Whitening
from jmodnet.kernels import hmc
from jmodnet.model.density import log_density_terms
from jmodnet.model.extended import Edges, Regulators, expected_profiles, extended_model
from jmodnet.model.priors import Priors
from tests.kernels.twins import twin
from tests.oracle import log_programs

CHAINS, MEMBERS, ODDS = 6000, 3, np.array([0.1, 0.4])
MODULE, REGULATOR = np.array([0, 0, 1]), np.array([0, 1, 0])
PRIORS = Priors(linear_variance=0.02, direct_variance=0.05, z_variance=0.3, pi_mean=0.4)


@pytest.fixture(scope="module")
def drawn():
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.normal(size=(4, 3)))[0]
    root = np.sqrt([0.5, 1, 2])
    whitening = Whitening(np.float32(axes / root), np.float32(axes * root).T)
    measured = rng.normal(size=(2, 4)) * [[1], [0]]
    regulators = Regulators(rng.normal(size=(2, 3)), measured, whitening, PRIORS)
    share, shape = rng.random(CHAINS), (CHAINS, 3)
    params = {
        "activity": rng.normal(regulators.readout, 0.5, (CHAINS, 2, 3)),
        "switch_share": share,
        "gamma_mid": rng.normal(0, 0.1**0.5, shape),
        "gamma_half": rng.normal(0, np.where(rng.random(shape) < share[:, None], 0.1, 0.02) ** 0.5),
        "z": rng.normal(0, 0.3**0.5, shape),
        "w": rng.normal(0, 0.05**0.5, shape),
        "pi": rng.beta(3.2, 4.8, shape),
        "spread": rng.lognormal(np.log(0.2), 1, (CHAINS, 2)),
    }
    links = rng.binomial(MEMBERS, 1 - (1 - params["pi"][..., None]) / (1 + ODDS)).astype(float)
    one = (
        np.zeros((2, 3)),
        np.array([0.1, 0.3]),
        np.ones(2, bool),
        MODULE,
        REGULATOR,
        np.ones(3, bool),
    )
    edges = Edges(
        *(np.repeat(array[None], CHAINS, 0) for array in one),
        *(links, np.broadcast_to(ODDS, links.shape), 2 * MEMBERS - links.sum(2)),
    )
    expected = jax.jit(jax.vmap(expected_profiles, (0, None, 0)))(params, regulators, edges)
    sd = np.sqrt(0.05 + params["spread"] + edges.centre_variance)[..., None]
    return regulators, edges._replace(centre=rng.normal(expected, sd)), params


def test_the_density_is_the_oracles(drawn):
    regulators, edges, params = drawn
    terms = jax.jit(lambda *given: log_density_terms(extended_model, *given))
    gaps = []
    for chain in range(20):
        own = {name: values[chain] for name, values in params.items()}
        first = jax.tree.map(lambda array: array[0], edges)
        ours = sum(float(term.sum()) for term in terms(own, regulators, first).values())
        gaps.append(ours - log_programs(own, regulators, first))
    assert np.ptp(gaps) < 1e-3


def drift(update, drawn):
    regulators, edges, params = drawn
    start = params | {name: special.logit(params[name]) for name in ("pi", "switch_share")}
    start["spread"] = np.log(params["spread"])
    scales = {
        name: np.full(value.shape, 0.9 * value.std(0).mean()) for name, value in start.items()
    }
    end, chance = update(None, regulators, 3, edges, start, scales, np.arange(CHAINS))
    before, after = (np.hstack([p[n].reshape(CHAINS, -1) for n in start]) for p in (start, end))
    changes = np.hstack([after - before, after**2 - before**2])
    return np.max(np.abs(changes.mean(0)) / changes.std(0)) * CHAINS**0.5, chance.mean()


def test_a_trajectory_keeps_the_posterior(drawn):
    worst, chance = drift(hmc.update, drawn)
    assert worst < 4
    assert 0.3 < chance < 0.95  # so the accept step has work to do


@pytest.mark.parametrize(
    ("right", "wrong"),
    [(" - kinetic, 0)", ", 0)"), ("(*sites.values(), *jacobians)", "sites.values()")],
)
def test_a_broken_trajectory_is_caught(drawn, right, wrong, tmp_path):
    assert drift(twin(hmc, tmp_path, right, wrong).update, drawn)[0] > 7
