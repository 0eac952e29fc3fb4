"""ChIP-Atlas's target genes of one factor: its average score, each experiment's, and STRING's."""

from dataclasses import replace

from jmodnet.readers.link_columns import read_weights, title_of
from jmodnet.readers.network import Network, from_lists
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import HEADER_SEARCH_ROWS, Table, find_column

HOLDS = "network"


def _layout(table: Table) -> tuple[int, int, int] | None:
    """Return the header's row, and the columns of the genes and of the average."""
    for i in range(min(len(table), HEADER_SEARCH_ROWS)):
        row = table.row(i, 5000)
        averages = [j for j, title in enumerate(row) if title.lower().endswith("|average")]
        if averages and (genes := find_column(row, ["targetgenes"])) is not None:
            return i, genes, averages[0]
    return None


def matches(table: Table) -> bool:
    return _layout(table) is not None


def read(table: Table, notes: Notes, decimal: str | None) -> Network:
    at, genes, average = _layout(table) or (0, 0, 1)
    header, body = table.row(at), table.select(slice(at + 1, None))
    factor = header[average].rpartition("|")[0]
    notes.account(table.label, header, {genes: "target", average: "weight"})
    lists = [(factor, body.column(genes))]
    weights = read_weights(body, average, title_of(header, average), notes, decimal)
    return replace(
        from_lists(table.label, f"ChIP-Atlas for {factor}", lists, notes), weights=weights
    )
