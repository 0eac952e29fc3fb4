"""Bacillus subtilis: real expression and gold standard, and a SEMI-SYNTHETIC network.

The network keeps half of each gold regulon, and adds three random targets for each that it keeps.
So it is known which of its links are real. Its errors are independent, unlike those of ChIP data.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from jmodnet.datasets import tables
from jmodnet.datasets.source import Source
from jmodnet.datasets.tables import PAIR

_ARRAYS, _GOLD = "data/bsubtilis/expression.tsv.gz", "data/bsubtilis/gold_standard.tsv.gz"

SOURCES = {
    "inferelator": Source(
        "flatironinstitute/inferelator",
        "5fd992e9ac22bd11f9df0d8ed352aa7d86e0866c",
        (_ARRAYS, _GOLD),
        "Arrays: Nicolas et al. 2012, Science 335:1103. Curated network: Arrieta-Ortiz et al. "
        "2015, Mol Syst Biol 11:839",
        "BSD-2-Clause",
    )
}
CHECKSUM = "c999971fb400a8c237248524f0992977e603dcab2e4aad11ef9b350ce621aa6d"


def build(inferelator: Path) -> dict[str, pd.DataFrame]:
    arrays = tables.read_tsv(inferelator / _ARRAYS, index_col=0)
    conditions = arrays.columns.to_series().str.replace(r"_\d+$", "", regex=True)
    values = tables.condition_means(arrays, conditions)
    curated = tables.nonzero_pairs(tables.read_tsv(inferelator / _GOLD, index_col=0))
    gold = tables.links(curated[PAIR], values.index)
    return {
        "expression.tsv.gz": tables.expression(values.sub(values.mean(axis=1), axis=0)),
        "network.tsv": _corrupted(gold, values.index),
        "gold.tsv": gold.assign(source="ArrietaOrtiz2015"),
    }


def _corrupted(gold: pd.DataFrame, genes: pd.Index) -> pd.DataFrame:
    rng = np.random.RandomState(2014)  # unlike a Generator, its stream never changes
    pairs = []
    for regulator, targets in gold.groupby("regulator")["target"]:
        kept = rng.choice(sorted(targets), (len(targets) + 1) // 2, replace=False)
        others = sorted(set(genes) - {regulator, *targets})
        added = rng.choice(others, 3 * len(kept), replace=False)
        pairs += [(regulator, str(target)) for target in (*kept, *added)]
    return tables.links(pd.DataFrame(pairs, columns=PAIR), genes)
