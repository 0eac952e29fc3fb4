"""The link model: against its own simulations, and on data whose signal is broken."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit
from sklearn.metrics import roc_auc_score

import jmodnet
from experiments._chains import simulated, without_network
from experiments._corruptions import decoy, with_network
from jmodnet.data.clustering import unit_rows
from jmodnet.links.fdr import check_decoys, expected_fdr
from jmodnet.links.model import fit_network
from jmodnet.links.neighbours import find_neighbours
from jmodnet.links.runs import find_runs
from jmodnet.links.scores import SUPPORT, score_links
from jmodnet.links.weights import weigh_ranks
from tests.posterior.planted import prepared_for, scatter, study, unrefitted

# Thirty modules of twelve, of which ten have a parent.
TRUTH = study(
    sizes=(12,) * 30, candidates=10, edges=[(k, k, 0.8, 0.8, 0) for k in range(10)], conditions=50
)
DATASET, DRAWS = TRUTH.dataset, scatter(TRUTH, chains=2, length=3, extra=0.01)
TRUE = TRUTH.assignment == np.arange(10)[:, None]
LINKS = tuple(DATASET.links.T)


def scores_of(dataset, placed=1.0, **options):
    return score_links(dataset, prepared_for(dataset), placed, **options)


def blank(bound):
    """Return a data set that holds only a network."""
    regulators, nodes = bound.shape
    names = {"nodes": tuple(map(str, range(nodes))), "candidates": ("r",) * regulators}
    absent = {"candidate_rows": np.full(regulators, -1), "candidate_signs": np.zeros(regulators)}
    return with_network(replace(DATASET, **names, **absent), bound)


@pytest.mark.parametrize("recall", [0.2, 0.5, 0.9])
def test_recall_is_learned_and_chances_are_calibrated_on_networks_from_the_model(recall):
    rng, shape = np.random.default_rng(0), (30, 8000)
    evidence = np.float32(2 * rng.standard_t(5, shape) - 6).clip(-15, 15)
    real = rng.random(shape) < expit(rng.normal(size=(30, 1)) + evidence)
    bound = real & (rng.random(shape) < recall) | (rng.random(shape) < 0.02)
    mode = fit_network(blank(bound), evidence, np.ones(shape[1]))
    assert mode.recall == pytest.approx(recall, abs=0.04)
    stated = expit(mode.if_unbound(np.ones(30, bool)))
    stated[bound] = expit(mode.if_bound(*bound.nonzero()))
    for kind in (bound, ~bound):
        for low in (0.1, 0.55):
            band = kind & (stated > low) & (stated <= low + 0.45)
            assert real[band].mean() == pytest.approx(stated[band].mean(), abs=0.07)


def test_true_links_pass_and_the_verdict_gives_their_rate_and_the_three_counts():
    result = unrefitted(DATASET, DRAWS)
    others = ~np.eye(10, len(TRUTH.assignment), len(TRUTH.assignment) - 10, bool)
    assert roc_auc_score(TRUE[others], result.all_scores().to_numpy()[others]) > 0.97
    passed = result.confident_links()
    rows = [DATASET.nodes.index(node) for node in passed["target"]]
    assert len(passed) > 60
    assert TRUE[passed["regulator"].str[1:].astype(int), rows].mean() > 0.92
    assert passed["evidence"].str.contains("network").equals(passed["in_network"])
    assert passed["evidence"].str.contains("own expression").mean() > 0.9
    rate, counts = result.summary["statements"][:2]
    assert f"among them is {max(result.summary['decoys']['implied_fdr'], 0.01):.0%}" in rate
    support = result.links["support"]
    assert (support != "").equals(result.links["in_network"])
    assert support[support != ""].value_counts().to_dict() == result.summary["support"]
    assert f"bear out {result.summary['support']['borne out']}," in counts


@pytest.mark.parametrize(("doubtful", "rate"), [(10, 0.033), (200, 0.603)])
def test_the_measured_rate_counts_the_false_links_that_pass_as_decoys_do(doubtful, rate):
    """Three in ten of the decoys pass, and so three in ten of the false links are taken to."""
    stated = logit(np.r_[np.full(100, 0.99), np.full(doubtful, 1e-9)])
    count = len(stated)
    log_odds, targets = np.stack([stated, np.full(count, -30)]), np.arange(count)
    decoy_odds = np.repeat([9.0, 0.0], [3, 7])[:, None] * np.ones(count)
    found = check_decoys(log_odds, (0, targets), (1, np.tile(targets, (10, 1))), decoy_odds)
    assert (found["share"], found["implied_fdr"]) == pytest.approx((0.3, rate))


def test_sure_links_do_not_carry_an_unlikely_one_through():
    confidence, bound = np.r_[np.ones(97), 0.9, 0.7, 0.4], np.ones(100, bool)
    assert expected_fdr(confidence, bound)[-4:] == pytest.approx([0, 0.1 / 98, 0.4 / 99, 1])
    bound[98] = False
    assert expected_fdr(confidence, bound)[-4:] == pytest.approx([0, 0.1 / 98, 0.15, 1])


@pytest.mark.parametrize("options", [{}, {"model": "extended", "rho": (0.01, 0.02)}])
def test_a_simulated_network_agrees_though_its_modules_are_runs_of_names(options):
    assert all(scores_of(simulated(seed, **options)[0]).agrees for seed in range(5))


def test_units_do_not_change_the_score():
    changed = scores_of(replace(DATASET, values=1e40 * DATASET.values))
    np.testing.assert_allclose(changed.log_odds, scores_of(DATASET).log_odds, atol=0.02)


@pytest.mark.parametrize("fault", ["permuted", "outlier", "repeats"])
def test_nothing_passes_on_noise_though_the_modules_follow_the_network(fault):
    values = np.random.default_rng(0).permuted(DATASET.values, axis=1)
    if fault == "outlier":
        values[:, 0] *= 30
    if fault == "repeats":
        values[:, :20] = values[:, :1]
    result = unrefitted(replace(DATASET, values=values), DRAWS)
    assert result.links["confidence"].max() < 0.5
    assert result.diagnostics.verdict.startswith("No link passes")
    assert "does not agree" in " ".join(result.summary["warnings"])


@pytest.mark.parametrize("kind", ["shuffled", "rewired"])
def test_nothing_passes_in_a_decoy_network(kind):
    scores = scores_of(decoy(kind, DATASET, 0))
    assert (scores.agrees, scores.log_odds.max() <= 0) == (False, True)


def test_a_useless_network_is_ignored_in_the_ranking_unless_it_is_trusted():
    shuffled = decoy("shuffled", DATASET, 0)
    alone = scores_of(without_network(DATASET)).log_odds
    others = np.isfinite(alone)
    np.testing.assert_array_equal(scores_of(shuffled).log_odds[others], alone[others])
    assert scores_of(shuffled, trusted_share=0.9).log_odds[shuffled.bound()].min() > 0


@pytest.mark.parametrize("source", ["runs", "position"])
def test_the_order_of_the_names_alone_lets_nothing_pass(source):
    """A few links lie in runs of genes that move together, or beside the regulator's gene."""
    rng, own = np.random.default_rng(0), np.arange(60) * 50
    values, bound = rng.normal(size=(3000, 50)), rng.random((60, 3000)) < 0.02
    if source == "runs":
        values += 2 * rng.normal(size=(600, 50)).repeat(5, 0)
        bound |= (rng.random((60, 600)) < 0.01).repeat(5, 1) & (rng.random(bound.shape) < 0.6)
    else:
        bound[np.arange(60)[:, None], own[:, None] + [1, 2, 3]] = True
    scores = scores_of(replace(blank(bound), values=values, candidate_rows=own))
    assert (scores.agrees, scores.log_odds.max() <= 0) == (False, True)


