"""Warn of samples that would mislead a fit: on another scale, far from the rest, or repeated."""

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from jmodnet.data.prepare import z_scores
from jmodnet.data.scale import LARGEST_LOG, Scale, lift
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes, examples

_FEWEST_ROWS, _MOST_ROWS, _MOST_CELLS = 10, 2000, 300_000
_REPEAT = 0.005  # of the usual distance between two columns; replicates lie further apart
_NEIGHBOURS = 8


def warn_of_odd_samples(found: Matrix, scale: Scale, notes: Notes) -> None:
    """Judge each column against the others, on a sample of the rows, before any are averaged."""
    raw, transform = lift(_sample(found), scale.floor), scale.transform
    varies = np.fmax.reduce(raw, initial=-np.inf) > np.fmin.reduce(raw, initial=np.inf)
    if len(raw) < _FEWEST_ROWS or varies.sum() < 3:
        return
    # A column of one value is the reference of ratios, or a day without events.
    raw, names = raw[:, varies], np.array(found.columns, object)[varies]
    values = raw / np.nanmean(raw, axis=0) * np.nanmean(raw) if transform == "counts" else raw
    values = values if transform == "none" else np.log2(1 + values)
    levels = pd.DataFrame(values).median(axis=1).fillna(0).to_numpy()[:, None]
    values = np.where(np.isnan(values), levels, values)

    scaled = _on_another_scale(raw, values, levels, transform)
    outlying = _outlying(values, levels) & ~scaled
    for odd, fault in (
        (scaled, "on another scale than the rest, as when only some are logarithms"),
        (outlying, "outliers: far from the rest, or on another scale"),
    ):
        if odd.any():
            notes.warn(
                f"{found.label}: these columns seem to be {fault}: {examples(names[odd], 12)}. "
                "One such column can decide the modules. Correct it, or use --drop-columns."
            )
    if repeats := [" = ".join(names[same]) for same in _repeats(values)]:
        notes.warn(
            f"{found.label}: these columns repeat each other, and count as separate evidence: "
            f"{'; '.join(repeats[:12])[:1000]}{'; ...' * (len(repeats) > 12)}. Leave the copies "
            "out with --drop-columns."
        )


def _sample(found: Matrix) -> np.ndarray:
    """Return some rows that are mostly filled."""
    values, width = found.values, len(found.columns)
    rows = np.flatnonzero(2 * (values != 0).sum(axis=1) >= width)
    rows = rows[:: len(rows) // min(_MOST_ROWS, max(100, _MOST_CELLS // width)) + 1]
    return values.tocsr()[rows].toarray() if issparse(values) else values[rows]


def _beyond(scores: np.ndarray, least: float, spreads: float) -> np.ndarray:
    """Tell which scores pass the median by `least`, and by that many robust deviations."""
    gaps = scores - np.median(scores)
    return gaps > max(least, spreads * 1.4826 * np.median(np.abs(gaps)))


def _on_another_scale(
    raw: np.ndarray, values: np.ndarray, levels: np.ndarray, transform: str
) -> np.ndarray:
    residuals = values - levels
    shifts, scatter = residuals.mean(axis=0), np.median(residuals.std(axis=0))
    odd = _beyond(shifts, 4 * scatter, 6) | _beyond(-shifts, 4 * scatter, 6)
    odd |= _beyond(-np.log(values.std(axis=0) + 1e-300), np.log(8), 6)

    # Ratios that were not logged lose their negative half, and grow a tail.
    negative = (values < 0).mean(axis=0)
    if np.median(negative) >= 0.2 and len(values) >= 30:
        tailed = np.diff(np.quantile(values, [0.02, 0.5, 0.98], axis=0), axis=0)
        odd |= (negative == 0) & (tailed[1] > 3 * tailed[0])
    if transform != "none":
        whole = (raw % 1 == 0).sum(axis=0, where=raw > 0) / np.maximum((raw > 0).sum(axis=0), 1)
        counted, measured = whole == 1, whole < 0.2
        odd |= min(measured, counted, key=np.count_nonzero)

    # Medians fail if up to half of the columns are odd, but then their sizes show a gap.
    tops = np.fmax.reduce(np.abs(raw))
    ordered = np.sort(tops)
    k = int(np.argmax(ordered[1:] / ordered[:-1]))
    logs = ordered[k] <= LARGEST_LOG < ordered[k + 1]
    if ordered[k + 1] > ordered[k] * (8 if logs else 100 if transform == "counts" else 50):
        large = tops > ordered[k]
        odd |= large if 2 * large.sum() <= len(tops) else ~large
    return odd


def _outlying(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    scatter = np.log((values - levels).std(axis=0) + 1e-300)
    odd = _beyond(scatter, np.log(4), 5) | _beyond(scatter, np.log(2.5), 10)
    # Where nodes have levels of their own, every sound column shows them.
    likeness = z_scores(levels.T) @ z_scores(values.T).T / len(values)
    if np.median(likeness) > 0.8 and len(values) >= 50:
        odd |= _beyond(-likeness[0], np.median(likeness) / 2, 10)
    return odd


def _repeats(values: np.ndarray) -> list[np.ndarray]:
    """Return the sets of columns that are equal but for level, scale and rounding.

    Such columns are neighbours along any direction, which spares comparing all pairs.
    """
    columns = z_scores(values.T)
    usual = np.sqrt(2) * np.median((columns - np.median(columns, axis=0)).std(axis=1))
    order = np.argsort(columns @ np.random.default_rng(0).normal(size=len(values)), kind="stable")
    same = np.arange(len(order))
    for lag in range(1, _NEIGHBOURS + 1):
        distance = (columns[order[lag:]] - columns[order[:-lag]]).std(axis=1)
        for k in np.flatnonzero(distance <= max(_REPEAT * usual, 1e-9)):
            same[same == same[order[k + lag]]] = same[order[k]]
    sets = pd.Series(same).groupby(same, sort=False).indices.values()
    return [members for members in sets if len(members) > 1]
