"""GCT: a version, then the sizes: rows, columns and, in 1.3, the descriptions of each."""

from dataclasses import replace

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers.matrix import Matrix, ReadBody
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table

HOLDS = "variables"


def matches(table: Table) -> bool:
    return any(cells in (["#1.2"], ["#1.3"]) for _, cells in table.comments[:5])


def read(table: Table, notes: Notes, read_body: ReadBody) -> Matrix:
    version = next(line for line, cells in table.comments if cells in (["#1.2"], ["#1.3"]))
    table = table.select(table.lines > version)
    sizes = " ".join(table.row(0)).split() if len(table) else []
    if len(sizes) not in (2, 4) or not all(s.isdecimal() and len(s) < 10 for s in sizes):
        raise InputError(f"{table.label}, line {version + 1}: a GCT file gives its sizes here.")
    rows, columns, row_fields, column_fields = [*map(int, sizes), 1, 0][:4]
    expected = (rows + column_fields + 2, columns + row_fields + 1)
    if len(table) != expected[0] or table.widths[1] != expected[1]:
        raise InputError(
            f"{table.label} announces {rows:,} rows and {columns:,} columns on line "
            f"{table.lines[0]}, and holds another number. Copy it again, or correct that line."
        )
    notes.say(f"{table.label}: GCT.")
    body = replace(table.select(np.r_[1, column_fields + 2 : len(table)]), titled=True)
    found = read_body(body, described=range(row_fields + 1))
    fields = {table.row(i)[0]: table.row(i) for i in range(2, column_fields + 2)}
    return found.described_by(table.row(1), fields)
