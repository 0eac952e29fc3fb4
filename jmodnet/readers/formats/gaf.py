"""GO's annotation file, GAF 1 and 2: comments after "!", then 15 or 17 columns without titles."""

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers.matching import Matcher
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table
from jmodnet.readers.terms import Annotation, node_names
from jmodnet.readers.text import words

HOLDS = "annotations"
_TITLES = words(
    "database id symbol qualifier GO_id reference evidence with aspect name synonyms type taxon "
    "date assigned_by extension form"
)
_ID, _SYMBOL, _QUALIFIER, _TERM, _EVIDENCE, _ASPECT, _NAME, _SYNONYMS = 1, 2, 3, 4, 6, 8, 9, 10
_ASPECTS = {"P": "biological_process", "F": "molecular_function", "C": "cellular_component"}


def _records(table: Table) -> Table:
    return table.select(np.array([not cell.startswith("!") for cell in table.column(0)], bool))


def matches(table: Table) -> bool:
    head = _records(table.select(slice(0, 200)))
    pairs = zip(head.column(_TERM), head.column(_ASPECT), strict=True)
    shaped = [term.startswith("GO:") and aspect in _ASPECTS for term, aspect in pairs]
    return table.row(0)[0].startswith("!gaf-version") or 2 * sum(shaped) > len(shaped)


def read(table: Table, notes: Notes, nodes: Matcher) -> list[Annotation]:
    body = _records(table)
    terms, aspects = body.column(_TERM), body.column(_ASPECT)
    for line, term in zip(body.lines, terms, strict=True):
        if not term.startswith("GO:"):
            raise InputError(
                f"{table.label}, line {line}: "
                f'GAF has a GO id in its fifth column, not "{term[:50]}". '
                "Check that the file is complete, and that tabs separate its columns."
            )
    naming = (_SYMBOL, _ID, _SYNONYMS, _NAME)
    names = node_names([[cell.split("|") for cell in body.column(j)] for j in naming], nodes)
    denied = np.array(["NOT" in cell.upper().split("|") for cell in body.column(_QUALIFIER)], bool)
    unknown = np.array(body.column(_EVIDENCE), object) == "ND"  # "no data"
    notes.say(f"{table.label}: GAF.")
    notes.drop("annotations_marked_NOT", denied.sum())
    notes.drop("annotations_marked_no_data", (unknown & ~denied).sum())
    roles = {_QUALIFIER: "NOT", _TERM: "terms", _EVIDENCE: "no data", _ASPECT: "ontology"}
    notes.account(
        table.label, _TITLES[: body.widths.max(initial=0)], dict.fromkeys(naming, "node") | roles
    )
    return [
        Annotation(names[i], terms[i], terms[i], _ASPECTS.get(aspects[i], "GO"))
        for i in np.flatnonzero(~denied & ~unknown).tolist()
    ]
