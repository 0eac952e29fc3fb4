"""GCT: a version, then the sizes: rows, columns and, in 1.3, the descriptions of each."""

from dataclasses import replace

from jmodnet.errors import InputError
from jmodnet.readers.grid import Grid, from_table
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table


def variables(table: Table, notes: Notes) -> Grid | None:
    if not (marks := [line for line, cells in table.comments[:5] if cells in (["#1.2"], ["#1.3"])]):
        return None
    table = table.select(table.lines > marks[0])
    sizes = " ".join(table.row(0)).split() if len(table) else []
    if len(sizes) not in (2, 4) or not all(s.isdecimal() and len(s) < 10 for s in sizes):
        raise InputError(f"{table.label}, line {marks[0] + 1}: a GCT file gives its sizes here.")
    rows, columns, row_fields, column_fields = [*map(int, sizes), 1, 0][:4]
    if len(table) != rows + column_fields + 2 or table.widths[1] != columns + row_fields + 1:
        raise InputError(
            f"{table.label} announces {rows:,} rows and {columns:,} columns on line "
            f"{table.lines[0]}, and holds another number. Copy it again, or correct that line."
        )
    notes.say(f"{table.label}: GCT.")
    body, samples = table.under(1), range(row_fields + 1, table.widths[1])
    about = {row[0]: row for row in body.head(column_fields).rows()}
    grid = from_table(body.select(slice(column_fields, None)), notes)
    return replace(grid, names=0, samples=samples, about=about)
