"""The paper's density against SciPy, and its lemma and theorems."""

import itertools
import math

import jax
import numpy as np
import pytest
from scipy import special, stats

from experiments._prior import dataset_of
from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.placement import Placement
from jmodnet.model.density import log_density_terms
from jmodnet.paper import pivot
from jmodnet.paper.batch import EDGE_SITES, resized
from jmodnet.paper.density import log_parent_set_prior, paper_model
from jmodnet.paper.structure import StructurePrior
from jmodnet.paper.target import Target

ASSIGNMENT = np.array([0, 1, 2, 2, 0, 0, 1, 1, 2, 2, 0, 1])
ROWS = np.array([0, 1, 2, 3, -1])  # the last candidate has no row
ASSAYED = np.array([True, True, True, False, True])
# Modules 0 and 1 drive each other, and module 2 drives itself.
EDGES = ((0, 1), (1, 0), (2, 2), (2, 0), (0, 3), (1, 4))
N, C, R = len(ASSIGNMENT), 5, len(ROWS)
PRIOR = StructurePrior(1, 6)

rng = np.random.default_rng(0)
VALUES, BOUND = rng.normal(size=(N, C)), rng.random((R, N)) < 0.3
PARAMS = {name: rng.normal(size=len(EDGES)) for name in ("gamma_lo", "gamma_hi", "z")}
PARAMS |= {"pi": rng.random(len(EDGES)), "w": np.array([0.7, -0.5, 0.3])}
PARAMS |= {"activity": rng.normal(size=(R, C)), "pi_background": 0.1}
TARGET = Target(dataset_of(VALUES, BOUND, ROWS, ASSAYED), PRIOR, Placement())


def batch_of(params=PARAMS, edges=EDGES, assignment=ASSIGNMENT, padding=0):
    state = params | {"assignment": assignment, "count": len(params["w"])}
    for name, values in ({n: params[n] for n in EDGE_SITES} | {"parents": True}).items():
        state[name] = np.full((len(params["w"]), R), False if name == "parents" else 0.4)
        state[name][*np.transpose(edges)] = values
    batch = {name: np.asarray(value)[None] for name, value in state.items()}
    return TARGET.with_totals(resized(batch, state["count"] + padding))


def log_terms(params=PARAMS, edges=EDGES, assignment=ASSIGNMENT, padding=0):
    """Return the terms of the density in float64, with slots and edges of padding."""
    module, regulator = np.pad(np.transpose(edges), ((0, 0), (0, padding)))[:, None]
    listed = np.arange(module.size)[None] < len(edges)
    batch = batch_of(params, edges, assignment, padding)
    point = TARGET.point(batch, (0 * module, module, regulator), listed)
    with jax.enable_x64(True):
        return jax.device_get(compiled(jax.tree.map(lambda leaf: leaf[0], point)))


@jax.jit
def compiled(point):
    return log_density_terms(paper_model, *point, PRIOR)


def log_density(*args, **options):
    return sum(term.sum() for term in log_terms(*args, **options).values())


def dense():
    means, w = np.zeros((N, C)), np.zeros((N, N))
    rates = np.full((R, N), PARAMS["pi_background"])
    for edge, (module, parent) in enumerate(EDGES):
        members, mu = module == ASSIGNMENT, PARAMS["activity"][parent]
        low = mu < PARAMS["z"][edge]
        means[members] += np.where(low, PARAMS["gamma_lo"][edge], PARAMS["gamma_hi"][edge]) * mu
        rates[parent, members] = PARAMS["pi"][edge]
        if ROWS[parent] >= 0:
            w[members, ROWS[parent]] = PARAMS["w"][module]
    return means, np.eye(N) - w, rates


@pytest.mark.parametrize("padding", [0, 3])
def test_the_density_is_scipys_with_a_cycle_and_a_self_loop(padding):
    means, regression, rates = dense()
    assert abs(np.linalg.det(regression) - 1) > 0.05
    covariance = np.linalg.inv(regression.T @ regression)
    variables = stats.multivariate_normal(cov=covariance).logpdf((VALUES - means).T)
    network = stats.bernoulli(rates).logpmf(BOUND)[ASSAYED].sum()
    terms = log_terms(padding=padding)
    assert terms["variables"] == pytest.approx(variables, abs=1e-10)
    assert terms["edge_links"].sum() + terms["other_links"] == pytest.approx(network, abs=1e-10)

    scales = {"activity": 1, "gamma_lo": 1, "gamma_hi": 1, "z": 0.5, "w": 0.2}
    prior = sum(stats.norm(0, sd).logpdf(PARAMS[name]).sum() for name, sd in scales.items())
    prior += stats.beta(1, 19).logpdf(PARAMS["pi_background"])
    prior += 3 * np.log(np.exp(-2) / math.comb(R, 2) / np.exp(-np.arange(R + 1)).sum())
    prior += np.log(0.9**3 * math.factorial(2) * math.factorial(4) ** 3 / math.factorial(N + 2))
    total = variables.sum() + network + prior
    assert log_density(padding=padding) == pytest.approx(total, abs=1e-9)


