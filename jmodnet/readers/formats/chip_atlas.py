"""ChIP-Atlas's target genes of one factor: its average score, each experiment's, and STRING's."""

from jmodnet.readers.link_columns import read_weights
from jmodnet.readers.network import Network, from_lists
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table


def network(table: Table, notes: Notes) -> Network | None:
    body = table.with_titles("targetgenes")
    titles = body.header if body else []
    if not body or not (means := [t for t in titles if t.lower().endswith("|average")]):
        return None
    factor, mean, genes = means[0][:-8], titles.index(means[0]), body.find(["targetgenes"]) or 0
    body.account(notes, {genes: "target", mean: "weight"})
    lists, weights = [(factor, body.column(genes))], read_weights(body, mean, notes)
    return from_lists(table.label, f"ChIP-Atlas for {factor}", lists, notes, weights=weights)
