import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from jmodnet.sampling.consensus import find_members
from jmodnet.sampling.convergence import adjusted_rand


def noisy_draws(truth, count, stray, seed=0):
    rng, modules = np.random.default_rng(seed), truth.max() + 1
    moved = rng.random((count, len(truth))) < stray
    draws = np.where(moved, rng.integers(modules, size=moved.shape), truth)
    return np.array([rng.permutation(modules)[draw] for draw in draws])


def test_the_consensus_is_better_than_every_draw_and_numbered_by_size():
    truth = np.repeat([2, 0, 1], [10, 30, 20])
    draws = noisy_draws(truth, 24, 0.25)
    found = find_members(draws)
    assert found.module.tolist() == truth.tolist()
    assert not any(adjusted_rand_score(truth, draw) == 1 for draw in draws)


@pytest.mark.parametrize("seed", range(5))
def test_no_runner_up_is_likelier_than_the_nodes_own_place(seed):
    draws = noisy_draws(np.arange(90) % 18, 12, 0.45, seed)
    draws[np.random.default_rng(seed).random(draws.shape) < np.linspace(0, 0.9, 90)] = -1
    found = find_members(draws)
    assert (found.runner_up >= 0).sum() > 20
    assert (found.probability >= found.runner_up_probability).all()
    assert (found.probability + found.runner_up_probability <= 1 + 1e-9).all()
    assert ((found.runner_up != found.module) | (found.module < 0)).all()
    assert np.bincount(found.module + 1)[1:].min() >= 2


def test_membership_and_runner_up_count_the_draws():
    draws = np.tile(np.repeat([0, 1, 2], [6, 5, 4]), (10, 1))
    draws[:3, 0], draws[3, 0] = 2, 1
    found = find_members(draws)
    assert found.probability.tolist() == pytest.approx([0.6] + [1] * 14)
    assert found.runner_up.tolist() == [2] + [-1] * 14
    assert found.runner_up_probability.tolist() == [0.3] + [0] * 14


def test_a_pair_that_never_parts_is_sure_wherever_it_goes():
    draws = np.tile(np.repeat([0, 1, 2, 3, 0], [8, 8, 8, 8, 2]), (8, 1))
    draws[:, -2:] = np.array([0, 1, 2, 3, 4, 4, 4, 4])[:, None]
    found = find_members(draws)
    assert np.bincount(found.module).tolist() == [8, 8, 8, 8, 2]
    assert found.probability[-2:].tolist() == [1, 1]


def test_the_number_of_modules_stays_in_its_window():
    draws = np.tile(np.repeat([0, 1, 2], [6, 5, 4]), (10, 1))
    draws[:3, 6:11] = 0
    assert [
        find_members(draws, *window).module.max() + 1 for window in [(0, 9), (3, 9), (0, 1)]
    ] == [2, 3, 1]


@pytest.mark.parametrize("labels", [[0, 0, 0, 0], [-1, -1, -1, -1], [0, 0, 0, -1]])
def test_one_draw_is_its_own_consensus(labels):
    found = find_members(np.array([labels]))
    assert found.module.tolist() == labels
    assert found.probability.tolist() == [1] * 4


def test_the_rand_index_agrees_with_scikit_learn():
    first, second = noisy_draws(np.arange(90) % 7, 2, 0.3)
    assert adjusted_rand(first, second) == pytest.approx(adjusted_rand_score(first, second))
