"""Small studies of counts, in which regulator g0 moves its targets."""

import numpy as np
import pandas as pd

import jmodnet

GENES = np.array([f"g{n}" for n in range(1500)])
_rng = np.random.default_rng(0)
LEVELS = np.r_[np.full(60, 8), _rng.uniform(4, 11, len(GENES) - 60)]
SIGNS = np.zeros((60, len(GENES)), int)
for _row in SIGNS:
    _row[_rng.choice(range(60, len(GENES)), 30, replace=False)] = _rng.choice([1, 1, -1], 30)
NETWORK = pd.DataFrame(
    [(GENES[r], GENES[n], SIGNS[r, n]) for r, n in np.argwhere(SIGNS)],
    columns=["regulator", "target", "sign"],
)


def counts(groups, change=SIGNS[0], shift=0, seed=1):
    """The genes of group a differ by `change`, in log2. All activities vary between samples."""
    rng, inside = np.random.default_rng(seed), np.array(list(groups)) == "a"
    logs = LEVELS[:, None] + shift + np.outer(change, inside)
    logs = logs + SIGNS.T @ rng.normal(0, 0.08, (60, len(groups)))
    values = rng.poisson(rng.gamma(30, 2**logs / 30) * rng.uniform(0.5, 2, len(groups)))
    return pd.DataFrame(values, GENES, [f"s{n}" for n in range(len(groups))])


def contrast(values, groups=None, network=NETWORK, between=("a", "b"), **options):
    groups = list(groups) if isinstance(groups, str) else groups
    return jmodnet.contrast(values, network, groups, between, progress=False, **options)
