"""eggNOG-mapper's annotations: a row for each gene, with lists of terms among its scores."""

from jmodnet.readers.matching import Matcher
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import HEADER_SEARCH_ROWS, Table, find_column
from jmodnet.readers.terms import Annotation, node_names
from jmodnet.readers.text import keyword

HOLDS = "annotations"
_ONTOLOGIES = {
    **dict.fromkeys(("gos", "goterms"), "GO"),
    **dict.fromkeys(("keggpathway", "keggpathways"), "KEGG pathway"),
    "keggmodule": "KEGG module",
    **dict.fromkeys(("cogcategory", "cogcat", "cogfunctionalcat"), "COG"),
}


def _header(table: Table) -> tuple[int, list[str]] | None:
    """It starts with #, so it is among the comments unless it is as wide as the rows."""
    head = range(min(len(table), HEADER_SEARCH_ROWS))
    for line, row in [*table.comments[:20], *((table.lines[i], table.row(i, 40)) for i in head)]:
        if len(row) > 2 and keyword(row[1]) in ("seedortholog", "seedeggnogortholog"):
            return line, row
    return None


def matches(table: Table) -> bool:
    return _header(table) is not None


def read(table: Table, notes: Notes, nodes: Matcher) -> list[Annotation]:
    line, header = _header(table) or (0, [])
    body = table.select(table.lines > line)
    symbol = find_column(header, ["preferredname", "predictedgenename"])
    naming = [0] if symbol is None else [0, symbol]
    names = node_names([[[cell] for cell in body.column(j)] for j in naming], nodes)
    kinds = {
        j: _ONTOLOGIES[key] for j, key in enumerate(map(keyword, header)) if key in _ONTOLOGIES
    }
    notes.say(f"{table.label}: eggNOG-mapper.")
    titles = header + [""] * (int(body.widths.max(initial=0)) - len(header))
    notes.account(
        table.label, titles, dict.fromkeys(naming, "node") | dict.fromkeys(kinds, "terms")
    )
    return [
        Annotation(node, term, term, ontology)
        for j, ontology in kinds.items()
        for node, cell in zip(names, body.column(j), strict=True)
        for term in _terms(cell, ontology)
    ]


def _terms(cell: str, ontology: str) -> list[str]:
    if cell in ("", "-", "NA"):
        return []
    if ontology == "COG":  # a letter each, and S is "function unknown"
        return [f"COG:{letter}" for letter in cell if letter.isalpha() and letter != "S"]
    terms = [term.strip() for term in cell.split(",")]
    # Each pathway is listed twice, as ko00260 and map00260.
    return [t for t in terms if t and not (t.startswith("ko") and f"map{t[2:]}" in terms)]
