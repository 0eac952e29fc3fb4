"""Read the terms that nodes are annotated with."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import pandas as pd

from jmodnet.errors import InputError
from jmodnet.readers import formats
from jmodnet.readers.headers import headed
from jmodnet.readers.link_columns import flags_in
from jmodnet.readers.matching import Matcher, loose, without_slips
from jmodnet.readers.names import read_name_table
from jmodnet.readers.notes import Notes, examples, side_by_side
from jmodnet.readers.numerals import classify, mostly_numbers
from jmodnet.readers.tables import Table, read_table
from jmodnet.readers.terms import ACCESSION, Annotation, terms_in
from jmodnet.readers.text import NODE_TITLES, keyword, words

_TERM = words(
    "term termid goid gotermaccession goterm go gsname geneset set pathwayid pathway annotation "
    "categoryid"
)
_NAME = words("termname gotermname goname pathwayname name description goterm label categoryname")
_BRANCHES = words("ontology namespace godomain aspect collection database")
_ONTOLOGY = (*_BRANCHES, "category", "source")
_MEASURES = words("start end stop length width")
_FEW = 5  # among fewer nodes, a term may well have only one


def read_annotations(
    source: Any, nodes: Sequence[str], names: Any = None, notes: Notes | None = None
) -> pd.DataFrame:
    """Return one row for each node and term: node, term, name, ontology.

    `source` is a known format, a long table, a table of nodes by attributes, or a mapping from
    terms to nodes or from nodes to terms. `names` lets it call the nodes by their other names.
    Without `notes`, doubts become Python's warnings.
    """
    own = Notes() if notes is None else notes
    matcher = Matcher(nodes, [] if names is None else read_name_table(names, Notes()).synonyms())
    table = read_table(source, "annotations", own)
    rows = formats.read("annotations", table, own, matcher) if len(table) else None
    rows = _from_columns(table, own, matcher) if rows is None else rows
    found = matcher.find_all(row.node for row in rows)
    if not found:
        shown = side_by_side((table.label, dict.fromkeys(r[0] for r in rows)), ("the data", nodes))
        raise InputError(
            f"{table.label} annotates none of the nodes.{shown}\nIf they use different "
            "identifiers, give a table with both as --names."
        )
    matched = sorted((found[node], *rest) for node, *rest in rows if node in found)
    frame = pd.DataFrame(matched, columns=["node", "term", "name", "ontology"])
    frame = frame.drop_duplicates(["node", "term", "ontology"], ignore_index=True)
    if frame["node"].nunique() >= _FEW and frame["term"].is_unique:
        own.warn(
            f"{table.label}: no two nodes share a term ({examples(frame['term'])}), so none can be "
            'enriched. If the terms are in another column, title it "term".'
        )
    for warning in own.warnings if notes is None else ():
        warnings.warn(warning, stacklevel=2)
    return frame


def _from_columns(table: Table, notes: Notes, matcher: Matcher) -> list[Annotation]:
    table = headed(table, {*NODE_TITLES, *_TERM, *_NAME, *_ONTOLOGY})
    if (width := len(table.titles)) < 2 or not len(table):
        raise InputError(f"{table.label} needs two columns: a node and a term.")
    columns = [table.column(j) for j in range(width)]
    listed = [_nodes_in_cells(column, matcher) for column in columns]
    node = max(range(width), key=lambda j: len(set().union(*listed[j].values())))
    # A first row that names no node is a header, unless it has terms like those below it.
    termed = any(c[0] and (c[0] in c[1:] or ACCESSION.fullmatch(c[0])) for c in columns)
    if not (table.header or termed) and width > 2 and columns[node][0] not in listed[node]:
        table, columns = replace(table, header=[c[0] for c in columns]), [c[1:] for c in columns]
    header = table.header
    others = [j for j in range(width) if j != node and (not header or header[j])] or [1 - node]
    roles: dict[int | None, str] = {node: "node"}
    if (qualifier := table.find(["qualifier"], node)) is not None:
        keep = [not cell.upper().startswith("NOT") for cell in columns[qualifier]]
        notes.drop("annotations_marked_NOT", keep.count(False))
        columns = [[cell for cell, k in zip(c, keep, strict=True) if k] for c in columns]
        others, roles[qualifier] = [j for j in others if j != qualifier] or others, "NOT"
    columns = [without_slips(c) if j in others else c for j, c in enumerate(columns)]
    members = [listed[node].get(cell, [cell]) for cell in columns[node]]
    term = table.find(_TERM, node)
    once = len(set(columns[node])) > 0.9 * len(members)
    possible = [term] if term is not None else others
    if header:
        unlikely = _MEASURES if once else (*_MEASURES, *_BRANCHES)
        possible = [j for j in possible if keyword(header[j]) not in unlikely] or possible
    owners = list(map(loose, columns[node]))
    possible = [j for j in possible if _could_be_terms(columns[j], owners)] or possible
    if header and term is None and once:
        attributes = [j for j in possible if keyword(header[j]) not in NODE_TITLES] or possible
        rows = _from_attributes(members, {header[j]: columns[j] for j in attributes})
        roles |= dict.fromkeys(attributes, "terms")
    else:
        terms, name, ontology = _choose_columns(table, columns, possible, others)
        roles |= {name: "term's name", ontology: "ontology"} | dict.fromkeys(terms, "terms")
        unused = [j for j in possible if j not in roles and len(set(columns[j])) > 1]
        if unused and not _has_accessions(columns[terms[0]]):
            notes.warn(
                f"{table.label}: the terms were taken from {table.title(terms[0])}. If they "
                f'are in {examples(table.title(j) for j in unused)}, title that "term".'
            )
        about = [[""] * len(members) if j is None else columns[j] for j in (name, ontology)]
        rows = [row for j in terms for row in _from_long(members, columns[j], *about)]
    table.account(notes, roles)
    return rows


def _nodes_in_cells(cells: list[str], matcher: Matcher) -> dict[str, list[str]]:
    """Return the cells that are a node, or list some, each with those names."""
    whole = matcher.find_all(cells)
    parts = {c: re.split(r"\s*[,;|/]\s*", c) for c in set(cells) - set(whole)}
    found = matcher.find_all(part for own in parts.values() if len(own) > 1 for part in own)
    lists = {cell: [part for part in own if part in found] for cell, own in parts.items()}
    return {cell: [cell] for cell in whole} | {cell: own for cell, own in lists.items() if own}


def _has_accessions(cells: list[str]) -> bool:
    terms = [term for cell in cells[:200] for term, _ in terms_in(cell)]
    return 2 * sum(":" in term and bool(ACCESSION.fullmatch(term)) for term in terms) > len(terms)


def _could_be_terms(cells: list[str], nodes: list[str]) -> bool:
    """Nodes share terms. Their other names, and their measurements, are each one's own."""
    split = {cell: terms_in(cell) for cell in set(cells)}
    pairs = {(n, term) for n, cell in zip(nodes, cells, strict=True) for term, _ in split[cell]}
    sizes = Counter(term for _, term in pairs)
    if len(set(nodes)) == len(nodes) < _FEW:
        return bool(sizes)
    numbers = " ".join(compress(sizes, classify(list(sizes))[0]))
    fractions = mostly_numbers(list(sizes)) and re.search(r"[.,]\d*[1-9]|e-", numbers)
    return not fractions and 10 * sum(n for n in sizes.values() if n > 1) > len(pairs)


