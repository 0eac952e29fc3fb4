"""CellOracle's base network: a row for each peak and its gene, and a 0/1 column for each factor."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jmodnet.errors import InputError
from jmodnet.readers.edge_list import has_roles
from jmodnet.readers.network import Network, from_lists
from jmodnet.readers.notes import Notes
from jmodnet.readers.numerals import read_numbers
from jmodnet.readers.tables import Table, lacks_corner
from jmodnet.readers.text import as_text, keyword

HOLDS = "network matrix"  # millions of cells, so a DataFrame is not spelled out first
_GENE, _OTHERS = "geneshortname", ("", "peakid", "index", "unnamed0")


def _titles(source: Table | pd.DataFrame) -> list[str]:
    if isinstance(source, Table):
        return [""] * lacks_corner(source, 0) + source.row(0)
    return [as_text(title) for title in source.columns]


def matches(source: Table | pd.DataFrame) -> bool:
    titles = _titles(source)
    keys = [keyword(title) for title in titles[:3]]
    return _GENE in keys and ("peakid" in keys or not has_roles([*titles[:10], "target"]))


def read(source: Table | pd.DataFrame, notes: Notes, label: str, decimal: str | None) -> Network:
    titles = _titles(source)
    keys = [keyword(title) for title in titles]
    gene = keys.index(_GENE)
    factors = [j for j, key in enumerate(keys) if j != gene and key not in _OTHERS]
    if isinstance(source, Table):
        body = source.select(slice(1, None))
        genes = body.column(gene)
        read_cells = (
            read_numbers(body.block([j]), lambda _: label, notes, decimal=decimal) for j in factors
        )
    else:
        genes = [as_text(name) for name in source.iloc[:, gene]]
        columns = (source.iloc[:, j] for j in factors)
        parsed = ((pd.to_numeric(cells, errors="coerce"), cells.notna()) for cells in columns)
        read_cells = ((x.to_numpy(float), (x.isna() & given).to_numpy()) for x, given in parsed)
    codes, names = pd.factorize(np.array(genes, object))
    lists, roles = [], {gene: "target"}
    for j, (values, text) in zip(factors, read_cells, strict=True):
        if text.any() and np.isnan(values).all():
            continue
        if text.any():
            raise InputError(
                f'{label}, column "{titles[j]}" holds text, where CellOracle has 0 or 1 for a '
                "factor. Correct it, or name an edge list's columns with --network-columns."
            )
        lists.append((titles[j], names[np.unique(codes[np.nan_to_num(values) != 0])].tolist()))
        roles[j] = "regulator"
    notes.account(label, titles, roles)
    network = from_lists(label, "CellOracle's base network", lists, notes)
    return replace(network, sides=(network.sides[0], frozenset(names) - {""}))
