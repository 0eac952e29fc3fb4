"""The default sampler as a whole, on data with a known answer and on data with none."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import jmodnet
from jmodnet.data.clustering import unit_rows
from jmodnet.data.inputs import read_inputs
from jmodnet.data.prepare import prepare
from jmodnet.kernels.placement import Placement
from jmodnet.model.rows import nearest_neighbours
from jmodnet.model.settings import Settings
from jmodnet.model.tempering import common_profile, tempering
from jmodnet.sampling.extended import ExtendedSampler

TRUTH = jmodnet.simulate(seed=0)


def fit(variables=TRUTH.variables, network=TRUTH.network, **options):
    return jmodnet.fit(variables, network, progress=False, **options)


def test_the_defaults_converge_on_the_true_modules_and_parents():
    result = fit()
    both = result.modules.merge(TRUTH.modules, on="node")
    called = result.links.query("probability > 0.5")
    right = len(called.merge(TRUTH.links))
    assert result.diagnostics.status == "converged"
    assert adjusted_rand_score(both["module_x"], both["module_y"]) > 0.95
    assert right > 0.95 * len(TRUTH.links)
    assert len(called) - right < 0.02 * len(TRUTH.links)
    assert 0 < result.summary["tempering"]["power"] <= 0.5


def test_in_noise_the_nodes_stand_alone_and_have_no_parents(tmp_path):
    rng, names = np.random.default_rng(0), TRUTH.variables.index
    regulator, target = np.nonzero(rng.random((10, 200)) < 0.05)
    network = pd.DataFrame({"regulator": names[regulator], "target": names[target]})
    result = fit(pd.DataFrame(rng.normal(size=(200, 50)), names), network, out=tmp_path)
    assert result.modules["alone"].mean() > 0.9
    assert result.links["probability"].max() < 0.5
    assert jmodnet.load(tmp_path).modules.equals(result.modules)
    assert (tmp_path / "report.html").exists()


def test_without_a_network_parents_rest_on_their_own_expression():
    rng = np.random.default_rng(0)
    own = rng.normal(size=(10, 120))
    values = np.repeat(own[[0, 3, 5, 8]] + own[[1, 4, 6, 9]], 45, 0) + 2 * rng.normal(
        size=(180, 120)
    )
    variables = pd.DataFrame(np.r_[own, values], TRUTH.variables.index[:190])
    with pytest.warns(UserWarning, match="No candidate has network data"):
        result = fit(variables, None, candidates=TRUTH.candidates, warmup=10, draws=20)
    found = result.parents.query("consensus").groupby("module")["regulator"].agg(frozenset)
    pairs = [(1, 2), (4, 5), (6, 7), (9, 10)]
    assert set(found) == {frozenset(f"R{r:02}" for r in pair) for pair in pairs}


@pytest.mark.parametrize(("modules", "window"), [(2, (2, 2)), ((7, 9), (7, 9))])
def test_every_draw_has_as_many_modules_as_were_asked_for(modules, window):
    counts = fit(modules=modules, warmup=6, draws=6).draws.traces["n_modules"]
    assert window[0] <= counts.min() <= counts.max() <= window[1]


def test_the_priors_of_z_and_pi_reach_their_draws():
    edges = fit(priors={"z_variance": 1e-3, "pi_mean": 0.1, "pi_weight": 100}, warmup=6, draws=6)
    assert np.abs(edges.parents.query("consensus")["z"]).max() < 0.1
    assert edges.parents.query("consensus")["pi"].max() < 0.45


def test_chains_start_far_apart():
    truth = jmodnet.simulate(nodes=800, modules=8)
    dataset = read_inputs(truth.variables, truth.network)
    settings = Settings("extended", 0, 800, None, 4, 1, 1, 1, 0)
    sampler = ExtendedSampler(dataset, prepare(dataset), settings, Placement())
    starts = [sampler.start(np.random.default_rng(0), chain, {}) for chain in range(4)]
    assert sorted(len(start["driver"]) for start in starts) == [10, 40, 100, 200]


def test_a_typical_nearest_neighbour_is_worth_log_n_nats():
    found = tempering(np.full(5000, 0.7), 200, 0)
    assert -found.power * 200 / 2 * np.log(1 - 0.7**2) == pytest.approx(np.log(5000))
    assert (found.network_power, found.concentration) == (1, 500)
    assert tempering(np.full(5000, 0.3), 200, 0).effective_conditions == 50
    noise = unit_rows(np.random.default_rng(0).normal(size=(1000, 30)))
    assert tempering(nearest_neighbours(noise, 1)[1][:, 0], 30, 0).chance_share > 0.85


def test_only_a_faint_profile_that_nearly_all_nodes_share_is_common():
    rng = np.random.default_rng(0)
    shared, noise = rng.normal(size=100), rng.normal(size=(1200, 100))
    rows = 1.5 * rng.normal(size=(120, 100)).repeat(10, 0) + noise
    assert abs(common_profile(rows + 0.5 * shared) @ unit_rows(shared)) > 0.95
    assert not common_profile(rows).any()
    assert not common_profile(noise + shared).any()  # one module of all the nodes
    assert not common_profile(noise + shared * (np.arange(1200) < 480)[:, None]).any()
