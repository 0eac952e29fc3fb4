"""A table from UniProt: a row for each protein, with its genes' names and lists of terms."""

import re

from jmodnet.readers.headers import headed
from jmodnet.readers.matching import Matcher
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table
from jmodnet.readers.terms import Annotation, node_names, terms_in

_SIGNATURE = {"entry", "entryname", "genenames", "geneontology", "geneontologyids", "keywords"}
_NAMING = re.compile(r"gene ?names|entry|from$|your ?list|locus|geneid$", re.IGNORECASE)
_LISTS = re.compile(r"keywords$|interpro$|pfam$|reactome$|ec number$", re.IGNORECASE)
_GO = re.compile(r"gene.ontology(?: \((\w+) (\w+)\))?", re.IGNORECASE)


def annotations(table: Table, notes: Notes, nodes: Matcher) -> list[Annotation] | None:
    body = headed(table, _SIGNATURE)
    titles = dict(enumerate(body.header))
    lists = {j: title for j, title in titles.items() if _LISTS.match(title)}
    go = {j: found for j, title in titles.items() if (found := _GO.match(title))}
    lists |= {j: f"{found[1]}_{found[2]}" if found[1] else "GO" for j, found in go.items()}
    if not lists or not any(re.match("(?i)entry$|gene names", title) for title in body.header):
        return None
    naming = [j for j, title in titles.items() if _NAMING.match(title)]
    listed = [[re.findall(r"[^\s;,]+", cell) for cell in body.column(j)] for j in naming]
    names = node_names(listed, nodes)
    notes.say(f"{table.label}: UniProt.")
    body.account(notes, dict.fromkeys(naming, "node") | dict.fromkeys(lists, "terms"))
    rows = [
        Annotation(node, term, name, ontology)
        for j, ontology in lists.items()
        for node, cell in zip(names, body.column(j), strict=True)
        for term, name in terms_in(cell)
    ]
    # A GO term may stand in three columns: bare, with its name, and under its branch.
    best = {r.term: r for r in sorted(rows, key=lambda r: (r.name != r.term, r.ontology != "GO"))}
    return [best[row.term]._replace(node=row.node) for row in rows]
