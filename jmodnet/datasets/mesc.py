"""Mouse embryonic stem cells, one by one: ChIP, and perturbations as the gold standard.

Counts are scaled to the median cell, then log2(1 + x). Many gold links are indirect, and chance is
17%, so a point or two means little.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import loadmat

from jmodnet.datasets import tables
from jmodnet.datasets.source import Source
from jmodnet.datasets.tables import PAIR

_COUNTS = "scripts/method_scripts/data/data2_SCODE_expr.txt"
_GENES, _BINDING, _RESPONSES = (
    f"escape/escape_data/{name}"
    for name in ("data2_gene_list.mat", "chip_x.txt.zip", "logof.txt.zip")
)

SOURCES = {
    "singe": Source(
        "gitter-lab/SINGE-supplemental",
        "03b148e6637dd32561dc7abe1bafe2563a90b35b",
        (_COUNTS, _GENES, _BINDING, _RESPONSES),
        "Counts: Semrau et al. 2017, Nat Commun 8:1096. Links: ESCAPE, Xu et al. 2013. Both as in "
        "Deshpande et al. 2022, Cell Rep 38:110333",
        "MIT",
    )
}
CHECKSUM = "864c3fef32498d77209b769b8e7b629a7713590191283b52cea9a4a0f2c82717"


def build(singe: Path) -> dict[str, pd.DataFrame]:
    genes = pd.Index(loadmat(singe / _GENES, simplify_cells=True)["gene_list"]).str.upper()
    counts = np.loadtxt(singe / _COUNTS)
    totals = counts.sum(axis=0)
    cells = [f"cell{number:04}" for number in range(1, len(totals) + 1)]
    values = pd.DataFrame(np.log2(1 + counts / totals * np.median(totals)), genes, cells)
    network, gold = (_in_mouse_cells(singe / path, genes) for path in (_BINDING, _RESPONSES))
    return {
        "expression.tsv.gz": tables.expression(values),
        "network.tsv": network,
        "gold.tsv": gold[gold["regulator"].isin(network["regulator"])].assign(source="ESCAPE"),
    }


def _in_mouse_cells(path: Path, genes: pd.Index) -> pd.DataFrame:
    table = tables.read_tsv(path, encoding="latin-1", dtype=str)
    pairs = table.loc[table["cellType"].str.startswith("MESC"), ["sourceName", "targetName"]]
    pairs = pairs.set_axis(PAIR, axis=1).apply(lambda names: names.str.upper())
    return tables.links(pairs[pairs["regulator"].isin(genes)], genes)
