"""Read the other names and the descriptions of nodes, and the names of modules."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import pandas as pd

from jmodnet.errors import InputError
from jmodnet.readers.headers import headed
from jmodnet.readers.matching import Matcher, Synonyms, commonest_spellings
from jmodnet.readers.notes import Notes, examples, side_by_side
from jmodnet.readers.numerals import MISSING
from jmodnet.readers.tables import read_table
from jmodnet.readers.terms import node_names
from jmodnet.readers.text import NODE_TITLES, keyword, words

_NAME = words(
    "symbol genesymbol hgncsymbol mgisymbol genename externalgenename standardname commonname "
    "preferredname displayname name label"
)
_ALIASES = words("aliases alias synonyms synonym genesynonym genesynonyms othernames oldlocustag")
_DESCRIPTION = words("description genedescription product geneproduct function annotation fullname")
_IDENTIFIER = (*NODE_TITLES, *words("genestableid genestableidversion ncbigeneid refseq uniprot"))
_MODULE, _MODULE_NAME = words("module moduleid id"), words("modulename name label")
_GFF_ESCAPE = re.compile("%(2C|3B|3D)")  # in products that were copied from a GFF3 file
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

    def describe(self, node: str, rows: list[int]) -> tuple[str, str, str, str]:
        name = next(filter(None, (self.identifiers[self.display][i] for i in rows)), node)
        others = (x for i in rows for x in [own[i] for own in self.identifiers] + self.aliases[i])
        aliases = [other for other in dict.fromkeys(others) if other not in ("", node, name)]
        given = filter(_is_given, (self.descriptions[i] for i in rows))
        about = _GFF_ESCAPE.sub(lambda code: unquote(code[0]), next(given, ""))
        return node, name, "|".join(aliases), about

    def of_rows(self, rows: list[str]) -> dict[str, list[str]]:
        """Return the other names of a matrix's rows. A probe of several genes has none."""
        matcher = Matcher(rows)
        row_of = max(map(matcher.find_all, self.identifiers), key=len)
        own = max(self.identifiers, key=lambda column: len(row_of.keys() & column))
        found = {}
        for j, column in enumerate(self.identifiers):
            # Of two spellings one is a slip, unless only the first letter differs: dl and Dl.
            twins = commonest_spellings(Counter(column))
            column = [name if twins[name][1:] == name[1:] else twins[name] for name in column]
            pairs = pd.DataFrame({"row": map(row_of.get, own), "name": column}).drop_duplicates()
            single = pairs[pairs["name"] != ""].drop_duplicates("row", keep=False).to_numpy()
            names = {row: n for row, n in single if "///" not in n and not matcher.find(n)}
            found[f"column {j + 1} of {self.label}"] = [names.get(row, "") for row in rows]
        return found

    def nodes_of_rows(self, nodes: Sequence[str]) -> list[str | None]:
        """Return the node that each row describes; refuse a table that describes none."""
        matcher = Matcher(nodes)
        names = node_names([[[cell] for cell in column] for column in self.identifiers], matcher)
        found = list(map(matcher.find_all(names).get, names))
        if not any(found):
            shown = side_by_side((self.label, self.identifiers[0]), ("the data", nodes))
            raise InputError(
                f"{self.label} names none of the nodes.{shown}\nOne of its columns must hold the "
                "nodes' own names."
            )
        return found


def read_name_table(source: Any, notes: Notes) -> NameTable:
    familiar = {*_IDENTIFIER, *_NAME, *_ALIASES, *_DESCRIPTION}
    body = headed(read_table(source, "names", notes), familiar)
    header, width = body.header, len(body.titles)
    if width < 2 or not len(body):
        raise InputError(f"{body.label} needs two columns: a node and its other name.")
    columns = [body.column(j) for j in range(width)]
    titles = [keyword(title) for title in body.titles]
    listed = [j for j in range(width) if titles[j] in _ALIASES]
    name = body.find(_NAME)
    prose = [j for j in range(1, width) if sum(" " in c for c in columns[j]) > len(body) / 2]
    described = body.find(_DESCRIPTION)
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
    body.account(notes, roles)
    # NA is a gene's name, but where it repeats it is R's mark of a missing one.
    identifiers = [_without_placeholders(columns[j]) for j in naming]
    descriptions = [""] * len(body) if described is None else columns[described]
    return NameTable(body.label, identifiers, display, aliases, descriptions)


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
    table = None if source is None else read_name_table(source, Notes())
    lines: dict[str | None, list[int]] = defaultdict(list)
    for i, node in enumerate(table.nodes_of_rows(nodes) if table else ()):
        lines[node].append(i)
    rows = [table.describe(n, lines[n]) if table else (n, n, "", "") for n in dict.fromkeys(nodes)]
    return pd.DataFrame(rows, columns=["node", "name", "aliases", "description"])


def synonyms_of(names: pd.DataFrame) -> Synonyms:
    """Take a table from `read_names`."""
    others = names[(names["name"] != names["node"]) | (names["aliases"] != "")]
    return [([row.node, row.name], row.aliases.split("|")) for row in others.itertuples()]


def read_module_names(source: Any, modules: Sequence[str]) -> dict[str, str]:
    """Return the name of each module that a table, a dict or a Series lists. It may be empty."""
    body = headed(read_table(source, "module_names", Notes()), {*_MODULE, *_MODULE_NAME})
    key, known, names = body.find(_MODULE) or 0, set(modules), dict[str, str]()
    column = key + 1 if (titled := body.find(_MODULE_NAME)) is None else titled
    if not isinstance(source, Mapping) and column >= len(body.titles):
        raise InputError(f"{body.label} needs two columns: a module, such as M1, and its name.")
    for i, (module, name) in enumerate(zip(body.column(key), body.column(column), strict=True)):
        if module.upper() not in known:
            raise InputError(
                f'{body.place(i)}: "{module}" is no module of this fit, which has '
                f"{len(modules):,}: {examples(modules)}. Is the table for another fit?"
            )
        if names.setdefault(module.upper(), name) != name:
            raise InputError(f"{body.place(i)} gives {module} a second name. Keep one.")
    return names
