from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score, roc_auc_score

import jmodnet
from experiments import _chains, _published
from jmodnet.data.prepare import prepare
from jmodnet.kernels.placement import Placement
from jmodnet.paper.sampler import PaperSampler
from jmodnet.paper.start import kmeans


@pytest.fixture(scope="module")
def dataset():
    return _chains.simulated(0)[0]


def sampler_for(dataset, **options):
    settings = _chains.settings_for(dataset, "paper", **options)
    return PaperSampler(dataset, prepare(dataset), settings, Placement())


def test_a_fit_recovers_the_simulated_modules_and_links():
    sim = jmodnet.simulate(seed=1)
    run = {"chains": 1, "warmup": 10, "draws": 10, "thin": 8, "start_modules": 4}
    result = jmodnet.fit(sim.variables, sim.network, model="paper", progress=False, **run)
    both = result.modules.merge(sim.modules, on="node")
    assert adjusted_rand_score(both.module_x, both.module_y) > 0.95
    probability = _chains.link_probability(result.dataset, result.draws)
    truth = _chains.pair_matrix(result.dataset, sim.links)
    assert roc_auc_score(truth.ravel(), probability.ravel()) > 0.97
    # Surplus parents come and go, without which the number of edges does not converge.
    assert result.draws.moves["collapsed_parents"][0, 0] >= 8
    # Noise of variance 1 leaves its entropy, and the choice of a module, for each node.
    data = result.to_arviz()
    entropy = 0.5 * np.log(2 * np.pi * np.e) * sim.variables.shape[1]
    assert float(data.log_likelihood["variables"].mean()) == pytest.approx(-entropy, abs=2)
    given, again = data.observed_data["variables"], data.posterior_predictive["variables"]
    assert float(((again - given) ** 2).mean()) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(("start", "step"), [(2, 1), (8, -1)])
def test_the_jumps_lead_towards_four_modules(start, step):
    datasets = [_chains.simulated(seed)[0] for seed in range(3)]
    _, batch = next(_published.paper_chains(datasets, 200, 200, start_modules=start))
    assert (step * (batch["count"] - start)).sum() >= 3
    assert (np.abs(batch["count"] - 4) <= abs(start - 4)).all()


def test_a_chain_does_not_depend_on_its_batch_and_its_state_is_left_alone(dataset):
    sampler = sampler_for(dataset, warmup=1, thin=8, start_modules=4)
    first = sampler.start(np.random.default_rng(0), 0, {})
    wider = sampler_for(dataset, start_modules=8).start(np.random.default_rng(1), 1, {})
    copy = {name: value.copy() for name, value in first.items()}
    alone = sampler.sweep([first], [np.random.default_rng(2)], 0)[0]
    rngs = [np.random.default_rng(seed) for seed in (3, 2, 4)]
    beside = sampler.sweep([wider, first, wider], rngs, 0)[1]
    assert not np.allclose(alone.state["activity"], first["activity"])
    for name, value in first.items():
        assert np.array_equal(value, copy[name])
        if np.shape(value) == first["parents"].shape:
            assert np.allclose(*(s.state[name] * s.state["parents"] for s in (alone, beside)))
        else:
            assert np.allclose(alone.state[name], beside.state[name])


def test_scales_adapt_in_warm_up_only(dataset):
    sampler, rng = sampler_for(dataset, warmup=1, thin=4, start_modules=4), np.random.default_rng(0)
    start = sampler.start(rng, 0, {})
    (warm,) = sampler.sweep([start], [rng], 0)
    (kept,) = sampler.sweep([warm.state], [rng], 1)
    assert start["scale_gamma"] != warm.state["scale_gamma"] == kept.state["scale_gamma"]
    assert warm.draw is None
    assert len(kept.draw.edges["module"]) == kept.state["parents"].sum()


def test_a_start_meets_the_conditions_when_every_node_is_a_parent_of_all(dataset):
    everyone = np.arange(10, dtype=np.int32)
    links = np.argwhere(np.arange(10)[:, None] % 2 == np.arange(10) % 2).astype(np.int32)
    small = replace(
        dataset,
        nodes=dataset.nodes[:10],
        values=np.ones((10, 50)),
        candidate_rows=everyone,
        links=links,
        link_signs=np.zeros(len(links), np.int8),
    )
    for count in (1, 5):
        state = sampler_for(small, modules=count).start(np.random.default_rng(0), 0, {})
        free = state["assignment"][~state["parents"].any(0)]
        assert np.bincount(free, minlength=count).min() >= 2
    with pytest.raises(jmodnet.InputError, match="each needs two"):
        sampler_for(small, modules=6).start(np.random.default_rng(0), 0, {})


def test_kmeans_fills_a_cluster_that_an_outlier_holds_alone():
    rows = np.r_[np.random.default_rng(0).normal(size=(9, 2)), [[50.0, 50.0]]]
    assert sorted(np.bincount(kmeans(rows, 2, 2, np.random.default_rng(0)))) == [2, 8]
