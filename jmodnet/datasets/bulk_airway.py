"""Human airway smooth muscle with and without dexamethasone: four cell lines, each in both groups.

The counts are raw. The network is CollecTRI, with signs. markers.tsv, the regulator that the
treatment is known to switch on, is model-labelled.
"""

from pathlib import Path

import pandas as pd

from jmodnet.datasets import _bulk
from jmodnet.datasets.source import Source

_COUNTS, _SAMPLES = "data/airway_rawcounts.csv", "data/airway_metadata.csv"

SOURCES = _bulk.SOURCES | {
    "study": Source(
        "bioconnector/workshops",
        "68ff3e4868b0e5673a1c4399828a3e0adc72f8e4",
        (_COUNTS, _SAMPLES),
        "Counts: Himes et al. 2014, GSE52778",
        "CC BY-NC-SA 4.0",
    )
}
CHECKSUM = "62289bfe6dde0cc7c4acec12b689f92b05d33679f91486e4c87ff2a4db723803"


def build(study: Path, **others: Path) -> dict[str, pd.DataFrame]:
    sheet = pd.read_csv(study / _SAMPLES, index_col=0)
    groups = sheet["dex"].replace("treated", "dexamethasone")
    samples = pd.DataFrame({"group": groups, "cell_line": sheet["celltype"]})
    return _bulk.tables(
        study / _COUNTS, samples, [("dexamethasone", "control", "NR3C1", 1)], **others
    )
