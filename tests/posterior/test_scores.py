from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from experiments._chains import fit_draws, simulated, without_network
from jmodnet.posterior.scores import _distinct, _rivalry, link_scores, network_warning


@pytest.fixture(scope="module")
def fitted():
    dataset, truth = simulated(0, model="extended")
    sampler, draws = fit_draws(dataset, "extended", chains=2, warmup=30, draws=10)
    return dataset, sampler.prepared, draws, truth


def test_true_links_come_first(fitted):
    *fit, truth = fitted
    assert roc_auc_score(truth.ravel(), link_scores(*fit).ravel()) > 0.97


def test_neither_units_nor_a_flipped_chain_change_the_score(fitted):
    dataset, prepared, draws, _ = fitted
    flipped = replace(draws, activity_mean=draws.activity_mean * np.float32([1, -1])[:, None, None])
    changed = link_scores(replace(dataset, values=1e40 * dataset.values), prepared, flipped)
    np.testing.assert_allclose(changed, link_scores(dataset, prepared, draws), atol=1e-4)


def test_a_shuffled_network_is_warned_of_and_ignored(fitted):
    dataset, prepared, draws, _ = fitted
    links = dataset.links.copy()
    links[:, 1] = np.random.default_rng(0).permutation(len(dataset.nodes))[links[:, 1]]
    shuffled = replace(dataset, links=np.unique(links, axis=0))
    assert network_warning(dataset, prepared) is None
    assert "does not agree" in network_warning(shuffled, prepared)

    no_binding = replace(draws, edges=draws.edges._replace(pi=np.full_like(draws.edges.pi, 0.4)))
    np.testing.assert_allclose(
        link_scores(shuffled, prepared, draws),
        link_scores(without_network(dataset), prepared, no_binding),
        atol=1e-5,
    )


def test_a_program_shared_by_all_activities_is_taken_out_of_each():
    shared, own = np.eye(9)[0], np.eye(9)[1:]
    distinct = _distinct((shared + own) / np.sqrt(2))
    assert np.diag(distinct @ own.T).min() > 0.9
    assert (distinct @ shared).max() < 0.3


def test_a_candidate_is_no_rival_for_its_own_row(fitted):
    dataset = fitted[0]
    score = np.ones((len(dataset.candidates), len(dataset.nodes)), np.float32)
    score[0, dataset.candidate_rows[0]] = 1000
    assert _rivalry(dataset, score)[dataset.candidate_rows[0]] == pytest.approx(0.9)
