"""A table from UniProt: a row for each protein, with its genes' names and lists of terms."""

import re

from jmodnet.readers.matching import Matcher
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table, split_header
from jmodnet.readers.terms import Annotation, node_names, terms_in

HOLDS = "annotations"
_SIGNATURE = {"entry", "entryname", "genenames", "geneontology", "geneontologyids", "keywords"}
_NAMING = re.compile(r"gene ?names|entry|from$|your ?list|locus|geneid$", re.IGNORECASE)
_LISTS = re.compile(r"keywords$|interpro$|pfam$|reactome$|ec number$", re.IGNORECASE)
_GO = re.compile(r"gene.ontology(?: \((\w+) (\w+)\))?", re.IGNORECASE)


def matches(table: Table) -> bool:
    header = split_header(table, _SIGNATURE)[0] or []
    naming = any(re.match("entry$|gene names", title, re.IGNORECASE) for title in header)
    return naming and any(_GO.match(title) or _LISTS.match(title) for title in header)


def read(table: Table, notes: Notes, nodes: Matcher) -> list[Annotation]:
    header, body = split_header(table, _SIGNATURE)
    titles = dict(enumerate(header or []))
    naming = [j for j, title in titles.items() if _NAMING.match(title)]
    names = node_names(
        [[re.findall(r"[^\s;,]+", c) for c in body.column(j)] for j in naming], nodes
    )
    lists = {j: title for j, title in titles.items() if _LISTS.match(title)}
    go = {j: found for j, title in titles.items() if (found := _GO.match(title))}
    lists |= {j: f"{found[1]}_{found[2]}" if found[1] else "GO" for j, found in go.items()}
    notes.say(f"{table.label}: UniProt.")
    notes.account(
        table.label, header or [], dict.fromkeys(naming, "node") | dict.fromkeys(lists, "terms")
    )
    rows = [
        Annotation(node, term, name, ontology)
        for j, ontology in lists.items()
        for node, cell in zip(names, body.column(j), strict=True)
        for term, name in terms_in(cell)
    ]
    # A GO term may stand in three columns: bare, with its name, and under its branch.
    best = {r.term: r for r in sorted(rows, key=lambda r: (r.name != r.term, r.ontology != "GO"))}
    return [best[row.term]._replace(node=row.node) for row in rows]
