"""How well each module holds together in other values, as in Langfelder et al. (2011)."""

import numpy as np
import pandas as pd

from jmodnet.data.clustering import group_sums
from jmodnet.posterior.fit import Fit

SHUFFLES = 200
GRADES = {"strong": 10, "moderate": 2, "none": -np.inf}  # the least z_density
CONNECTED = 5  # members are needed to correlate their degrees


def preservation(fit: Fit, nodes: np.ndarray, fitted: np.ndarray, new: np.ndarray) -> pd.DataFrame:
    """Set each module beside random sets of its size. Both matrices have unit rows for `nodes`.

    A member's degree is its mean correlation with the others. A module's density is the mean
    degree, and its connectivity the correlation of the degrees here with those in the fit.
    """
    held, count = fit.nodes.module[nodes] >= 0, len(fit.modules)
    module, rng = fit.nodes.module[nodes[held]], np.random.default_rng(0)
    size = np.bincount(module, minlength=count)

    def degrees(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the densities, and the degrees with mean 0 and length 1 in each module."""
        degree = (np.vecdot(rows, group_sums(rows, module, count)[module]) - 1) / (size[module] - 1)
        density = np.where(size > 1, np.bincount(module, degree, count) / size, np.nan)
        degree -= density[module]
        return density, degree / np.sqrt(np.bincount(module, degree**2, count))[module]

    def statistics(rows: np.ndarray) -> np.ndarray:
        density, degree = degrees(rows)
        alike = np.bincount(module, degree * reference[1], count)
        return np.array([density, np.where(size >= CONNECTED, alike, np.nan)])

    with np.errstate(divide="ignore", invalid="ignore"):  # of modules with too few members here
        reference = degrees(fitted[held])
        found = statistics(new[held])
        orders = (rng.permutation(len(new)) for _ in range(SHUFFLES))
        random = np.array([statistics(new[order[held]]) for order in orders])
        z = (found - random.mean(0)) / random.std(0).clip(1e-4)
    columns = {
        "preservation": np.select([z[0] >= x for x in GRADES.values()], [*GRADES], "untested"),
        "size": size,
        "density": reference[0],
        "other_density": found[0],
        "random_density": random[:, 0].mean(0),
        "z_density": z[0],
        "connectivity": found[1],
        "z_connectivity": z[1],
    }
    return fit.tables["module_table"][["module", "module_name"]].assign(**columns)
