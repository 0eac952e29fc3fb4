"""Read the groups of the columns, and average rows or columns by group."""

import os
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jmodnet.errors import InputError
from jmodnet.options import Options
from jmodnet.readers import files
from jmodnet.readers.matching import Matcher, commonest_spellings
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes, counted, examples, side_by_side
from jmodnet.readers.tables import find_column, named_column, read_table, split_header
from jmodnet.readers.text import SAMPLE_TITLES, as_text, keyword, words

_NOUNS = {"--group-by": "groups", "--batch": "batches"}
_TITLES = {
    "groups": words("group condition cluster celltype treatment label"),
    "batches": ("batch",),
}


def read_design(
    found: Matrix, options: Options, notes: Notes
) -> tuple[list[str] | None, list[str] | None]:
    """Return each column's group and its batch, or None for what was not asked for."""
    table = options.samples if options.groups is None else options.groups
    batch, groups, batches = options.batch, None, None
    if isinstance(batch, str) and (table is not None or not os.path.isfile(batch)):
        described = table if options.samples is None else options.samples
        batches = read_labels(found, described, batch, notes, "--batch")
    elif batch is not None:
        batches = read_labels(found, batch, None, notes, "--batch")
    if options.groups is not None or options.group_by is not None:
        taken = batch if isinstance(batch, str) else None
        groups = read_labels(found, table, options.group_by, notes, "--group-by", taken)
        if groups == batches and options.group_by is None:  # the table gives only the batches
            return None, batches
        _report_groups(found, groups, notes)
    return groups, batches


def read_groups(found: Matrix, groups: Any, group_by: str | None, notes: Notes) -> list[str]:
    """Return each column's group, empty where it has none."""
    labels = read_labels(found, groups, group_by, notes, "--group-by")
    _report_groups(found, labels, notes)
    return labels


def read_labels(
    found: Matrix,
    source: Any,
    column: str | None,
    notes: Notes,
    option: str,
    taken: str | None = None,
) -> list[str]:
    """Label each condition: from a table of samples, a list, or else the matrix's descriptions.

    Without a `column`, the likeliest one of the table is used, other than that titled `taken`.
    """
    if source is None:
        fields = {keyword(title): cells for title, cells in found.column_fields.items()}
        labels = found.column_fields.get(column or "") or fields.get(keyword(column or ""), [])
        if not labels:
            raise InputError(
                f'{found.label} does not describe its conditions by "{column}" for {option} (it '
                f"has {examples(found.column_fields, 20)}). Give a table of them as --samples."
            )
    elif (
        files.is_path(source) or isinstance(source, Mapping | pd.DataFrame) or _is_labelled(source)
    ):
        labels = _from_table(found, source, column, notes, option, taken)
    else:
        labels = [as_text(label) for label in source] if np.iterable(source) else []
        if len(labels) != len(found.columns):
            raise InputError(
                f"{_NOUNS[option]} has {counted(len(labels), 'label')}, and {found.label} has "
                f"{counted(len(found.columns), 'condition')}. Give one label for each."
            )
    labels = ["" if label == "NA" else label for label in labels]
    spellings = commonest_spellings(Counter(labels))
    if alike := [f"{a} and {b}" for a, b in spellings.items() if a != b]:
        notes.warn(
            f"These {_NOUNS[option]} were kept apart, though spelled almost alike: "
            f"{examples(alike)}."
        )
    return labels


def _report_groups(found: Matrix, labels: list[str], notes: Notes) -> None:
    if lost := [name for name, label in zip(found.columns, labels, strict=True) if not label]:
        notes.drop("columns_without_a_group", len(lost))
        notes.warn(f"{counted(len(lost), 'column')} without a group left out: {examples(lost)}.")


def _is_labelled(groups: Any) -> bool:
    return isinstance(groups, pd.Series) and not isinstance(groups.index, pd.RangeIndex)


def _from_table(
    found: Matrix, source: Any, column: str | None, notes: Notes, option: str, taken: str | None
) -> list[str]:
    noun = _NOUNS[option]
    table = read_table(source, noun, notes)
    familiar = {*SAMPLE_TITLES, *_TITLES["groups"], "batch", keyword(column or taken or "id")}
    header, body = split_header(table, familiar)
    cells = [body.column(j) for j in range(int(body.widths.max(initial=0)))]
    if len(cells) < 2:
        raise InputError(f"{table.label} needs two columns: a condition and its group.")
    matcher = Matcher(found.columns)
    matches = [matcher.find_all(column) for column in cells]
    key = max(range(len(cells)), key=lambda j: len(matches[j]))
    if not matches[key]:
        shown = side_by_side((table.label, cells[0]), (found.label, found.columns))
        raise InputError(f"{table.label} names none of the conditions.{shown}\nUse the same names.")
    if column is not None:
        chosen = named_column(header, column, body, option)
    else:
        used = find_column(header, [keyword(taken)]) if taken else None
        free = [j for j in (*range(key + 1, len(cells)), *range(key - 1, -1, -1)) if j != used]
        titled = find_column(header, _TITLES[noun], key, used)
        chosen = next(j for j in (titled, *free, used) if j is not None)
    notes.say(f"{table.label}: the {noun} are in column {chosen + 1} ({option}).")
    notes.account(table.label, header or [""] * len(cells), {key: "conditions", chosen: noun})
    labels: dict[str, str] = {}
    for line, name, label in zip(body.lines, cells[key], body.column(chosen), strict=True):
        if name in matches[key] and labels.setdefault(matches[key][name], label) != label:
            raise InputError(
                f'{table.label}, line {line} puts "{name}" in a second group. Keep one.'
            )
    return [labels.get(name, "") for name in found.columns]


def sum_rows(values: Any, group: np.ndarray, size: int, *, average: bool) -> Any:
    """Add or average each group's rows, over the cells that are not missing. -1 is no group."""
    from scipy import sparse

    rows = np.flatnonzero(group >= 0)
    member = sparse.csr_array((np.ones(len(rows)), (group[rows], rows)), shape=(size, len(group)))
    if sparse.issparse(values):
        total = sparse.csr_array(member @ values)
        if average:
            total.data /= np.repeat(member.sum(axis=1), np.diff(total.indptr))
        return total
    seen = member @ (~np.isnan(values)).astype(float)
    total = member @ np.nan_to_num(values)
    return np.where(seen > 0, total / np.maximum(seen, 1) if average else total, np.nan)
