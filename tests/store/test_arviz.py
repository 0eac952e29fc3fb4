import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import jmodnet
from jmodnet.runtime.libraries import import_arviz
from tests.posterior.planted import scatter, study, unrefitted

pytestmark = pytest.mark.filterwarnings("ignore:Estimated shape parameter")
az = import_arviz()
SIM = jmodnet.simulate(seed=0)
VARIABLES = 100 + 7 * SIM.variables
RUN = {"chains": 2, "warmup": 20, "draws": 30, "progress": False, "transform": "none"}


@pytest.fixture(scope="module")
def result():
    return jmodnet.fit(VARIABLES, SIM.network, **RUN)


def test_the_summary_names_each_regulators_parameters(result):
    data = result.to_arviz()
    table = az.summary(data, round_to="none")
    best = result.regulators.iloc[0]
    assert {"log_density", "switch_share", f"rho[{best.regulator}]"} <= set(table.index)
    targets = table.loc[f"n_targets[{best.regulator}]", "mean"]
    assert targets == pytest.approx(best.expected_targets, abs=1.01)  # its own node may count
    assert 0.5 < data.sample_stats["acceptance_rate"].mean() <= 1
    np.testing.assert_array_equal(data.sample_stats["lp"], result.draws.traces["log_density"])


def test_loo_prefers_the_learned_modules_to_one(result):
    lumped = jmodnet.fit(VARIABLES, SIM.network, **RUN | {"modules": (1, 1), "warmup": 5})
    table = az.compare({"one": lumped.to_arviz(), "learned": result.to_arviz()})
    assert list(table.index) == ["learned", "one"]
    assert abs(table.loc["one", "elpd_diff"]) > 5 * table.loc["one", "dse"]
    assert np.mean(az.loo(result.to_arviz(), pointwise=True).pareto_k < 0.7) > 0.8


def test_the_call_says_so_if_loo_is_not_reliable(result):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "LOO")
        result.to_arviz()
    scores = result.draws.quantities["log_likelihood"].copy()
    scores[0, 0] -= 30  # one draw takes all the weight
    draws = replace(result.draws, quantities=result.draws.quantities | {"log_likelihood": scores})
    with pytest.warns(UserWarning, match="not reliable for this fit: for 100% of the nodes"):
        data = jmodnet.Result(replace(result._fit, draws=draws)).to_arviz()
    assert np.mean(az.loo(data, pointwise=True).pareto_k > 0.7) > 0.5


def test_replicates_have_the_users_names_and_units_and_can_be_drawn(result):
    data = result.to_arviz()
    seen, again = data.observed_data["variables"], data.posterior_predictive["variables"]
    np.testing.assert_allclose(seen, VARIABLES.loc[seen.node, seen.condition])
    means = again.mean(("chain", "draw", "condition"))
    np.testing.assert_allclose(means, seen.mean("condition"), rtol=1e-6)
    assert float(again.std("condition").mean() / seen.std("condition").mean()) == pytest.approx(
        1, abs=0.1
    )
    assert np.corrcoef(np.ravel(again.mean(("chain", "draw"))), np.ravel(seen))[0, 1] > 0.5
    plt.close("all")
    (az.plot_ppc if az.__version__.startswith("0.") else az.plot_ppc_dist)(data)
    assert len(plt.gcf().axes[0].lines) > 10
    plt.close("all")


def test_a_saved_result_gives_the_same_groups(result, tmp_path):
    result.save(tmp_path, report=False)
    before, after = result.to_arviz(), jmodnet.load(tmp_path).to_arviz()
    for group in ("posterior", "sample_stats", "log_likelihood", "posterior_predictive"):
        for name, values in before[group].data_vars.items():
            assert values.equals(after[group][name])


def test_draws_of_format_1_say_what_they_lack():
    truth = study()
    with pytest.warns(UserWarning, match=r"no log_likelihood.*did not keep"):
        data = unrefitted(truth.dataset, scatter(truth, stray=0, drop=0, extra=0)).to_arviz()
    assert data.posterior["n_targets"][0, 0].to_series().to_dict() == {
        "r0": 44,
        "r1": 25,
        "r2": 13,
        "r3": 0,
    }
