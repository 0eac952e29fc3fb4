"""Contrasts on the regulons and modules of a stored fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import jmodnet
from jmodnet import InputError
from jmodnet.cli import main
from jmodnet.contrasts.sets import learned_regulons, module_sets
from jmodnet.data.inputs import read_inputs
from tests.posterior.cells import FRAME, LINKS, TRUTH, bulk, cells, fitted, pooled
from tests.release import surface

HIGH = pd.Series(np.where(TRUTH.activity[2] > 0, "high", "low"), FRAME.columns)


def test_a_real_difference_leads_in_fitted_and_in_new_samples_as_it_does_without_a_fit():
    for options, n in (({}, 40), ({"variables": FRAME.iloc[:, 40:]}, 20)):
        best = bulk().contrast(HIGH, ("high", "low"), **options).groupby("kind").first()
        assert best["name"].to_dict() == {"module": "M3", "regulator": "r2"}
        assert (best["lower"] > 0).all()
        assert (best["n"] + best["n_reference"] == n).all()
    assert (
        jmodnet.contrast(FRAME, LINKS, HIGH, ("high", "low")).query("lower > 0")["name"][0] == "r2"
    )


def test_a_module_has_its_name_and_a_regulator_of_that_name_is_drawn_first():
    table = bulk().annotate(module_names={"M3": "r1"}).contrast(HIGH, ("high", "low"))
    assert table.set_index("name")["label"]["M3"] == "r1"
    _, modules, targets = table.figure("r1").axes
    assert "M3 r1" in [label.get_text() for label in modules.get_yticklabels()]
    assert "M3" not in targets.get_title("left") + targets.get_title()
    assert "r1" in targets.get_title("left") + targets.get_title()


def test_a_regulon_has_its_links_by_their_confidence_and_the_likely_new_ones():
    x = np.random.default_rng(0).standard_normal((7, 50)) / 3 + np.sin(np.arange(50))
    values = pd.DataFrame(x * np.array([[1], [1], [1], [1], [-1], [1], [1]]), list("abcdefr"))
    links = pd.DataFrame({"regulator": "r", "target": list("abc"), "sign": [1, 1, -1]})
    confidence = sparse.csr_array([[0.9, 0.001, 0.3, 0.8, 0.7, 0.4, 0.99]])
    sets = learned_regulons(read_inputs(values, links, nodes_in="rows"), confidence)
    np.testing.assert_allclose(sets.links.toarray(), [[0.9, 0.1, -0.3, 0.8, -0.7, 0, 0]])
    assert module_sets(["M2", "", "M2"]).links.toarray().tolist() == [[1, 0, 1]]


def test_the_batches_of_a_fit_are_part_of_the_design():
    batch = np.arange(60) // 2
    result = fitted(read_inputs(FRAME, LINKS, batch=batch), TRUTH.activity)
    modules = (
        table.query("kind == 'module'")
        for table in (result.contrast(HIGH), result.contrast(HIGH, variables=FRAME, batch=batch))
    )
    pd.testing.assert_frame_equal(*modules, rtol=0.05, atol=0.01)
    with pytest.raises(InputError, match="cannot be told apart"):
        result.contrast(batch < 15)


def test_a_stored_fit_compares_the_cells_own_values(tmp_path):
    pooled().save(tmp_path, report=False)
    result, data = jmodnet.load(tmp_path), cells()
    table = jmodnet.contrast(tmp_path, groups=data, group_by="kind", donor="donor")
    assert set(table["n"]) == set(table["n_reference"]) == {5}
    assert table["group"].nunique() == 6
    for same in (
        pooled().contrast(data.obs["kind"], donor=data.obs["donor"]),
        result.contrast(variables=data, group_by="kind", donor="donor"),
    ):
        np.testing.assert_allclose(same["difference"], table["difference"], atol=1e-4)


@pytest.mark.filterwarnings("ignore:.*every node is zero")
def test_an_earlier_fit_of_cells_asks_for_them(tmp_path):
    result, groups = jmodnet.load(surface.unpack("cells", tmp_path)), np.arange(1001) % 2
    with pytest.raises(InputError, match="Give the cells as --variables"):
        result.contrast(groups)
    with pytest.warns(UserWarning, match="cells of one donor are not replicates"):
        table = result.contrast(groups, variables=tmp_path / "expression.tsv.gz")
    assert table["p_value"].min() > 0.001


def test_the_command_takes_a_fit_and_refuses_what_belongs_to_a_table(tmp_path, capsys):
    bulk().save(tmp_path, report=False)
    HIGH.rename_axis("sample").rename("group").to_csv(tmp_path / "groups.csv")
    words = ["contrast", str(tmp_path), "--groups", str(tmp_path / "groups.csv")]
    assert main(words) == 0
    assert capsys.readouterr().out.count("\tthe rest\t") == 16
    for more, message in (
        ("--network=net.tsv", "A fit has its own regulons"),
        ("--min-weight=1", "--min-weight applies to --network"),
        ("--layer=raw", "only apply to new samples"),
    ):
        assert main([*words, more]) == 2
        assert message in capsys.readouterr().err


def test_figures_show_the_numbers_of_the_groups_asked_for():
    result, activity = bulk(), bulk().activity
    means = activity.T.groupby(HIGH).mean()["r2"]
    axes = result.plot("activity", regulator="r2", groups=HIGH, conditions=["low", "high"]).axes[0]
    heights = [line[0, 1] for line in axes.collections[0].get_segments()]
    assert heights == pytest.approx([means["low"], means["high"]])
    axes = result.plot("activity", regulator="r2", conditions=["c7", "c2"]).axes[0]
    assert axes.lines[0].get_ydata().tolist() == activity.loc["r2", ["c7", "c2"]].tolist()
    assert {line.get_linestyle() for line in axes.lines} == {"None"}
    axes = result.plot("activity", groups=HIGH, conditions=["high", "low"], top=1).axes[0]
    assert axes.get_yticklabels()[0].get_text() == "r2"
    assert axes.images[0].get_array()[0, 0] > 0.5
    with pytest.raises(InputError, match="names c99"):
        result.plot("activity", conditions=["c99"])

    axes = result.plot(contrast=(table := result.contrast(HIGH)), top=2).axes[0]
    row = [label.get_text() for label in axes.get_yticklabels()].index("r2")
    assert (
        axes.images[0].get_array()[row].tolist()
        == table.query("name == 'r2'")["difference"].tolist()
    )
