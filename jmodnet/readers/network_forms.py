"""Tell which form a network has (a known format, a matrix or an edge list), and read it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jmodnet.errors import InputError
from jmodnet.readers import files, formats, matrix, tables
from jmodnet.readers.cells import Cells
from jmodnet.readers.edge_list import (
    WEIGHT_TITLES,
    from_edges,
    has_roles,
    role_columns,
    split_titles,
)
from jmodnet.readers.link_columns import LOGICAL
from jmodnet.readers.network import Network, from_matrix
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.numerals import classify
from jmodnet.readers.tables import Table, find_column
from jmodnet.readers.text import as_text

_WIDE = 8  # columns, from which a table of numbers or marks is no edge list


def read_network(
    source: Any, notes: Notes, columns: Sequence[str] | None = None, decimal: str | None = None
) -> Network:
    label, suffix = files.label_of(source, "network"), files.suffix_of(source)
    if hasattr(source, "edges") and hasattr(source, "is_directed"):
        source = _graph_as_frame(source, notes)
    elif files.is_path(source):
        source = tables.load(source, notes)
    if isinstance(source, pd.DataFrame | Table) and not columns:
        if form := formats.recognise("network matrix", source):
            return form.read(source, notes, label, decimal)
        if isinstance(source, pd.DataFrame) and _frame_is_matrix(source):
            return from_matrix(matrix.from_frame(source, label, notes), notes)
    table = source if isinstance(source, Table) else tables.read_table(source, label, notes)
    if len(table):
        if (not columns or suffix == ".gmt") and (form := formats.recognise("network", table)):
            return form.read(table, notes, decimal)
        if form := formats.recognise("edge list", table):
            return form.read(table, notes, columns, decimal)
    header, body = split_titles(table, columns)
    named = has_roles(header) and _titles_are_names(header, body)
    if not columns and (named or not has_roles(header)):
        weighted = find_column(header, (*WEIGHT_TITLES, "sign", "mor")) is not None
        if (named or not weighted) and _table_is_matrix(table):
            return from_matrix(matrix.from_table(_logical(table), notes, decimal=decimal), notes)
        if len(body) > 1 and body.widths.min() > 3 and _is_bare_matrix(body):
            raise InputError(
                f"{label} is a matrix without names. Put the regulators' names in a first column "
                "and the targets' in a header."
            )
        if marks := _marks_of_matrix(table):
            raise InputError(
                f"{label} seems to be a matrix whose cells hold words ({examples(marks)}). Write 1 "
                "for a link, and 0 or nothing for none. If it is an edge list, give "
                "--network-columns."
            )
    return from_edges(header, body, notes, columns, decimal)


def _titles_are_names(header: list[str] | None, body: Table) -> bool:
    """TF, TG and SRC are genes too. In a matrix their columns hold zeros, or nothing."""
    head = body.select(slice(0, 200))
    cells = (head.column(j) for j in role_columns(header) if j is not None)
    empty = [sum(cell in ("", "0", "0.0", "FALSE", "False") for cell in own) for own in cells]
    distinct = len(set(head.column(0))) == len(head) > 1
    return len(header or ()) >= _WIDE and distinct and 2 * max(empty) >= len(head)


def _frame_is_matrix(frame: pd.DataFrame) -> bool:
    titled = has_roles([as_text(title) for title in frame.columns]) and frame.shape[1] < _WIDE
    if frame.empty or titled:
        return False
    labelled = frame.index.dtype.kind not in "iu" and frame.index.nlevels == 1
    numeric = all(dtype.kind in "fiub" for dtype in frame.dtypes)
    return numeric and (labelled or frame.shape[1] > 3 or frame.isin([0, 1]).all(axis=None))


def _table_is_matrix(table: Table) -> bool:
    """Below its header a matrix has distinct names and numbers; an edge list has two of names."""
    wide = table.select(table.widths > 1)
    body = wide.select(slice(max(1, len(wide) - 200, min(len(wide) // 2, 5)), None))
    columns = [body.column(j) for j in range(min(int(body.widths.max(initial=0)), 30))]
    spelled = [[LOGICAL.get(cell.lower(), cell) for cell in column] for column in columns]
    kinds = [classify(column) for column in spelled]
    textual = [j for j, (number, text) in enumerate(kinds) if text.sum() > number.sum()]
    naming = textual or [0]
    numeric = [j for j, (number, _) in enumerate(kinds) if j not in naming and number.any()]
    if not numeric or all(len(set(columns[j])) < 0.9 * len(body) for j in naming):
        return False
    cells = {cell for j in numeric for cell in spelled[j]}
    binary = len(numeric) > 1 and cells <= {"", "NA", "0", "1", "-1", "0.0", "1.0", "-1.0"}
    corner = not wide.row(0)[0] or tables.lacks_corner(wide, 0)
    many = len(numeric) > max(3, 2 * len(textual))
    return textual == [0] or binary or many or (corner and not textual)


def _is_bare_matrix(table: Table) -> bool:
    cells = pd.Series(table.row(0) + table.row(1), dtype=object)
    return bool((pd.to_numeric(cells, errors="coerce") == 0).mean() > 0.5)


def _marks_of_matrix(table: Table) -> list[str]:
    """Return the few words that fill a wide table, whose rows and columns have distinct names."""
    below = table.select(slice(1, 200))
    if len(below) < 2 or table.widths[0] < _WIDE or len(set(below.column(0))) < len(below):
        return []
    marks = {cell for i in range(len(below)) for cell in below.row(i, 200)[1:]} - {""}
    return sorted(marks) if len(marks) < 5 else []


def _logical(table: Table) -> Table:
    """Spell TRUE, yes and x as 1, except among the names and titles."""
    cells = table.cells.whole()
    at = pc.index_in(pc.ascii_lower(cells), pa.array(list(LOGICAL), cells.type))
    digits = pa.array(list(LOGICAL.values()), cells.type).take(at)
    names = np.zeros(len(cells), bool)
    names[table.starts] = True
    names[table.starts[0] : table.starts[0] + table.widths[0]] = True
    return replace(table, cells=Cells([pc.if_else(names, cells, pc.coalesce(digits, cells))]))


def _graph_as_frame(graph: Any, notes: Notes) -> pd.DataFrame:
    if not graph.is_directed():
        notes.warn("The graph is undirected, so each edge was read as a link in both directions.")
        graph = graph.to_directed()
    rows = [{**about, "regulator": u, "target": v} for u, v, about in graph.edges(data=True)]
    return pd.DataFrame(rows or {"regulator": [], "target": []}, dtype=object)
