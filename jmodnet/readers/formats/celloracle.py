"""CellOracle's base network: a row for each peak and its gene, and a 0/1 column for each factor."""

from dataclasses import replace

import pandas as pd

from jmodnet.readers import grid
from jmodnet.readers.assembly import assemble
from jmodnet.readers.edge_list import REGULATOR_TITLES
from jmodnet.readers.network import Network, from_matrix
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table
from jmodnet.readers.text import COUNTER_TITLES, as_text, keyword

_GENE = "geneshortname"


def network(table: Table, notes: Notes) -> Network | None:
    body = table.with_titles(_GENE)
    return _read(grid.from_table(body, notes), notes) if body and _is_one(body.header) else None


def network_frame(frame: pd.DataFrame, notes: Notes, label: str) -> Network | None:
    """It has millions of cells, so a DataFrame is not spelled out first."""
    known = _is_one([as_text(title) for title in frame.columns])
    return _read(grid.from_frame(frame, label, notes, None), notes) if known else None


def _is_one(titles: list[str]) -> bool:
    keys = [keyword(title) for title in titles[:10]]
    return _GENE in keys[:3] and ("peakid" in keys or set(keys).isdisjoint(REGULATOR_TITLES))


def _read(cells: grid.Grid, notes: Notes) -> Network:
    keys = [keyword(title) for title in cells.header]
    factors = [j for j, key in enumerate(keys) if key not in (_GENE, "peakid", *COUNTER_TITLES)]
    found = assemble(replace(cells, names=keys.index(_GENE), samples=factors), notes)
    notes.reassign(found.label, set(found.columns), "regulator")
    return replace(from_matrix(found, notes).reversed(), corner=None)
