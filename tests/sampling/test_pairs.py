import numpy as np

from jmodnet.model.draws import Draws, EdgeDraws
from jmodnet.sampling.pairs import edge_means, link_summary


def test_averages_agree_with_a_loop_over_the_draws():
    rng = np.random.default_rng(0)
    assignment = rng.integers(-1, 4, size=(3, 5, 9), dtype=np.int32)
    assignment[..., 0] = 3
    chain, draw, module, regulator = np.nonzero(rng.random((3, 5, 4, 2)) < 0.5)
    values = rng.random(len(chain), np.float32)
    edges = EdgeDraws(chain, draw, module, regulator, *[values] * 5)
    draws = Draws(assignment, edges, None, None, {}, {}, {})

    dense = np.zeros((3, 5, 2, 9))
    for c, d, k, r, value in zip(chain, draw, module, regulator, values, strict=True):
        dense[c, d, r, assignment[c, d] == k] = value
    probability, support = link_summary(draws, 2)
    np.testing.assert_allclose(edge_means(draws, values, 2), dense.mean((0, 1)), atol=1e-6)
    np.testing.assert_allclose(probability.sum(0), (dense > 0).mean((0, 1)), atol=1e-6)
    np.testing.assert_array_equal(support, ((dense > 0).mean(1) >= 0.5).sum(0))
