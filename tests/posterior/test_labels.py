"""Module names, the nodes that go with or against a module, and the lists of new targets."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import jmodnet
from jmodnet import InputError
from jmodnet.cli import main
from tests.posterior.planted import scatter, study, unrefitted

TRUTH = study()
TERMS = pd.DataFrame({"node": [f"g{n}" for n in range(54, 60)], "term": "lipids"})


@pytest.fixture(scope="module")
def result():
    return with_confidence(unrefitted(TRUTH.dataset, scatter(TRUTH, stray=0, extra=0, drop=0)), 0.9)


def with_confidence(result, of_parents):
    """Give that to the links from a module's parents, and none to the others."""
    links = result._fit.links
    links = replace(links, confidence=of_parents * (links.probability > 0.5))
    # Of M1's two parents, r0 has the surer links.
    links.confidence[links.regulator == 1] /= 2
    return jmodnet.Result(replace(result._fit, links=links)).annotate()


def names(result):
    return result.module_table[["module_name", "name_basis"]].agg(" by ".join, axis=1).tolist()


def test_a_module_is_named_by_its_parent_or_its_term_or_its_members(result):
    assert names(result) == ["r0 by parent", "r0 2 by parent", "r2 by parent", "g54/g55 by members"]
    named = result.annotate(names={"r0": "dosR"}, annotations=TERMS)
    assert names(named) == ["dosR by parent", "dosR 2 by parent", "r2 by parent", "lipids by term"]
    for table in (named.modules, named.parents, named.enrichment, named.regulators):
        assert list(table).index("module_name") == list(table).index("module") + 1
    assert set(named.modules.query("module == 'M4'")["module_name"]) == {"lipids"}


def test_a_parent_that_drives_names_a_module_before_one_that_only_binds(result):
    parents = result._fit.parents
    parents = replace(parents, evidence=np.where(parents.regulator == 0, "binding", "both"))
    named = jmodnet.Result(replace(result._fit, parents=parents)).annotate()
    assert names(named)[:2] == ["r1 by parent", "r0 by parent"]


def test_a_parent_that_has_weak_links_gives_way_to_a_term(result):
    terms = TERMS.assign(node=[f"g{n}" for n in range(42, 48)])
    assert names(result.annotate(annotations=terms))[2] == "r2 by parent"
    assert names(with_confidence(result, 0.2).annotate(annotations=terms))[2] == "lipids by term"


def test_given_names_come_first_and_outlast_other_labels_and_a_save(result, tmp_path):
    result.annotate(module_names={"M3": "r0", "m4": "=heat"}).save(tmp_path, report=False)
    named = jmodnet.load(tmp_path).annotate(annotations=TERMS)
    assert names(named) == ["r0 2 by parent", "r0 3 by parent", "r0 by given", "=heat by given"]
    assert named.program("=heat").module == "M4"
    assert names(named.annotate(module_names={"M4": ""}))[2:] == ["r0 by given", "lipids by term"]


@pytest.mark.parametrize(
    "text",
    [
        "M2\theat shock\n",
        "name,module\nheat shock,M2\n",
        "module;size;module_name\nM2;3;heat shock",
    ],
)
def test_report_reads_a_table_of_module_names(result, tmp_path, text):
    result.save(tmp_path / "fit", report=False)
    (tmp_path / "mine.txt").write_text(text)
    assert main(["report", str(tmp_path / "fit"), f"--module-names={tmp_path}/mine.txt"]) == 0
    assert names(jmodnet.load(tmp_path / "fit"))[1] == "heat shock by given"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("module\tname\nM1\ta\nM9\tb\n", r'mine.tsv, line 3: "M9" is no module'),
        ("M1\ta\nM1\tb\n", "line 2 gives M1 a second name"),
        ("module\nM1\n", "needs two columns"),
    ],
)
def test_a_bad_table_of_module_names_is_refused(result, tmp_path, text, message):
    (tmp_path / "mine.tsv").write_text(text)
    with pytest.raises(InputError, match=message):
        result.annotate(module_names=tmp_path / "mine.tsv")