@kernel
def integrated(model, parent, pieces, out):
    pivot.integrate(model, parent, pieces, out)


def test_the_collapsed_likelihood_is_the_density_integrated_over_an_activity():
    """Candidate 0 has two edges, so three pieces. Both forms are known up to a constant."""
    gaps = []
    for params in (PARAMS, PARAMS | {"gamma_hi": PARAMS["gamma_hi"] + 1, "z": PARAMS["z"] / 2}):
        cuts = -9, *np.sort(params["z"][[1, 3]]), 9
        points, weights = special.roots_legendre(80)
        terms = []
        for low, high in itertools.pairwise(cuts):
            for point, weight in zip(points, weights * (high - low) / 2, strict=True):
                activity = params["activity"].copy()
                activity[0] = low + (high - low) * (point + 1) / 2
                found = log_terms(params | {"activity": activity})
                terms.append(found["variables"] + found["activity"][0] + np.log(weight))
        batch, out = batch_of(params), np.empty(C)
        one = {name: value[0] for name, value in batch.items()}
        data = np.bincount(ASSIGNMENT), TARGET.centres(batch)[0], TARGET.measured
        switch = np.stack([one[name] for name in EDGE_SITES[:3]], -1)
        state = TARGET.homes(batch)[0], one["w"], one["parents"], switch, one["activity"]
        integrated(pivot.Modules(*data, *state), 0, pivot.new_pieces(3, C), out)
        gaps.append((special.logsumexp(terms, 0), out))
    (first, host_first), (second, host_second) = gaps
    assert np.abs(second - first).max() > 0.5
    assert host_second - host_first == pytest.approx(second - first, abs=1e-5)


def test_the_prior_on_parent_sets_is_normalised_and_exponential_in_their_size():
    by_size = np.exp(log_parent_set_prior(7)) * special.comb(7, np.arange(8))
    assert by_size.sum() == pytest.approx(1)
    assert by_size[1:] / by_size[:-1] == pytest.approx(np.exp(-1))


def test_the_identifiability_conditions_truncate_the_prior():
    one_free_node = np.where(np.arange(N) == 8, 0, ASSIGNMENT)
    assert log_density(assignment=one_free_node) == -np.inf
    singular = PARAMS | {"w": np.array([0.0, 0.0, 1.0])}
    assert log_density(singular) == -np.inf
    for count, finite in (N - 1, True), (N, False):
        edges = list(itertools.product(range(3), range(R)))[:count]
        params = PARAMS | {
            name: np.full(count, 0.5) for name in ("gamma_lo", "gamma_hi", "z", "pi")
        }
        assert np.isfinite(log_density(params, edges)) == finite


def test_lemma_1_leaves_the_scale_of_the_activities_open():
    factors = {"gamma_lo": 2, "gamma_hi": 2, "activity": 0.5, "z": 0.5}
    scaled = PARAMS | {name: PARAMS[name] * factor for name, factor in factors.items()}
    before, after = log_terms(), log_terms(scaled)
    assert after["variables"] == pytest.approx(before["variables"])
    assert after["activity"].sum() != pytest.approx(before["activity"].sum())


def test_lemma_1_reads_w_from_a_parent_and_its_child():
    regression = dense()[1]
    precision = regression.T @ regression
    # Nodes 4 and 5 are non-parents in module 0, whose parents are nodes 1 and 3.
    assert precision[4, 1] == pytest.approx(-PARAMS["w"][0])
    assert precision[4, 5] == 0
    assert (regression @ regression.T)[4, 5] == pytest.approx(2 * PARAMS["w"][0] ** 2)


def test_theorem_1_cannot_separate_modules_without_parents():
    edges = [(0, parent) for parent in range(R)]
    params = PARAMS | {name: PARAMS[name][:R] for name in ("gamma_lo", "gamma_hi", "z", "pi")}
    other = ASSIGNMENT.copy()
    other[[6, 8]] = 2, 1
    first, second = (log_terms(params, edges, a) for a in (ASSIGNMENT, other))
    for name in ("variables", "edge_links", "other_links"):
        assert first[name] == pytest.approx(second[name])
