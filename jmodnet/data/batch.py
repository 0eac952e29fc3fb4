"""Remove what the conditions of one batch have in common."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from jmodnet.data.columns import sum_rows
from jmodnet.errors import InputError
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes, counted, examples


def remove_batches(
    found: Matrix, labels: list[str], groups: list[str] | None, logged: bool, notes: Notes
) -> Matrix:
    """Give each node the same mean in every batch; of the logarithms, if these will be taken.

    A sparse matrix is rescaled rather than shifted, so that its zeros stay zeros.
    """
    _check(found, labels, groups, notes)
    batch, names = pd.factorize(np.array(labels, object))
    notes.say(f"{found.label}: the means of {len(names):,} batches were made equal, node by node.")
    values = found.values
    if sparse.issparse(values) and values.data.min(initial=0) >= 0:
        means = sum_rows(values.T, batch, len(names), average=True).T.toarray()
        cells = values.tocoo(copy=True)
        own = means[cells.row, batch[cells.col]]
        cells.data *= values.mean(axis=1)[cells.row] / np.where(own > 0, own, 1)
        return replace(found, values=cells.tocsr())
    values = values.toarray() if sparse.issparse(values) else values
    values = np.log1p(values) if logged else values
    overall = sum_rows(values.T, np.zeros_like(batch), 1, average=True).T
    values = values - sum_rows(values.T, batch, len(names), average=True).T[:, batch] + overall
    return replace(found, values=np.expm1(values) if logged else values)


def _check(found: Matrix, labels: list[str], groups: list[str] | None, notes: Notes) -> None:
    if lost := [name for name, label in zip(found.columns, labels, strict=True) if not label]:
        raise InputError(
            f"{found.label}: --batch gives no batch for {counted(len(lost), 'condition')}: "
            f"{examples(lost)}. Add them to the table, or use --drop-columns."
        )
    sizes = Counter(labels)
    if len(labels) - len(sizes) < 2 or (
        groups and len(set(zip(groups, labels, strict=True))) == len(sizes) > 1
    ):
        raise InputError(
            f"{found.label}: nearly every {'group' if groups else 'condition'} is a batch of its "
            f"own ({examples(sizes)}), so removing the batches would leave nothing to fit. Name "
            "another column as --batch."
        )
    if len(sizes) == 1:
        notes.warn(f"{found.label}: all conditions are of one batch, so --batch changes nothing.")
    elif alone := [name for name, size in sizes.items() if size == 1]:
        notes.warn(
            f"{found.label}: these batches have one condition, which now holds only the nodes' "
            f"means: {examples(alone)}."
        )
