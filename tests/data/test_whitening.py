import numpy as np
import pytest
from scipy.spatial.distance import cdist

from jmodnet.data import clustering
from jmodnet.data.whitening import estimate_whitening
from jmodnet.model.rows import nearest_neighbours


def centred(values):
    return values - values.mean(1, keepdims=True)


def variances(whitening):
    return np.square(whitening.from_white).sum(1)


def test_independent_noise_gives_the_identity():
    whitening = estimate_whitening(centred(np.random.default_rng(0).normal(size=(200, 50))))
    np.testing.assert_allclose(variances(whitening), np.ones(49), atol=0.15)


def test_noise_that_conditions_share_is_damped():
    rng = np.random.default_rng(0)
    batch = np.repeat([1.0, -1.0], 15)
    values = centred(rng.normal(size=(600, 30)) + rng.normal(size=(600, 1)) * batch)
    before, after = (
        np.linalg.eigvalsh(np.cov(rows.T))
        for rows in (values, values @ estimate_whitening(values).to_white)
    )
    assert before[-1] / np.median(before) > 25
    # Not all of it goes: the clusters, which must keep the modules, hold on to a part.
    assert after[-1] / np.median(after) < before[-1] / np.median(before) / 3


def test_a_wide_matrix_gets_a_low_rank_that_keeps_the_signal():
    rng = np.random.default_rng(0)
    signal = centred(rng.normal(size=(1, 3000)))
    values = centred(rng.normal(size=(80, 3000)) + np.repeat([1.0, 0.0], 40)[:, None] * signal)
    to_white, from_white = estimate_whitening(values)
    assert to_white.shape == (3000, 40)
    np.testing.assert_allclose(from_white @ to_white, np.eye(40), atol=1e-4)
    assert np.corrcoef(signal @ to_white @ from_white, signal)[0, 1] > 0.95


@pytest.mark.parametrize("cells", [1, 10**6])
@pytest.mark.parametrize("either_way", [False, True])
def test_neighbours_agree_with_scipy_in_blocks_of_any_size(cells, either_way, monkeypatch):
    monkeypatch.setattr(clustering, "BLOCK_CELLS", cells)
    rows = clustering.unit_rows(np.random.default_rng(0).normal(size=(150, 8)))
    cosine = 1 - cdist(rows, rows, "cosine")
    expected = np.argsort(-np.abs(cosine) if either_way else -cosine)[:, 1:6]
    index, likeness = nearest_neighbours(rows, 5, either_way=either_way)
    np.testing.assert_array_equal(index, expected)
    np.testing.assert_allclose(likeness, np.take_along_axis(cosine, index, 1))
