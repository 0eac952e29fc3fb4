"""Links, parents, motifs and fan-out against counts made draw by draw."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments._corruptions import with_network
from jmodnet import InputError
from jmodnet.posterior.links import expected_fdr
from tests.posterior.planted import result_of, scatter, study, unrefitted

LOOPS = [(k, r, 0.8, 0.8, 0) for k, r in [(0, 0), (0, 1), (1, 0), (1, 1), (2, 0), (2, 2), (3, 1)]]


@pytest.fixture(scope="module")
def tangled():
    """A result full of loops, and `held[draw, regulator, node]`."""
    truth = study(sizes=(24, 18, 12, 6, 40, 40), edges=LOOPS)
    bound = truth.dataset.bound()
    bound[0, truth.dataset.candidate_rows[0]] = True
    truth = truth._replace(dataset=with_network(truth.dataset, bound))
    draws = scatter(truth, chains=3, length=7, stray=0.15, drop=0.25, extra=0.3)
    held = np.zeros((3, 7, 4, len(truth.assignment)), bool)
    for chain, draw, module, regulator in zip(*draws.edges[:4], strict=True):
        held[chain, draw, regulator] |= draws.assignment[chain, draw] == module
    return unrefitted(truth.dataset, draws), held.reshape(21, 4, -1)


def members(result):
    index = pd.Index(result.dataset.nodes)
    return {m: index.get_indexer(rows["node"]) for m, rows in result.modules.groupby("module")}


def test_motifs_agree_with_a_brute_force_count(tangled):
    result, held = tangled
    names, rows, bound = (
        result.dataset.candidates,
        result.dataset.candidate_rows,
        result.dataset.bound(),
    )
    labels = result.draws.assignment.reshape(len(held), -1)
    home = result.modules.set_index("node")["module"]
    edges = set(result.parents[result._fit.parents.drives].set_index(["regulator", "module"]).index)
    sure = result.all_scores() >= np.log(0.05 / 0.95)
    expected = {}
    for module, nodes in members(result).items():
        for a, b in permutations(range(4), 2):
            top, partner = names[a], names[b]
            others = [n for n in nodes if n != rows[a]]
            if not sure.at[top, partner]:
                continue
            if len({(top, home[partner]), (top, module), (partner, module)} & edges) == 3:
                loops = [
                    d[a, rows[b]] and d[a, n] and d[b, n] and label[n] != label[rows[b]]
                    for d, label in zip(held, labels, strict=True)
                    for n in others
                ]
                expected["feed-forward", top, partner, module] = np.mean(loops)
            mutual = {(top, home[partner]), (partner, home[top])}
            if a < b and mutual <= edges and home[top] != home[partner] and sure.at[partner, top]:
                both = held[:, a, rows[b]] & held[:, b, rows[a]]
                expected["feedback", top, partner, ""] = both.mean()
    for a, top in enumerate(names):
        if bound[a, rows[a]] and (top, home[top]) in edges and sure.at[top, top]:
            expected["autoregulation", top, "", home[top]] = held[:, a, rows[a]].mean()
    expected = {key: share for key, share in expected.items() if share >= 0.25}
    assert {key[0] for key in expected} == {"feed-forward", "feedback", "autoregulation"}
    found = dict(
        result.motifs.set_index(["motif", "regulator", "partner", "module"])["probability"]
    )
    assert found == pytest.approx(expected)


def test_links_hold_each_pairs_share_of_draws_best_first(tangled):
    result, held = tangled
    dataset, links = result.dataset, result.links
    regulator = pd.Index(dataset.candidates).get_indexer(links["regulator"])
    cell = regulator, pd.Index(dataset.nodes).get_indexer(links["target"])
    np.testing.assert_allclose(links["probability"], held.mean(0)[cell])
    assert (
        links["chains"].tolist() == (held.reshape(3, 7, 4, -1).mean(1) >= 0.5).sum(0)[cell].tolist()
    )
    assert links["in_network"].tolist() == dataset.bound()[cell].tolist()
    assert links["score"].is_monotonic_decreasing


def test_the_scores_of_all_pairs_are_those_of_the_table(tangled):
    result, _ = tangled
    listed = result.links.set_index(["regulator", "target"])["score"]
    assert result.all_scores().shape == (4, len(result.dataset.nodes))
    np.testing.assert_array_equal(result.all_scores().stack()[listed.index], listed)


def test_a_self_link_is_reported_only_if_the_network_has_it(tangled):
    result, _ = tangled
    dataset = result.dataset
    bound = dataset.bound()[range(4), dataset.candidate_rows]
    assert 0 < bound.sum() < 4
    listed = result.links.query("regulator == target")["regulator"]
    assert sorted(listed) == list(np.array(dataset.candidates)[bound])


def test_a_parents_probability_is_the_mean_over_members(tangled):
    result, held = tangled
    expected = {
        (module, name): held[:, r, nodes].mean()
        for module, nodes in members(result).items()
        for r, name in enumerate(result.dataset.candidates)
    }
    found = result.parents.set_index(["module", "regulator"])["probability"].to_dict()
    assert found == pytest.approx({key: p for key, p in expected.items() if p >= 0.1})


def test_regulators_are_ranked_by_their_consensus_targets(tangled):
    result, _ = tangled
    reached = result.parents.query("consensus").merge(result.modules, on="module")
    looped = set(result.links.query("regulator == target")["regulator"])
    reached = reached[(reached["regulator"] != reached["node"]) | reached["node"].isin(looped)]
    targets = result.regulators.set_index("regulator")["targets"]
    assert targets[targets > 0].to_dict() == reached["regulator"].value_counts().to_dict()
    assert targets.is_monotonic_decreasing


def test_the_expected_fdr_keeps_ties_together_and_passes_no_improbable_link():
    found = expected_fdr(np.array([0.5, 1.0, 0.9, 0.9, 0.0]), np.ones(5, bool))
    np.testing.assert_allclose(found, [0.7 / 4, 0, 0.2 / 3, 0.2 / 3, 1])


def test_confident_links_are_the_longest_head_of_the_ranking_that_meets_the_rate(tangled):
    result, _ = tangled
    links, passed = result.links, result.confident_links(0.01)
    np.testing.assert_allclose(links["confidence"], 1 / (1 + np.exp(-links["score"])))
    pd.testing.assert_frame_equal(passed, links.head(len(passed)))
    doubt = 1 - links["confidence"]
    head = doubt[: len(passed) + 1]
    assert head[:-1].mean() <= 0.01 < max(head.mean(), head[~links["in_network"]].mean() / 2)
    counts = result.regulators.set_index("regulator")["confident_targets"]
    expected = result.confident_links()["regulator"].value_counts()
    assert counts[counts > 0].to_dict() == expected.to_dict() != {}
    with pytest.raises(InputError, match="between 0 and 1"):
        result.confident_links(5)


@pytest.mark.parametrize("flipped", [(1, 2), (0, 1, 2, 3)])
def test_the_papers_chains_give_the_same_answers_with_flipped_activities(flipped):
    truth = study()
    plain, turned = (
        unrefitted(truth.dataset, scatter(truth, flipped=f), "paper") for f in ((), flipped)
    )
    for table in ("links", "parents", "activity"):
        pd.testing.assert_frame_equal(getattr(plain, table), getattr(turned, table), atol=1e-6)


def test_the_targets_of_a_repressor_move_against_it_though_its_activity_rises_with_them():
    truth = study(edges=[(k, k, 1, 1, 0) for k in range(3)])
    truth.dataset.values[truth.dataset.candidate_rows[0]] *= -1
    result = unrefitted(truth.dataset, scatter(truth))
    edge = result.parents.query("consensus and regulator == 'r0'").iloc[0]
    assert (edge["sign"], edge["effect"] > 0) == ("against", True)
    assert set(result.confident_links().query("regulator == 'r0' and target < 'g24'")["sign"]) == {
        "against"
    }


def test_without_given_signs_a_link_only_moves_with_or_against():
    truth = study()
    result = unrefitted(truth.dataset, scatter(truth))
    signs = result.parents.query("consensus").set_index(["module", "regulator"])["sign"]
    assert (signs["M1", "r0"], signs["M2", "r0"]) == ("with", "against")
    assert set(result.links["sign"]) == {"with", "against", "unknown"}
    assert "activat" not in repr(result.program("M1"))
    assert (result.links.query("regulator == 'r3'")["sign"] == "unknown").mean() > 0.7


def test_a_repressor_that_rises_with_its_targets_represses():
    truth = study()
    link_signs = np.zeros(len(truth.dataset.links), np.int8)
    link_signs[0] = 1
    repressor = np.array([-1, 0, -1, 0], np.int8)
    dataset = replace(truth.dataset, candidate_signs=repressor, link_signs=link_signs)
    result = unrefitted(dataset, scatter(truth))
    links = result.links.set_index(["regulator", "target"])[["sign", "sign_basis"]]
    assert tuple(links.loc["r0", dataset.nodes[dataset.links[0, 1]]]) == ("activates", "network")
    assert links.loc["r2"].drop_duplicates().to_numpy().tolist() == [["represses", "regulator"]]
    assert "represses" in repr(result.program("M3"))


def test_a_module_needs_two_members_that_are_no_parents():
    truth = study(sizes=(20, 1, 9, 2))  # r0 joins the module of one, and r2 that of two
    result = unrefitted(truth.dataset, scatter(truth, stray=0))
    assert result.module_table["identifiable"].tolist() == [True, True, True, False]
    assert result.summary["identifiable"] is False


def test_a_candidate_without_a_row_has_no_direction_and_no_w():
    truth = study()
    rows = truth.dataset.candidate_rows.copy()
    rows[2] = -1
    dataset = replace(truth.dataset, candidates=("r0", "r1", "x", "r3"), candidate_rows=rows)
    result = result_of(dataset, scatter(truth))
    edge = result.parents.query("consensus and regulator == 'x'").iloc[0]
    assert (edge["sign"], edge["w"]) == ("unknown", 0)
    assert np.corrcoef(result.activity.loc["x"], result.profiles.loc["M3"])[0, 1] > 0.8
    assert result.module_table["regulators"][2].split()[0] == "x"


def test_nodes_that_stand_alone_have_no_module_loading_or_parents():
    truth = study()
    draws, alone = scatter(truth, stray=0), [1, 2, 30]
    draws.assignment[:, 1:, alone] = -1
    result = unrefitted(truth.dataset, draws)
    last, rest = result.modules.tail(3), result.modules.head(-3)
    assert sorted(last["node"]) == ["g01", "g02", "g30"]
    assert last["alone"].all()
    assert (last["module"] == "").all()
    assert last[["loading", "correlation"]].isna().all(axis=None)
    assert last["probability"].tolist() == pytest.approx([11 / 12] * 3)
    assert not rest["alone"].any()
    assert result.summary["alone"] == 3 == len(truth.assignment) - result.module_table["size"].sum()
    assert result.links.query("target == 'g01'")["probability"].max() <= 1 / 12
    assert "g01" not in result.program("M1").nodes


def test_a_nodes_loading_and_correlation_are_the_planted_ones():
    truth, rng = study(sizes=(40, 20), conditions=250, edges=[]), np.random.default_rng(0)
    loading = rng.uniform(0.4, 0.95, (len(truth.assignment), 1))
    values = loading * rng.normal(size=(2, 250))[truth.assignment]
    values += np.sqrt(1 - loading**2) * rng.normal(size=values.shape)
    result = unrefitted(replace(truth.dataset, values=values), scatter(truth, stray=0))
    found = result.modules.set_index("node").loc[list(truth.dataset.nodes)]
    assert np.abs(found["loading"] - loading[:, 0]).mean() < 0.04
    others = stats.zscore(values, 1)[1:][truth.assignment[1:] == 0].mean(0)
    assert found["correlation"].iloc[0] == pytest.approx(np.corrcoef(values[0], others)[0, 1], 1e-5)
