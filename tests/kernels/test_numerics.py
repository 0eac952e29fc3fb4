import numpy as np
from scipy import special
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist
from sklearn.metrics import adjusted_rand_score

from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.linkage import average_linkage
from jmodnet.kernels.numerics import exp32, exponentiate, log32
from jmodnet.sampling.consensus import draw_modules


@kernel
def applied(x):
    exps, logs, weights = x.copy(), x.copy(), x.copy()
    for i in range(len(x)):
        exps[i] = exp32(x[i])
        logs[i] = log32(np.exp(x[i]))
    return exps, logs, exponentiate(weights, len(x))[0]


def test_the_vectorised_exp_and_log_have_five_digits():
    x = np.linspace(-60, 60, 10_001, dtype=np.float32)
    exps, logs, log_total = applied(x)
    np.testing.assert_allclose(exps, np.exp(x.astype(float)), rtol=1e-5)
    np.testing.assert_allclose(logs, x, atol=1e-5)
    np.testing.assert_allclose(log_total, special.logsumexp(x.astype(float)), atol=1e-4)


def test_average_linkage_is_scipys():
    rng = np.random.default_rng(0)
    labels = np.repeat(np.arange(20), 6) + 0 * np.arange(997)[:, None]
    labels = np.where(rng.random(labels.shape) < rng.random(120), labels // 2 + 20, labels)
    labels[rng.random(labels.shape) < rng.random(120) ** 2] = -1
    within, offsets = draw_modules(labels)
    groups, lists = np.where(labels < 0, -1, labels + offsets[:, None]).T.copy(), within.tocsc()
    ours = average_linkage(groups, lists.indptr.astype(int), lists.indices.astype(int), 0.25)
    tree = linkage(pdist(np.where(labels < 0, -1 - np.arange(120), labels).T, "hamming"), "average")
    assert 20 < len(set(ours)) < 100
    assert adjusted_rand_score(ours, fcluster(tree, 0.75, "distance")) == 1
