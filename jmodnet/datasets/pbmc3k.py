"""Human blood cells, one by one, with the signed network CollecTRI: a test of activities.

The counts are raw, and cells without a type are dropped. markers.tsv, the cell types in which a
regulator is known to act, is model-labelled from textbook lineage factors.
"""

from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd
import rdata
from scipy import sparse

from jmodnet.datasets.source import Source
from jmodnet.datasets.tables import COLLECTRI, read_collectri

_CELLS = "data/pbmc3k.RData"
_LINEAGES = {
    "PAX5 EBF1 SPIB POU2F2": ["B"],
    "SPI1 CEBPB CEBPA CEBPD": ["CD14+ Mono", "FCGR3A+ Mono"],
    "TBX21 EOMES": ["NK"],
    "TCF7 LEF1": ["Naive CD4 T", "Memory CD4 T"],
    "GATA1 TAL1": ["Platelet"],
}

SOURCES = {
    "singlet": Source(
        "zdebruine/singlet",
        "7ce199e2c77a4d18a62defcff513b0d5b7a4ce8d",
        (_CELLS,),
        "Counts: 10x Genomics' PBMC 3k, with the Satija laboratory's cell types",
        "GPL (>= 2)",
    ),
    "collectri": COLLECTRI,
}
CHECKSUM = "6cadc621201a2e125d49823b375fdcecb5b98958ab34058bfda560ae64b1b4ba"


def build(singlet: Path, collectri: Path) -> dict[str, Any]:
    runs: Any = {"rle": lambda value, _: np.repeat(value["values"], value["lengths"])}
    stored = rdata.read_rda(
        singlet / _CELLS, constructor_dict={**rdata.conversion.DEFAULT_CLASS_MAP, **runs}
    )["pbmc3k"]
    genes, barcodes = (pd.Index(names, dtype=object) for names in stored["Dimnames"])
    counts = sparse.csr_matrix((stored["x"], stored["i"], stored["p"]), stored["Dim"][::-1], "f4")
    cells = pd.DataFrame({"cell_type": stored["cell_type"]}, barcodes)
    typed = cells["cell_type"].notna().to_numpy()
    markers = [(r, t) for names, types in _LINEAGES.items() for r in names.split() for t in types]
    return {
        "counts.h5ad": anndata.AnnData(counts[typed], cells[typed], pd.DataFrame(index=genes)),
        "samples.tsv": cells[typed].rename_axis("condition"),
        "network.tsv": read_collectri(collectri),
        "markers.tsv": pd.DataFrame(markers, columns=["regulator", "cell_type"]),
    }
