"""eggNOG-mapper's annotations: a row for each gene, with lists of terms among its scores."""

import re

from jmodnet.readers.matching import Matcher
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table
from jmodnet.readers.terms import Annotation, node_names
from jmodnet.readers.text import keyword

_ONTOLOGIES = {
    **dict.fromkeys(("gos", "goterms"), "GO"),
    **dict.fromkeys(("keggpathway", "keggpathways"), "KEGG pathway"),
    "keggmodule": "KEGG module",
    **dict.fromkeys(("cogcategory", "cogcat", "cogfunctionalcat"), "COG"),
}


def annotations(table: Table, notes: Notes, nodes: Matcher) -> list[Annotation] | None:
    if not (body := table.with_titles("seedortholog", "seedeggnogortholog")):
        return None
    symbol = body.find(["preferredname", "predictedgenename"])
    naming = [body.find(["query", "queryname"]) or 0, *filter(None, [symbol])]
    names = node_names([[[cell] for cell in body.column(j)] for j in naming], nodes)
    kinds = {j: _ONTOLOGIES[k] for j, k in enumerate(map(keyword, body.header)) if k in _ONTOLOGIES}
    notes.say(f"{table.label}: eggNOG-mapper.")
    body.account(notes, dict.fromkeys(naming, "node") | dict.fromkeys(kinds, "terms"))
    return [
        Annotation(node, term, term, ontology)
        for j, ontology in kinds.items()
        for node, cell in zip(names, body.column(j), strict=True)
        for term in _terms(cell, ontology)
    ]


def _terms(cell: str, ontology: str) -> list[str]:
    terms = [term for term in cell.replace(" ", "").split(",") if term not in ("", "-", "NA")]
    if ontology == "COG":
        # A letter each, where S is "function unknown". Version 3 may give a family, as COG0460.
        parts = [x for term in terms for x in (term if re.fullmatch("[A-Z]+", term) else [term])]
        return [f"COG:{part}" if len(part) == 1 else part for part in parts if part != "S"]
    # A pathway is listed twice, as ko00260 and map00260, or in version 3 as the bare number.
    terms = [f"map{t:0>5}" if t.isdecimal() and ontology == "KEGG pathway" else t for t in terms]
    return [term for term in terms if not (term.startswith("ko") and f"map{term[2:]}" in terms)]
