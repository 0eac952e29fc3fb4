"""GMT as a network: each line has a regulator, a description and its targets."""

from dataclasses import replace

from jmodnet.readers.formats import _lists
from jmodnet.readers.network import Network, from_lists
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table

HOLDS = "network"
matches = _lists.matches


def read(table: Table, notes: Notes, decimal: str | None) -> Network:
    lines = _lists.read(table)
    _lists.account(table, "regulator", "not used", "target", notes)
    network = from_lists(table.label, "GMT", ((name, own) for name, _, own in lines), notes)
    # ChEA3's files, and plain lists, have a target in place of the description.
    return replace(network, spare=[(name, about) for name, about, _ in lines if about])
