"""The link model: against its own simulations, and on data whose signal is broken."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from numpyro.infer.util import log_density
from scipy import stats
from scipy.special import expit, logit
from sklearn.metrics import roc_auc_score

from experiments._chains import without_network
from jmodnet.data import clustering
from jmodnet.model.links import Cells, link_model
from jmodnet.posterior import votes
from jmodnet.posterior.evidence import Evidence, _distinct
from jmodnet.posterior.link_fit import IF_UNBOUND, fit_link_model
from jmodnet.posterior.links import check_decoys, expected_fdr, fdr_cutoffs
from jmodnet.posterior.scores import link_scores
from jmodnet.posterior.verdict import _judge_links
from tests.posterior.planted import prepared_for, scatter, study, unrefitted

# Thirty modules of twelve, of which ten have a parent.
TRUTH = study(
    sizes=(12,) * 30, candidates=10, edges=[(k, k, 0.8, 0.8, 0) for k in range(10)], conditions=50
)
DRAWS = scatter(TRUTH, chains=2, length=3, extra=0.01)
TRUE = TRUTH.assignment == np.arange(10)[:, None]


def with_network(bound, dataset=TRUTH.dataset):
    links = np.argwhere(bound).astype(np.int32)
    return replace(dataset, links=links, link_signs=np.zeros(len(links), np.int8))


def scores_of(dataset, draws=DRAWS):
    return link_scores(dataset, prepared_for(dataset), draws)


def test_the_density_is_that_of_a_network_drawn_link_by_link():
    rng = np.random.default_rng(0)
    evidence, sticky = rng.normal(size=(2, 3, 5))
    pairs = rng.integers(5, 20, (3, 5))
    links, reach, noise = rng.binomial(pairs, 0.3), *rng.normal(-1, 1, (2, 3))
    missed = (1 - 0.5 * expit(-0.5 + reach[:, None] + evidence)) * expit(-noise[:, None] - sticky)
    expected = (links * np.log1p(-missed) + (pairs - links) * np.log(missed)).sum()
    around = logit((links.sum(1) + 0.5) / (pairs.sum(1) + 1)) - 0.5
    expected += stats.norm.logpdf(-0.5, -7, 3) + stats.norm.logpdf(reach).sum()
    expected += stats.norm.logpdf(noise, around, 1.5).sum()
    params = {"base": -0.5, "reach": reach, "noise": noise}
    cells = Cells(evidence, sticky, pairs, links)
    found = jax.jit(lambda: log_density(link_model, (cells,), {}, params)[0])()
    assert float(found) == pytest.approx(expected, rel=1e-5)


def test_confidences_are_calibrated_on_networks_from_the_model():
    rng, shape = np.random.default_rng(0), (30, 5000)
    evidence, sticky = 2 * rng.standard_t(5, shape), rng.normal(0, 0.3, shape)
    real = rng.random(shape) < expit(-6 + rng.normal(size=(30, 1)) + evidence)
    bound = real & (rng.random(shape) < 0.5)
    bound |= rng.random(shape) < expit(rng.normal(-4, 0.5, (30, 1)) + sticky)
    fit = fit_link_model(evidence, sticky, bound, np.ones(shape, bool))
    stated = expit(evidence + fit.intercept + np.where(bound, fit.if_bound(sticky), IF_UNBOUND))
    for kind in (bound, ~bound):
        for low in (0.1, 0.4, 0.7):
            band = kind & (stated > low) & (stated <= low + 0.3)
            assert real[band].mean() == pytest.approx(stated[band].mean(), abs=0.05)


def test_true_links_pass_and_decoys_do_not():
    result = unrefitted(TRUTH.dataset, DRAWS)
    others = ~np.eye(10, len(TRUTH.assignment), len(TRUTH.assignment) - 10, bool)
    assert roc_auc_score(TRUE[others], result.all_scores().to_numpy()[others]) > 0.97
    passed = result.confident_links()
    rows = [TRUTH.dataset.nodes.index(node) for node in passed["target"]]
    assert len(passed) > 60
    assert TRUE[passed["regulator"].str[1:].astype(int), rows].mean() > 0.9
    assert passed["evidence"].str.contains("network").equals(passed["in_network"])
    assert passed["evidence"].str.contains("own row").mean() > 0.9
    decoys = result.summary["decoys"]
    assert decoys["share"] < 0.05 < 0.3 < decoys["network_share"]
    assert f"{decoys['share']:.1%} of decoy links" in result.diagnostics.verdict


@pytest.mark.parametrize(("doubtful", "overruled"), [(10, False), (200, True)])
def test_decoys_overrule_the_rate_only_if_the_network_has_false_links_to_pass(doubtful, overruled):
    confidence = np.r_[np.full(100, 0.99), np.full(doubtful, 1e-9)]
    links = pd.DataFrame({"confidence": confidence, "score": logit(confidence), "in_network": True})
    links = links.assign(expected_fdr=expected_fdr(confidence), probability=1.0)
    decoys = check_decoys(links, np.repeat([9.0, 0.0], [3, 7]))
    assert (decoys["share"], decoys["implied_fdr"]) == pytest.approx((0.3, 0.003 * (doubtful + 1)))
    support = {"expected_fdr": fdr_cutoffs(links), "decoys": decoys, "network_agrees": True}
    assert ("do not rely" in _judge_links(support)) == overruled


def test_neither_units_nor_a_flipped_chain_change_the_score():
    flipped = replace(DRAWS, activity_mean=DRAWS.activity_mean * np.float32([1, -1])[:, None, None])
    changed = scores_of(replace(TRUTH.dataset, values=1e40 * TRUTH.dataset.values), flipped)
    np.testing.assert_allclose(changed, scores_of(TRUTH.dataset), atol=0.02)


@pytest.mark.parametrize("fault", ["permuted", "outlier", "repeats"])
def test_nothing_passes_on_noise_though_the_modules_follow_the_network(fault):
    values = np.random.default_rng(0).permuted(TRUTH.dataset.values, axis=1)
    if fault == "outlier":
        values[:, 0] *= 30
    if fault == "repeats":
        values[:, :20] = values[:, :1]
    result = unrefitted(replace(TRUTH.dataset, values=values), DRAWS)
    assert result.links["confidence"].max() < 0.5
    assert result.diagnostics.verdict.startswith("No link passes")
    assert "does not agree" in " ".join(result.summary["warnings"])


def test_a_shuffled_network_is_ignored_in_the_ranking():
    order = np.random.default_rng(0).permutation(len(TRUTH.assignment))
    shuffled = scores_of(with_network(TRUTH.dataset.bound()[:, order]))
    alone = scores_of(without_network(TRUTH.dataset))
    assert stats.spearmanr(shuffled.ravel(), alone.ravel()).statistic > 0.9999
    assert shuffled.max() < alone.max() <= 0
    assert roc_auc_score(TRUE.ravel(), alone.ravel()) > 0.95


def test_a_run_of_false_links_does_not_vouch_for_itself():
    """In operons of three, one false peak links all three genes."""
    rng = np.random.default_rng(0)
    rows = clustering.unit_rows(
        np.repeat(rng.normal(size=(200, 60)), 3, 0) + 0.5 * rng.normal(size=(600, 60))
    ).astype(np.float32)
    bound, own = np.repeat(rng.random((200, 30)) < 0.04, 3, 0), np.zeros((600, 30), np.float32)
    assert votes.vote(rows, bound.astype(np.float32), own)[bound].mean() > 2
    assert abs(votes.independent_vote(rows, bound, own)[bound].mean()) < 0.3


def test_the_vote_in_blocks_is_the_sum_over_all_other_nodes(monkeypatch):
    rng = np.random.default_rng(0)
    rows, voters = clustering.unit_rows(rng.normal(size=(150, 9))), rng.random((150, 2))
    likeness, centred = (rows @ rows.T) ** 4 * (1 - np.eye(150)), voters - voters.mean(0)
    unit = np.sqrt(likeness.std(1) * np.sqrt(likeness.var(1).mean()))[:, None]
    expected = np.arcsinh(likeness @ centred / unit / np.sqrt((centred**2).sum(0) + 1))
    monkeypatch.setattr(clustering, "BLOCK_CELLS", 1)
    np.testing.assert_allclose(votes.vote(rows, voters, 0 * voters), expected, atol=1e-5)


def test_a_row_that_follows_itself_is_no_evidence():
    bound, cells = TRUTH.dataset.bound(), (np.arange(10), TRUTH.dataset.candidate_rows)
    bound[cells] = True
    dataset = with_network(bound)
    for term in Evidence(dataset, prepared_for(dataset)).terms(DRAWS).values():
        assert not term[cells].any()
    links = unrefitted(dataset, DRAWS).links.query("regulator == target")
    assert links["evidence"].tolist() == ["network"] * 10
    assert links.index.min() > TRUE.sum() / 2


def test_a_candidate_linked_to_every_node_gains_nothing_by_it():
    truth = study(sizes=(40,) * 5, candidates=5, edges=[(k, k, 0.8, 0.8, 0) for k in range(4)])
    bound = truth.dataset.bound()
    bound[4] = True
    links = unrefitted(with_network(bound, truth.dataset), scatter(truth)).links
    assert "r4" not in set(links["regulator"].head(100))


def test_a_candidate_that_was_never_assayed_is_ranked_by_its_variables():
    bound, assayed = TRUTH.dataset.bound(), np.arange(10) > 0
    score = scores_of(replace(with_network(bound & assayed[:, None]), assayed=assayed))
    assert roc_auc_score(TRUE[0], score[0]) > 0.95


def test_a_program_shared_by_all_activities_is_taken_out_of_each():
    shared, own = np.eye(9)[0], np.eye(9)[1:]
    distinct = _distinct((shared + own) / np.sqrt(2))
    assert np.diag(distinct @ own.T).min() > 0.9
    assert (distinct @ shared).max() < 0.3
