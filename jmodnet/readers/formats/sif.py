"""SIF: each line has a regulator, a relation and its targets. The relation may be a number."""

from dataclasses import replace

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers import files
from jmodnet.readers.edge_list import edge_table, has_roles
from jmodnet.readers.link_columns import read_weights
from jmodnet.readers.network import Network, from_lists
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.numerals import classify, mostly_numbers
from jmodnet.readers.signs import parse_sign
from jmodnet.readers.tables import Table
from jmodnet.readers.text import keyword, words

_RELATIONS = set(words("pd pp pr controlsexpressionof regulates interacts interactswith binds"))


def _is_one(table: Table) -> bool:
    if files.suffix_of(table.label) == ".sif":
        return not has_roles(edge_table(table))
    wide = table.select(table.widths > 2)
    if not len(wide) or classify(wide.head(50).column(2))[0].all():
        return False
    kinds = set(wide.column(1))
    weighted = any("." in kind for kind in kinds) and classify(list(kinds))[0].all()
    related = all(keyword(kind) in _RELATIONS or parse_sign(kind) for kind in kinds)
    return bool(weighted or related) and not edge_table(table).header


def network(table: Table, notes: Notes) -> Network | None:
    if not _is_one(table):
        return None
    if (short := table.widths == 2).any():
        raise InputError(
            f"{table.place(short.argmax())}: SIF has a source, a relation and then targets. If "
            "this is a plain edge list, end its name in .tsv."
        )
    body = table.select((table.widths > 2) & (np.array(table.column(0), object) != ""))
    lists = [(row[0], list(filter(None, row[2:]))) for row in body.rows()]
    line = np.repeat(np.arange(len(lists)), np.array([len(own) for _, own in lists], int))
    found, relations = from_lists(table.label, "SIF", lists, notes), body.column(1)
    meaning = {kind: parse_sign(kind) for kind in set(relations)}
    signed = None not in meaning.values() and (-1 in meaning.values() or 0 not in meaning.values())
    weighted = mostly_numbers(relations) and not signed
    roles = {0: "regulator", 1: "weight" if weighted else "sign", 2: "target"}
    notes.account(table.label, ["", "", "column 3 onwards"], roles)
    if weighted:
        return found.weighted(read_weights(body, 1, notes)[line])
    if len(meaning) > 1 and (unsigned := sorted(k for k, s in meaning.items() if s is None)):
        notes.say(f"{table.label}: these relations are links of no sign: {examples(unsigned)}.")
    return replace(found, signs=np.array([meaning[k] or 0 for k in relations], np.int8)[line])
