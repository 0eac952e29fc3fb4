"""OmniPath's interactions, as for CollecTRI and DoRothEA. Every row is a link."""

from collections.abc import Sequence

from jmodnet.readers.edge_list import from_edges, split_titles
from jmodnet.readers.network import Network
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.tables import Table, find_column
from jmodnet.readers.text import keyword

HOLDS = "edge list"


def matches(table: Table) -> bool:
    return {"isstimulation", "isinhibition"} <= set(map(keyword, split_titles(table)[0] or ()))


def read(table: Table, notes: Notes, columns: Sequence[str] | None, decimal: str | None) -> Network:
    header, body = split_titles(table)
    network = from_edges(header, body, notes, columns, decimal, heed_flags=False)
    for side, title in enumerate(("source", "target")):
        if (j := find_column(header, [title])) is None:
            continue
        # A complex is COMPLEX:P01100_P05412, and FOS_JUN among the symbols.
        symbols = body.column(find_column(header, [f"{title}genesymbol"]) or j)
        pairs = zip(body.column(j), symbols, strict=True)
        names = {name for pair in pairs if pair[0].startswith("COMPLEX:") for name in pair}
        if names := names & network.sides[side]:
            notes.say(f"{table.label}: each subunit stands for {examples(sorted(names))}.")
            parts = {name: name.removeprefix("COMPLEX:").split("_") for name in names}
            network = network.renamed(side, parts)
    return network
