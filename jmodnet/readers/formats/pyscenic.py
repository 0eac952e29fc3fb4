"""The table of `pyscenic ctx`: three header rows, and a list of (target, weight) for each motif."""

import re
from dataclasses import replace

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers.network import Network, from_lists
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table

_TARGET = re.compile(r"""\((?:np\.str_\()?(['"])(.+?)\1\)?, (?:np\.float\d+\()?(\d[\d.e+-]*)\)""")


def network(table: Table, notes: Notes) -> Network | None:
    body = table.with_titles("targetgenes")
    if not body or body.row(0) != ["TF", "MotifID"]:
        return None
    body = replace(body.select(slice(1, None)), header=[*body.row(0), *body.header[2:]])
    targets, context = body.find(["targetgenes"]) or 0, body.find(["context"]) or len(body.header)
    body.account(notes, {0: "regulator", targets: "target", context: "sign"})
    cells = body.column(targets)
    if cut := [i for i, cell in enumerate(cells) if not cell.endswith("]")]:
        raise InputError(  # Excel cuts a cell at 32,767 characters
            f"{body.place(cut[0])}: the list of targets is cut short. Give the file as pySCENIC "
            "wrote it."
        )
    found = [_TARGET.findall(cell) for cell in cells]
    lists = zip(body.column(0), ([name for _, name, _ in own] for own in found), strict=True)
    by_row = [("activating" in cell) - ("repressing" in cell) for cell in body.column(context)]
    signs = np.repeat(np.array(by_row, np.int8), np.fromiter(map(len, found), int))
    weights = np.array([float(weight) for own in found for *_, weight in own])
    return from_lists(table.label, "pySCENIC's motifs", lists, notes, signs=signs, weights=weights)
