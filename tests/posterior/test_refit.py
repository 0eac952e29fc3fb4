from dataclasses import replace
from unittest import mock

import jax
import numpy as np
import numpyro
import optax
import pytest
from numpyro import infer
from numpyro.infer.autoguide import AutoDelta

from jmodnet import InputError, load
from jmodnet.posterior.parents import describe_parents
from tests.posterior.planted import (
    result_of,
    samples_of,
    scatter,
    study,
    unrefitted,
    with_members_for_regulators,
)

TRUTH = study(sizes=(24, 18, 17, 1), conditions=120)  # the last module holds r2, a parent


@pytest.fixture(scope="module")
def results():
    truths = {"extended": TRUTH, "paper": with_members_for_regulators(TRUTH)}
    return {
        model: result_of(t.dataset, scatter(t, length=100), model) for model, t in truths.items()
    }


def test_switches_are_shown_where_planted_and_nowhere_else(results):
    result = results["extended"]
    edges = result.parents.query("consensus").set_index(["module", "regulator"]).sort_index()
    assert edges["switch"].to_dict() == {
        (f"M{k + 1}", f"r{r}"): a != b for k, r, a, b, _ in TRUTH.edges
    }
    assert (edges["gamma_hi_lower"] > edges["gamma_lo_upper"])[edges["switch"]].all()
    for k, r, *_, z in TRUTH.edges[:2]:
        edge = edges.loc[f"M{k + 1}", f"r{r}"]
        assert edge["z_lower"] < z < edge["z_upper"]
    assert len(result.program("M1").contexts) == 4
    assert result.diagnostics.predictive["fits"].all()
    assert result.diagnostics.refit["max_r_hat"].max() < 1.2


def test_draws_of_the_activities_reach_arviz_within_their_limit(results, monkeypatch, tmp_path):
    drawn = results["extended"].to_arviz("refit").posterior["activity"]
    assert drawn.dims == ("chain", "draw", "regulator", "condition")
    mean, fitted = drawn.mean(("chain", "draw")).to_pandas(), results["extended"].activity
    np.testing.assert_allclose(mean.loc["r0"], fitted.loc["r0"], atol=1e-4)
    assert list(mean.columns) == list(fitted.columns)
    monkeypatch.setattr("jmodnet.sampling.refit.KEPT_ACTIVITIES", 4 * 100 * 120)
    result_of(TRUTH.dataset, scatter(TRUTH, length=100)).save(
        tmp_path, overwrite=True, report=False
    )
    kept = load(tmp_path).to_arviz("refit").posterior["activity"]
    assert kept.regulator.values.tolist() == ["r0"]  # it has the most edges
    np.testing.assert_array_equal(kept, drawn[:, :, :1])


def test_a_regulator_without_an_edge_has_its_whole_readout(results):
    result, readout = results["extended"], samples_of(TRUTH.dataset, scatter(TRUTH))[0].readout
    expected = readout.activity(TRUTH.dataset.values)[3]
    np.testing.assert_allclose(result.activity.loc["r3"], expected - expected.mean(), atol=0.02)


def test_the_papers_refit_finds_the_activity_and_one_w_a_module(results):
    result = results["paper"]
    edges = result.parents.query("consensus").set_index(["module", "regulator"])
    assert edges.loc["M1", "w"].nunique() == 1
    assert abs(edges.loc[("M3", "r2"), "effect"]) == pytest.approx(1, abs=0.3)
    assert abs(np.corrcoef(result.activity.loc["r2"], TRUTH.activity[2])[0, 1]) > 0.9


def test_the_papers_refit_runs_on_a_consensus_that_is_not_identifiable(results):
    result = results["paper"]
    assert not result.summary["identifiable"]
    edges = result.parents.query("consensus")
    assert (edges["gamma_hi_upper"] - edges["gamma_hi_lower"] > 0.05).all()


def test_the_refit_agrees_with_nuts_on_the_public_model(results):
    result = results["extended"]
    edges = result.parents.query("consensus")
    model = result.numpyro_model()
    kernel = infer.NUTS(
        model,
        max_tree_depth=6,
        init_strategy=infer.init_to_value(values=model.start),
    )

    @jax.jit  # NumPyro's eager start would compile each operation by itself
    def run(key):
        mcmc = infer.MCMC(kernel, num_warmup=200, num_samples=1000, progress_bar=False)
        mcmc.run(key)
        return mcmc.get_samples()

    draws = jax.device_get(run(jax.random.key(0)))
    nuts = {
        "gamma_hi": draws["gamma_mid"] + draws["gamma_half"],
        "z": draws["z"],
        "pi": draws["pi"],
    }
    for name, values in nuts.items():
        width = edges[f"{name}_upper"] - edges[f"{name}_lower"]
        np.testing.assert_array_less(np.abs(np.mean(values, 0) - edges[name].to_numpy()), width / 3)
        np.testing.assert_allclose(3.92 * np.std(values, 0), width, rtol=0.35)


