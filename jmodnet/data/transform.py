"""What is done to raw values: learned from the fitted samples, and applied alike to new ones."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes


class Transform(NamedTuple):
    name: str  # none, log or counts
    duplicates: str  # the rule for rows that share a name
    # For counts: a column's depth is its total or its median ratio, over these rows, in units of
    # what they hold in a column of the usual depth.
    depth: str = ""
    rows: tuple[str, ...] = ()
    usual: tuple[float, ...] = ()

    def equalised(self, found: Matrix) -> Matrix:
        """Bring counts to the usual depth, judged by those of `rows` that the matrix has."""
        if not self.depth:
            return found
        at = pd.Index(found.rows).get_indexer(pd.Index(self.rows))
        values, usual = found.values, np.array(self.usual)[at >= 0]
        if self.depth == "total":
            depth = totals(values[at[at >= 0]]) / (usual.sum() or 1)
        else:
            ratios = dense(values[at[at >= 0]]) / usual[:, None]
            logs = np.ma.log(np.ma.masked_invalid(ratios))
            depth = np.exp(np.ma.median(logs, axis=0).filled(0)) if len(usual) else totals(ratios)
        return _divided(found, np.where(depth > 0, depth, 1))

    def logged(self, values: Any) -> Any:
        if self.name == "none":
            return values
        return (values.log1p() if sparse.issparse(values) else np.log1p(values)) / np.log(2)


def learn_transform(
    found: Matrix, name: str, duplicates: str, notes: Notes
) -> tuple[Transform, Matrix]:
    """Return the transform, and the matrix with counts at equal depth but not yet logged.

    Depths are medians of ratios if enough rows have no zero, and else totals.
    """
    if name != "counts":
        return Transform(name, duplicates), found
    values = found.values
    rows = np.flatnonzero(times_seen(values) == values.shape[1])
    if len(rows) >= max(100, values.shape[0] / 10):
        logs = np.log(dense(values[rows]))
        depth = np.exp(np.median(logs - logs.mean(axis=1)[:, None], axis=0))
        how, level = "median ratio", np.exp(logs.mean(axis=1))
    else:
        rows, depth = np.arange(values.shape[0]), totals(values)
        how, level = "total", totals(values.T) / (depth.sum() or 1)
    notes.say(f"{found.label}: a column's depth is its {how}.")
    names, middle = tuple(found.rows[i] for i in rows), np.median(depth) or 1
    transform = Transform(name, duplicates, how, names, tuple((level * middle).tolist()))
    return transform, _divided(found, np.where(depth > 0, depth / middle, 1))


def _divided(found: Matrix, depth: np.ndarray) -> Matrix:
    if not sparse.issparse(found.values):
        return replace(found, values=found.values / depth)
    values = found.values.tocsr(copy=True)
    values.data /= depth[values.indices]
    return replace(found, values=values)


def totals(values: Any) -> np.ndarray:
    return np.ravel(values.sum(axis=0)) if sparse.issparse(values) else np.nansum(values, 0)


def times_seen(values: Any) -> np.ndarray:
    """Return the number of each row's cells that are above zero."""
    return np.ravel((values > 0).sum(axis=1))


def dense(values: Any) -> np.ndarray:
    return values.toarray() if sparse.issparse(values) else values
