"""SCENIC+'s eRegulons: a line for each factor, region and gene, direct or extended."""

from collections.abc import Sequence

from jmodnet.readers.edge_list import Columns, from_edges
from jmodnet.readers.network import Network
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table


def edge_list(table: Table, notes: Notes, asked: Sequence[str]) -> Network | None:
    """Of its measures, only those from the factor to the gene are of the link."""
    if not (body := table.with_titles("tf gene importancetf2g", "tf gene tf2gimportance")):
        return None
    weight = body.find(["importancetf2g", "tf2gimportance"])
    sign = body.find(["regulation", "tf2gregulation", "rhotf2g", "tf2grho"])
    ends = body.find(["tf"]), body.find(["gene"])
    return from_edges(body, notes, asked, Columns(*ends, weight, sign))