def _choose_columns(
    table: Table, columns: list[list[str]], possible: list[int], others: list[int]
) -> tuple[list[int], int | None, int | None]:
    """Return the columns of a long table's terms, of their names and of their ontologies."""
    coded = [j for j in possible if _has_accessions(columns[j])]
    kinds = {columns[j][0].partition(":")[0] for j in coded}
    terms = coded if not table.header and len(kinds - {""}) == 1 else (coded or possible)[:1]
    rest = [j for j in others if j not in terms]
    unused = [j for j in range(len(columns)) if j not in rest]
    if not table.header and terms == others[:1]:
        name, ontology = [*rest, None, None][:2]
    else:
        name, ontology = (table.find(t, *unused) for t in (_NAME, _ONTOLOGY))

    def pairs_with(j: int) -> int:
        return len(set(zip(columns[terms[0]], columns[j], strict=True)))

    n_terms = len(set(columns[terms[0]]))
    if name is None or pairs_with(name) > 1.5 * n_terms:  # such as the node's name
        name = next((j for j in rest if pairs_with(j) == n_terms == len(set(columns[j])) > 1), None)
    return terms, name, None if ontology == name else ontology


def _from_long(
    members: list[list[str]], cells: list[str], names: list[str], ontologies: list[str]
) -> list[Annotation]:
    split = {cell: terms_in(cell) for cell in set(cells)}
    return [
        Annotation(node, term, name if name and len(split[cell]) == 1 else own, ontology)
        for nodes, cell, name, ontology in zip(members, cells, names, ontologies, strict=True)
        for term, own in split[cell]
        for node in nodes
    ]


def _from_attributes(members: list[list[str]], columns: dict[str, list[str]]) -> list[Annotation]:
    """A term is a title and a value. If all are yes or no, it is the title, for those with yes."""
    flags = {title: yes for title, c in columns.items() if (yes := flags_in(c)) is not None}
    if len(flags) == len(columns) > 1:
        pairs = ((title, i) for title, yes in flags.items() for i in (yes == 1).nonzero()[0])
        return [Annotation(node, title, title, "") for title, i in pairs for node in members[i]]
    rows = []
    for title, cells in columns.items():
        found = _from_long(members, cells, [""] * len(cells), [title] * len(cells))
        prefix = "" if _has_accessions(cells) else f"{title}: "
        rows += [row._replace(term=prefix + row.term, name=prefix + row.name) for row in found]
    return rows
