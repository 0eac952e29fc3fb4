"""RegulonDB's networks. Up to release 11 only the comments name the columns."""

import re
from collections.abc import Sequence

from jmodnet.readers.edge_list import from_edges, split_titles
from jmodnet.readers.network import Network
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.tables import Table, find_column, usual

HOLDS = "edge list"
_OLD_TITLES = {
    5: ["TF", "gene", "effect", "evidence", "confidence"],
    7: ["factor's id", "TF", "gene's id", "gene", "effect", "evidence", "confidence"],
}
_OLD_ID = re.compile(r"ECK\d{9}|RDBECOLI\w+")
# Old releases name the proteins only. Other complexes, such as FlhDC, spell out their genes.
_PROTEINS = {"IHF": ["ihfA", "ihfB"], "HU": ["hupA", "hupB"], "H-NS": ["hns"]}


def matches(table: Table) -> bool:
    header, body = split_titles(table)
    if header is not None:
        return find_column(header, ["regulatorgenename"]) is not None
    credited = any("RegulonDB" in " ".join(cells) for _, cells in table.comments)
    with_ids = len(body) > 0 and bool(_OLD_ID.fullmatch(body.row(0)[0]))
    return usual(body.widths) == (7 if with_ids else 5) and (credited or with_ids)


def read(table: Table, notes: Notes, columns: Sequence[str] | None, decimal: str | None) -> Network:
    header, body = split_titles(table)
    header = header or _OLD_TITLES[usual(body.widths)]
    network = from_edges(header, body, notes, columns, decimal)
    parts = {name: _PROTEINS.get(name) or re.split(r" *[,;] *", name) for name in network.sides[0]}
    if several := sorted(name for name, genes in parts.items() if genes != [name]):
        notes.say(f"{table.label}: its genes stand for each of {examples(several)}.")
    return network.renamed(0, parts)
