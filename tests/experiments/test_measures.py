"""The measures and corruptions that the benchmarks of the link model rest on."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score

from experiments import _modules, _public, confidence, link_terms
from experiments._corruptions import decoy, noisy_network
from tests.posterior.planted import study

NODES = pd.Index([f"g{n:04}" for n in range(3000)])


def test_aupr_is_scikit_learns_with_ties():
    rng = np.random.default_rng(0)
    truth = rng.random(500) < 0.2
    score = (rng.normal(size=500) + truth).round(1)
    assert _public.aupr(truth, score) == pytest.approx(100 * average_precision_score(truth, score))


def test_the_measures_of_modules_on_partitions_worked_by_hand():
    nodes = NODES[:8]
    one = pd.DataFrame({"node": nodes, "module": [*"aaaabb", None, None], "probability": 0.95})
    other = one.assign(module=[*"xxxyyy", None, None])
    labels = [_modules.labels_of(table, nodes) for table in (one, other)]
    assert _modules.agreement(*labels) == pytest.approx(2 * 4 / (7 + 6))
    assert _modules.recurring(one, other) == pytest.approx(5 / 6)
    gold = pd.DataFrame({"regulator": [*"rrrrrss"], "target": nodes[[0, 1, 2, 6, 7, 4, 5]]})
    assert _modules.regulon_f1(labels[0], nodes, gold) == pytest.approx(100 * 2 * 3 / (4 + 5))


def test_the_calibration_gap_does_not_let_bands_cancel():
    stated, true = np.repeat([0.2, 0.8], 10), np.tile(np.arange(10) < 5, 2)
    everywhere = np.ones(20, bool)
    pairs = {"confidence": stated, "true": true}
    gaps = confidence.calibration(pairs | {"bound": everywhere, "scored": everywhere})
    assert gaps["gap_in"] == pytest.approx(0.3)


def test_the_chosen_weights_are_those_of_the_tries_that_do_best_on_all_sets():
    tried = np.arange(16.0)[:, None] * np.ones(len(link_terms.WEIGHTS))
    auprs = np.ones((2, 16, 2))
    auprs[:, [2, 6]], auprs[0, 9], auprs[1, 9] = 2, 10, 0.1
    assert set(link_terms.best_weights(tried, auprs).values()) == {4}


@pytest.mark.parametrize("kind", ["runs", "sticky"])
def test_a_noisy_network_has_half_the_truth_and_errors_of_its_kind(kind):
    truth = np.random.default_rng(1).random((40, 3000)) < 0.02
    bound = noisy_network(kind, np.zeros((3000, 2)), truth, 0.5, 3, 0)
    false = bound & ~truth
    assert bound[truth].mean() == pytest.approx(0.5, abs=0.03)
    assert false.sum() == pytest.approx(3 * truth.sum() / 2, rel=0.15)
    assert (np.roll(false, 1, 1)[false].mean() > 0.7) == (kind == "runs")
    assert (false.sum(0).max() > 12) == (kind == "sticky")


@pytest.mark.parametrize("kind", ["shuffled", "shifted", "rewired"])
def test_a_decoy_network_keeps_the_regulons_sizes_and_few_of_their_links(kind):
    dataset = study(sizes=(12,) * 30, edges=[(k, k, 1, 1, 0) for k in range(4)]).dataset
    bound, decoys = dataset.bound(), decoy(kind, dataset, 0).bound()
    np.testing.assert_allclose(decoys.sum(1), bound.sum(1), atol=3)
    assert decoys[bound].mean() < 0.4


def test_what_passes_is_counted_beside_the_best_cut_of_the_same_ranking():
    confidence_, true = np.repeat([0.99, 0.4], 20), np.arange(40) % 31 > 0
    found = confidence.passing({"confidence": confidence_, "true": true, "bound": true | True})
    assert (found["bound"], found["bound_false"], found["true"]) == (20, 1, 19)
    assert found["at_best"] == 38
