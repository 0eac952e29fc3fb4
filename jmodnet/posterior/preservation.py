"""How well each module holds together in other values, as in Langfelder et al. (2011)."""

import numpy as np
import pandas as pd

from jmodnet.data.clustering import group_sums
from jmodnet.posterior.fit import Fit

SHUFFLES = 1000
GRADES = {"strong": 10, "moderate": 2, "none": -np.inf}  # the least z


def preservation(fit: Fit, nodes: np.ndarray, fitted: np.ndarray, new: np.ndarray) -> pd.DataFrame:
    """Set each module beside random sets of its size. Both matrices have unit rows for `nodes`.

    The density of n rows is the mean correlation of their pairs: (|Σ rows|² − n) / (n (n − 1)).
    """
    module, count, rng = fit.nodes.module[nodes], len(fit.modules), np.random.default_rng(0)
    size = np.bincount(module[module >= 0], minlength=count)

    def density(rows: np.ndarray, labels: np.ndarray) -> np.ndarray:
        sums = group_sums(rows, labels, count)
        return (np.vecdot(sums, sums) - size) / np.where(size > 1, size * (size - 1), np.nan)

    random = np.array([density(new, rng.permutation(module)) for _ in range(SHUFFLES)])
    z = (density(new, module) - random.mean(0)) / random.std(0).clip(1e-4)
    return fit.tables["module_table"][["module", "module_name"]].assign(
        preservation=np.select([z >= least for least in GRADES.values()], [*GRADES], "untested"),
        size=size,
        density=density(fitted, module),
        other_density=density(new, module),
        random_density=random.mean(0),
        z=z,
    )
