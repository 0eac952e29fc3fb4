import jax
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import special, stats

import jmodnet
from jmodnet.kernels.device.kept import Asked, held_out_density
from jmodnet.kernels.device.padding import Capacity, pad, padded_chain, shared_of
from jmodnet.kernels.device.sums import variable_summary
from jmodnet.runtime.libraries import import_arviz
from tests.oracle import Tiny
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
    assert 0.5 < data.sample_stats["acceptance_rate"].mean() < 1
    np.testing.assert_array_equal(data.sample_stats["lp"], result.draws.traces["log_density"])


def test_loo_prefers_the_learned_modules_to_one(result):
    lumped = jmodnet.fit(VARIABLES, SIM.network, **RUN | {"modules": (1, 1), "warmup": 5})
    table = az.compare({"one": lumped.to_arviz(), "learned": result.to_arviz()})
    assert list(table.index) == ["learned", "one"]
    assert abs(table.loc["one", "elpd_diff"]) > 5 * table.loc["one", "dse"]
    assert np.median(az.loo(result.to_arviz(), pointwise=True).pareto_k) < 0.7


def test_replicates_have_the_users_names_and_units_and_can_be_drawn(result):
    data = result.to_arviz()
    seen, again = data.observed_data["variables"], data.posterior_predictive["variables"]
    np.testing.assert_allclose(seen, VARIABLES.loc[seen.node, seen.condition])
    np.testing.assert_allclose(again.mean(("chain", "draw", "condition")), seen.mean("condition"))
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
    with pytest.warns(UserWarning, match=r"no log_likelihood.*format 1"):
        data = unrefitted(truth.dataset, scatter(truth, stray=0, drop=0, extra=0)).to_arviz()
    assert data.posterior["n_targets"][0, 0].to_series().to_dict() == {
        "r0": 44,
        "r1": 25,
        "r2": 13,
        "r3": 0,
    }


def test_the_pointwise_density_is_the_joint_over_the_joint_without_the_row():
    tiny, rng = Tiny(nodes=40, conditions=12, min_modules=3), np.random.default_rng(3)
    state = tiny.draw_state(rng)
    x, bound = tiny.draw_data(rng, state)
    inputs, grid, nodes = tiny.inputs(x, bound), np.arange(-1, 3, 0.125), np.arange(3)

    def joint(node, slot, loading):
        moved = state._replace(assignment=state.assignment.copy(), loading=state.loading.copy())
        moved.assignment[node], moved.loading[node] = slot, loading
        return tiny.log_density(moved, x, bound)

    exact = []
    for node in nodes:
        whole = [joint(node, k, a) for k in range(len(state.noise)) for a in grid]
        # At a loading of 0 the row is noise alone, and can be divided out.
        rest = [
            joint(node, k, 0) - stats.norm.logpdf(x[node], 0, noise**0.5).sum()
            for k, noise in enumerate(state.noise)
        ]
        rest = special.logsumexp(rest) - stats.norm.logpdf(0, 1, 0.5)
        exact.append(special.logsumexp(whole) + np.log(0.125) - rest)
    chain, shared = padded_chain(state, Capacity(5, 17)), shared_of(inputs)
    rows, expected = jax.jit(variable_summary)(chain, shared.nodes), pad(tiny.expected(state), 5)
    asked = Asked(None, None, nodes, bound[:, nodes])
    found = jax.jit(held_out_density)(chain, shared, asked, rows, expected)
    np.testing.assert_allclose(found, exact, atol=0.15)
