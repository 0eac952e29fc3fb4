"""A GEO series matrix: lines that describe the samples, then a table between two marks."""

from collections.abc import Collection
from dataclasses import replace

from jmodnet.errors import InputError
from jmodnet.readers.matrix import Matrix, from_table
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table

HOLDS = "variables"


def matches(table: Table) -> bool:
    return "!series_matrix_table_begin" in table.column(0)


def read(table: Table, notes: Notes, known: Collection[str], decimal: str | None) -> Matrix:
    first = table.column(0)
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
    found = from_table(body, notes, known, decimal, described=1)
    return found.described_by(body.row(0), fields)
