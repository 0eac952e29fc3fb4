"""Two human prostate cancer lines in hypoxia and normoxia: two studies of two against two.

The counts are raw. The network is CollecTRI, with signs. markers.tsv, the regulator that hypoxia
is known to switch on, is model-labelled.
"""

from pathlib import Path

import pandas as pd

from jmodnet.datasets import _bulk
from jmodnet.datasets.source import UNSTATED, Source

_COUNTS = "raw_counts.csv"

SOURCES = _bulk.SOURCES | {
    "study": Source(
        "erilu/bulk-rnaseq-analysis",
        "7e02c51f8440126a5f674478e52b3273aa0770f2",
        (_COUNTS,),
        "Counts: Guo et al. 2019, the control arms of GSE106305",
        UNSTATED,
    )
}
CHECKSUM = "f981c627be696acc1424f705a5c81a42846a153b639e62fcb0a8a7262255e586"


def build(study: Path, **others: Path) -> dict[str, pd.DataFrame]:
    names = pd.read_csv(study / _COUNTS, index_col=0, nrows=0).columns.sort_values()
    samples = pd.DataFrame({"group": names.str[: -len("_S1")].str.lower()}, names)
    known = [(f"{line}_hypoxia", f"{line}_normoxia", "HIF1A", 1) for line in ("lncap", "pc3")]
    return _bulk.tables(study / _COUNTS, samples, known, **others)
