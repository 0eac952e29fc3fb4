"""ANANSE's network, and any list like it, with the regulator and its target in one cell."""

import re
from collections.abc import Sequence

from jmodnet.errors import InputError
from jmodnet.readers.edge_list import Columns, edge_table, from_edges, has_roles
from jmodnet.readers.network import Network
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table

_TITLES = "tftarget", "sourcetarget", "regulatortarget"
_PAIR = re.compile(r"(\S+?) ?(?:—|–|→|-+>|=>) ?(\S+)")
_EARLY_PAIR = re.compile(r"([^_]+)_(.+)")


def edge_list(table: Table, notes: Notes, asked: Sequence[str]) -> Network | None:
    body, forms = table.with_titles(*_TITLES), [_PAIR, _EARLY_PAIR]
    if not body:
        body, forms = table, [_PAIR]
    cells = body.head().column(j := body.find(_TITLES) or 0)
    fits = (f for f in forms if 2 * sum(map(bool, map(f.fullmatch, cells))) > len(cells))
    if not (form := next(fits, None)) or has_roles(edge_table(table)):
        return None
    body = body if body.header else edge_table(table)
    network = from_edges(body, notes, asked, Columns(j, j))
    if asked and body.named(asked[0], "") != body.named(asked[1], ""):
        return network
    pairs = {cell: form.fullmatch(cell) for cell in network.sides[0]}
    if lost := [cell for cell, pair in pairs.items() if not pair]:
        place = body.place(body.column(j).index(lost[0]), j)
        raise InputError(f'{place}: "{lost[0][:50]}" is no pair like TF—target. Correct it.')
    for side in (0, 1):
        network = network.renamed(side, {c: [pair[side + 1]] for c, pair in pairs.items() if pair})
    return network
