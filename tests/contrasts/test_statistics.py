"""The test keeps its word under both nulls, and would not without each of its parts."""

import numpy as np
import pytest
from scipy import sparse, stats

from jmodnet.contrasts import statistics
from jmodnet.contrasts.design import Design, Experiment
from jmodnet.contrasts.statistics import Changes, compare_sets
from jmodnet.readers.notes import Notes

SETS, SIZE = 300, 10
LINKS = sparse.csr_array(np.repeat(np.eye(SETS), SIZE, axis=1))


def compare(values, donors=None, batches=None):
    design = Design(np.tile(np.array(["a", "b"], object), values.shape[1] // 2), donors, batches)
    [found] = Experiment(values, "none", False, design).comparisons(["a", "b"], Notes())
    return found.changes


def noise(rng, columns):
    """The genes of a set are correlated, in some sets strongly."""
    shared = rng.uniform(0.2, 1, (SETS, 1)) * rng.standard_normal((SETS, columns))
    return LINKS.T @ shared + rng.standard_normal((SETS * SIZE, columns))


def false_share(changes):
    return np.mean([compare_sets(each, LINKS, True).p_value < 0.05 for each in changes])


@pytest.mark.parametrize("size", [2, 3, 10])
@pytest.mark.parametrize(("paired", "batched"), [(0, 0), (1, 0), (0, 1), (1, 1)])
def test_neither_null_gives_more_false_alarms_than_stated(size, paired, batched):
    rng, column = np.random.default_rng(size), np.arange(2 * size)
    blocks = column // 2 if paired else None, column < 3 if batched and size > 2 else None
    blocks = blocks if size > 2 or not batched else (blocks[0], column < 2)
    for response in (0, 2):
        changes = []
        for _ in range(8):
            values = noise(rng, 2 * size) + response * np.outer(
                rng.laplace(size=SETS * SIZE), column % 2
            )
            for labels in (x for x in blocks if x is not None):
                values += 3 * (LINKS.T @ rng.standard_normal((SETS, size)))[:, 1 * labels]
            changes.append(compare(values, *blocks))
        assert 0.015 < false_share(changes) <= 0.06


def test_each_test_alone_fails_the_others_null():
    rng = np.random.default_rng(0)
    changes = compare(noise(rng, 6))
    among_genes = changes._replace(effects=changes.effects[:, :1])
    assert false_share([among_genes]) > 0.15 > 0.08 > false_share([changes])
    values = noise(rng, 6) + 3 * np.outer(rng.laplace(size=SETS * SIZE), [1, 0] * 3)
    plain = stats.ttest_ind((LINKS @ values)[:, ::2], (LINKS @ values)[:, 1::2], axis=1).pvalue
    assert (plain < 0.05).mean() > 0.2 > 0.08 > false_share([compare(values)])


def test_batches_take_their_degrees_of_freedom():
    changes = compare(noise(np.random.default_rng(0), 8), batches=np.array(list("wwxxyyzz")))
    assert changes.effects.shape[1] == 1 + 3


def test_a_few_vast_changes_do_not_make_small_sets_pass(monkeypatch):
    def far_out():
        rng = np.random.default_rng(0)
        scores = (rng.standard_t(2.5, (SETS * SIZE, 1)) for _ in range(30))
        tests = [compare_sets(Changes(x, np.ones(len(x))), LINKS, True).p_value for x in scores]
        return np.mean(np.array(tests) < 0.001)

    assert far_out() <= 0.001
    monkeypatch.setattr(statistics, "_tail_factor", lambda *_: 1)
    assert far_out() > 0.003


def test_one_cause_that_moves_every_set_does_not_pass_for_a_response(monkeypatch):
    def share():
        rng = np.random.default_rng(0)
        loading = (
            LINKS.T @ rng.standard_normal((SETS, 1)) * (np.arange(SETS * SIZE) < 1000)[:, None]
        )
        draws = (
            loading * rng.standard_normal(4) + rng.standard_normal((len(loading), 4))
            for _ in range(60)
        )
        return np.mean([compare_sets(compare(x), LINKS[:100], True).p_value < 0.05 for x in draws])

    assert share() <= 0.06
    monkeypatch.setattr(statistics, "MANY_SETS", 1000)
    assert share() > 0.07


def test_the_difference_is_the_slope_on_the_signs_and_its_interval_covers_the_truth():
    rng = np.random.default_rng(0)
    signs = sparse.csr_array(LINKS * rng.choice([1, 1, -1], SETS * SIZE))
    truth = 3.0 * (np.arange(SETS) % 10 == 0)
    runs = [compare(noise(rng, 6) + np.outer(signs.T @ truth, [1, 0] * 3)) for _ in range(8)]
    found = [compare_sets(changes, signs, True) for changes in runs]
    covered = np.array([abs(each.difference - truth) < each.reach for each in found])
    assert min(covered[:, truth == 0].mean(), covered[:, truth > 0].mean()) > 0.9
    assert np.mean([each.p_value[truth > 0] < 0.05 for each in found]) > 0.9
    np.testing.assert_array_equal(
        found[0].p_value < 0.05, abs(found[0].difference) > found[0].reach
    )
    even = runs[0]._replace(weight=np.ones(SETS * SIZE))
    slope = stats.linregress(signs.toarray()[0], even.effects[:, 0]).slope
    assert compare_sets(even, signs, True).difference[0] == pytest.approx(slope)


def test_the_prior_of_the_variances_is_recovered():
    rng, level = np.random.default_rng(0), np.linspace(0, 1, 20_000)
    usual, freedom = statistics._prior(np.exp(-2 * level) * rng.f(3, 4, len(level)), 3, level)
    np.testing.assert_allclose(usual, np.exp(-2 * level), rtol=0.1)
    assert freedom == pytest.approx(4, rel=0.1)
