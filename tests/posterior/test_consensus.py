import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score, mutual_info_score

from jmodnet.posterior.consensus import adjusted_rand, find_consensus


def expected_loss(labels, draws):
    """The mean variation of information, from scikit-learn."""
    own = mutual_info_score(labels, labels)
    return np.mean(
        [own + mutual_info_score(d, d) - 2 * mutual_info_score(d, labels) for d in draws]
    )


def noisy_draws(truth, count, stray, seed=0):
    rng, modules = np.random.default_rng(seed), truth.max() + 1
    moved = rng.random((count, len(truth))) < stray
    draws = np.where(moved, rng.integers(modules, size=moved.shape), truth)
    return np.array([rng.permutation(modules)[draw] for draw in draws])


def test_the_consensus_is_better_than_every_draw_and_numbered_by_size():
    truth = np.repeat([2, 0, 1], [10, 30, 20])
    draws = noisy_draws(truth, 24, 0.25)
    found = find_consensus(draws)
    assert found.assignment.tolist() == truth.tolist()
    assert not any(adjusted_rand_score(truth, draw) == 1 for draw in draws)


def test_no_single_move_lowers_the_loss():
    draws = noisy_draws(np.repeat([0, 1, 2], 5), 6, 0.5, seed=3)
    labels = find_consensus(draws).assignment
    reached = expected_loss(labels, draws)
    for node, module in np.ndindex(len(labels), labels.max() + 1):
        moved = np.where(np.arange(len(labels)) == node, module, labels)
        assert expected_loss(moved, draws) >= reached - 1e-6


def test_membership_and_runner_up_count_the_draws():
    draws = np.tile(np.repeat([0, 1, 2], [6, 5, 4]), (10, 1))
    draws[:3, 0], draws[3, 0] = 2, 1
    found = find_consensus(draws)
    assert found.probability.tolist() == [0.6] + [1] * 14
    assert found.runner_up.tolist() == [2] + [-1] * 14
    assert found.runner_up_probability.tolist() == [0.3] + [0] * 14


def test_a_pair_that_never_parts_is_sure_wherever_it_goes():
    draws = np.tile(np.repeat([0, 1, 2, 3, 0], [8, 8, 8, 8, 2]), (8, 1))
    draws[:, -2:] = np.array([0, 1, 2, 3, 4, 4, 4, 4])[:, None]
    found = find_consensus(draws)
    assert found.sizes.tolist() == [8, 8, 8, 8, 2]
    assert found.probability[-2:].tolist() == [1, 1]


def test_the_least_number_of_modules_is_kept():
    draws = np.zeros((20, 40), int)
    draws[np.arange(20), np.arange(20)] = 1
    assert len(find_consensus(draws).sizes) == 1
    assert len(find_consensus(draws, min_modules=2).sizes) == 2


@pytest.mark.parametrize("labels", [[0, 0, 0, 0], [0, 1, 2, 3], [0, 0, 0, 1]])
def test_one_draw_is_its_own_consensus(labels):
    found = find_consensus(np.array([labels]))
    assert found.assignment.tolist() == labels
    assert found.probability.tolist() == [1] * 4


def test_the_rand_index_agrees_with_scikit_learn():
    first, second = noisy_draws(np.arange(90) % 7, 2, 0.3)
    assert adjusted_rand(first, second) == pytest.approx(adjusted_rand_score(first, second))
