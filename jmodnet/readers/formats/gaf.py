"""GO's annotation file, GAF 1 and 2: comments after "!", then 15 or 17 columns without titles."""

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers.matching import Matcher
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table
from jmodnet.readers.terms import Annotation, node_names
from jmodnet.readers.text import words

_TITLES = words(
    "database id symbol qualifier GO_id reference evidence with aspect name synonyms type taxon "
    "date assigned_by extension form"
)
_ID, _SYMBOL, _QUALIFIER, _TERM, _EVIDENCE, _ASPECT, _NAME, _SYNONYMS = 1, 2, 3, 4, 6, 8, 9, 10
_ASPECTS = {"P": "biological_process", "F": "molecular_function", "C": "cellular_component"}


def annotations(table: Table, notes: Notes, nodes: Matcher) -> list[Annotation] | None:
    body = table.select(np.array([not cell.startswith("!") for cell in table.column(0)], bool))
    body = body.select(np.maximum.accumulate(body.widths > 1))  # a title above it
    terms, aspects = body.column(_TERM), body.column(_ASPECT)
    shaped = [t.startswith("GO:") and a in _ASPECTS for t, a in zip(terms, aspects, strict=True)]
    if not table.row(0)[0].startswith("!gaf-version") and 2 * sum(shaped) <= len(shaped):
        return None
    if bad := [i for i, term in enumerate(terms) if not term.startswith("GO:")]:
        raise InputError(
            f"{body.place(bad[0])}: GAF has a GO id in its fifth column, and this line has none. "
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
    notes.account(table.label, _TITLES[: len(body.titles)], dict.fromkeys(naming, "node") | roles)
    return [
        Annotation(names[i], terms[i], terms[i], _ASPECTS.get(aspects[i], "GO"))
        for i in np.flatnonzero(~denied & ~unknown).tolist()
    ]
