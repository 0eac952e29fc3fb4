from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from jmodnet import InputError, load
from jmodnet.posterior.summarise import summarise
from tests.posterior.planted import result_of, samples_of, scatter, study, unrefitted

TRUTH = study()
ONE_EDGE = [(0, 0, 1, 1, 0)]


def without_network(truth):
    nothing = {"links": np.empty((0, 2), np.int32), "link_signs": np.empty(0, np.int8)}
    return truth._replace(dataset=replace(truth.dataset, **nothing, assayed=np.zeros(4, bool)))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("truth", "options"),
    [
        (TRUTH, {"chains": 1, "length": 1, "drop": 0}),
        (study(edges=[]), {"extra": 0}),
        (study(sizes=(30,), edges=ONE_EDGE), {}),
        (without_network(TRUTH), {}),
        (study(sizes=(2, 2), conditions=3, candidates=1, edges=ONE_EDGE), {}),
        (study(sizes=(9, 0), edges=[(1, 1, 1, 1, 0)]), {"stray": 0}),
    ],
    ids=["one draw", "no edges", "one module", "no network", "tiny", "a module of candidates"],
)
def test_the_edge_cases_give_a_whole_result(truth, options, tmp_path):
    result_of(truth.dataset, scatter(truth, **options)).save(tmp_path, report=False)
    result = load(tmp_path)
    assert not any("refit" in warning for warning in result.summary["warnings"])
    assert sorted(result.modules["node"]) == sorted(truth.dataset.nodes)
    edges = result.parents.query("consensus")
    assert len(edges) >= len(truth.edges)
    assert np.isfinite(edges.select_dtypes(float)).all(axis=None)
    assert np.isfinite(result.activity).all(axis=None)
    assert np.isfinite(result.links["score"]).all()
    assert result.program("M1").nodes
    assert result.diagnostics.verdict in repr(result.diagnostics)


def test_a_failed_refit_is_reported_and_costs_nothing_else():
    draws = scatter(TRUTH)
    failed, whole = unrefitted(TRUTH.dataset, draws), result_of(TRUTH.dataset, draws)
    assert "The refit failed (MemoryError" in repr(failed)
    # The correlation is with the activities, which the refit refines.
    pd.testing.assert_frame_equal(*(r.links.drop(columns="correlation") for r in (failed, whole)))
    assert failed.parents["z_lower"].isna().all()
    assert not failed.parents["switch"].any()
    with pytest.raises(InputError, match="no refit"):
        failed.to_arviz("refit")


def test_the_same_draws_give_the_same_answers():
    first, second = (result_of(TRUTH.dataset, scatter(TRUTH)) for _ in range(2))
    pd.testing.assert_frame_equal(first.parents, second.parents, check_exact=True)
    assert first.summary == second.summary


def test_names_and_annotations_change_without_sampling():
    plain = unrefitted(TRUTH.dataset, scatter(TRUTH))
    names = pd.DataFrame({"gene": ["r2", "g42", "g43"], "symbol": ["<b>", "abc", "def"]})
    terms = {"third": ["abc", "def", *TRUTH.dataset.nodes[44:52]]}
    labelled = plain.annotate(names=names).annotate(annotations=terms)
    row = labelled.module_table.set_index("module").loc["M3"]
    assert (row["regulators"], row["top_term"]) == ("<b>", "third")
    assert set(row["examples"].split(", ")[:2]) == {"abc", "def"}
    assert labelled.enrichment["overlap"].tolist() == [10]
    assert labelled.links[plain.links.columns].equals(plain.links)
    assert list(labelled.links)[:4] == ["regulator", "regulator_name", "target", "target_name"]
    assert set(labelled.links.query("target == 'g42'")["target_name"]) == {"abc"}
    assert plain.enrichment.empty
    assert "<td>&lt;b&gt;</td>" in labelled._repr_html_()


@pytest.mark.parametrize(
    ("window", "at_bound"), [((1, 4), True), ((1, 20), False), ((4, 4), False)]
)
def test_the_summary_says_when_the_bound_sets_the_number_of_modules(window, at_bound):
    truth = study(edges=[])
    prepared, settings, samples = samples_of(truth.dataset, scatter(truth))
    settings = replace(settings, min_modules=window[0], max_modules=window[1])
    summary = summarise(truth.dataset, prepared, settings, samples).summary
    assert (summary["n_modules"], summary["modules_at_bound"]) == (4, at_bound)
    assert any("limit of 4" in notice for notice in summary["notices"]) == at_bound
    assert not summary["pseudo_posterior"]


def test_the_summary_names_a_pseudo_posterior_and_passes_on_warnings():
    truth = study(sizes=(3, 3), candidates=9, edges=[])
    dataset = replace(truth.dataset, notes={"warnings": ["Few nodes."]})
    summary = result_of(dataset, scatter(truth)).summary
    assert summary["pseudo_posterior"]
    assert "count both" in summary["notices"][-1]
    assert summary["warnings"][0] == "Few nodes."
