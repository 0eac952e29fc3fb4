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
COUNTS, ABUNDANCES, OTHER = "counts", "abundances", "logarithms or the like"
DONE = {
    "none": "used as they are",
    "log": "replaced by log2(1 + x)",
    "counts": "scaled to equal depth in every column, then replaced by log2(1 + x)",
}


class Scale(NamedTuple):
    transform: str  # none, log or counts
    floor: float = 0.0  # for `lift`, where linear values can be negative
    kind: str = OTHER  # what the values look like, whichever transform was asked for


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
    kind = ABUNDANCES if linear else OTHER
    if low >= 0 and high > 1 and _are_counts(found, stored, positive, linear):
        kind = COUNTS
    windows = all(map(looks_like_date, found.columns))
    deep = kind == COUNTS and len(found.rows) >= _NODES_FOR_DEPTH and not windows
    usual = "counts" if deep else "none" if kind == OTHER else "log"
    transform = {"auto": usual, "ratios": "none"}.get(asked, asked)
    done = f"{found.label}: the values are {DONE[transform]}"
    if asked == "auto":
        report = notes.say if transform == "none" else notes.warn
        report(f"{done}, since they look like {kind}. --transform overrides this.")
        if transform == "none":
            _warn_of_a_tail(found, positive, negative, notes)
        elif transform == "log" and not windows:
            _warn_of_depth(found, 1.3 if kind == COUNTS else 2, notes)
    else:
        notes.say(f"{done}, as --transform says.")
    if low >= 0 or transform == "none":
        return Scale(transform, 0.0, kind)
    # The negative values show how far the background's noise reaches.
    floor = 2 * float(np.sqrt(np.mean(np.square(negative if negative.size else low))))
    notes.warn(
        f"{found.label}: values down to {low:.3g} were taken for background, and before the "
        f"logarithm x became (x + sqrt(x^2 + {floor:.3g}^2)) / 2."
    )
    return Scale(transform, floor, kind)


def _titled(found: Matrix, unit: str) -> bool:
    """Whether most of the columns' titles name a unit, and do not speak of a logarithm."""
    titles = [title.lower() for title in found.columns[:100]]
    return 2 * sum(bool(re.search(unit, t)) and "log" not in t for t in titles) > len(titles)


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
    named = _titled(found, "tpm|[fr]pkm|cpm|intensit")
    if _most_columns_exceed(found.values, LARGEST_LOG):
        skewed = high > _LARGEST_PERCENT and (top > 5 * median or high > 20 * median)
        if skewed or named:
            return True
    # Small values could be logarithms, but those have no such tail.
    tailed = not negative.size and top > 4 * tenth and top > 10 * median
    return bool(tailed and _most_columns_exceed(found.values, max(3 * tenth, 0 if named else 8)))


def _are_counts(found: Matrix, stored: np.ndarray, positive: np.ndarray, linear: bool) -> bool:
    """Estimated counts share out reads that fit several genes, but many genes stay whole."""
    if _titled(found, "intensit"):
        return False
    if not any((stored[rows] % 1 > 0).any() for rows in row_blocks(*stored.shape)):
        return True
    large = issparse(found.values) or _most_columns_exceed(found.values, LARGEST_LOG)
    if not (linear and large):
        return False
    normalised = _titled(found, "norm|tpm|[fr]pkm|cpm|tmm")
    if _titled(found, "(?<!ac)count(?![ry])|numreads") and not normalised:
        return True
    # Rounding makes as many values end in .0 as in .1, and a pseudocount makes the least one whole.
    small = positive[positive > positive.min(initial=np.inf)]
    small = small[small < 100] if (small < 100).sum() >= 50 else small
    whole, tenths = (np.isclose(small * k, np.rint(small * k), 1e-7, 0).sum() for k in (1, 10))
    return bool(whole > max(len(small) / 10, (tenths - whole) / 3))


def _warn_of_a_tail(
    found: Matrix, positive: np.ndarray, negative: np.ndarray, notes: Notes
) -> None:
    if positive.size < 30:
        return
    median, tenth, top = np.quantile(positive, [0.5, 0.9, 0.99])
    tailed = top > 8 * median and top > 3 * tenth
    large = top > 5 * median and _most_columns_exceed(found.values, LARGEST_LOG)
    if large or (tailed and (top > LARGEST_LOG or (positive.size >= 100 and not negative.size))):
        notes.warn(
            f"{found.label}: the largest values are far above the others ({top:.3g} against a "
            f"median of {median:.3g}), so they may not be logarithms. If so, take logarithms "
            "first, or use --transform log; --transform none accepts them as they are."
        )


def _warn_of_depth(found: Matrix, most: float, notes: Notes) -> None:
    values = found.values
    totals = values.sum(axis=0) if issparse(values) else values.sum(axis=0, where=values > 0)
    low, high = np.quantile(totals[totals > 0], [0.05, 0.95]) if (totals > 0).any() else (1, 1)
    if high > most * low:
        notes.warn(
            f"{found.label}: the totals of the columns differ {high / low:.1f}-fold, and all nodes "
            "will follow them. If that is depth of sequencing, use --transform counts."
        )
