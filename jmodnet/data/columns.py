"""Read the groups of the columns, and average rows or columns by group."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jmodnet.errors import InputError
from jmodnet.readers import files
from jmodnet.readers.matching import Matcher, commonest_spellings
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes, counted, examples, side_by_side
from jmodnet.readers.tables import find_column, named_column, read_table, split_header
from jmodnet.readers.text import SAMPLE_TITLES, as_text, keyword, words

_GROUP_TITLES = words("group condition cluster celltype treatment label")


def read_groups(found: Matrix, groups: Any, group_by: str | None, notes: Notes) -> list[str]:
    """Return each column's group, empty where it has none."""
    if groups is None:
        fields = {keyword(title): cells for title, cells in found.column_fields.items()}
        if keyword(group_by or "") not in fields:
            raise InputError(
                f'{found.label} does not describe its conditions by "{group_by}" (it has '
                f"{examples(found.column_fields, 20)}). Give a table of samples as --groups."
            )
        labels = fields[keyword(group_by or "")]
    elif (
        files.is_path(groups) or isinstance(groups, Mapping | pd.DataFrame) or _is_labelled(groups)
    ):
        labels = _groups_from_table(found, groups, group_by, notes)
    else:
        labels = [as_text(label) for label in groups] if np.iterable(groups) else []
        if len(labels) != len(found.columns):
            raise InputError(
                f"groups has {counted(len(labels), 'label')}, and {found.label} has "
                f"{counted(len(found.columns), 'condition')}. Give one label for each."
            )
    labels = ["" if label == "NA" else label for label in labels]
    spellings = commonest_spellings(Counter(labels))
    if alike := [f"{a} and {b}" for a, b in spellings.items() if a != b]:
        notes.warn(f"These groups were kept apart, though spelled almost alike: {examples(alike)}.")
    if lost := [name for name, label in zip(found.columns, labels, strict=True) if not label]:
        notes.drop("columns_without_a_group", len(lost))
        notes.warn(f"{counted(len(lost), 'column')} without a group left out: {examples(lost)}.")
    return labels


def _is_labelled(groups: Any) -> bool:
    return isinstance(groups, pd.Series) and not isinstance(groups.index, pd.RangeIndex)


def _groups_from_table(found: Matrix, source: Any, group_by: str | None, notes: Notes) -> list[str]:
    table = read_table(source, "groups", notes)
    header, body = split_header(table, {*SAMPLE_TITLES, *_GROUP_TITLES, keyword(group_by or "id")})
    cells = [body.column(j) for j in range(int(body.widths.max(initial=0)))]
    if len(cells) < 2:
        raise InputError(f"{table.label} needs two columns: a condition and its group.")
    matcher = Matcher(found.columns)
    matches = [matcher.find_all(column) for column in cells]
    key = max(range(len(cells)), key=lambda j: len(matches[j]))
    if not matches[key]:
        shown = side_by_side((table.label, cells[0]), (found.label, found.columns))
        raise InputError(f"{table.label} names none of the conditions.{shown}\nUse the same names.")
    if group_by is not None:
        chosen = named_column(header, group_by, body, "--group-by")
    else:
        titled = find_column(header, _GROUP_TITLES, key)
        chosen = titled if titled is not None else key + 1 if key + 1 < len(cells) else key - 1
    notes.say(f"{table.label}: the groups are in column {chosen + 1} (--group-by).")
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
