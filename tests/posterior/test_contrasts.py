import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jmodnet import InputError
from jmodnet.cli import main
from jmodnet.posterior.contrasts import contrast_table
from jmodnet.readers.notes import Notes
from tests.posterior.cells import FRAME, TRUTH, bulk, cells, pooled

HIGH = pd.Series(np.where(TRUTH.activity[2] > 0, "high", "low"), FRAME.columns)


def compare(values, groups, donors=None, between=("a", "b")):
    scores = {"activity": pd.DataFrame(values), "profiles": pd.DataFrame(values[:1])}
    table = contrast_table(scores, list(groups), donors and list(donors), between, [], Notes())
    return table.query("kind == 'regulator'").sort_values("name", kind="stable")


def test_it_is_welchs_test_without_donors_and_the_paired_test_of_their_means_with_them():
    values = np.random.default_rng(0).normal(size=(30, 12)) * np.arange(1, 13)
    by_donor = values.reshape(30, 2, 3, 2).mean(3)
    for table, expected in (
        (
            compare(values, "aaaabbbbcccc"),
            stats.ttest_ind(values[:, :4].T, values[:, 4:8].T, equal_var=False),
        ),
        (
            compare(values, "aaaaaabbbbbb", "xxyyzzxxyyzz"),
            stats.ttest_rel(*by_donor.transpose(1, 2, 0)),
        ),
    ):
        np.testing.assert_allclose(table["p_value"], expected.pvalue)
        np.testing.assert_allclose(table[["lower", "upper"]].T, expected.confidence_interval())
        np.testing.assert_allclose(table["q_value"], stats.false_discovery_control(expected.pvalue))


@pytest.mark.parametrize("second", [range(6, 12), range(3, 9), range(6)], ids=str)
def test_intervals_cover_with_donors_as_replicates_and_not_with_cells(second):
    rng = np.random.default_rng(0)
    donors, groups = np.repeat([*range(6), *second], 20), "a" * 120 + "b" * 120
    values = rng.normal(size=(4000, 12))[:, donors] + rng.normal(size=(4000, 240))
    values += np.repeat(0.5 * rng.normal(size=(4000, 12)), 20, 1) + (np.arange(240) < 120)
    covered = [
        table.eval("lower < 1 < upper").mean()
        for table in (compare(values, groups, list(map(str, donors))), compare(values, groups))
    ]
    assert covered[1] < 0.8
    assert 0.935 < covered[0] < 0.98


def test_a_real_difference_leads_in_fitted_and_in_new_samples():
    for options, n in (({}, 40), ({"variables": FRAME.iloc[:, 40:]}, 20)):
        table = bulk().contrast(HIGH, ("high", "low"), **options)
        best = table.groupby("kind").first()
        assert best["name"].to_dict() == {"module": "M3", "regulator": "r2"}
        assert (best["lower"] > 0).all()
        assert (best["n"] + best["n_reference"] == n).all()


def test_cells_are_warned_of_unless_their_donors_are_named():
    result, data = pooled(), cells()
    with pytest.warns(UserWarning, match="cells of one donor are not replicates"):
        by_cell = result.contrast(data.obs["kind"])
    assert by_cell["group"].nunique() == 6
    assert set(by_cell["n_reference"]) == {1000}
    table = result.contrast(data, group_by="kind", donor="donor")
    assert set(table["n"]) == set(table["n_reference"]) == {5}
    for same in (
        result.contrast(data.obs["kind"], donor=data.obs["donor"]),
        result.contrast(variables=data, group_by="kind", donor="donor"),
    ):
        pd.testing.assert_frame_equal(same, table, atol=1e-4, rtol=1e-2)


def test_groups_that_cannot_be_compared_are_named():
    groups = ["lone", *HIGH[1:40]]
    with pytest.warns(UserWarning, match='"lone" has 1 sample'):
        assert set(bulk().contrast(groups)["group"]) == {"high", "low"}
    for options, message in (
        ({"between": ("lone", "low")}, '"lone" has 1 sample'),
        ({"between": ("HIGH", "low")}, 'no group "HIGH". The groups are lone'),
        ({"between": ("low", "low")}, "two different groups"),
        ({"donor": "mouse"}, 'no column "mouse"'),
        ({"donor": groups}, "The donors are the groups"),
        ({"layer": "raw"}, "only apply to new samples"),
    ):
        with pytest.raises(InputError, match=message):
            bulk().contrast(groups, **options)


def test_the_command_writes_a_table_and_a_figure(tmp_path, capsys):
    bulk().save(tmp_path, report=False)
    HIGH.rename_axis("sample").rename("group").to_csv(tmp_path / "groups.csv")
    words = ["contrast", str(tmp_path), "--groups", str(tmp_path / "groups.csv")]
    assert main([*words, "--between", "low", "high", "--out", str(tmp_path / "c.tsv")]) == 0
    first = pd.read_csv(tmp_path / "c.tsv", sep="\t").iloc[0]
    assert first["name"] == "r2"
    assert first["upper"] < 0
    assert (tmp_path / "c.pdf").read_bytes().startswith(b"%PDF")
    assert main(words) == 0
    assert capsys.readouterr().out.count("\tthe rest\t") == 16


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


def test_the_true_interval_undoes_the_shrinking_of_an_activity_without_a_module():
    table = bulk().contrast(np.where(TRUTH.activity[3, :40] > 0, "up", "down"), ("up", "down"))
    idle, module = (table.set_index("name").loc[name] for name in ("r3", "M1"))
    true = TRUTH.activity[3, :40]
    assert 0 < idle["true_lower"] == idle["lower"]
    assert idle["upper"] < true[true > 0].mean() - true[true < 0].mean() < idle["true_upper"]
    assert module["true_upper"] == module["upper"]


def test_a_small_group_of_skewed_scores_raises_no_more_false_alarms_than_stated():
    values = np.random.default_rng(0).exponential(size=(4000, 200))
    welch = stats.ttest_ind(values[:, :10].T, values[:, 10:].T, equal_var=False).pvalue
    found = compare(values, "a" * 10 + "b" * 190)["p_value"]
    assert (found < 0.05).mean() < 0.05 < 0.08 < (welch < 0.05).mean()
