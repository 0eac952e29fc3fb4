import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from jmodnet.data.clustering import leading_axes
from jmodnet.data.dataset import Dataset, Pools
from jmodnet.data.readout import estimate_readout

REGULATORS, SIZE, CONDITIONS = 6, 25, 60


def regulons(noise=1.5):
    """Each regulator activates half of its targets and represses the rest; its own row is noise."""
    rng = np.random.default_rng(0)
    activity = rng.standard_normal((REGULATORS, CONDITIONS))
    regulator = np.repeat(np.arange(REGULATORS), SIZE)
    signs = rng.choice([-1, 1], len(regulator)).astype(np.int8)
    values = 5 + noise * rng.standard_normal((400, CONDITIONS))
    values[: len(signs)] += signs[:, None] * activity[regulator]
    nodes = tuple(f"g{n}" for n in range(400))
    return activity, Dataset(
        nodes,
        tuple(f"c{c}" for c in range(CONDITIONS)),
        nodes[-REGULATORS:],
        values,
        np.arange(400 - REGULATORS, 400, dtype=np.int32),
        np.ones(REGULATORS, bool),
        np.c_[regulator, np.arange(len(signs))].astype(np.int32),
        signs,
        np.zeros(REGULATORS, np.int8),
    )


def read(dataset):
    return estimate_readout(dataset).activity(dataset.values)


def correlations(a, b):
    return np.diag(np.corrcoef(a, b)[: len(a), len(a) :])


def test_signed_targets_give_the_activity_and_its_direction():
    truth, dataset = regulons()
    found = read(dataset)
    np.testing.assert_allclose(found.std(1), 1)
    np.testing.assert_allclose(found.mean(1), 0, atol=0.03)
    assert correlations(found, truth).min() > 0.7
    assert correlations(read(replace(dataset, link_signs=-dataset.link_signs)), truth).max() < -0.7


def test_an_own_row_helps_where_it_agrees_and_never_turns_signed_targets():
    truth, dataset = regulons(noise=4)
    alone = correlations(read(replace(dataset, candidate_rows=np.full(REGULATORS, -1))), truth)
    dataset.values[-REGULATORS:] = truth
    assert (correlations(read(dataset), truth) > alone + 0.05).all()
    dataset.values[-REGULATORS:] = -truth
    assert correlations(read(dataset), truth).min() > 0.3


def test_a_sign_given_for_a_regulator_holds_for_its_unsigned_links():
    truth, dataset = regulons()
    repressed = dataset.links[dataset.link_signs < 0]
    unsigned = replace(dataset, links=repressed, link_signs=np.zeros(len(repressed), np.int8))
    signed = replace(unsigned, candidate_signs=np.full(REGULATORS, -1, np.int8))
    assert correlations(read(signed), truth).min() > 0.5
    rowless = replace(unsigned, candidate_rows=np.full(REGULATORS, -1))
    assert correlations(read(rowless), truth).max() < -0.5


@pytest.mark.parametrize("own", [1, -1])
def test_without_signs_an_activity_rises_with_most_targets_whatever_its_own_expression_does(own):
    truth, dataset = regulons(noise=0.7)
    signs = np.where(np.arange(REGULATORS * SIZE) % 5, 1, -1)
    dataset.values[: len(signs)] *= (signs * dataset.link_signs)[:, None]
    dataset.values[-REGULATORS:] += own * truth
    readout = estimate_readout(replace(dataset, link_signs=0 * dataset.link_signs))
    assert correlations(readout.activity(dataset.values), truth).min() > 0.85
    assert (np.sign(readout.links.data) == signs).mean() > 0.95


def test_one_value_of_the_regulators_own_expression_cannot_swamp_its_targets():
    truth, dataset = regulons(noise=0.5)
    deleted = dataset.values.copy()
    deleted[-REGULATORS:, 0] -= 100
    readout = estimate_readout(dataset)
    assert np.abs(readout.activity(deleted) - readout.activity(dataset.values)).max() < 2
    unbounded = replace(readout, limit=np.inf * readout.limit)
    assert np.abs(unbounded.activity(deleted)[:, 0]).min() > 20
    assert np.abs(read(replace(dataset, values=deleted)) - truth)[:, 0].max() < 1.5


def test_it_needs_no_jax():
    code = "import sys, tests.data.test_readout as t; d = t.regulons()[1]; d.link_signs[:] = 0; "
    code += "t.read(d); sys.exit('jax' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])


def test_shared_targets_are_shared_out():
    truth, dataset = regulons(noise=0.5)
    # Regulator 0 also drives all of regulator 1's targets, which has no others.
    extra = dataset.links[SIZE : 2 * SIZE] * [0, 1]
    dataset.values[SIZE : 2 * SIZE] += dataset.link_signs[SIZE : 2 * SIZE, None] * truth[0]
    shared = replace(
        dataset,
        candidate_rows=np.full(REGULATORS, -1),
        links=np.insert(dataset.links, SIZE, extra, axis=0),
        link_signs=np.insert(dataset.link_signs, SIZE, dataset.link_signs[SIZE : 2 * SIZE]),
    )
    plain_sum = dataset.link_signs[SIZE : 2 * SIZE] @ dataset.values[SIZE : 2 * SIZE]
    assert np.corrcoef(plain_sum, truth[1])[0, 1] < 0.8 < correlations(read(shared), truth)[1]


def test_without_links_it_is_the_own_row_and_with_neither_it_is_zero():
    _, dataset = regulons()
    rows = np.r_[-1, dataset.candidate_rows[1:]]
    bare = replace(
        dataset, candidate_rows=rows, links=dataset.links[:0], link_signs=dataset.link_signs[:0]
    )
    found = read(bare)
    assert not found[0].any()
    np.testing.assert_allclose(correlations(found[1:], dataset.values[rows[1:]]), 1)


@pytest.mark.parametrize("factor", [1e-60, 1e60])
def test_units_do_not_matter_and_one_loud_node_cannot_take_over(factor):
    truth, dataset = regulons()
    np.testing.assert_allclose(
        read(replace(dataset, values=factor * dataset.values)), read(dataset)
    )
    dataset.values[0] *= factor
    assert correlations(read(dataset), truth)[0] > 0.65


def test_sparse_cells_score_as_dense_ones_and_smoothing_removes_their_noise():
    truth, dataset = regulons(noise=0.3)
    dataset.values[-REGULATORS:] += truth
    cells = dataset.values + 4 * np.random.default_rng(1).standard_normal(dataset.values.shape)
    pooled = estimate_readout(replace(dataset, pools=Pools((), np.empty(0, np.int32), True, cells)))
    found = pooled.activity(cells)
    np.testing.assert_allclose(pooled.activity(sparse.csc_array(cells)), found, atol=1e-9)
    plain = estimate_readout(dataset).activity(cells)
    assert correlations(found, truth).mean() > correlations(plain, truth).mean() + 0.1


def test_leading_axes_are_the_singular_vectors():
    rows = regulons(noise=0.3)[1].values - 5
    exact = np.linalg.svd(rows, full_matrices=False)[0][:, :4]
    np.testing.assert_allclose(np.abs(leading_axes(rows, 4).T @ exact), np.eye(4), atol=1e-6)
    assert leading_axes(np.outer(rows[:, 0], rows[0]), 4).shape == (400, 1)
