"""The NumPyro density against the dense oracle, and the host's shortcuts against the density."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import NamedTuple

import jax
import numpy as np
import pytest
from numpyro import handlers
from scipy import integrate, special, stats

from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.device.padding import Capacity, padded_chain
from jmodnet.kernels.fast import binding, regression, switch
from jmodnet.kernels.fast.statistics import Statistics, module_statistics
from jmodnet.model.density import log_density, module_network
from jmodnet.model.state import new_edges
from jmodnet.model.structure import Observed
from jmodnet.model.switch import side
from tests.kernels.device.batches import observed_by, on_each, shared_by, stack
from tests.kernels.fast.invariance import cases

density = jax.jit(jax.vmap(log_density, in_axes=(0, Observed(0, 0, *[None] * 6), 0, None)))


@cache
def entry(routine):
    """Python cannot call a routine, but it can call the same code as a kernel."""
    return kernel(routine.py_func)


class Points(NamedTuple):
    params: dict
    structure: tuple
    variables: tuple
    network: tuple


@on_each
def summarised(chain, shared, _):
    return Points(*chain, *observed_by(chain, shared)[:2])


def points_of(all_inputs, states):
    return summarised(states, shared_by(all_inputs), [0] * len(states), Capacity(6, 18))


def observed_of(inputs, variables, network):
    return inputs.observed()._replace(variables=variables, network=network)


def densities(inputs, states):
    points = points_of([inputs] * len(states), states)
    observed = observed_of(inputs, points.variables, points.network)
    return np.asarray(
        density(points.params, observed, points.structure, inputs.structure_prior), float
    )


@pytest.mark.parametrize("form", ["matrices", "summaries"])
def test_density_agrees_with_scipy(form):
    tiny, drawn = cases(40)
    points = points_of([case[3] for case in drawn], [case[0] for case in drawn])
    data = points.variables, points.network
    if form == "matrices":
        data = stack([(x, bound.astype(np.int32)) for _, x, bound, _, _ in drawn])
    inputs = drawn[0][3]
    found = density(
        points.params, observed_of(inputs, *data), points.structure, inputs.structure_prior
    )
    exact = [tiny.log_density(state, x, bound) for state, x, bound, _, _ in drawn]
    np.testing.assert_allclose(found, exact, atol=5e-3)


def test_regression_shortcut_is_the_density_with_the_coefficients_integrated_out():
    """Chib's identity: at any value, joint density = marginal × conditional."""
    _, drawn = cases(40)
    state, _, _, inputs, _ = next(
        case for case in drawn if (case[0].edges["module"] == case[0].assignment[0]).sum() == 2
    )
    slot, state = state.assignment[0], state._replace(switch_share=1e-30)
    edges = np.flatnonzero(state.edges["module"] == slot)
    found = module_statistics(inputs, state)
    drivers = regression.drivers_of(inputs, state)
    work = entry(regression.new_regression)(drivers, 2)
    for rank, e in enumerate(edges):
        entry(regression.load_edge)(work, drivers, rank, state.edges[e], found.centre, int(slot))
    weight = found.weight[slot]
    gain = entry(regression.regression_gain)(
        work, 2, weight / (state.noise[slot] + state.spread[slot] * weight)
    )
    entry(regression.solve_coefficients)(work, 2)

    def at(coefficients):
        values = np.zeros((3, len(state.edges)))
        values[:, edges] = coefficients.reshape(2, 3).T
        changed = state.edges.copy()
        changed["gamma_mid"], changed["gamma_half"], changed["w"] = values
        return state._replace(edges=changed)

    at_zero, at_mode = densities(inputs, [at(np.zeros(6)), at(work.solved)])
    log_conditional = np.log(np.diag(work.factor)).sum() - 3 * np.log(2 * np.pi)
    log_prior_at_zero = stats.norm.logpdf(0, 0, np.sqrt(work.variance)).sum()
    assert gain == pytest.approx(at_mode - log_conditional - at_zero + log_prior_at_zero, abs=1e-3)


