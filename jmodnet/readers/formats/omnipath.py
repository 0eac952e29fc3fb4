"""OmniPath's interactions, as for CollecTRI and DoRothEA. Every row is a link."""

from collections.abc import Sequence

from jmodnet.readers.edge_list import Columns, from_edges
from jmodnet.readers.network import Network
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.tables import Table


def edge_list(table: Table, notes: Notes, asked: Sequence[str]) -> Network | None:
    if not (body := table.with_titles("isstimulation isinhibition")):
        return None
    network = from_edges(body, notes, asked, Columns())
    for side, title in enumerate(("source", "target")):
        if (j := body.find([title])) is None:
            continue
        # A complex is COMPLEX:P01100_P05412, and FOS_JUN among the symbols.
        symbols = body.column(body.find([f"{title}genesymbol"]) or j)
        pairs = zip(body.column(j), symbols, strict=True)
        names = {name for pair in pairs if pair[0].startswith("COMPLEX:") for name in pair}
        if names := names & network.sides[side]:
            notes.say(f"{table.label}: each subunit stands for {examples(sorted(names))}.")
            parts = {name: name.removeprefix("COMPLEX:").split("_") for name in names}
            network = network.renamed(side, parts)
    return network
