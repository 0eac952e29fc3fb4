"""Tell which form a network has (edge list, matrix, SIF, GMT or graph), and read it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jmodnet.errors import InputError
from jmodnet.readers import files, matrix, tables
from jmodnet.readers.cells import Cells
from jmodnet.readers.edge_list import (
    GENE_TITLES,
    LOGICAL,
    REGULATOR_TITLES,
    TARGET_TITLES,
    WEIGHT_TITLES,
    from_edges,
    has_roles,
)
from jmodnet.readers.network import Network, from_matrix
from jmodnet.readers.notes import Notes, counted
from jmodnet.readers.numerals import classify
from jmodnet.readers.signs import SIGN_TITLES, parse_sign
from jmodnet.readers.tables import Table, find_column, split_header
from jmodnet.readers.text import as_text, keyword, words

_RELATIONS = set(words("pd pp pr controlsexpressionof regulates interacts interactswith binds"))


def read_network(
    source: Any, notes: Notes, columns: Sequence[str] | None = None, decimal: str | None = None
) -> Network:
    label, suffix = files.label_of(source, "network"), files.suffix_of(source)
    if hasattr(source, "edges") and hasattr(source, "is_directed"):
        source = _graph_as_frame(source, notes)
    elif files.is_path(source):
        source = tables.load(source, notes)
    if isinstance(source, pd.DataFrame) and not columns and _frame_is_matrix(source):
        return from_matrix(matrix.from_frame(source, label, notes), notes)
    table = source if isinstance(source, Table) else tables.read_table(source, label, notes)
    if suffix == ".gmt":
        return _from_lists(table, "GMT", notes)
    asked = [keyword(name) for name in columns or () if not name.isdecimal()]
    titles = {
        *REGULATOR_TITLES,
        *TARGET_TITLES,
        *GENE_TITLES,
        *WEIGHT_TITLES,
        *SIGN_TITLES,
        *asked,
    } - {"p"}
    header, body = split_header(table, titles)
    if not columns and not has_roles(header):
        if suffix == ".sif" or (header is None and _is_sif(body)):
            return _from_lists(table, "SIF", notes)
        if find_column(header, (*WEIGHT_TITLES, "sign", "mor")) is None and _table_is_matrix(table):
            return from_matrix(matrix.from_table(_logical(table), notes, decimal=decimal), notes)
        if len(body) > 1 and body.widths.min() > 3 and _is_bare_matrix(body):
            raise InputError(
                f"{label} is a matrix without names. Put the regulators' names in a first column "
                "and the targets' in a header."
            )
    return from_edges(header, body, notes, columns, decimal)


def _frame_is_matrix(frame: pd.DataFrame) -> bool:
    if frame.empty or has_roles([as_text(title) for title in frame.columns]):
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


def _logical(table: Table) -> Table:
    """Spell TRUE, yes and x as 1, except among the names and titles."""
    cells = table.cells.whole()
    at = pc.index_in(pc.ascii_lower(cells), pa.array(list(LOGICAL), cells.type))
    digits = pa.array(list(LOGICAL.values()), cells.type).take(at)
    names = np.zeros(len(cells), bool)
    names[table.starts] = True
    names[table.starts[0] : table.starts[0] + table.widths[0]] = True
    return replace(table, cells=Cells([pc.if_else(names, cells, pc.coalesce(digits, cells))]))


def _is_sif(table: Table) -> bool:
    wide = table.select(table.widths > 2)
    kinds = set(wide.column(1))
    relations = all(keyword(kind) in _RELATIONS or parse_sign(kind) for kind in kinds)
    return bool(kinds) and relations and not classify(wide.column(2)[:50])[0].all()


def _from_lists(table: Table, kind: str, notes: Notes) -> Network:
    """SIF and GMT lines are alike: a regulator, a relation or description, and its targets."""
    regulators, targets, signs, assayed = [], [], [], set()
    for i in range(len(table)):
        row = table.row(i)
        if kind == "SIF" and len(row) == 2:
            raise InputError(
                f"{table.label}, line {table.lines[i]}: SIF has a source, a relation and then "
                "targets. If this is a plain edge list, end its name in .tsv."
            )
        members = list(filter(None, row[2:]))
        if row[0] and (members or kind == "GMT"):
            assayed.add(row[0])
            regulators += [row[0]] * len(members)
            targets += members
            signs += [(kind == "SIF" and parse_sign(row[1])) or 0] * len(members)
    notes.say(f"{table.label}: {kind}, with {counted(len(targets), 'link')}.")
    pairs = np.array(regulators, object), np.array(targets, object)
    sides = frozenset(assayed), frozenset(targets)
    return Network(table.label, *pairs, np.array(signs, np.int8), sides=sides)


def _graph_as_frame(graph: Any, notes: Notes) -> pd.DataFrame:
    if not graph.is_directed():
        notes.warn("The graph is undirected, so each edge was read as a link in both directions.")
        graph = graph.to_directed()
    rows = [{**about, "regulator": u, "target": v} for u, v, about in graph.edges(data=True)]
    return pd.DataFrame(rows or {"regulator": [], "target": []}, dtype=object)
