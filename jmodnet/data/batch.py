"""Remove what the conditions of one batch have in common."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from jmodnet.data.transform import dense, sum_rows
from jmodnet.errors import InputError
from jmodnet.readers.notes import Notes, counted, examples

ALL = ""  # among the batches' means, that of all samples


def batch_means(values: Any, labels: list[str]) -> dict[str, np.ndarray]:
    """Return each row's mean in every batch, and in ALL."""
    batch, names = pd.factorize(np.array(labels, object))
    means = dense(sum_rows(values.T, batch, len(names), average=True))
    overall = dense(sum_rows(values.T, np.zeros_like(batch), 1, average=True))[0]
    return dict(zip(names, means, strict=True)) | {ALL: overall}


def evened(values: Any, labels: list[str], means: Mapping[str, np.ndarray], cells: bool) -> Any:
    """Give each row the mean of ALL in every batch: x - batch's mean + mean.

    Single `cells` keep their zeros, and become x * mean / batch's mean.
    """
    batch, names = pd.factorize(np.array(labels, object))
    own, overall = np.column_stack([means[name] for name in names]), means[ALL][:, None]
    if not cells:
        return dense(values) - own[:, batch] + overall
    factors = np.divide(overall, own, out=np.ones_like(own), where=own > 0)
    if not sparse.issparse(values):
        return values * factors[:, batch]
    values = values.tocoo(copy=True)
    values.data *= factors[values.row, batch[values.col]]
    return values.tocsr()


def check_batches(
    label: str, names: list[str], labels: list[str], groups: list[str] | None, notes: Notes
) -> None:
    if lost := [name for name, batch in zip(names, labels, strict=True) if not batch]:
        raise InputError(
            f"{label}: --batch gives no batch for {counted(len(lost), 'condition')}: "
            f"{examples(lost)}. Add them to the table, or use --drop-columns."
        )
    sizes = Counter(labels)
    nested = groups and len(set(zip(groups, labels, strict=True))) == len(sizes) > 1
    if nested or len(labels) - len(sizes) < 2:
        raise InputError(
            f"{label}: nearly every {'group' if groups else 'condition'} is a batch of its "
            f"own ({examples(sizes)}), so removing the batches would leave nothing to fit. Name "
            "another column as --batch."
        )
    if len(sizes) == 1:
        notes.warn(f"{label}: all conditions are of one batch, so --batch changes nothing.")
    elif alone := [name for name, size in sizes.items() if size == 1]:
        notes.warn(
            f"{label}: these batches have one condition, which now holds only the nodes' "
            f"means: {examples(alone)}."
        )
    notes.say(f"{label}: the means of {len(sizes):,} batches were made equal, node by node.")
