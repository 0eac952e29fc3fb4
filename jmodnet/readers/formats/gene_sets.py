"""GMT as annotations: each line has a term, a description and its nodes."""

from jmodnet.readers.formats import _lists
from jmodnet.readers.matching import Matcher
from jmodnet.readers.notes import Notes
from jmodnet.readers.numerals import MISSING
from jmodnet.readers.tables import Table
from jmodnet.readers.terms import Annotation

HOLDS = "annotations"
matches = _lists.matches


def read(table: Table, notes: Notes, nodes: Matcher) -> list[Annotation]:
    lines = _lists.read(table)
    firsts = len(nodes.find_all(name for name, _, _ in lines))
    seconds = len(nodes.find_all(about for _, about, _ in lines))
    members = [member for _, _, own in lines for member in own]
    found = nodes.find_all(members)
    if firsts > len(found):  # a node and then its terms, as for WEGO
        _lists.account(table, "node", "terms", "terms", notes)
        pairs = ((node, term) for node, second, own in lines for term in (second, *own))
        return [Annotation(node, term, term, "") for node, term in pairs if term]
    rows = []
    share = sum(member in found for member in members) / max(len(members), 1)
    described = 3 * seconds <= share * len({about for _, about, _ in lines}) or all(
        about == term for term, about, _ in lines
    )
    _lists.account(table, "terms", "term's name" if described else "node", "node", notes)
    for term, about, own in lines:
        name = about if described and about.lower() not in MISSING and "://" not in about else term
        rows += [Annotation(node, term, name, "") for node in (own if described else [about, *own])]
    return rows
