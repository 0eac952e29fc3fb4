"""Warnings of odd samples, and the removal of batches."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import jmodnet
from jmodnet import InputError
from jmodnet.data.inputs import read_inputs
from jmodnet.data.prepare import prepare
from jmodnet.data.transform import dense
from tests.readers.forms import said, text, write

RNG = np.random.default_rng(0)
NAMES = [f"s{k:02}" for k in range(12)]
RATIOS = np.repeat(RNG.normal(size=(10, 12)), 60, axis=0) + RNG.normal(size=(600, 12))
LOGS = RATIOS / 3 + RNG.normal(7, 2, (600, 1))
COUNTS = RNG.poisson(2**LOGS * RNG.uniform(0.3, 3, 12)).astype(float)


def read(values, **options):
    frame = pd.DataFrame(values, [f"g{i:03}" for i in range(len(values))], NAMES)
    return read_inputs(frame, None, ["g001"], **options)


def odd(dataset):
    lines = (line for line in dataset.notes["warnings"] if "these columns" in line)
    return [name for line in lines for name in re.findall(r"s\d\d", line)]


@pytest.mark.parametrize(
    ("clean", "column", "word"),
    [
        pytest.param(RATIOS, 2 ** RATIOS[:, 4], "another scale", id="unlogged ratios"),
        pytest.param(RATIOS, RATIOS[:, 4] + 8, "another scale", id="uncentred"),
        pytest.param(RATIOS, RATIOS[:, 4] / 20, "another scale", id="shrunk"),
        pytest.param(LOGS, 2 ** LOGS[:, 4], "another scale", id="unlogged"),
        pytest.param(LOGS, LOGS[:, 4] * np.log10(2), "another scale", id="log10"),
        pytest.param(2**LOGS, LOGS[:, 4], "another scale", id="logged"),
        pytest.param(COUNTS, COUNTS[:, 4] / 3.71, "another scale", id="CPM among counts"),
        pytest.param(RATIOS, RNG.normal(0, 7, 600), "outliers", id="noise"),
        pytest.param(LOGS, np.roll(LOGS[:, 4], 1), "outliers", id="rows moved"),
        pytest.param(COUNTS, np.arange(600) * 900, "outliers", id="positions"),
    ],
)
def test_an_odd_column_is_named(clean, column, word):
    before = read(clean)
    assert odd(before) == []
    values = np.c_[clean[:, :4], column, clean[:, 5:]]
    dataset = read(values, groups=np.arange(12) // 2)
    assert (odd(dataset), dataset.notes["transform"]) == (["s04"], before.notes["transform"])
    assert word in said(dataset)
    assert odd(read(values, drop_columns="s04")) == []


def test_half_of_the_columns_on_another_scale():
    assert odd(read(np.c_[LOGS[:, :6], 2 ** LOGS[:, 6:]])) == NAMES[6:]


def test_copies_are_named_and_close_replicates_are_not():
    values = RATIOS.copy()
    values[:, 7], values[:, 9] = values[:, 2], (1.5 * values[:, 2]).round(3)
    values[:, 1] = values[:, 0] + RNG.normal(0, 0.05, 600)
    values[:, 10:] = 0  # the reference of the ratios
    assert odd(dataset := read(values)) == ["s02", "s07", "s09"]
    assert "s02 = s07 = s09" in said(dataset)


@pytest.mark.parametrize("model", ["paper", "extended"])
def test_simulations_are_clean_until_a_column_is_unlogged(model):
    for seed in range(5):
        frame = jmodnet.simulate(seed=seed, model=model).variables
        assert "these columns" not in said(read_inputs(frame, None, frame.index[:1]))
        frame.iloc[:, seed] = 2 ** frame.iloc[:, seed]
        assert f": {frame.columns[seed]}. " in said(read_inputs(frame, None, frame.index[:1]))


RUNS = np.array([*"aaaaabbbbccc"])
EFFECTS = RNG.normal(0, 1, (600, 3))[:, np.unique(RUNS, return_inverse=True)[1]]


def centred(values):
    return values - pd.DataFrame(values.T).groupby(RUNS).transform("mean").to_numpy().T


def test_a_batchs_effect_is_removed_however_it_is_given(tmp_path):
    pairs = list(zip(NAMES, RUNS, strict=True))
    table = write(tmp_path, "s.tsv", text([["sample", "run"], *pairs[::-1]]))
    values = RATIOS + EFFECTS
    for options in (
        {"samples": table, "batch": "run"},
        {"groups": table, "batch": "run"},
        {"batch": str(table)},
        {"batch": RUNS},
    ):
        found = read(values, **options).values
        np.testing.assert_allclose(found, centred(RATIOS) + values.mean(axis=1)[:, None])


def test_batches_of_abundances_are_equalised_as_logarithms_and_before_averaging(tmp_path):
    logs = LOGS + EFFECTS + 9
    expected = centred(logs) + logs.mean(axis=1)[:, None]
    np.testing.assert_allclose(read(2**logs - 1, batch=RUNS).values, expected)
    rows = zip(NAMES, RUNS, "wxyz" * 3, strict=True)
    table = write(tmp_path, "s.tsv", text([["sample", "run", "diet"], *rows]))
    dataset = read(logs, groups=table, batch="run")
    assert dataset.conditions == (*"wxyz",)
    np.testing.assert_allclose(dataset.values, expected.reshape(600, 3, 4).mean(axis=1))


def test_modules_stand_out_after_removal_as_they_do_without_batches():
    rng = np.random.default_rng(0)
    module, batch = np.arange(200) % 4, np.arange(50) % 3
    clean = rng.normal(size=(4, 50))[module] + rng.normal(size=(200, 50))
    shifted = clean + 2 * rng.normal(size=(200, 3))[:, batch]

    def contrast(values, **options):
        dataset = read_inputs(values, None, [0], **options)
        own = module[list(map(int, dataset.nodes))]
        likeness, together = np.corrcoef(prepare(dataset).white), own[:, None] == own
        return likeness[together].mean() - likeness[~together].mean()

    assert contrast(shifted, batch=batch) > 0.9 * contrast(clean) > 2 * contrast(shifted)


def test_batches_do_not_depend_on_how_a_matrix_is_stored():
    values = RNG.poisson(2 * 2**EFFECTS)[:40] * 1.0
    one, other = (read_inputs(x, None, [1], batch=RUNS) for x in (values, sparse.csr_array(values)))
    np.testing.assert_allclose(one.values, other.values)
    assert one.batches == tuple(RUNS)


@pytest.mark.parametrize("stored", [np.array, sparse.csr_array])
def test_cells_that_were_thinned_differ_neither_alone_nor_in_pools(stored):
    rng, half = np.random.default_rng(0), np.arange(1200) % 2
    counts = rng.poisson(rng.gamma(1, 0.5, (120, 3))[:, np.arange(1200) % 3])
    counts = rng.binomial(counts, np.where(half, 0.3, 1))

    def gap(**options):
        dataset = read_inputs(stored(counts), None, [1], transform="counts", **options)
        cells = dense(dataset.pools.values)
        assert np.array_equal(cells == 0, counts[list(map(int, dataset.nodes))] == 0)
        return np.abs(cells[:, half == 0].mean(axis=1) - cells[:, half == 1].mean(axis=1)), dataset

    assert gap()[0].mean() > 0.03
    differences, dataset = gap(batch=half)
    assert differences.max() < 1e-9
    assert dataset.pools.batches == tuple(map(str, half))
    pure = pd.Series(half).groupby(dataset.pools.pool).nunique() == 1
    assert list(map(bool, dataset.batches)) == pure.tolist()
    options = {"transform": "counts", "batch": half, "groups": np.arange(1200) % 6}
    means = 2 ** read_inputs(stored(counts), None, [1], **options).values
    np.testing.assert_allclose(means[:, ::2].sum(axis=1), means[:, 1::2].sum(axis=1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"batch": NAMES}, "every condition is a batch"),
        ({"batch": ["", *RUNS[1:]]}, "no batch for 1 condition: s00"),
        ({"batch": "run"}, '"run" for --batch.*--samples'),
        ({"samples": {"s00": "a"}}, "needs --batch"),
    ],
)
def test_unusable_batches_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        read(RATIOS, **options)


def test_counts_beside_abundances_without_a_unit_in_their_titles():
    assert odd(read(np.c_[COUNTS[:, :6], COUNTS[:, 6:] / 3.71])) == NAMES[6:]
