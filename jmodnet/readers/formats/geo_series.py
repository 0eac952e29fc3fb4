"""A GEO series matrix: lines that describe the samples, then a table between two marks."""

import re
from collections import defaultdict

from jmodnet.errors import InputError
from jmodnet.readers.formats import _geo
from jmodnet.readers.matrix import Matrix, ReadBody
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table

HOLDS = "variables"
_NEXT_KEY = re.compile(r";\s*(?=[^;:]+:\s)")  # older records put several keys in one cell


def matches(table: Table) -> bool:
    return "!series_matrix_table_begin" in _geo.head(table)


def read(table: Table, notes: Notes, read_body: ReadBody) -> Matrix:
    above, body = _geo.marked(table, "!series_matrix_table")
    if len(body) < 2:
        raise InputError(
            f"{table.label} is a GEO series matrix without values, as is usual for sequencing. "
            "Use the counts among the series' supplementary files."
        )
    notes.say(f"{table.label}: GEO series matrix.")
    header = body.row(0)
    return read_body(body, described=[0]).described_by(header, _fields(above, len(header)))


def _fields(above: Table, width: int) -> dict[str, list[str]]:
    """A sample that lacks a characteristic has its others moved up, so each cell gives its key."""
    fields: dict[str, list[str]] = defaultdict(lambda: [""] * width)
    for i in range(len(above)):
        title, *cells = above.row(i, width)
        if not title.startswith("!Sample_"):
            continue
        title = title.removeprefix("!Sample_")
        for j, cell in enumerate(cells, 1):
            keyed = title.startswith("characteristics") and ":" in cell
            for part in _NEXT_KEY.split(cell) if keyed else [cell]:
                key, _, value = part.partition(":")
                name, value = (key.strip() + title[-4:], value) if keyed else (title, part)
                fields[name][j] = "; ".join(filter(None, [fields[name][j], value.strip()]))
    # Of two channels one is often a common reference. Then the key alone means the other.
    for key in [name[:-4] for name in fields if name.endswith(("_ch1", "_ch2"))]:
        channels = [fields[name] for name in (f"{key}_ch1", f"{key}_ch2") if name in fields]
        varying = [cells for cells in channels if len(set(cells[1:])) > 1] or channels[:1]
        if varying[0] == varying[-1]:
            fields.setdefault(key, varying[0])
    return dict(reversed(fields.items()))  # so that the plain keys are offered first
