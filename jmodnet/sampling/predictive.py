"""The posterior predictive check: do rows simulated from the refit look like the user's?"""

from collections.abc import Iterable

import numpy as np

from jmodnet.data.clustering import group_sums, unit_rows

REPLICATES = 20
MAX_CELLS = 150_000
# A statistic fits if it is within three deviations of the replicates, or too close to matter.
TOLERANCES = {
    "correlation within modules": 0.05,
    "correlation between modules": 0.03,
    "the share of extreme values": 0.002,
}


def checked_nodes(slot: np.ndarray, columns: int, rng: np.random.Generator) -> np.ndarray:
    """Choose the nodes to simulate: all, or on large data those of some random modules."""
    rank = rng.permutation(slot.max(initial=0) + 1)[slot]
    return np.sort(np.argsort(rank, kind="stable")[: MAX_CELLS // columns])


def predictive_check(
    rows: np.ndarray, replicates: Iterable[np.ndarray], slot: np.ndarray, from_white: np.ndarray
) -> list[dict[str, object]]:
    """Compare (n, D) whitened rows, in modules `slot`, with their replicates."""
    if not len(rows):
        return []
    slot = np.unique(slot, return_inverse=True)[1]
    observed = _statistics(rows, slot, from_white)
    simulated = np.transpose([_statistics(each, slot, from_white) for each in replicates])
    return [
        {
            "statistic": name,
            "observed": seen,
            "replicated": again.mean(),
            "lower": again.min(),
            "upper": again.max(),
            "fits": bool(abs(seen - again.mean()) <= max(3 * again.std(), tolerance)),
        }
        for (name, tolerance), seen, again in zip(
            TOLERANCES.items(), observed, simulated, strict=True
        )
        if np.isfinite(seen)
    ]


def _statistics(rows: np.ndarray, slot: np.ndarray, from_white: np.ndarray) -> list[float]:
    unit, sizes = unit_rows(rows), np.bincount(slot)
    sums, modules = group_sums(unit, slot, len(sizes)), len(sizes)
    pairs = (sizes * (sizes - 1)).sum()
    within = (np.square(sums).sum() - np.square(unit).sum()) / pairs if pairs else np.nan
    overlap = np.abs(unit_rows(sums) @ unit_rows(sums).T)
    between = overlap[np.triu_indices(modules, 1)].mean() if modules > 1 else np.nan
    z_scores = unit_rows(rows @ from_white) * from_white.shape[1] ** 0.5
    return [float(within), float(between), float((np.abs(z_scores) > 3).mean())]
