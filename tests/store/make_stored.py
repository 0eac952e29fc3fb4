"""Store a small result in the present format: `python -m tests.store.make_stored`.

Run it when FORMAT_VERSION rises. The folders of earlier formats stay, as they must still open.
"""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from jmodnet.data.dataset import Pools
from jmodnet.data.transform import Transform
from jmodnet.store.storage import FORMAT_VERSION
from tests.posterior.planted import result_of, scatter, study

STORED = Path(__file__).parent / "stored"
TABLES = "links", "parents", "enrichment", "regulators", "activity", "activity_upper", "pools"
KEPT = "posterior.nc", "summary.json", *(f"{name}.tsv" for name in TABLES)

if __name__ == "__main__":
    truth = study(sizes=(8, 6, 4, 3), conditions=24, names={"g00": "NA", "g01": "señal"})
    pool = np.repeat(np.arange(24, dtype=np.int32), 2)
    values = truth.dataset.values[:, pool]
    values += np.random.default_rng(0).normal(0, 0.3, values.shape)
    cells = pd.DataFrame(values.round(3), truth.dataset.nodes).add_prefix("cell")
    pools = Pools(tuple(cells.columns), pool, True, cells.to_numpy())
    dataset = replace(truth.dataset, pools=pools, transform=Transform("none", "mean"))
    result = result_of(dataset, scatter(truth, chains=2))
    result = result.annotate(annotations={"first": list(truth.dataset.nodes[:7])})
    folder = STORED / f"format_{FORMAT_VERSION}"
    folder.mkdir(parents=True)
    cells.iloc[:, :3].to_csv(folder / "cells.csv", index_label="gene")
    with tempfile.TemporaryDirectory() as scratch:
        result.save(scratch, report=False)
        for name in KEPT:
            shutil.copy(Path(scratch) / name, folder)
