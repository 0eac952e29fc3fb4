from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from jmodnet.runtime.libraries import import_arviz
from jmodnet.sampling.convergence import mixing, split_r_hat
from jmodnet.sampling.predictive import predictive_check
from tests.posterior.planted import scatter, study, unrefitted

TRUTH = study()


def diagnose(draws=None, **traces):
    draws = draws or scatter(TRUTH, length=40)
    return unrefitted(TRUTH.dataset, replace(draws, traces=draws.traces | traces)).diagnostics


def test_chains_that_agree_have_converged_by_arviz():
    draws = scatter(TRUTH, length=40)
    found = diagnose(draws)
    assert found.status == "converged"
    traces = found.traces.set_index("quantity")
    expected = import_arviz().rhat(draws.traces["log_density"])
    assert traces.loc["log_density", "r_hat"] == pytest.approx(float(expected))
    assert traces.loc["n_modules", "state"] == "constant"
    assert np.isnan(traces.loc["n_modules", "ess_bulk"])
    assert found.moves.to_numpy().tolist() == [["add", 12, 40, 0.3]]


def test_chains_each_stuck_at_its_own_value_have_not_converged():
    found = diagnose(n_modules=np.repeat([[4], [4], [5], [6]], 40, 1))
    assert found.traces.set_index("quantity")["state"]["n_modules"] == "not converged"
    assert found.status == "not converged"
    assert "the number of modules" in found.verdict


def test_chains_with_like_traces_and_other_modules_are_in_several_modes():
    draws, rng = scatter(TRUTH, length=40), np.random.default_rng(0)
    shuffled = np.stack([chain[:, rng.permutation(chain.shape[1])] for chain in draws.assignment])
    found = diagnose(replace(draws, assignment=shuffled))
    assert found.status == "several modes"
    assert found.agreement["modules"] < 0.1 < 0.7 < found.agreement["modules_within_chain"]
    assert "different modes" in found.verdict
    assert "has an error of about" in found.verdict
    assert "`--chains 16 --warmup 10 --draws 40`" in found.verdict


def test_the_monte_carlo_error_is_the_scatter_between_repeated_runs():
    results = [
        unrefitted(TRUTH.dataset, scatter(TRUTH, length=12, stray=0.2, drop=0.3, seed=seed))
        for seed in range(12)
    ]
    links = pd.concat([result.links for result in results]).groupby(["regulator", "target"])
    actual = np.sqrt(links["probability"].var()[links["probability"].mean() > 0.5].mean())
    stated = np.mean([result.diagnostics.agreement["probability_error"] for result in results])
    assert stated == pytest.approx(actual, rel=0.3)


def test_a_rising_density_asks_for_more_warmup():
    found = diagnose(log_density=np.arange(40) + np.random.default_rng(0).random((4, 40)))
    assert found.status == "not converged"
    assert "still rising" in found.verdict
    assert "--warmup" in found.verdict


@pytest.mark.parametrize(
    ("draws", "traces"),
    [
        (scatter(TRUTH, chains=1, length=40), {}),
        (scatter(TRUTH, length=3), {}),
        (None, {"log_density": np.full((4, 40), np.nan)}),
        (None, {"log_density": np.zeros((4, 40))}),
    ],
    ids=["one chain", "few draws", "NaN", "never moved"],
)
def test_a_missing_r_hat_is_never_read_as_converged(draws, traces):
    assert diagnose(draws, **traces).status in ("unchecked", "not converged")


def test_the_vectorised_r_hat_is_arvizs_split_r_hat():
    values = np.random.default_rng(0).standard_normal((4, 21, 3)).cumsum(1)
    expected = [float(import_arviz().rhat(values[..., e], method="split")) for e in range(3)]
    np.testing.assert_allclose(split_r_hat(values), expected)


@pytest.mark.parametrize("kind", ["independent", "slow", "counts", "unequal spreads"])
def test_r_hat_and_ess_are_arvizs(kind):
    az, noise = import_arviz(), np.random.default_rng(0).standard_normal((4, 201))
    values = {
        "independent": noise,
        "slow": signal.lfilter([1], [1, -0.8], noise),
        "counts": noise.round(),
        "unequal spreads": noise * [[1], [1], [1], [4]],
    }[kind]
    found = mixing(values)
    assert found["r_hat"] == pytest.approx(float(az.rhat(values)))
    assert found["ess_bulk"] == pytest.approx(float(az.ess(values)), rel=0.1)


def test_too_few_conditions_for_modules_are_the_verdicts_first_sentence():
    for conditions, few in ((9, True), (15, False)):
        truth = study(conditions=conditions)
        first = unrefitted(truth.dataset, scatter(truth)).diagnostics.verdict.split(". ")[0]
        assert ("too few for modules" in first and "jmodnet contrast" in first) == few


def test_the_predictive_check_sees_heavy_tails_and_nothing_else():
    rng, slot = np.random.default_rng(0), np.arange(200) % 5
    normal, *replicates = rng.standard_normal((21, 200, 60))
    for rows, fits in ((normal, True), (rng.standard_t(3, normal.shape), False)):
        check = predictive_check(rows, replicates, slot, np.eye(60))
        assert [row["fits"] for row in check] == [True, True, fits]
