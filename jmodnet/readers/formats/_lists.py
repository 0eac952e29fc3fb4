"""Lines that name a set and then list its members: GMT, and files of its shape under any name."""

import re

from jmodnet.readers import files
from jmodnet.readers.notes import Notes
from jmodnet.readers.numerals import MISSING, classify
from jmodnet.readers.signs import parse_sign
from jmodnet.readers.tables import Table, usual
from jmodnet.readers.text import NODE_TITLES, keyword, words

_FIRST_TITLES = (*NODE_TITLES, *words("regulator tf source from entry term"))
_LABELLED = re.compile(r"(\S+):(?: +(.*))?")


def matches(table: Table) -> bool:
    """Each line has a name of its own, and then a description, or any number of names."""
    if files.suffix_of(table.label) == ".gmt":
        return True
    head = table.select(slice(0, 50))
    if table.titled or not len(head) or head.widths.max() < 3:
        return False
    rows = [head.row(i, 200) for i in range(len(head))]
    if len({row[0] for row in rows} - {""}) < len(rows) or rows[0][0].startswith((">", "!")):
        return False
    if all(_LABELLED.fullmatch(row[0]) for row in rows):
        return True
    if any("" in row[2:] or len(set(row[2:])) < 0.9 * len(row[2:]) for row in rows):
        return False
    if all(len(row) == 1 or _describes(row[1], row[0]) for row in rows):
        return not all(parse_sign(row[1]) for row in rows if len(row) > 1)
    ragged = 2 * (head.widths == usual(head.widths)).sum() <= len(head) and head.widths.max() > 5
    numbers = classify([cell for row in rows for cell in row[1:]])[0]
    # A table whose last columns are often empty is ragged too.
    titled = head.widths[0] == head.widths.max() and (
        keyword(rows[0][0]) in _FIRST_TITLES or (head.fields == head.fields[0]).all()
    )
    related = all(parse_sign(row[1]) or len(row[1]) < 3 for row in rows if len(row) > 1)
    return bool(ragged and numbers.mean() < 0.2 and not related and not titled)


def _describes(cell: str, name: str) -> bool:
    return cell.lower() in MISSING or cell == name or "://" in cell or "=" in cell


def read(table: Table) -> list[tuple[str, str, list[str]]]:
    """Return each line's name, its second cell and the rest, without the notes that tools add."""
    lines = []
    for i in range(len(table)):
        name, *cells = table.row(i)
        if labelled := _LABELLED.fullmatch(name):
            name, cells = labelled[1], ["", *(labelled[2] or "").split(), *cells]
        # pySCENIC writes score=2.5 among the members, and Enrichr a weight after each.
        listed = (c for c in cells[1:] if c and not c.startswith(("tf=", "score=")))
        members = [re.sub(r",-?\d+\.\d+$", "", c) if "," in c else c for c in listed]
        if name:
            lines.append((name, cells[0] if cells else "", members))
    return lines


def account(table: Table, first: str, second: str, rest: str, notes: Notes) -> None:
    notes.account(table.label, ["", "", "column 3 onwards"], {0: first, 1: second, 2: rest})
