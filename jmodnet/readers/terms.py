"""What the readers of annotations share: terms in a cell, and the node among a gene's names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from jmodnet.readers.matching import Matcher
from jmodnet.readers.numerals import MISSING

ACCESSION = re.compile(r"[A-Za-z]+:\w+|[A-Za-z]{1,4}\d{4,}")
_BETWEEN = re.compile(r"\s*(?:[;|]|///)\s*")
_NAMED = re.compile(r"(?P<name>.+) \[(?P<term>[A-Za-z]+:\w+)\]")


class Annotation(NamedTuple):
    node: str  # as the file spells it
    term: str
    name: str
    ontology: str


def terms_in(cell: str) -> list[tuple[str, str]]:
    """Return each term and its name. Commas and spaces part only accessions: names have them."""
    found = []
    for part in _BETWEEN.split(cell):
        words = re.split(r"[,\s]+", part.strip(", "))
        if named := _NAMED.fullmatch(part):
            found.append((named["term"], named["name"]))
        elif len(words) > 1 and all(map(ACCESSION.fullmatch, words)):
            found += [(word, word) for word in words]
        elif part.lower() not in MISSING:
            found.append((part, part))
    return found


def node_names(columns: Sequence[Sequence[Sequence[str]]], nodes: Matcher) -> list[str]:
    """Choose a name for each row, from columns whose cells list names.

    The column that names most nodes comes first. A later one may only name nodes that are left.
    """
    matches = [nodes.find_all(name for cell in column for name in cell) for column in columns]
    chosen, taken = [""] * len(columns[0]), set[str]()
    for j in sorted(range(len(columns)), key=lambda j: -len(set(matches[j].values()))):
        fresh = {name for name, node in matches[j].items() if node not in taken}
        firsts = (next((name for name in cell if name in fresh), "") for cell in columns[j])
        chosen = [old or new for old, new in zip(chosen, firsts, strict=True)]
        taken |= {matches[j][name] for name in chosen if name in fresh}
    return [name or "".join(cell[:1]) for name, cell in zip(chosen, columns[0], strict=True)]