def test_without_a_network_links_are_ranked_and_their_number_follows_the_prior():
    few, many = (
        scores_of(without_network(DATASET), expected_parents=x).log_odds for x in (0.25, 1)
    )
    assert roc_auc_score(TRUE.ravel(), expit(many).ravel()) > 0.95
    assert many.max() <= 0
    assert expit(many).sum() / expit(few).sum() == pytest.approx(4, rel=0.1)


def test_a_pair_outside_the_network_is_less_sure_where_modules_explain_less():
    dataset = study(sizes=(50,) * 4, edges=[(k, k, 0.8, 0.8, 0) for k in range(4)]).dataset
    full, half = (expit(scores_of(dataset, x).log_odds[~dataset.bound()]).max() for x in (1, 0.5))
    assert half < 0.5 < 0.8 < full


@pytest.mark.parametrize("in_order", [True, False])
def test_a_run_of_false_links_does_not_vouch_for_itself(in_order):
    """In operons of three, one false peak links all three genes."""
    rng = np.random.default_rng(0)
    operon = np.arange(900) // 3 if in_order else rng.permutation(900) // 3
    values = rng.normal(size=(300, 60))[operon] + 0.5 * rng.normal(size=(900, 60))
    bound = (rng.random((30, 300)) < 0.04)[:, operon]
    neighbours = find_neighbours(unit_rows(values))
    copy, fellows = find_runs(bound.T, neighbours).copy, operon[neighbours.node] == operon[:, None]
    assert copy[fellows].mean() > 0.95 > 0.02 > copy[~fellows].mean()
    assert scores_of(replace(blank(bound), values=values)).log_odds.max() <= 0


def test_the_power_of_the_weights_is_learned_and_is_nothing_if_they_are_shuffled():
    rng, regulator = np.random.default_rng(0), np.repeat(np.arange(60), 100)
    rank = np.tile(np.arange(1.0, 101), 60)
    real = rng.random(6000) < expit(-2 - np.log(rank) - np.log(np.mean(1 / rank)))
    log_odds = logit(real.mean()) + 2 * (rng.normal(size=6000) + 2 * real) - 2
    power, factor = weigh_ranks(regulator, -rank, log_odds, np.ones(6000))
    assert power == pytest.approx(1, abs=0.2)
    rescaled = np.exp(-rank / 9) * (1 + regulator)
    np.testing.assert_array_equal(weigh_ranks(regulator, rescaled, log_odds, rank**0)[1], factor)
    assert weigh_ranks(regulator, rng.permutation(rank), log_odds, np.ones(6000))[0] == 0


