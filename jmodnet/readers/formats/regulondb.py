"""RegulonDB's networks. Up to release 11 only the comments name the columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

from jmodnet.readers.edge_list import edge_table, from_edges
from jmodnet.readers.network import Network
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.tables import Table, usual

_OLD_TITLES = ["TF", "gene", "effect", "evidence", "confidence"]
_WITH_IDS = ["factor's id", "TF", "gene's id", *_OLD_TITLES[1:]]
# Old releases name the proteins only. Other complexes, such as FlhDC, spell out their genes.
_PROTEINS = {"IHF": ["ihfA", "ihfB"], "HU": ["hupA", "hupB"], "H-NS": ["hns"]}


def edge_list(table: Table, notes: Notes, asked: Sequence[str]) -> Network | None:
    if not (body := table.with_titles("regulatorgenename")):
        credited = any("RegulonDB" in " ".join(cells) for _, cells in table.comments)
        with_ids = re.fullmatch(r"ECK\d{9}|RDBECOLI\w+", table.row(0)[0])
        titles = _WITH_IDS if with_ids else _OLD_TITLES
        old = (credited or with_ids) and usual(table.widths) == len(titles)
        if not old or edge_table(table).header:
            return None
        body = replace(table, header=titles)
    network = from_edges(body, notes, asked)
    parts = {name: _PROTEINS.get(name) or re.split(r" *[,;] *", name) for name in network.sides[0]}
    if several := sorted(name for name, genes in parts.items() if genes != [name]):
        notes.say(f"{table.label}: its genes stand for each of {examples(several)}.")
    return network.renamed(0, parts)
