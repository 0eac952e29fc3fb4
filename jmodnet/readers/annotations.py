"""Read the terms that nodes are annotated with."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from jmodnet.errors import InputError
from jmodnet.readers import files
from jmodnet.readers.matching import Matcher, commonest_spellings
from jmodnet.readers.names import read_name_table
from jmodnet.readers.notes import Notes, side_by_side
from jmodnet.readers.numerals import MISSING
from jmodnet.readers.tables import Table, find_column, read_table, split_header
from jmodnet.readers.text import NODE_TITLES, keyword, words

_TERM = words(
    "term termid goid gotermaccession goterm go gsname geneset set pathwayid pathway annotation"
)
_NAME = words("termname gotermname goname pathwayname name description goterm label")
_ONTOLOGY = words("ontology namespace godomain aspect collection database category source")
_ACCESSIONS = re.compile(r"[A-Za-z]+:\w+(\s*[;,|]\s*[A-Za-z]+:\w+)+")

Row = tuple[str, str, str, str]  # node, term, name, ontology


def read_annotations(source: Any, nodes: Sequence[str], names: Any = None) -> pd.DataFrame:
    """Return one row for each node and term: node, term, name, ontology.

    `source` is a long table, a GMT file, a table of nodes by attributes, or a mapping from
    terms to nodes or from nodes to terms. `names` lets it call the nodes by their other names.
    """
    notes = Notes()
    matcher = Matcher(nodes, [] if names is None else read_name_table(names, notes).synonyms())
    table = read_table(source, "annotations", notes)
    is_gmt = files.suffix_of(source) == ".gmt"
    rows = _from_gmt(table) if is_gmt else _from_columns(table, matcher)
    found = matcher.find_all(row[0] for row in rows)
    if not found:
        shown = side_by_side((table.label, dict.fromkeys(r[0] for r in rows)), ("the data", nodes))
        raise InputError(
            f"{table.label} annotates none of the nodes.{shown}\nIf they use different "
            "identifiers, give a table with both as --names."
        )
    matched = sorted((found[node], *rest) for node, *rest in rows if node in found)
    frame = pd.DataFrame(matched, columns=["node", "term", "name", "ontology"])
    return frame.drop_duplicates(["node", "term", "ontology"], ignore_index=True)


def _from_gmt(table: Table) -> list[Row]:
    rows = []
    for i in range(len(table)):
        term, about, *members = [*table.row(i), ""]
        name = term if about.lower() in MISSING or "://" in about else about
        rows += [(member, term, name, "") for member in members if member]
    return rows


def _without_slips(cells: list[str]) -> list[str]:
    """Respell a label that occurs once as its commoner twin. Aa and aa, if both recur, differ."""
    uses = Counter(cells)
    twins = commonest_spellings(uses)
    return [twins[cell] if uses[cell] == 1 and uses[twins[cell]] > 1 else cell for cell in cells]


def _from_columns(table: Table, matcher: Matcher) -> list[Row]:
    header, body = split_header(table, {*NODE_TITLES, *_TERM, *_NAME, *_ONTOLOGY})
    width = len(header) if header else int(body.widths.max(initial=0))
    if width < 2 or not len(body):
        raise InputError(f"{table.label} needs two columns: a node and a term.")
    columns = [body.column(j) for j in range(width)]
    node = max(range(width), key=lambda j: len(matcher.find_all(columns[j])))
    if header is None and width > 2 and matcher.find(columns[node][0]) is None:
        header, columns = [c[0] for c in columns], [c[1:] for c in columns]
    others = [j for j in range(width) if j != node and (not header or header[j])] or [1 - node]
    for j in others:
        columns[j] = _without_slips(columns[j])
    term = find_column(header, _TERM, node)
    if header and term is None and len(set(columns[node])) > 0.9 * len(columns[node]):
        attributes = [j for j in others if keyword(header[j]) not in NODE_TITLES] or others
        return [
            (name, f"{header[j]}: {value}", f"{header[j]}: {value}", header[j])
            for j in attributes
            for name, value in zip(columns[node], columns[j], strict=True)
            if value.lower() not in MISSING
        ]
    term = others[0] if term is None else term
    name = find_column(header, _NAME, node, term)
    ontology = find_column(header, _ONTOLOGY, node, term)
    if not header:
        name, ontology = [*others, None, None][1:3]
    blank = [""] * len(columns[node])
    chosen = [blank if j is None else columns[j] for j in (node, term, name, ontology)]
    rows: list[Row] = []
    for member, cell, title, kind in zip(*chosen, strict=True):
        if _ACCESSIONS.fullmatch(cell):
            rows += [(member, each, each, kind) for each in re.split(r"\s*[;,|]\s*", cell)]
        elif cell.lower() not in MISSING:
            rows.append((member, cell, title or cell, kind))
    return rows
