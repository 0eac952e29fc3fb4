"""Read the terms that nodes are annotated with."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from jmodnet.data.tables import read_table


def read_annotations(source: Any, nodes: Sequence[str], names: Any = None) -> pd.DataFrame:
    """Return one row for each node and term: node, term, name, ontology."""
    table = read_table(source)
    table = table.rename(columns={table.columns[0]: "node"})
    if "term" not in table:
        table = table.melt("node", var_name="ontology", value_name="name")
        table["term"] = table["ontology"] + ": " + table["name"]
    table = table.reindex(columns=["node", "term", "name", "ontology"], fill_value="")
    return table[table["node"].isin(nodes)].reset_index(drop=True)