@pytest.mark.parametrize("model", ["extended", "paper"])
def test_svi_runs_from_the_start_and_predictions_are_labelled(results, model):
    result, public = results[model], results[model].numpyro_model()
    guide = AutoDelta(public, init_loc_fn=infer.init_to_value(values=public.start))
    svi = infer.SVI(
        public, guide, numpyro.optim.optax_to_numpyro(optax.adam(0.01)), infer.Trace_ELBO()
    )

    @jax.jit
    def run(key):
        state, losses = jax.lax.scan(lambda state, _: svi.update(state), svi.init(key), length=50)
        return losses, guide.median(svi.get_params(state))

    losses, point = jax.device_get(run(jax.random.key(0)))
    assert losses[-1] < losses[0]
    assert point.keys() == public.start.keys()
    drawn = public.predict({name: value[None] for name, value in public.start.items()}).isel(draw=0)
    nodes = result.dataset.nodes
    assert tuple(drawn.node.values) == nodes
    given = result.dataset.values[: len(nodes)]
    assert np.corrcoef(np.ravel(drawn["variables"]), given.ravel())[0, 1] > 0.3
    if model == "extended":
        assert float(drawn["variables"].std()) == pytest.approx(given.std(), rel=0.1)
    bound = drawn["network"].sel(node=list(nodes[:24])).mean("node")
    assert bound.loc["r0"] > 0.4 > bound.loc["r3"]
    with pytest.raises(InputError, match=r"draws of .* has shape"):
        public.predict(point)


@pytest.mark.parametrize("model", ["extended", "paper"])
def test_the_refit_has_as_many_chains_as_the_fit(results, model):
    assert results[model].to_arviz("refit").posterior["z"].shape == (4, 100, 4)
    if model == "extended":
        three = result_of(TRUTH.dataset, scatter(TRUTH, chains=3, length=40))
        assert three.to_arviz("refit").posterior["z"].shape == (3, 40, 4)


@pytest.mark.parametrize(
    ("conditions", "z", "shown"),
    [(20, 0.0, True), (19, 0.0, False), (60, 0.0, True), (60, 2.5, False)],
)
def test_a_switch_needs_enough_conditions_on_each_side(conditions, z, shown):
    truth = study(conditions=conditions)
    values = {"gamma_lo": 0.0, "gamma_hi": 1.0, "z": z, "w": 0.0, "pi": 0.5}
    with mock.patch("jmodnet.sampling.refit._refitted", side_effect=MemoryError):
        prepared, _, samples = samples_of(truth.dataset, scatter(truth, extra=0))
    refit = samples.refit._replace(edges={n: np.full((4, 10, 4), v) for n, v in values.items()})
    parents = describe_parents(truth.dataset, prepared, samples._replace(refit=refit))
    assert parents.switch_probability.tolist() == [1] * 4
    assert parents.switch.tolist() == [shown] * 4


@pytest.mark.parametrize("refitted", [True, False])
def test_an_edge_says_whether_it_rests_on_binding_or_on_the_variables(refitted):
    truth = study(edges=[(0, 0, 1, 1, 0), (1, 1, 0, 0, 0), (2, 2, 0, 1.2, 0)])
    links = truth.dataset.links[truth.dataset.links[:, 0] < 2]
    claimed = truth._replace(edges=[*truth.edges, (3, 3, 0, 0, 0)])
    draws = scatter(claimed, extra=0, stray=0)
    noise = np.random.default_rng(0).normal(0, 0.05, (2, len(draws.edges.z))).astype(np.float32)
    slopes = {
        "gamma_lo": draws.edges.gamma_lo + noise[0],
        "gamma_hi": draws.edges.gamma_hi + noise[1],
    }
    draws = replace(draws, edges=draws.edges._replace(**slopes))
    result = (result_of if refitted else unrefitted)(
        replace(truth.dataset, links=links, link_signs=0 * links[:, 0]), draws
    )
    evidence = result.parents.sort_values("regulator")["evidence"]
    assert evidence.tolist() == ["both", "binding", "variables", "neither"]
