import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from jmodnet import InputError, machine
from jmodnet.data.imputation import impute
from jmodnet.data.inputs import read_inputs
from tests.readers.forms import CONDITIONS, FRAME, LINKS, VALUES, said, text, write


def changed(row, values):
    frame = FRAME.copy()
    frame.loc[row] = values
    return frame


@pytest.mark.parametrize("cell", ["", "NA", "NaN", "null", "n/a", "#DIV/0!", "-", "."])
def test_a_missing_cell_is_never_zero(tmp_path, cell):
    path = write(tmp_path, "x.tsv", f"id\tp\tq\tr\ts\na\t10.5\t11\t12.5\t{cell}\nb\t3\t1\t2\t5\n")
    dataset = read_inputs(path, None, ["a"])
    assert dataset.values[0].tolist() == pytest.approx([10.5, 11, 12.5, 34 / 3])
    assert dataset.notes["imputed_cells"] == 1


def imputation_errors(values):
    hidden = np.random.default_rng(0).random(values.shape) < 0.1
    holed = np.where(hidden, np.nan, values)
    filled = impute(holed)
    np.testing.assert_array_equal(filled[~hidden], values[~hidden])
    guesses = filled, np.nanmean(holed, axis=1)[:, None]
    return [np.sqrt(np.mean((guess - values)[hidden] ** 2)) for guess in guesses]


def test_imputation_uses_shared_patterns_and_invents_none():
    rng = np.random.default_rng(1)
    noise = rng.normal(size=(300, 40))
    ours, by_mean = imputation_errors(rng.normal(size=(300, 3)) @ noise[:3] + 0.2 * noise + 7)
    assert ours < 0.3 * by_mean
    ours, by_mean = imputation_errors(noise)
    assert ours < 1.05 * by_mean


def test_imputation_on_real_data(real_data):
    values = pd.read_csv(real_data / "mtb" / "expression.tsv.gz", sep="\t", index_col=0).to_numpy()
    assert imputation_errors(values) == pytest.approx([0.50, 0.96], abs=0.01)


def test_a_row_that_is_mostly_missing_is_dropped_and_its_regulator_stays():
    frame = changed("dosR", [1, 2, np.nan, np.nan, np.nan]).assign(failed=np.nan)
    dataset = read_inputs(frame, LINKS)
    assert dataset.notes["dropped"] == {"empty_columns": 1, "rows_with_missing_cells": 1}
    assert dataset.candidate_rows.tolist() == [-1, 3]
    assert "dosR" in read_inputs(frame, LINKS, max_missing=0.7).nodes


def test_infinities():
    frame = changed("007", [-np.inf, 2, 4, 9, np.inf])
    assert read_inputs(frame, LINKS).values[0].tolist() == [2, 2, 4, 9, 9]
    assert read_inputs(frame, LINKS, infinite="missing").notes["imputed_cells"] == 2
    with pytest.raises(InputError, match='"007" in "heat 5" is infinite'):
        read_inputs(frame, LINKS, infinite="error")


def test_constant_rows():
    frame = changed("007", [0.1 + 0.2, 0.3, np.nan, 0.3, 0.3])
    dropped = read_inputs(frame, LINKS).notes["dropped"]
    assert dropped == {"constant_rows": 1, "links_to_dropped_nodes": 1}
    with pytest.raises(InputError, match="one value throughout: 007"):
        read_inputs(frame, LINKS, constant="error")


def test_duplicate_names():
    frame = pd.concat([FRAME, changed("007", [np.nan, 1, 1, 1, 1])[:1]])
    first = VALUES[0]
    np.testing.assert_allclose(
        read_inputs(frame, LINKS).values[0], [first[0], *(first[1:] + 1) / 2]
    )
    summed = read_inputs(frame, LINKS, duplicates="sum").values[0]
    np.testing.assert_allclose(summed, [first[0], *first[1:] + 1])
    with pytest.raises(InputError, match="repeats names: 007"):
        read_inputs(frame, LINKS, duplicates="error")


