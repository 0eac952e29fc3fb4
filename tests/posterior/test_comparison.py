"""Two fits whose differences were planted, and modules in other values."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import jmodnet
from jmodnet import InputError
from jmodnet.cli import main
from jmodnet.posterior.matching import match_modules
from jmodnet.posterior.preservation import preservation
from tests.posterior.planted import scatter, study, unrefitted
from tests.report.test_plots import texts

# M1 to M5 hold 24, 19, 13, 9 and 6 nodes. r0 and r1 are the parents of M1, r0 of M2, and r2 of M3.
TRUTH = study(sizes=(24, 18, 12, 8, 5), conditions=120)


def fitted(assignment=TRUTH.assignment, edges=TRUTH.edges, dataset=TRUTH.dataset, alone=()):
    truth = TRUTH._replace(assignment=assignment, edges=edges)
    draws = scatter(truth, stray=0, extra=0, drop=0)
    draws.assignment[..., list(alone)] = -1
    return unrefitted(dataset, draws)


@pytest.fixture(scope="module")
def first():
    return fitted().annotate(module_names={"M1": "heat", "M2": "acid", "M3": "iron", "M4": "zinc"})


@pytest.fixture(scope="module")
def second():
    """M1 is split, M3 and M4 are merged, and M2 has r3 for a parent too."""
    assignment = np.where(TRUTH.assignment == 3, 2, TRUTH.assignment)
    assignment[:10] = 3
    return fitted(assignment, [*TRUTH.edges, (1, 3, 1, 1, 0), (3, 0, 1, 1, 0)])


def fates(*labellings):
    a, b = (
        np.array([".abcdefgh".index(x) - 1 for x in text.ljust(400, ".")]) for text in labellings
    )
    return match_modules(a, b, [a.max() + 1, b.max() + 1])["fate"].tolist()


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("aaaaaa..", ".aaaaaaa", ["kept"]),
        ("aaaaaaaa", "aaaaabbb", ["split", "split"]),
        ("aaaaabbb", "aaaaaaaa", ["merged", "merged"]),
        ("aaaaaaaaaaaa", "aaaaaaaaaabb", ["kept", "split"]),
        ("aaaaaaaaaabb", "aaaaaaaaaaaa", ["kept", "merged"]),
        ("aaaaaaaa", "aaa.....", ["shrunk"]),
        ("aaa.....", "aaaaaaaa", ["grown"]),
        ("aaaa....", "...aaaaa", ["lost", "new"]),
        ("aabb", "....", ["lost", "lost"]),
        ("....", "aa..", ["new"]),
        ("a.bb", "..aa", ["untested", "kept"]),
        ("....", "....", []),
    ],
)
def test_each_fate(before, after, expected):
    assert fates(before, after) == expected


@pytest.mark.parametrize("modules", [2, 300])
def test_modules_that_are_dealt_at_random_seldom_match(modules):
    rng = np.random.default_rng(0)
    tables = [
        match_modules(*rng.integers(modules, size=(2, 900)), [modules] * 2) for _ in range(50)
    ]
    assert (pd.concat(tables)["overlap"] > 0).sum() < 0.03 * 50 * modules


def test_a_split_and_a_merge_are_named_with_their_parents(first, second):
    table = first.compare(second, progress=False)
    assert table[["module", "other_module", "fate", "overlap"]].to_numpy().tolist() == [
        ["M1", "M3", "split", 14],
        ["M1", "M4", "split", 10],
        ["M2", "M2", "kept", 19],
        ["M3", "M1", "merged", 13],
        ["M4", "M1", "merged", 9],
        ["M5", "M5", "kept", 6],
    ]
    assert table[["shared_parents", "lost_parents", "new_parents"]][:3].to_numpy().tolist() == [
        ["r0, r1", "", ""],
        ["r0", "r1", ""],
        ["r0", "", "r3"],
    ]
    assert dict(table.counts) == {"kept": 2, "merged": 2, "split": 1}
    assert {"heat  M1", "M3", "M4", "split", "merged"} <= set(texts(table.figure()))
    assert table.names == {
        "M1": "iron + zinc",
        "M2": "acid",
        "M3": "heat, part 1",
        "M4": "heat, part 2",
        "M5": first.module_table["module_name"][4],
    }


def test_the_links_that_pass_in_either_fit_are_listed_and_counted(first):
    fdr = first._fit.links.expected_fdr.copy()
    fdr[:3], fdr[-2:] = 1, 0
    other = jmodnet.Result(replace(first._fit, links=replace(first._fit.links, expected_fdr=fdr)))
    table = first.compare(other, progress=False)
    ours, theirs = (
        {*zip(t["regulator"], t["target"], strict=True)}
        for t in (first.confident_links(), other.confident_links())
    )
    found = table.links.groupby("passes_in")[["regulator", "target"]].apply(
        lambda t: {*map(tuple, t.to_numpy())}
    )
    assert dict(found) == {"both": ours & theirs, "first": ours - theirs, "second": theirs - ours}
    assert table.filter(like="_links").sum().tolist() == [len(ours & theirs), 3, 2]


def test_a_table_of_names_pairs_two_strains_one_to_one(first):
    dataset = first.dataset
    renamed = {
        name: tuple(f"x_{n}" for n in getattr(dataset, name)) for name in ("nodes", "candidates")
    }
    other = fitted(dataset=replace(dataset, **renamed))
    with pytest.raises(InputError, match=r"(?s)shares none.*g00.*x_g00.*--names"):
        first.compare(other, progress=False)
    pairs = [(node, f"x_{node}") for node in dataset.nodes[2:]]
    pairs += [("g00", "x_g02"), ("g03", "x_g01")]  # these leave g00 to g03 without a partner
    table = first.compare(other, names=pd.DataFrame(pairs, columns=["a", "b"]), progress=False)
    assert set(table["fate"]) == {"kept"}
    assert table["size"].tolist() == [20, 19, 13, 9, 6]
    assert table["shared_parents"][0] == "r0, r1"
    assert set(table.links["passes_in"]) == {"both"}


def test_a_fit_without_a_module_can_be_either_side(first):
    nothing = fitted(edges=[], alone=range(len(TRUTH.assignment)))
    for a, b, fate in ((first, nothing, "lost"), (nothing, first, "new")):
        table = a.compare(b, progress=False)
        assert dict(table.counts) == {fate: 5}
        assert fate in texts(table.figure())
    assert nothing.compare(values(), progress=False).empty


def values():
    """Other conditions, in which the members of M2 have come apart."""
    dataset = study(seed=1, sizes=(24, 18, 12, 8, 5), conditions=40).dataset
    table = pd.DataFrame(dataset.values, dataset.nodes, dataset.conditions)
    table.iloc[TRUTH.assignment == 1] = np.random.default_rng(0).standard_normal((19, 40))
    return table


def test_a_module_that_has_come_apart_is_not_preserved(first):
    with pytest.warns(UserWarning, match="of the fit's 71 nodes matched"):
        table = first.compare(values().iloc[10:62].T, progress=False)
    grades = table.set_index("module")["preservation"]
    assert (grades["M2"], grades["M5"]) == ("none", "untested")
    assert {grades["M1"], grades["M3"]} <= {"strong", "moderate"}
    assert table["size"].tolist() == [14, 18, 12, 8, 0]
    assert "heat  M1" in texts(table.figure())


def test_the_densities_follow_from_the_correlations(first):
    rows = [first.dataset.values, values().to_numpy()]
    centred = (x - x.mean(1, keepdims=True) for x in rows)
    unit = (x / np.linalg.norm(x, axis=1, keepdims=True) for x in centred)
    found = preservation(first._fit, np.arange(71), *unit).iloc[0]
    fit, new = (np.corrcoef(x[TRUTH.assignment == 0]) for x in rows)
    pairs = np.triu_indices(len(fit), 1)
    assert [found["density"], found["other_density"]] == pytest.approx(
        [fit[pairs].mean(), new[pairs].mean()]
    )
    overall = np.corrcoef(rows[1])[np.triu_indices(71, 1)].mean()
    assert found["random_density"] == pytest.approx(overall, abs=0.01)


def test_the_command_writes_a_table_and_a_figure_and_carries_names(
    first, second, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    first.save("a", report=False)
    second.save("b", report=False)
    values().to_csv("new.csv")
    assert main(["compare", "a", "b", "--out", "c.tsv", "--links", "l.tsv", "--carry-names"]) == 0
    assert "split 1" in capsys.readouterr().err
    assert pd.read_csv("c.tsv", sep="\t")["fate"].tolist()[:3] == ["split", "split", "kept"]
    assert "both" in set(pd.read_csv("l.tsv", sep="\t")["passes_in"])
    assert (tmp_path / "c.pdf").read_bytes().startswith(b"%PDF")
    assert pd.read_csv("b/module_table.tsv", sep="\t")["module_name"][0] == "iron + zinc"
    assert main(["compare", "a", "new.csv"]) == 0
    assert "\tnone\t19\t" in capsys.readouterr().out
    for flags, message in {
        ("new.csv", "--carry-names"): "new.csv is not a fit",
        ("b", "--transform=log"): "--transform applies to a table of values",
        ("absent.tsv",): "absent.tsv",
    }.items():
        assert main(["compare", "a", *flags]) == 2
        assert message in capsys.readouterr().err
