"""Read the names and descriptions of nodes."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from jmodnet.data.tables import read_table


def read_names(source: Any, nodes: Sequence[str]) -> pd.DataFrame:
    """Return one row for each of `nodes`: node, name, aliases (joined by "|"), description."""
    table = read_table(source)
    table = table.rename(columns={table.columns[0]: "node", "product": "description"})
    table = table.drop_duplicates("node").set_index("node")
    table = table.reindex(index=list(nodes), columns=["name", "aliases", "description"])
    table = table.astype(object).fillna("").rename_axis("node").reset_index()
    table["name"] = table["name"].where(table["name"] != "", table["node"])
    return table
