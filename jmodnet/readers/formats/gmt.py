"""Lines that name a set and then list its members: GMT, and files of its shape under any name."""

import re

from jmodnet.readers import files
from jmodnet.readers.matching import Matcher
from jmodnet.readers.network import Network, from_lists
from jmodnet.readers.notes import Notes
from jmodnet.readers.numerals import MISSING, classify
from jmodnet.readers.signs import parse_sign
from jmodnet.readers.tables import Table, usual
from jmodnet.readers.terms import Annotation
from jmodnet.readers.text import NODE_TITLES, keyword, words

_FIRST_TITLES = (*NODE_TITLES, *words("regulator tf source from entry term"))
_LABELLED = re.compile(r"(\S+):(?: +(.*))?")
_TITLES = ["", "", "column 3 onwards"]


def network(table: Table, notes: Notes) -> Network | None:
    if not (lines := _lines(table)):
        return None
    notes.account(table.label, _TITLES, {0: "regulator", 2: "target"})
    # ChEA3's files, and plain lists, have a target in place of the description.
    spare = [(name, about) for name, about, _ in lines if about]
    return from_lists(table.label, "GMT", [(n, own) for n, _, own in lines], notes, spare=spare)


def annotations(table: Table, notes: Notes, nodes: Matcher) -> list[Annotation] | None:
    if not (lines := _lines(table)):
        return None
    firsts, seconds = map(nodes.find_all, list(zip(*lines, strict=True))[:2])
    members = [member for _, _, own in lines for member in own]
    found = nodes.find_all(members)
    if len(firsts) > len(found):  # a node and then its terms, as for WEGO
        notes.account(table.label, _TITLES, {0: "node", 1: "terms", 2: "terms"})
        pairs = ((node, term) for node, second, own in lines for term in (second, *own))
        return [Annotation(node, term, term, "") for node, term in pairs if term]
    share = sum(member in found for member in members) / max(len(members), 1)
    described = 3 * len(seconds) <= share * len({about for _, about, _ in lines})
    described |= all(about == term for term, about, _ in lines)
    second = "term's name" if described else "node"
    notes.account(table.label, _TITLES, {0: "terms", 1: second, 2: "node"})
    rows = []
    for term, about, own in lines:
        name = about if described and about.lower() not in MISSING and "://" not in about else term
        rows += [Annotation(node, term, name, "") for node in (own if described else [about, *own])]
    return rows


def _has_its_shape(table: Table) -> bool:
    """Each line has a name of its own, and then a description, or any number of names."""
    head = table.head(50)
    rows = head.rows(200)
    if table.titled or head.widths.max() < 3 or rows[0][0].startswith((">", "!")):
        return False
    if len({row[0] for row in rows} - {""}) < len(rows):
        return False
    if all(_LABELLED.fullmatch(row[0]) for row in rows):
        return True
    if any("" in row[2:] or len(set(row[2:])) < 0.9 * len(row[2:]) for row in rows):
        return False
    seconds = [(row[0], row[1]) for row in rows if len(row) > 1]
    if all(c.lower() in MISSING or c == name or re.search("://|=", c) for name, c in seconds):
        return not all(parse_sign(cell) for _, cell in seconds)
    ragged = 2 * (head.widths == usual(head.widths)).sum() <= len(head) and head.widths.max() > 5
    numbers = classify([cell for row in rows for cell in row[1:]])[0]
    # A table whose last columns are often empty is ragged too.
    titled = head.widths[0] == head.widths.max() and (
        keyword(rows[0][0]) in _FIRST_TITLES or (head.fields == head.fields[0]).all()
    )
    related = all(parse_sign(cell) or len(cell) < 3 for _, cell in seconds)
    return bool(ragged and numbers.mean() < 0.2 and not related and not titled)


def _lines(table: Table) -> list[tuple[str, str, list[str]]]:
    """Return each line's name, its second cell and the rest; nothing if the file is not GMT."""
    lines, known = [], files.suffix_of(table.label) == ".gmt" or _has_its_shape(table)
    for name, *cells in table.rows() if known else ():
        if labelled := _LABELLED.fullmatch(name):
            name, cells = labelled[1], ["", *(labelled[2] or "").split(), *cells]
        # pySCENIC writes score=2.5 among the members, and Enrichr a weight after each.
        listed = (c for c in cells[1:] if c and not c.startswith(("tf=", "score=")))
        members = [re.sub(r",-?\d+\.\d+$", "", c) if "," in c else c for c in listed]
        if name:
            lines.append((name, "".join(cells[:1]), members))
    return lines
