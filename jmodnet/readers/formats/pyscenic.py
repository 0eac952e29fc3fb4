"""The table of `pyscenic ctx`: three header rows, and a list of (target, weight) for each motif."""

import re
from dataclasses import replace

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers.network import Network, from_lists
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import HEADER_SEARCH_ROWS, Table

HOLDS = "network"
_TARGET = re.compile(r"""\((?:np\.str_\()?(['"])(.+?)\1\)?, (?:np\.float\d+\()?(\d[\d.e+-]*)\)""")


def _last_header_row(table: Table) -> int | None:
    rows = range(1, min(len(table), HEADER_SEARCH_ROWS))
    keyed = (i for i in rows if table.row(i, 2) == ["TF", "MotifID"])
    return next((i for i in keyed if "TargetGenes" in table.row(i - 1)), None)


def matches(table: Table) -> bool:
    return _last_header_row(table) is not None


def read(table: Table, notes: Notes, decimal: str | None) -> Network:
    at = _last_header_row(table) or 2
    header, body = ["TF", "MotifID", *table.row(at - 1)[2:]], table.select(slice(at + 1, None))
    targets = header.index("TargetGenes")
    context = header.index("Context") if "Context" in header else len(header)
    notes.account(table.label, header, {0: "regulator", targets: "target", context: "sign"})
    cells = body.column(targets)
    for line, cell in zip(body.lines, cells, strict=True):
        if not cell.endswith("]"):  # Excel cuts a cell at 32,767 characters
            raise InputError(
                f"{table.label}, line {line}: the list of targets is cut short. Give the file as "
                "pySCENIC wrote it."
            )
    found = [_TARGET.findall(cell) for cell in cells]
    lists = zip(body.column(0), ([name for _, name, _ in own] for own in found), strict=True)
    signs = [("activating" in cell) - ("repressing" in cell) for cell in body.column(context)]
    return replace(
        from_lists(table.label, "pySCENIC's motifs", lists, notes),
        signs=np.repeat(np.array(signs, np.int8), np.array([len(own) for own in found], int)),
        weights=np.array([float(weight) for own in found for *_, weight in own]),
    )