@pytest.mark.parametrize("share", [0.3, 1.0])
@pytest.mark.parametrize(("u", "links", "size"), [(-5.0, 3, 8), (1.0, 0, 5), (0.0, 700, 2000)])
def test_binding_shortcut_agrees_with_quadrature(u, links, size, share):
    levels = np.zeros(13)
    levels[8] = size  # a normal score of 1
    background = entry(binding.background_tables)(np.array([True]), np.array([u]), 0.5)
    floor = special.expit(u)
    top = stats.binom.logpmf(links, size, max(floor, links / size))
    area, _ = integrate.quad(
        lambda pi: np.exp(stats.binom.logpmf(links, size, pi) - top) * stats.beta.pdf(pi, 2, 3),
        floor,
        1,
        points=[floor + 0.01],
    )
    exact = np.log(area) + top - stats.beta.logsf(floor, 2, 3)
    exact -= stats.binom.logpmf(links, size, special.expit(u + 0.5))
    counts, unused = np.full((1, 1), links, np.float32), np.zeros(1)
    sums = Statistics(unused + size, unused, counts, unused, levels[None], counts, counts)
    found = entry(binding.binding_gain)(background, sums, 0, 0, share)
    assert found == pytest.approx(special.logsumexp([exact, 0], b=[share, 1 - share]), abs=1e-5)


def test_the_compiled_switch_is_the_models_to_float32_accuracy():
    activity, bent = np.linspace(-6, 6, 2000, dtype=np.float32), np.empty(2000, np.float32)
    entry(switch.bend)(activity, 0.3, bent)
    exact = side(activity.astype(float), np.array(0.3), hard=False)
    np.testing.assert_allclose(bent / activity, exact, atol=1e-6)


def test_the_model_draws_its_truncated_priors():
    _, drawn = cases(40)
    state, _, _, inputs, _ = next(case for case in drawn if len(case[0].edges))
    model = handlers.condition(module_network, {"u": np.full(4, -0.5, np.float32)})
    args = (
        observed_of(inputs, None, None),
        padded_chain(state, Capacity(6, 18)).structure,
        inputs.structure_prior,
    )

    def draw(key):
        sites = handlers.trace(handlers.seed(model, key)).get_trace(*args)
        return sites["pi"]["value"][0], sites["spread"]["value"][0]

    pi, spread = jax.jit(jax.vmap(draw))(jax.random.split(jax.random.key(0), 2000))
    for values, uncut, low in [
        (pi, stats.beta(2, 3), special.expit(-0.5)),
        (spread, stats.invgamma(2, scale=0.2), 0.15),
    ]:
        assert stats.kstest(uncut.sf(np.asarray(values)) / uncut.sf(low), "uniform").pvalue > 1e-4


@pytest.mark.parametrize("rank", range(4))
def test_moving_an_edge_last_gives_the_factor_of_the_new_order(rank):
    _, drawn = cases(40)
    state, x, _, inputs, _ = drawn[0]
    drivers = regression.drivers_of(inputs, state)
    work = entry(regression.new_regression)(drivers, 4)
    each = np.arange(4)
    for r, edge in enumerate(new_edges(each, z=0.3 * each, switches=each % 2)):
        entry(regression.load_edge)(work, drivers, r, edge, x, 0)
    entry(regression.factorise)(work, 0, 4, 7.0)
    entry(regression.move_last)(work, rank, 4, 7.0)

    assert work.order.tolist() == [*(r for r in range(4) if r != rank), rank]
    rows = (3 * work.order[:, None] + np.arange(3)).ravel()
    factor = np.linalg.cholesky((7 * work.gram + np.diag(1 / work.variance))[np.ix_(rows, rows)])
    np.testing.assert_allclose(np.tril(work.factor), factor, atol=1e-9)
    np.testing.assert_allclose(factor @ work.solved, 7 * work.cross[rows], atol=1e-9)


@pytest.mark.parametrize("edge", ["floor", "ceiling"])
def test_values_on_the_edge_of_their_support_keep_a_finite_density(edge):
    _, drawn = cases(40)
    states = []
    for state, *_ in drawn:
        edges = state.edges.copy()
        floor = special.expit(state.u[edges["regulator"]])
        edges["pi"] = floor + 1e-12 if edge == "floor" else 1 - 1e-12
        states.append(state._replace(edges=edges, spread=np.full_like(state.spread, 0.15 + 1e-12)))
    assert np.isfinite(densities(drawn[0][3], states)).all()


def test_threads_can_trace_the_model_side_by_side():
    state, _, _, inputs, _ = cases(40)[1][0]
    point = jax.tree.map(lambda leaf: leaf[0], points_of([inputs], [state]))
    observed = observed_of(inputs, point.variables, point.network)

    def trace(_):
        args = point.params, observed, point.structure, inputs.structure_prior
        return jax.eval_shape(lambda *args: log_density(*args), *args).shape

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(trace, range(8))) == [()] * 8
