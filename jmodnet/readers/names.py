"""Read the other names and the descriptions of nodes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from jmodnet.errors import InputError
from jmodnet.readers.matching import Matcher, Synonyms
from jmodnet.readers.notes import Notes, side_by_side
from jmodnet.readers.numerals import MISSING
from jmodnet.readers.tables import find_column, read_table, split_header
from jmodnet.readers.text import NODE_TITLES, keyword, words

_NAME = words(
    "symbol genesymbol hgncsymbol mgisymbol genename externalgenename standardname commonname "
    "preferredname displayname name label"
)
_ALIASES = words("aliases alias synonyms synonym genesynonym genesynonyms othernames oldlocustag")
_DESCRIPTION = words("description genedescription product geneproduct function annotation fullname")
_IDENTIFIER = (*NODE_TITLES, *words("genestableid genestableidversion ncbigeneid refseq uniprot"))
_BETWEEN_ALIASES = re.compile(r"\s*(?:[|,;]|///)\s*")


@dataclass(frozen=True)
class NameTable:
    label: str
    identifiers: list[list[str]]  # columns of one name a row; the first is the table's key
    display: int  # the one of them that is shown
    aliases: list[list[str]]  # for each row
    descriptions: list[str]

    def synonyms(self) -> Synonyms:
        rows = (list(filter(None, row)) for row in zip(*self.identifiers, strict=True))
        return [(main, aliases) for main, aliases in zip(rows, self.aliases, strict=True) if main]

    def nodes_of_rows(self, nodes: Sequence[str]) -> list[str | None]:
        """Return the node that each row describes; refuse a table that describes none."""
        matcher = Matcher(nodes)
        matches = [matcher.find_all(column) for column in self.identifiers]
        order = sorted(range(len(matches)), key=lambda j: -len(matches[j]))
        found: list[str | None] = [None] * len(self.descriptions)
        for j in order:
            taken = set(found)
            fresh = {name: node for name, node in matches[j].items() if node not in taken}
            found = [old or fresh.get(n) for old, n in zip(found, self.identifiers[j], strict=True)]
        if not any(found):
            shown = side_by_side((self.label, self.identifiers[0]), ("the data", nodes))
            raise InputError(
                f"{self.label} names none of the nodes.{shown}\nOne of its columns must hold the "
                "nodes' own names."
            )
        return found


def read_name_table(source: Any, notes: Notes) -> NameTable:
    table = read_table(source, "names", notes)
    header, body = split_header(table, {*_IDENTIFIER, *_NAME, *_ALIASES, *_DESCRIPTION})
    width = len(header) if header else int(body.widths.max(initial=0))
    if width < 2 or not len(body):
        raise InputError(f"{table.label} needs two columns: a node and its other name.")
    columns = [body.column(j) for j in range(width)]
    titles = [keyword(title) for title in header or [""] * width]
    listed = [j for j in range(width) if titles[j] in _ALIASES]
    name = find_column(header, _NAME)
    prose = [j for j in range(1, width) if sum(" " in c for c in columns[j]) > len(body) / 2]
    described = find_column(header, _DESCRIPTION)
    if described is None:
        described = next((j for j in prose if j > 1 and j != name and j not in listed), None)
    # Columns such as a chromosome or a biotype repeat, and columns of numbers are not names.
    naming = [
        j
        for j in range(width)
        if j not in (described, *listed)
        and (j in (0, name) or titles[j] in _IDENTIFIER or width == 2 or _could_name(columns[j]))
    ] or [0]
    if header and not header[0] and len(naming) > 2 and all(c.isdecimal() for c in columns[0]):
        naming = naming[1:]
    display = naming.index(name) if name in naming else min(1, len(naming) - 1)
    aliases = [
        [a for j in listed for a in _BETWEEN_ALIASES.split(columns[j][i]) if _is_given(a)]
        for i in range(len(body))
    ]
    roles = dict.fromkeys(naming, "names") | dict.fromkeys(listed, "aliases")
    roles |= {} if described is None else {described: "descriptions"}
    notes.account(table.label, header or [""] * width, roles)
    # NA is a gene's name, but where it repeats it is R's mark of a missing one.
    identifiers = [_without_placeholders(columns[j]) for j in naming]
    descriptions = [""] * len(body) if described is None else columns[described]
    return NameTable(table.label, identifiers, display, aliases, descriptions)


def _could_name(cells: list[str]) -> bool:
    given = [cell for cell in cells if _is_given(cell)]
    return len(set(given)) > len(given) / 2 and any(c.isalpha() for cell in given for c in cell)


def _is_given(cell: str) -> bool:
    return cell.lower() not in MISSING


def _without_placeholders(cells: list[str]) -> list[str]:
    absent = {"-", "--", "---", ".", "?", "#N/A"}
    absent |= {word for word in ("NA", "nan", "NaN", "None", "NULL") if cells.count(word) > 1}
    return ["" if cell in absent else cell for cell in cells]


def read_names(source: Any, nodes: Sequence[str]) -> pd.DataFrame:
    """Return one row for each of `nodes`: node, name, aliases (joined by "|"), description.

    A node that `source` does not name keeps its own name.
    """
    names: dict[str, list[str]] = {node: [] for node in nodes}
    others: dict[str, list[str]] = {node: [] for node in nodes}
    descriptions = dict.fromkeys(nodes, "")
    if source is not None:
        table = read_name_table(source, Notes())
        for i, node in enumerate(table.nodes_of_rows(nodes)):
            if node is not None:
                names[node].append(table.identifiers[table.display][i])
                others[node] += [column[i] for column in table.identifiers] + table.aliases[i]
                if not descriptions[node] and _is_given(table.descriptions[i]):
                    descriptions[node] = table.descriptions[i]
    rows = []
    for node in names:
        name = next(filter(None, names[node]), node)
        aliases = [other for other in dict.fromkeys(others[node]) if other not in ("", node, name)]
        rows.append((node, name, "|".join(aliases), descriptions[node]))
    return pd.DataFrame(rows, columns=["node", "name", "aliases", "description"])
