"""ARACNe's .adj: settings after ">", then lines of a regulator and pairs of target and weight."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from jmodnet.errors import InputError
from jmodnet.readers import files
from jmodnet.readers.network import Network, from_lists
from jmodnet.readers.notes import Notes
from jmodnet.readers.numerals import classify, read_numbers
from jmodnet.readers.signs import parse_sign
from jmodnet.readers.tables import Table

HOLDS = "network"


def matches(table: Table) -> bool:
    head = table.select(slice(0, 50))
    if any(" ".join(head.row(i, 3)).split()[:2] == [">", "MI"] for i in range(len(head))):
        return True
    rows = [row for _, row in _rows(head)]
    if max(map(len, rows), default=0) < 5 or len({row[0] for row in rows}) < len(rows):
        return False
    targets, weights = ([cell for row in rows for cell in row[k:100:2]] for k in (1, 2))
    if files.suffix_of(table.label) == ".adj" and any("." in cell for cell in weights):
        named = not any("." in c for c in np.array(targets, object)[classify(targets)[0]])
    else:
        named = bool(classify(targets)[1].all()) and not any(map(parse_sign, targets))
    return bool(named and classify(weights)[0].all())


def _rows(table: Table) -> list[tuple[int, list[str]]]:
    rows = ((int(table.lines[i]), table.row(i)) for i in range(len(table)))
    return [(line, row) for line, row in rows if not row[0].startswith(">")]


def read(table: Table, notes: Notes, decimal: str | None) -> Network:
    rows = _rows(table)
    cells = [cell for _, row in rows for cell in row[2::2]]
    lines = [line for line, row in rows for _ in row[2::2]]
    weights, text = read_numbers(
        pa.array(cells, pa.large_string()),
        lambda i: f"{table.label}, line {lines[i]}",
        notes,
        decimal=decimal,
    )
    if bad := [n for n, row in rows if len(row) % 2 == 0] + np.array(lines)[text].tolist():
        raise InputError(
            f"{table.label}, line {min(bad)}: in ARACNe's format a number follows each target. "
            "Check that the file is complete."
        )
    titles = ["", "columns 2, 4, ...", "columns 3, 5, ..."]
    notes.account(table.label, titles, {0: "regulator", 1: "target", 2: "weight"})
    lists = ((row[0], row[1::2]) for _, row in rows)
    return replace(from_lists(table.label, "ARACNe", lists, notes), weights=weights)
