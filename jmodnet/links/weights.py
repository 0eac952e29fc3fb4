"""What a link's weight says. Only its rank among its regulator's links is used."""

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.special import expit, logit

LEAST_GAIN = 5.0  # in log-likelihood; weights that gain less do not count


def weigh_ranks(
    regulator: np.ndarray, strength: np.ndarray, log_odds: np.ndarray, counts: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return γ, and each link's log factor f, where exp(f) ∝ rank^−γ has mean 1 for a regulator.

    γ is the likeliest, given how much more evidence the strong links have than the weak: it
    maximises Σ counts · log[(1 + odds · e^f) / (1 + the regulator's mean odds · e^f)].
    A link without a weight has f = 0.
    """
    given, factor = ~np.isnan(strength), np.zeros(len(strength))
    if not given.any():
        return 0.0, factor
    group = np.unique(regulator[given], return_inverse=True)[1]
    log_rank = np.log(pd.Series(-strength[given]).groupby(group).rank().to_numpy())

    def mean(values: np.ndarray) -> np.ndarray:
        return (np.bincount(group, values) / np.bincount(group))[group]

    def factors(power: float) -> np.ndarray:
        return -power * log_rank - np.log(mean(np.exp(-power * log_rank)))

    own = np.float64(log_odds[given])
    odds = np.stack([own, logit(mean(expit(own)).clip(1e-9, 1 - 1e-9))])

    def loss(power: float) -> float:
        return np.diff(np.logaddexp(0, odds + factors(power)) @ counts[given])[0]

    best = optimize.minimize_scalar(loss, bounds=(0, 3), options={"xatol": 0.01})
    if loss(0) - best.fun < LEAST_GAIN:
        return 0.0, factor
    factor[given] = factors(best.x)
    return float(best.x), factor
