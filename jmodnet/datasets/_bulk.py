"""What the small human studies share: counts by gene symbol, and CollecTRI cut to them."""

from pathlib import Path

import pandas as pd
import rdata

from jmodnet.datasets.source import Source
from jmodnet.datasets.tables import COLLECTRI, links, read_collectri

_GENES = "data/grch38.rda"

SOURCES = {
    "annotables": Source(
        "stephenturner/annotables",
        "d2e86c7e2ca024d332e0b77db208ae685f59a527",
        (_GENES,),
        "Gene symbols: Ensembl, by way of annotables",
        "GPL-3",
    ),
    "collectri": COLLECTRI,
}


def tables(
    file: Path, samples: pd.DataFrame, known: list[tuple], annotables: Path, collectri: Path
) -> dict[str, pd.DataFrame]:
    """Ids without one symbol are dropped, and so are genes with under 10 reads in all."""
    frames = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "tbl_df": rdata.conversion.dataframe_constructor,
    }
    genes = rdata.read_rda(annotables / _GENES, constructor_dict=frames)["grch38"]
    pairs = genes[["ensgene", "symbol"]].dropna().query("symbol != ''").drop_duplicates()
    symbols = pairs.drop_duplicates("ensgene", keep=False).set_index("ensgene")["symbol"]
    counts = pd.read_csv(file, index_col=0)[samples.index].groupby(symbols.to_dict()).sum()
    counts = counts[counts.sum(axis=1) >= 10]
    return {
        "counts.tsv.gz": counts.rename_axis("gene"),
        "samples.tsv": samples.rename_axis("sample"),
        "network.tsv.gz": links(read_collectri(collectri), counts.index),
        "markers.tsv": pd.DataFrame(known, columns=["group", "against", "regulator", "direction"]),
    }
