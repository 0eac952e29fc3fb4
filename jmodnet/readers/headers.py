"""Find where a table's header is: by familiar titles in a list, by its numbers in a matrix."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from jmodnet.errors import InputError
from jmodnet.readers.notes import Notes
from jmodnet.readers.numerals import classify
from jmodnet.readers.tables import HEADER_SEARCH_ROWS, Table, usual
from jmodnet.readers.text import NODE_TITLES, SAMPLE_TITLES, keyword, words

CORNER_TITLES = {"", *NODE_TITLES, *SAMPLE_TITLES, *words("tf regulator target source")}
_TELLING = 200  # cells of a row that tell its kind
_WIDEST_LONE_HEADER = 1000


def headed(table: Table, familiar: Collection[str]) -> Table:
    """Return a list under the row that has most `familiar` titles, or else without a header."""
    if table.titled or not len(table):
        return table.under(0) if table.titled else table
    width, head = usual(table.widths), table.head(HEADER_SEARCH_ROWS).rows()
    preamble = [len(row) < min(width, 2) or row[0].endswith(":") for row in head]
    first = int(np.argmin(preamble))
    scores = np.where(preamble, 0, [len(set(map(keyword, row)) & set(familiar)) for row in head])
    best = int(scores.argmax())
    # One familiar word could be a name, as TF is: then its row's cells would recur below it.
    below = {cell for row in head[best + 1 :] if row != head[best] for cell in row} - {""}
    if scores[best] >= 2 or (scores[best] and best == first and below.isdisjoint(head[best])):
        return table.under(best)
    if any(keyword(cell) in familiar for cell in _commented(table)):
        return replace(table, header=_commented(table))
    return table.select(slice(first, None))


def _commented(table: Table) -> list[str]:
    """Return the comment just above the table, if it has a title for every column."""
    above = [cells for line, cells in table.comments if line < table.lines[0]]
    fits = above and len(above[-1]) == usual(table.widths)
    return [above[-1][0].lstrip("# "), *above[-1][1:]] if fits else []


def headed_matrix(table: Table, known: Collection[str], notes: Notes) -> Table:
    """Return a matrix under its header, if it has one. `known` names are those of nodes."""
    if len(table) == 1 and table.widths[0] > _WIDEST_LONE_HEADER:
        raise InputError(
            f"{table.label} is one line of {table.widths[0]:,} cells. It may have lost its line "
            "ends, or its rows: export it again."
        )
    above: list[int] = []  # rows as wide as the table that come before its numbers
    first, width = None, usual(table.widths)
    for i in range(min(len(table), HEADER_SEARCH_ROWS)):
        row, size = table.row(i, _TELLING), table.widths[i]
        if size < min(width - 1, max(3, width / 2)) or size < min(width, 2):
            continue
        number, text = classify(row[1:])
        wordy = not number.any() or text[-(len(text) + 1) // 2 :].all()
        cornered = keyword(row[0]) in CORNER_TITLES and not any(table.row(k, 1)[0] for k in above)
        if not (wordy or cornered):
            first = i
            break
        above.append(i)
    if above:
        at = max(above, key=lambda i: _title_rank(table, i))
    elif _commented(table):
        return replace(table, header=_commented(table))
    elif first is not None and table.lacks_corner(first):
        at = first
    elif first is not None and _is_numeric_header(table, first, known):
        notes.warn(
            f"{table.place(at := first)} holds numbers and was read as the header. If it is data, "
            "add a header above it."
        )
    else:
        notes.drop("title_lines", first or 0)
        notes.warn(
            f"{table.label} seems to have no header, so its columns were numbered. If line "
            f'{table.lines[first or 0]} is the header, write "node" in its first cell.'
        )
        return table.select(slice(first, None))
    notes.drop("title_lines", at)
    body = table.under(at)
    if len(body.header) + 1 != usual(body.widths) or keyword(body.header[0]) in CORNER_TITLES:
        return body
    if classify(body.row(0))[0][[0, -1]].tolist() == [True, False]:  # the names come last
        return body
    notes.warn(
        f"{table.place(at)}: the last column has no title, so the titles were moved one to the "
        "right, as for a table from R. To prevent that, title it."
    )
    return replace(body, header=["", *body.header])


def _title_rank(table: Table, i: int) -> tuple[bool, int, int, int]:
    """Rank a possible header: groups and units repeat, and titles do not."""
    row = table.row(i)
    distinct = len(set(row[1:]) - {""})
    named = bool(row[0]) and keyword(row[0]) in NODE_TITLES and all(row)
    named = named and 2 * distinct >= len(row) - 1
    return named, distinct + table.lacks_corner(i), sum(map(bool, row[1:])), -i


def _is_numeric_header(table: Table, i: int, known: Collection[str]) -> bool:
    """Tell titles such as 0, 5, 10 from a first row of data."""
    row, below = table.row(i, _TELLING), table.select(slice(i + 1, None))
    names = below.column(0)
    shapes = {re.sub(r"\d+", "0", name) for name in names}
    named = row[0] in known or re.sub(r"\d+", "0", row[0]) in shapes or "__no_feature" in names
    if named or classify(row[:1])[0][0]:
        return False
    number, text = classify(row[1:])
    if len(below) and text.sum() > classify(below.row(0, _TELLING)[1:])[1].sum():
        return True
    titles = pd.to_numeric(pd.Series(row[1:], dtype=object), errors="coerce").to_numpy(float)
    whole = bool(number.all() and (titles % 1 == 0).all() and len(set(row)) == len(row))
    fractions = len(below) > 0 and any("." in cell for cell in below.row(0, _TELLING)[1:])
    return bool((np.diff(titles) > 0).all()) or (whole and fractions)


def whole_rows(body: Table, width: int, notes: Notes) -> Table:
    """Leave out footnotes. Refuse a row with too many or too few cells: its values have moved."""
    if not len(body):
        raise InputError(f"{body.label} has a header but no rows. Check the step that wrote it.")
    keep = np.ones(len(body), bool)
    expected = min(width, usual(body.fields))
    for i in np.flatnonzero((body.widths > width) | (body.fields < expected)).tolist():
        if classify(list(dict.fromkeys(body.row(i)[1:]))[: 50 * _TELLING])[0].any():
            raise InputError(
                f"{body.place(i)} has {max(body.widths[i], body.fields[i])} "
                f"cells where the table has {width}. Write NA for a missing value, put quotes "
                "around a cell that holds the separator, and check that the file is complete."
            )
        keep[i] = False
    if width > expected + 1 or not keep.any():
        raise InputError(
            f"{body.label}: the header has {width} cells, but most rows have {expected}. Put "
            "quotes around titles that hold the separator, or separate the cells with tabs."
        )
    notes.drop("rows_without_numbers", (~keep).sum())
    return body.select(keep)