@pytest.mark.parametrize("small_is_strong", [False, True])
def test_weights_reach_the_ranking_and_the_table(small_is_strong):
    weights = (np.random.default_rng(0).random(len(DATASET.links)) + TRUE[LINKS]) / 2
    weights = 1 - weights if small_is_strong else weights
    weighted = replace(DATASET, link_weights=weights, small_is_strong=small_is_strong)
    result = unrefitted(weighted, DRAWS)
    assert result.summary["link_model"]["weight_power"] > 0.3
    gain = result.all_scores().to_numpy()[LINKS] - scores_of(DATASET).log_odds[LINKS]
    real = TRUE[LINKS]
    assert stats.spearmanr(gain[real], weighted.link_strength[real]).statistic > 0.5
    listed = result.links.set_index(["regulator", "target"])["weight"]
    pairs = [(DATASET.candidates[r], DATASET.nodes[n]) for r, n in DATASET.links]
    np.testing.assert_array_equal(listed[pairs], weights)
    assert listed.drop(pairs).isna().all()


def test_a_link_whose_ends_do_not_move_is_untested():
    values, quiet = DATASET.values.copy(), TRUTH.assignment == 0
    quiet[DATASET.candidate_rows[0]] = True
    values[quiet] = 0.05 * np.random.default_rng(0).normal(size=values[quiet].shape)
    support = np.array(SUPPORT)[scores_of(replace(DATASET, values=values)).support]
    assert set(support[quiet[LINKS[1]]]) == {"untested"}
    assert np.mean(support[TRUE[LINKS] & (LINKS[0] > 0)] == "borne out") > 0.85
    assert "not borne out" in support[~TRUE[LINKS]]


def test_a_stated_share_lifts_the_networks_links_and_keeps_their_order_and_support():
    floor, trusted = scores_of(DATASET), scores_of(DATASET, trusted_share=0.95)
    assert expit(trusted.log_odds[LINKS]).mean() == pytest.approx(0.95, abs=1e-3)
    assert stats.spearmanr(floor.log_odds[LINKS], trusted.log_odds[LINKS]).statistic > 0.999
    np.testing.assert_array_equal(floor.support, trusted.support)
    np.testing.assert_array_equal(*(x.log_odds[~DATASET.bound()] for x in (floor, trusted)))
    verdict = unrefitted(DATASET, DRAWS, trusted_share=0.95).diagnostics.verdict
    assert verdict.startswith("Given that 95% of your network is right")
    with pytest.raises(jmodnet.InputError, match="--trusted-share needs --network"):
        jmodnet.fit(DATASET.values, trusted_share=0.95)


def test_a_new_target_takes_the_sign_of_the_links_that_it_moves_with():
    new = np.flatnonzero(TRUE[0] & ~DATASET.bound()[0])
    values = DATASET.values.copy()
    values[new[0]] *= -1
    signs = np.where(TRUE[LINKS] & (LINKS[0] == 0), -1, 0).astype(np.int8)
    links = unrefitted(replace(DATASET, values=values, link_signs=signs), DRAWS).links
    found = links.query("regulator == 'r0'").set_index("target").loc[np.array(DATASET.nodes)[new]]
    assert found["sign"].tolist()[:2] == ["activates", "represses"]
    assert set(found["sign_basis"][:2]) == {"fellow targets"}
    assert "fellow targets" not in set(links.query("regulator != 'r0'")["sign_basis"])


def test_a_row_that_follows_itself_is_no_evidence():
    bound = DATASET.bound()
    bound[np.arange(10), DATASET.candidate_rows] = True
    links = unrefitted(with_network(DATASET, bound), DRAWS).links.query("regulator == target")
    assert not links["evidence"].str.contains("own expression").any()
    assert set(links["support"]) == {"untested"}
    assert links.index.min() > TRUE.sum() / 2


def test_a_candidate_linked_to_every_node_gains_nothing_by_it():
    truth = study(sizes=(40,) * 5, candidates=5, edges=[(k, k, 0.8, 0.8, 0) for k in range(4)])
    bound = truth.dataset.bound()
    bound[4] = True
    links = unrefitted(with_network(truth.dataset, bound), scatter(truth)).links
    assert "r4" not in set(links["regulator"].head(100))


def test_a_candidate_that_was_never_assayed_is_ranked_by_its_variables():
    scores = scores_of(with_network(DATASET, DATASET.bound() & (np.arange(10) > 0)[:, None]))
    assert roc_auc_score(TRUE[0], expit(scores.log_odds[0])) > 0.95
