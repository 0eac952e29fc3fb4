"""The measures and corruptions that the benchmarks of the link model rest on."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score

from experiments import _modules, _public, confidence, link_terms
from experiments._corruptions import decoy, noisy_network

NODES = pd.Index([f"g{n:04}" for n in range(3000)])
GOLD = pd.DataFrame({"regulator": np.repeat(NODES[:20], 16), "target": NODES[100:420]})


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
    pairs = {"confidence": stated, "true": true, "passes": stated > 0.5}
    gaps = confidence.calibration(pairs | {"bound": everywhere, "scored": everywhere})
    assert (gaps["in_network"], gaps["true_of_those"]) == pytest.approx((0.3, 0.5))


def test_the_chosen_weights_are_those_of_the_tries_that_do_best_on_all_sets():
    tried = np.arange(16.0)[:, None] * np.ones(len(link_terms.WEIGHTS))
    auprs = np.ones((2, 16, 2))
    auprs[:, [2, 6]], auprs[0, 9], auprs[1, 9] = 2, 10, 0.1
    assert set(link_terms.best_weights(tried, auprs).values()) == {4}


@pytest.mark.parametrize("kind", ["runs", "sticky"])
def test_a_noisy_network_has_half_the_truth_and_errors_of_its_kind(kind):
    network = noisy_network(kind, NODES, GOLD, 0).merge(GOLD, "left", indicator=True)
    false = network[network["_merge"] == "left_only"]
    assert len(network) - len(false) == len(GOLD) / 2
    assert len(false) == pytest.approx(3 * len(GOLD) / 2, rel=0.05)
    in_runs = np.mean(np.diff(NODES.get_indexer(false["target"])) == 1)
    assert (in_runs > 0.7) == (kind == "runs")
    assert (false["target"].value_counts().max() > 4) == (kind == "sticky")


@pytest.mark.parametrize("kind", ["shuffled", "shifted", "rewired"])
def test_a_decoy_network_keeps_the_regulons_sizes_and_few_of_their_links(kind):
    network = decoy(kind, pd.DataFrame(index=NODES), GOLD, 0)[1]
    assert network["regulator"].tolist() == GOLD["regulator"].tolist()
    assert len(network.merge(GOLD)) < 0.1 * len(GOLD)