def test_the_order_of_the_rows_changes_no_bit():
    rng = np.random.default_rng(0)
    values = np.where(rng.random((90, 12)) < 0.3, np.nan, rng.normal(size=(90, 12)))
    frame = pd.DataFrame(values, [f"g{i}" for i in rng.integers(40, size=90)])
    one, other = (read_inputs(x, None, frame.index[:3], top_nodes=25) for x in (frame, frame[::-1]))
    assert one.notes["imputed_cells"] > 0
    assert (one.nodes, one.values.tobytes()) == (other.nodes, other.values.tobytes())


def test_the_most_variable_nodes_are_kept_with_the_candidates():
    frame = pd.DataFrame(VALUES / VALUES.std(axis=1)[:, None] * np.c_[1:9], list("abcdefgh"))
    assert read_inputs(frame, None, ["b"], top_nodes=3).nodes == ("b", "f", "g", "h")


def test_sequencing_counts_lose_their_depth():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.uniform(200, 2000, (600, 1)) * [1, 2, 4, 8, 1])
    counts[0, 0] = 10**7  # one gene that dominates a column must not rescale the others
    dataset = read_inputs(counts, None, [1])
    assert dataset.notes["transform"] == "counts"
    assert np.ptp(np.median(dataset.values - dataset.values[:, :1], axis=0)) < 0.02
    order = list(map(int, dataset.nodes))
    np.testing.assert_array_equal(
        read_inputs(counts, None, [1], transform="none").values, counts[order]
    )
    days = pd.DataFrame(counts, columns=pd.date_range("2022-01-01", periods=5))
    np.testing.assert_allclose(read_inputs(days, None, [1]).values, np.log2(1 + counts[order]))


def test_only_counts_and_abundances_are_transformed():
    rng = np.random.default_rng(0)
    abundance = rng.lognormal(3, 2, (50, 6))
    kinds = abundance, np.log2(1 + abundance), abundance > 20, 1000 + rng.normal(size=(50, 6))
    chosen = [read_inputs(values, None, [1]).notes["transform"] for values in kinds]
    assert chosen == ["log", "none", "none", "none"]
    with pytest.raises(InputError, match="negative values"):
        read_inputs(FRAME, LINKS, transform="log")


def test_counts_of_posts_give_the_published_logarithms(real_data):
    folder = real_data / "congress_twitter"
    counts, logs = (
        read_inputs(folder / f"{name}.tsv.gz", None, ["GOPLeader"])
        for name in ("activity", "expression")
    )
    np.testing.assert_allclose(counts.values, logs.values, atol=5e-4)


def test_replicates_are_averaged_in_order_of_appearance(tmp_path):
    labels = ["warm", "cool", "warm", "other", ""]
    pairs = list(zip(CONDITIONS, labels, strict=True))
    table = text([["batch", "sample", "state"], *(["b1", *pair] for pair in pairs[::-1])])
    expected = np.c_[VALUES[:, [0, 2]].mean(axis=1), VALUES[:, [1, 3]]]
    for groups in (
        labels,
        dict(pairs),
        pd.Series(dict(pairs[::-1])),
        write(tmp_path, "g.tsv", table),
    ):
        dataset = read_inputs(FRAME, LINKS, groups=groups)
        assert dataset.conditions == ("warm", "cool", "other")
        np.testing.assert_allclose(dataset.values, expected)
        assert dataset.notes["dropped"] == {"columns_without_a_group": 1}
    assert "almost alike: Warm and warm" in said(
        read_inputs(FRAME, LINKS, groups=[*labels[:4], "Warm"])
    )
    with pytest.raises(InputError, match="names none of the conditions"):
        read_inputs(FRAME, LINKS, groups={"s1": "a"})


@pytest.fixture(scope="module")
def cells():
    """Sparse counts of 500 genes in four kinds of cell, and each kind's rates."""
    rng = np.random.default_rng(0)
    rates = rng.gamma(0.5, 0.4, (500, 4))
    return rng.poisson(rates[:, np.arange(1200) % 4] * rng.uniform(0.5, 1.5, 1200)), rates


