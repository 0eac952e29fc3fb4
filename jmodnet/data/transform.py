"""What is done to raw values: learned from the fitted samples, and applied alike to new ones."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from jmodnet.data.clustering import indicator
from jmodnet.data.scale import Scale, lift
from jmodnet.readers.cells import row_blocks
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
    floor: float = 0.0  # for intensities that can be negative: see `lift`
    kind: str = ""  # what the raw values were: see `Scale`
    cells: bool = False  # the columns were single cells
    # With --batch: each node's mean in every batch, after the logarithm, and the batches' title.
    batches: dict[str, list[float]] | None = None
    batch_column: str = ""

    def equalised(self, found: Matrix) -> Matrix:
        """Bring counts to the usual depth, judged by those of `rows` that the matrix has."""
        if self.floor:
            return replace(found, values=lift(dense(found.values), self.floor))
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

    def logged(self, values: Any, *, spoil: bool = False) -> Any:
        if self.name == "none":
            return values
        if sparse.issparse(values):
            return values.log1p() / np.log(2)
        logs = np.log1p(values, out=values if spoil else None)
        return np.divide(logs, np.log(2), out=logs)


def learn_transform(
    found: Matrix, scale: Scale, duplicates: str, notes: Notes, *, spoil: bool = False
) -> tuple[Transform, Matrix]:
    """Return the transform, and the matrix with counts at equal depth but not yet logged.

    Depths are medians of ratios if enough rows have no zero, and else totals. With `spoil`,
    the memory of `found` is used for the result.
    """
    transform = Transform(scale.transform, duplicates, floor=scale.floor, kind=scale.kind)
    if scale.transform != "counts":
        return transform, transform.equalised(found)
    values = found.values
    rows = np.flatnonzero(times_seen(values) == values.shape[1])
    if len(rows) >= max(100, values.shape[0] / 10):
        full = (values[rows].toarray(), np.arange(len(rows))) if sparse.issparse(values) else None
        depth, level = _median_ratios(*full or (values, rows))
        how = "median ratio"
    else:
        rows, depth = np.arange(values.shape[0]), totals(values)
        how, level = "total", totals(values.T) / (depth.sum() or 1)
    notes.say(f"{found.label}: a column's depth is its {how}.")
    names, middle = tuple(found.rows[i] for i in rows), np.median(depth) or 1
    transform = transform._replace(depth=how, rows=names, usual=tuple((level * middle).tolist()))
    return transform, _divided(found, np.where(depth > 0, depth / middle, 1), spoil)


def _median_ratios(values: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's median ratio to the geometric means of `rows`, and those means."""
    parts = row_blocks(len(rows), values.shape[1])
    means = np.concatenate([np.log(values[rows[part]]).mean(axis=1) for part in parts])
    parts = row_blocks(values.shape[1], len(rows))
    ratios = [np.median(np.log(values[rows, part]) - means[:, None], axis=0) for part in parts]
    return np.exp(np.concatenate(ratios)), np.exp(means)


def _divided(found: Matrix, depth: np.ndarray, spoil: bool = False) -> Matrix:
    if not sparse.issparse(values := found.values):
        return replace(found, values=np.divide(values, depth, values if spoil else None))
    values = found.values.tocsr(copy=True)
    values.data /= depth[values.indices]
    return replace(found, values=values)


def totals(values: Any) -> np.ndarray:
    if sparse.issparse(values):
        return np.ravel(values.sum(axis=0))
    return values.sum(axis=0, where=~np.isnan(values))


def times_seen(values: Any) -> np.ndarray:
    """Return the number of each row's cells that are above zero."""
    return np.ravel((values > 0).sum(axis=1))


def dense(values: Any) -> np.ndarray:
    return values.toarray() if sparse.issparse(values) else values


def sum_rows(values: Any, group: np.ndarray, size: int, *, average: bool) -> Any:
    """Add or average each group's rows, over the cells that are not missing. -1 is no group."""
    member = indicator(group, size, np.ones(len(group))).T.tocsr()
    if sparse.issparse(values):
        total = sparse.csr_array(member @ values)
        if average:
            total.data /= np.repeat(member.sum(axis=1), np.diff(total.indptr))
        return total
    seen = member @ (~np.isnan(values)).astype(float)
    total = member @ np.nan_to_num(values)
    return np.where(seen > 0, total / np.maximum(seen, 1) if average else total, np.nan)
