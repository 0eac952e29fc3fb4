"""ARACNe's .adj: settings after ">", then lines of a regulator and pairs of target and weight."""

from dataclasses import replace

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers import files
from jmodnet.readers.network import Network, from_lists
from jmodnet.readers.notes import Notes
from jmodnet.readers.numerals import classify
from jmodnet.readers.signs import parse_sign
from jmodnet.readers.tables import Table, read_table


def _is_one(table: Table) -> bool:
    rows = table.head(50).rows(100)
    if any(" ".join(row[:3]).split()[:2] == [">", "MI"] for row in rows):
        return True
    rows = [row for row in rows if not row[0].startswith(">")]
    if max(map(len, rows), default=0) < 5 or len({row[0] for row in rows}) < len(rows):
        return False
    targets, weights = ([cell for row in rows for cell in row[k::2]] for k in (1, 2))
    if files.suffix_of(table.label) == ".adj" and any("." in cell for cell in weights):
        named = not any("." in c for c in np.array(targets, object)[classify(targets)[0]])
    else:
        named = bool(classify(targets)[1].all()) and not any(map(parse_sign, targets))
    return bool(named and classify(weights)[0].all())


def network(table: Table, notes: Notes) -> Network | None:
    if not _is_one(table):
        return None
    body = table.select(np.array([not cell.startswith(">") for cell in table.column(0)]))
    rows, lines = body.rows(), np.repeat(body.lines, (body.widths - 1) // 2)
    cells = read_table([(cell, ".") for row in rows for cell in row[2::2]], table.label, notes)
    weights, text = replace(cells, lines=lines, decimal=table.decimal).numbers(range(1), notes)
    if bad := [*body.lines[body.widths % 2 == 0], *lines[text.ravel()]]:
        raise InputError(
            f"{table.label}, line {min(bad)}: in ARACNe's format a number follows each target. "
            "Check that the file is complete."
        )
    titles = ["", "columns 2, 4, ...", "columns 3, 5, ..."]
    notes.account(table.label, titles, {0: "regulator", 1: "target", 2: "weight"})
    lists = ((row[0], row[1::2]) for row in rows)
    return from_lists(table.label, "ARACNe", lists, notes, weights=weights.ravel())
