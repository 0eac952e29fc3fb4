"""The table of `pyscenic ctx`: three header rows, and a list of (target, weight) for each motif."""

import re
from dataclasses import replace

import numpy as np

from jmodnet.readers.network import Network, from_lists
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table

HOLDS = "network"
_TARGET = re.compile(r"""\((?:np\.str_\()?(['"])(.+?)\1\)?, (?:np\.float\d+\()?(\d[\d.e+-]*)\)""")


def matches(table: Table) -> bool:
    return len(table) > 2 and table.row(2) == ["TF", "MotifID"] and "TargetGenes" in table.row(1)


def read(table: Table, notes: Notes, decimal: str | None) -> Network:
    header, body = ["TF", "MotifID", *table.row(1)[2:]], table.select(slice(3, None))
    targets = header.index("TargetGenes")
    context = header.index("Context") if "Context" in header else len(header)
    notes.account(table.label, header, {0: "regulator", targets: "target", context: "sign"})
    found = [_TARGET.findall(cell) for cell in body.column(targets)]
    lists = zip(body.column(0), ([name for _, name, _ in own] for own in found), strict=True)
    signs = [("activating" in cell) - ("repressing" in cell) for cell in body.column(context)]
    return replace(
        from_lists(table.label, "pySCENIC's motifs", lists, notes),
        signs=np.repeat(np.array(signs, np.int8), np.array([len(own) for own in found], int)),
        weights=np.array([float(weight) for own in found for *_, weight in own]),
    )
