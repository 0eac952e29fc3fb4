"""What GEO's formats share: a table between two marks."""

from dataclasses import replace

from jmodnet.errors import InputError
from jmodnet.readers.tables import Table

_HEAD_ROWS = 20_000  # a DataSet has four lines for each group of samples


def head(table: Table) -> list[str]:
    return [cell.lower() for cell in table.select(slice(_HEAD_ROWS)).column(0)]


def marked(table: Table, mark: str) -> tuple[Table, Table]:
    """Return the rows above `mark`_begin, and those from there to `mark`_end."""
    begin = head(table).index(f"{mark}_begin")
    below = table.select(slice(begin + 1, None))
    first = [cell.lower() for cell in below.column(0)]
    if f"{mark}_end" not in first:
        raise InputError(f"{table.label} ends before its table does. Download it again.")
    body = below.select(slice(first.index(f"{mark}_end")))
    return table.select(slice(begin)), replace(body, titled=True)
