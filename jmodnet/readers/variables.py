"""Read the node variables from any container, and find the axis that holds the nodes."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jmodnet.errors import InputError
from jmodnet.readers import files, matrix, tables
from jmodnet.readers.h5ad import from_anndata, read_h5ad
from jmodnet.readers.matrix import Matrix, as_numbers
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.tables import Table
from jmodnet.readers.text import SAMPLE_TITLES, keyword, looks_like_date


def read_variables(
    source: Any, notes: Notes, known: Collection[str], layer: str | None, decimal: str | None
) -> tuple[Matrix, str]:
    """Return the matrix as it is stored, and the axis on which its kind usually has the nodes."""
    label = files.label_of(source, "variables")
    if files.is_path(source):
        if files.is_hdf5(source):
            return read_h5ad(source, label, layer, notes), "columns"
        source = tables.load(source, notes)
    if hasattr(source, "obs_names") and hasattr(source, "var_names"):
        return from_anndata(source, label, layer, notes), "columns"
    if layer is not None:
        raise InputError(f"--layer applies to AnnData and h5ad files, and {label} is neither.")
    if isinstance(source, Table):
        found = _from_table(source, notes, known, decimal)
    elif isinstance(source, pd.DataFrame):
        found = matrix.from_frame(source, label, notes, decimal)
    else:
        values = as_numbers(source, label)
        rows, columns = ([str(i) for i in range(size)] for size in values.shape)
        found = Matrix(label, values, rows, columns, numbered=(True, True))
    samples_down = keyword(found.corner) in SAMPLE_TITLES or found.numbered == (True, False)
    return found, "columns" if samples_down else "rows"


def orient(
    found: Matrix, usual: str, nodes_in: str, overlap: Callable[[Matrix], int], notes: Notes
) -> tuple[Matrix, str]:
    """Return the matrix with a node in each row, and the axis on which they were."""
    both = {"rows": found, "columns": found.transposed()}
    axis, reason = nodes_in, "as --nodes-in says"
    if nodes_in == "auto":
        other = "rows" if usual == "columns" else "columns"
        hits = {name: overlap(side) for name, side in both.items()}
        switch = hits[other] > 2 * hits[usual] and not (both[other].numbered[0] and hits[usual])
        axis = other if switch else usual
        reason = (
            f"the other inputs name {hits['rows']:,} of its rows and {hits['columns']:,} of its "
            "columns; --nodes-in overrides this"
        )
    result = both[axis]
    if not result.rows:
        raise InputError(f"{found.label} has no nodes in its {axis}. Check the step that made it.")
    notes.say(f"{found.label}: the nodes are its {len(result.rows):,} {axis} ({reason}).")
    if result.numbered[0]:
        notes.warn(f"{found.label} gives no names for its nodes, so they are numbered.")
    else:
        _warn_of_dates(result, notes)
    if dated := [c for c in result.columns if looks_like_date(c) and not re.match(r"\d{4}-", c)]:
        notes.warn(
            f"{found.label}: some conditions seem to be dates as a spreadsheet spells them "
            f"({examples(dated)}). They are kept as text, in the file's order."
        )
    return result, axis


def _warn_of_dates(found: Matrix, notes: Notes) -> None:
    dates = [i for i, name in enumerate(found.rows) if looks_like_date(name)]
    if 2 * sum(name.isdecimal() for name in found.rows) > len(found.rows):
        dates = [i for i in dates if not found.rows[i].isdecimal()]
    if dates:
        lines = found.lines
        places = (
            f"{found.rows[i]} ({f'node {i + 1}' if lines is None else f'line {lines[i]}'})"
            for i in dates
        )
        notes.warn(
            f"{found.label}: {counted(len(dates), 'name')} may have been turned into a date by a "
            f"spreadsheet, as SEPT2 is into 2-Sep: {examples(places, 30)}. Restore them, or they "
            "will not match the network."
        )


def _from_table(table: Table, notes: Notes, known: Collection[str], decimal: str | None) -> Matrix:
    if table.comments and table.comments[0][1] in (["#1.2"], ["#1.3"]):
        return _from_gct(table, notes, decimal)
    first = table.column(0)
    if "!series_matrix_table_begin" in first:
        return _from_geo(table, first, notes, decimal)
    return matrix.from_table(table, notes, known, decimal)


def _from_gct(table: Table, notes: Notes, decimal: str | None) -> Matrix:
    """After the version come the sizes: rows, columns and, in 1.3, the descriptions of each."""
    sizes = " ".join(table.row(0)).split()
    if len(sizes) not in (2, 4) or not all(s.isdecimal() and len(s) < 10 for s in sizes):
        raise InputError(f"{table.label}, line {table.lines[0]}: a GCT file gives its sizes here.")
    rows, columns, row_fields, column_fields = [*map(int, sizes), 1, 0][:4]
    expected = (rows + column_fields + 2, columns + row_fields + 1)
    if len(table) != expected[0] or table.widths[1] != expected[1]:
        raise InputError(
            f"{table.label} announces {rows:,} rows and {columns:,} columns on line "
            f"{table.lines[0]}, and holds another number. Copy it again, or correct that line."
        )
    notes.say(f"{table.label}: GCT.")
    body = replace(table.select(np.r_[1, column_fields + 2 : len(table)]), titled=True)
    found = matrix.from_table(body, notes, decimal=decimal, described=row_fields + 1)
    fields = {table.row(i)[0]: table.row(i) for i in range(2, column_fields + 2)}
    return _with_column_fields(found, table.row(1), fields)


def _from_geo(table: Table, first: list[str], notes: Notes, decimal: str | None) -> Matrix:
    begin = first.index("!series_matrix_table_begin")
    if "!series_matrix_table_end" not in first[begin:]:
        raise InputError(f"{table.label} ends before its table does. Download it again.")
    end = first.index("!series_matrix_table_end", begin)
    if end - begin < 3:
        raise InputError(
            f"{table.label} is a GEO series matrix without values, as is usual for sequencing. "
            "Use the counts among the series' supplementary files."
        )
    notes.say(f"{table.label}: GEO series matrix.")
    body = replace(table.select(slice(begin + 1, end)), titled=True)
    fields = {}
    for i in range(begin):
        if first[i].startswith("!Sample_"):
            row, title = table.row(i), first[i].removeprefix("!Sample_")
            if title.startswith("characteristics") and ":" in row[-1]:
                title = row[-1].partition(":")[0]
                row = [cell.removeprefix(f"{title}:").strip() for cell in row]
            fields[title] = row
    found = matrix.from_table(body, notes, decimal=decimal, described=1)
    return _with_column_fields(found, body.row(0), fields)


def _with_column_fields(found: Matrix, header: list[str], rows: dict[str, list[str]]) -> Matrix:
    by_title = {name: dict(zip(header, row, strict=False)) for name, row in rows.items()}
    fields = {name: [cells.get(c, "") for c in found.columns] for name, cells in by_title.items()}
    return replace(found, column_fields=fields)