def test_a_second_module_and_a_node_that_moves_against_one_are_listed_with_their_signs():
    truth = study(conditions=120, edges=[(0, 0, 1, 1, 0), (2, 2, 1, 1, 0)])
    values = truth.dataset.values.copy()
    values[59] = -values[:24].mean(0) + 0.3 * np.random.default_rng(0).standard_normal(120)
    draws = scatter(truth, stray=0)
    draws.assignment[..., 59] = -1
    draws.assignment[:, :4, 5] = draws.assignment[:, :4, 45]
    draws.assignment[:, :1, 6] = draws.assignment[:, :1, 45]  # too seldom
    table = unrefitted(replace(truth.dataset, values=values), draws).associates
    assert table[["module", "node", "sign", "own_module"]].to_numpy().tolist() == [
        ["M1", "g59", "against", ""],
        ["M3", "g05", "with", "M1"],
    ]
    assert table["probability"][1] == pytest.approx(1 / 3)
    mean = (
        pd.DataFrame(values[truth.assignment == 0].T).transform(lambda x: x / x.std()).mean(axis=1)
    )
    assert table["correlation"][0] == pytest.approx(np.corrcoef(mean, values[59])[0, 1], abs=0.01)


@pytest.mark.parametrize("conditions", [5, 12, 60])
def test_nothing_moves_against_a_module_in_noise(conditions):
    truth = study(conditions=conditions)
    noise = np.random.default_rng(1).standard_normal(truth.dataset.values.shape)
    assert unrefitted(
        replace(truth.dataset, values=noise), scatter(truth, stray=0)
    ).associates.empty


def test_new_targets_are_the_best_unbound_links_with_their_reasons():
    result = unrefitted(TRUTH.dataset, scatter(TRUTH, stray=0, extra=0, drop=0))
    for regulator, rows in result.new_targets.groupby("regulator"):
        links = result.links.query(f"regulator == {regulator!r} and not in_network")
        listed = {*rows["target"], *", ".join(rows["neighbours"]).split(", ")}
        assert set(links.query("confidence > 0.5")["target"]) <= listed
        assert rows["confidence"].is_monotonic_decreasing
        assert set(rows["target"]) <= set(links["target"])
        assert len(rows) <= 10
    first = result.new_targets.query("regulator == 'r0' and module == 'M1'").iloc[0]
    bound = result.parents.query("regulator == 'r0' and module == 'M1'")["bound"].item()
    assert f"{bound} of the 25 members of M1 are linked" in first["reason"]


@pytest.mark.parametrize("in_genome_order", [True, False])
def test_neighbours_share_a_row_only_where_the_ids_have_an_order(result, in_genome_order):
    """Sixteen operons of four. r0 is linked to g08, and has five new targets."""
    fit, rng = result._fit, np.random.default_rng(0)
    module = np.arange(64) // 4 if in_genome_order else np.arange(64) % 16
    module[[8, 9, 10, 11]], module[[20, 40]] = 2, 5
    target = np.array([10, 40, 9, 20, 11])
    links = {name: values[:5] for name, values in vars(fit.links).items()}
    links |= {"regulator": 0 * target, "target": target, "in_network": target < 0}
    dataset = replace(
        fit.dataset,
        links=np.array([[0, 8]]),
        values=rng.normal(size=(64, 60)),
        link_signs=np.zeros(1),
    )
    changed = replace(
        fit,
        dataset=dataset,
        links=type(fit.links)(**links),
        nodes=replace(fit.nodes, module=module),
    )
    found = changed.new_targets
    if in_genome_order:
        assert found.target.tolist() == [10, 40, 20]
        assert found.neighbours.tolist() == ["g09, g11", "", ""]
        assert found.reason[0].startswith("nearby g08 is linked")
    else:
        assert found.target.tolist() == target.tolist()
