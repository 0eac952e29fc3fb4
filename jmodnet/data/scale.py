"""Tell counts, linear abundances and logarithms apart."""

import re
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse

from jmodnet.errors import InputError
from jmodnet.readers.cells import row_blocks
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes
from jmodnet.readers.text import looks_like_date

LARGEST_LOG = 30  # 2 to this power is a billion
_LARGEST_PERCENT = 100
_NODES_FOR_DEPTH = 500  # with fewer, a column's total is as much signal as depth
_SAMPLE_CELLS = 500_000
_DONE = {
    "none": "used as they are",
    "log": "replaced by log2(1 + x)",
    "counts": "scaled to equal depth in every column, then replaced by log2(1 + x)",
}


class Scale(NamedTuple):
    transform: str  # none, log or counts
    floor: float = 0.0  # for `lift`, where linear values can be negative


def lift(values: np.ndarray, floor: float) -> np.ndarray:
    """Make intensities positive, in their order. Those well above `floor` hardly change.

    With the logarithm that follows, this is the generalised logarithm of microarray analysis.
    """
    return (values + np.hypot(values, floor)) / 2 if floor else values


def choose_scale(found: Matrix, asked: str, notes: Notes) -> Scale:
    stored = found.values.data[:, None] if issparse(found.values) else found.values
    cells = stored[:: stored.size // _SAMPLE_CELLS + 1]
    positive, negative = cells[cells > 0], cells[cells < 0]
    low, high = (end.reduce(stored, axis=None, initial=0) for end in (np.fmin, np.fmax))
    linear = _is_linear(found, positive, negative, high)
    if low < 0 and (asked == "counts" or (asked == "log" and not linear)):
        raise InputError(
            f"{found.label} has negative values, so --transform {asked} cannot apply. They may be "
            "logarithms already: use --transform none."
        )
    windows = all(map(looks_like_date, found.columns))
    counts = "counts" if len(found.rows) >= _NODES_FOR_DEPTH and not windows else "log"
    if asked != "auto":
        transform, reason = asked, "--transform says so"
    elif low >= 0 and high > 1 and _all_whole(stored):
        transform, reason = counts, "they look like raw counts"
    elif low >= 0 and _are_estimated_counts(found, positive, linear):
        transform, reason = counts, "they look like estimated counts, as from salmon or RSEM"
    elif linear:
        transform, reason = "log", "they look like abundances, with a long upper tail"
    else:
        transform, reason = "none", "they are not counts"
    report = notes.warn if asked == "auto" and transform != "none" else notes.say
    override = " --transform overrides this." if asked == "auto" else ""
    report(f"{found.label}: the values are {_DONE[transform]}, since {reason}.{override}")
    if asked == "auto":
        _warn_of_doubts(found, transform, counts, positive, negative, notes)
    if low >= 0 or transform == "none":
        return Scale(transform)
    # The negative values show how far the background's noise reaches.
    floor = 2 * float(np.sqrt(np.mean(np.square(negative if negative.size else low))))
    notes.warn(
        f"{found.label}: values down to {low:.3g} were taken for background, and before the "
        f"logarithm x became (x + sqrt(x^2 + {floor:.3g}^2)) / 2."
    )
    return Scale(transform, floor)


def _all_whole(values: np.ndarray) -> bool:
    return not any((values[rows] % 1 > 0).any() for rows in row_blocks(*values.shape))


def _says(found: Matrix, pattern: str) -> bool:
    """Whether the file's name or most titles name a unit, and do not speak of a logarithm."""
    titles = found.columns[:100]
    said = [
        bool(re.search(pattern, x, re.I)) and "log" not in x.lower() for x in (found.label, *titles)
    ]
    return said[0] or 2 * sum(said) > len(titles)


def _most_columns_exceed(values: Any, level: float) -> bool:
    """One column on another scale must not decide for all."""
    tops = values.max(axis=0).toarray() if issparse(values) else np.fmax.reduce(values, axis=0)
    return bool(2 * (tops > level).sum() > (tops > 0).sum())


def _is_linear(found: Matrix, positive: np.ndarray, negative: np.ndarray, high: float) -> bool:
    if not positive.size or negative.size > positive.size:
        return False
    median, tenth, top = np.quantile(positive, [0.5, 0.9, 0.99])
    if negative.size and top < -5 * np.quantile(negative, 0.1):
        return False
    named = _says(found, "tpm|[fr]pkm|cpm")
    if _most_columns_exceed(found.values, LARGEST_LOG):
        skewed = high > _LARGEST_PERCENT and (top > 5 * median or high > 20 * median)
        if skewed or named:
            return True
    # Small values could be logarithms, but those have no such tail.
    tailed = not negative.size and top > 4 * tenth and top > 10 * median
    return bool(tailed and _most_columns_exceed(found.values, max(3 * tenth, 0 if named else 8)))


def _are_estimated_counts(found: Matrix, positive: np.ndarray, linear: bool) -> bool:
    """Reads that fit several genes are shared out, but many genes keep a whole number."""
    if not _most_columns_exceed(found.values, LARGEST_LOG) and not issparse(found.values):
        return False
    if (
        linear
        and _says(found, "(?<!ac)count(?![ry])|numreads")
        and not _says(found, "norm|tpm|[fr]pkm|cpm|tmm")
    ):
        return True
    # Rounding makes as many values end in .0 as in .1, and a pseudocount makes the least one whole.
    small = positive[positive > positive.min(initial=np.inf)]
    small = small[small < 100] if (small < 100).sum() >= 50 else small
    whole, tenths = (np.isclose(small * k, np.rint(small * k), 1e-7, 0).sum() for k in (1, 10))
    return bool(linear and whole > max(len(small) / 10, (tenths - whole) / 3))


def _warn_of_doubts(
    found: Matrix,
    transform: str,
    counts: str,
    positive: np.ndarray,
    negative: np.ndarray,
    notes: Notes,
) -> None:
    if transform == "none" and positive.size >= 30:
        median, tenth, top = np.quantile(positive, [0.5, 0.9, 0.99])
        tailed = top > 8 * median and top > 3 * tenth
        large = top > 5 * median and _most_columns_exceed(found.values, LARGEST_LOG)
        if large or (
            tailed and (top > LARGEST_LOG or (positive.size >= 100 and not negative.size))
        ):
            notes.warn(
                f"{found.label}: the largest values are far above the others ({top:.3g} against a "
                f"median of {median:.3g}), so they may not be logarithms. If so, take logarithms "
                "first, or use --transform log; --transform none accepts them as they are."
            )
    elif transform == "log" and counts == "counts" and not issparse(found.values):
        totals = found.values.sum(axis=0, where=found.values > 0)
        low, high = np.quantile(totals[totals > 0], [0.1, 0.9])
        if high > 2 * low:
            notes.warn(
                f"{found.label}: the totals of the columns differ {high / low:.1f}-fold. If that "
                "is depth of sequencing, use --transform counts."
            )