@pytest.mark.parametrize("options", [{}, {"pool": 0}, {"top_nodes": 100}, {"pool": 12}], ids=str)
def test_sparse_and_dense_counts_are_treated_alike(cells, options):
    one, other = (
        read_inputs(x, None, [1], **options) for x in (cells[0], sparse.coo_array(cells[0]))
    )
    assert one.nodes == other.nodes
    np.testing.assert_allclose(one.values, other.values, atol=1e-12)
    assert ("--pool" in said(one)) == (not options.get("pool"))


def test_pools_hold_cells_of_one_kind(cells):
    counts, rates = cells
    dataset = read_inputs(sparse.csr_array(counts), None, [1], pool=12)
    truth = np.log2(1 + rates[list(map(int, dataset.nodes))])
    likeness = np.corrcoef(dataset.values.T, truth.T)[:12, 12:]
    assert likeness.max(axis=1).min() > 0.9
    assert np.bincount(likeness.argmax(axis=1)).tolist() == [3, 3, 3, 3]


def test_a_sparse_matrix_is_reduced_before_it_is_filled_in(cells, monkeypatch):
    monkeypatch.setattr(machine, "available_memory", lambda: 5_000_000)
    monkeypatch.setattr(machine, "check_cells", lambda *_: None)  # the libraries alone take more
    with pytest.raises(InputError, match="--pool"):
        read_inputs(sparse.csr_array(cells[0]), None, [1], pool=0, min_cells=0)
    assert read_inputs(sparse.csr_array(cells[0]), None, [1], pool=20).values.shape[1] == 20


def test_single_cells_are_pooled_and_rare_nodes_left_out_unless_switched_off(cells):
    counts = cells[0].copy()
    counts[:3] = 0
    counts[0, :23], counts[1, :12], counts[2, :24] = 1, 1, 1
    dataset = read_inputs(counts, None, [1])
    assert dataset.values.shape[1] == 100
    assert set(np.bincount(dataset.pools.pool)) == {12}
    assert [node in dataset.nodes for node in "012"] == [False, True, True]
    assert "100 pools" in said(dataset)
    assert "fewer than 24 cells" in said(dataset)
    scaled = (counts / counts.sum(0) * np.median(counts.sum(0)))[list(map(int, dataset.nodes))]
    np.testing.assert_allclose(dataset.pools.values, np.log2(1 + scaled))
    first = scaled[:, dataset.pools.pool == 0].mean(1)
    np.testing.assert_allclose(dataset.values[:, 0], np.log2(1 + first))

    whole = read_inputs(counts, None, [1], pool=0, min_cells=0)
    assert whole.pools is None
    assert whole.values.shape == (counts.any(1).sum(), 1200)
    assert "1" not in read_inputs(counts, None, [1, 2], min_cells=13).nodes


def test_bulk_samples_grouped_cells_and_windows_of_time_are_not_pooled(cells):
    bulk = cells[0] + 50 * (np.arange(500) < 60)[:, None]
    days = pd.DataFrame(cells[0], columns=pd.date_range("2020-01-01", periods=1200).astype(str))
    days.index = days.index.astype(str)
    for source, options in ((bulk, {}), (days, {}), (cells[0], {"groups": np.arange(1200) % 4})):
        dataset = read_inputs(source, None, [1], **options)
        assert dataset.pools is None
        assert "rarely_seen_rows" not in dataset.notes["dropped"]


def test_deeply_read_cells_are_pooled_only_if_there_are_very_many_values(monkeypatch):
    counts = np.random.default_rng(0).poisson(0.55, (50, 1200))  # 58% zeros
    assert read_inputs(counts, None, [1]).pools is None
    monkeypatch.setattr("jmodnet.data.cells.LARGE", 50_000)
    assert read_inputs(counts, None, [1]).pools.automatic
