"""SIF: each line has a regulator, a relation and its targets. The relation may be a number."""

from dataclasses import replace

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers import files
from jmodnet.readers.edge_list import has_roles, split_titles
from jmodnet.readers.formats import _lists
from jmodnet.readers.link_columns import read_weights
from jmodnet.readers.network import Network, from_lists, signs_in
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.numerals import classify
from jmodnet.readers.signs import parse_sign
from jmodnet.readers.tables import Table
from jmodnet.readers.text import keyword, words

HOLDS = "network"
_RELATIONS = set(words("pd pp pr controlsexpressionof regulates interacts interactswith binds"))


def matches(table: Table) -> bool:
    header, body = split_titles(table)
    if files.suffix_of(table.label) == ".sif":
        return not has_roles(header)
    wide = body.select(body.widths > 2)
    if header is not None or not len(wide) or classify(wide.column(2)[:50])[0].all():
        return False
    kinds = set(wide.column(1))
    weighted = any("." in kind for kind in kinds) and classify(list(kinds))[0].all()
    return bool(weighted) or all(keyword(kind) in _RELATIONS or parse_sign(kind) for kind in kinds)


def read(table: Table, notes: Notes, decimal: str | None) -> Network:
    if (short := table.widths == 2).any():
        raise InputError(
            f"{table.label}, line {table.lines[short.argmax()]}: SIF has a source, a relation and "
            "then targets. If this is a plain edge list, end its name in .tsv."
        )
    body = table.select((table.widths > 2) & (np.array(table.column(0), object) != ""))
    rows = [body.row(i) for i in range(len(body))]
    lists = [(row[0], list(filter(None, row[2:]))) for row in rows]
    line = np.repeat(np.arange(len(lists)), np.array([len(own) for _, own in lists], int))
    network, relations = from_lists(table.label, "SIF", lists, notes), body.column(1)
    meaning = {kind: parse_sign(kind) for kind in set(relations)}
    number, text = classify(relations)
    signed = None not in meaning.values() and (-1 in meaning.values() or 0 not in meaning.values())
    weighted = number.sum() > text.sum() and not signed
    _lists.account(table, "regulator", "weight" if weighted else "sign", "target", notes)
    if weighted:
        weights = read_weights(body, 1, "column 2", notes, decimal)[line]
        return replace(network, signs=signs_in(weights), weights=weights)
    if len(meaning) > 1 and (unsigned := sorted(k for k, s in meaning.items() if s is None)):
        notes.say(f"{table.label}: these relations are links of no sign: {examples(unsigned)}.")
    return replace(network, signs=np.array([meaning[k] or 0 for k in relations], np.int8)[line])
