"""Tell which form a network has (a known format, a matrix or an edge list), and read it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jmodnet.errors import InputError
from jmodnet.options import Options
from jmodnet.readers import files, formats, grid, tables
from jmodnet.readers.assembly import assemble
from jmodnet.readers.edge_list import edge_table, from_edges, has_roles, titled_ends
from jmodnet.readers.link_columns import LOGICAL, WEIGHT_TITLES
from jmodnet.readers.network import Network, from_matrix
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.numerals import classify
from jmodnet.readers.tables import Table
from jmodnet.readers.text import as_text

_WIDE = 8  # columns, from which a table of numbers or marks is no edge list


def read_network(options: Options, notes: Notes) -> Network:
    source, asked = options.network, _asked_columns(options.network_columns)
    label, listed = files.label_of(source, "network"), files.suffix_of(source) == ".gmt"
    if hasattr(source, "edges") and hasattr(source, "is_directed"):
        source = _graph_as_frame(source, notes)
    elif files.is_path(source):
        source = tables.load(source, notes)
    if isinstance(source, pd.DataFrame) and not asked:
        if found := formats.read("network_frame", source, notes, label):
            return found
        if _frame_is_matrix(source):
            cells = grid.from_frame(source, label, notes, options.decimal)
            return from_matrix(assemble(cells, notes), notes)
    table = replace(tables.read_table(source, label, notes), decimal=options.decimal)
    if len(table) and (listed or not asked) and (found := formats.read("network", table, notes)):
        return found
    if len(table) and (found := formats.read("edge_list", table, notes, asked)):
        return found
    edges = edge_table(table, asked)
    named = has_roles(edges) and _titles_are_names(edges)
    if not asked and (named or not has_roles(edges)):
        weighted = edges.find((*WEIGHT_TITLES, "sign", "mor")) is not None
        if (named or not weighted) and _table_is_matrix(table):
            return from_matrix(assemble(grid.from_table(table, notes, (), LOGICAL), notes), notes)
        _refuse_other_matrices(table)
    return from_edges(edges, notes, asked)


def _asked_columns(given: Any) -> list[str]:
    parts = given.split(",") if isinstance(given, str) else given if np.iterable(given) else []
    columns = [as_text(part) for part in parts]
    if given is not None and not (2 <= len(columns) <= 4 and all([*columns[:2], columns[-1]])):
        raise InputError(f"--network-columns is REGULATOR,TARGET[,WEIGHT[,SIGN]], not {given!r}.")
    return columns


def _titles_are_names(edges: Table) -> bool:
    """TF, TG and SRC are genes too. In a matrix their columns hold zeros, or nothing."""
    head = edges.head()
    cells = (head.column(j) for j in titled_ends(edges) if j is not None)
    empty = [sum(cell in ("", "0", "0.0", "FALSE", "False") for cell in own) for own in cells]
    distinct = len(set(head.column(0))) == len(head) > 1
    return len(edges.header) >= _WIDE and distinct and 2 * max(empty) >= len(head)


def _frame_is_matrix(frame: pd.DataFrame) -> bool:
    if frame.empty or not all(dtype.kind in "fiub" for dtype in frame.dtypes):
        return False
    titles = tables.read_table(frame.iloc[:0, :_WIDE], "", Notes())
    titled = frame.shape[1] < _WIDE and has_roles(edge_table(titles))
    labelled = frame.index.dtype.kind not in "iu" and frame.index.nlevels == 1
    return not titled and (labelled or frame.shape[1] > 3 or frame.isin([0, 1]).all(axis=None))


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
    corner = not wide.row(0)[0] or wide.lacks_corner(0)
    many = len(numeric) > max(3, 2 * len(textual))
    return textual == [0] or binary or many or (corner and not textual)


def _refuse_other_matrices(table: Table) -> None:
    rows = table.head().rows(200)
    if len(rows) > 1 and table.widths.min() > 3:
        numbers = pd.to_numeric(pd.Series(rows[0] + rows[1], dtype=object), errors="coerce")
        if (numbers == 0).mean() > 0.5:
            raise InputError(
                f"{table.label} is a matrix without names. Put the regulators' names in a first "
                "column and the targets' in a header."
            )
    marks = sorted({cell for row in rows[1:] for cell in row[1:]} - {""})
    distinct = len({row[0] for row in rows[1:]}) == len(rows) - 1 > 1
    if distinct and table.widths[0] >= _WIDE and 0 < len(marks) < 5:
        raise InputError(
            f"{table.label} seems to be a matrix whose cells hold words ({examples(marks)}). Write "
            "1 for a link, and 0 or nothing for none. For an edge list, give --network-columns."
        )


def _graph_as_frame(graph: Any, notes: Notes) -> pd.DataFrame:
    if not graph.is_directed():
        notes.warn("The graph is undirected, so each edge was read as a link in both directions.")
        graph = graph.to_directed()
    rows = [{**about, "regulator": u, "target": v} for u, v, about in graph.edges(data=True)]
    return pd.DataFrame(rows or {"regulator": [], "target": []}, dtype=object)
