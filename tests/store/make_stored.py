"""Store a small result in the present format: `python -m tests.store.make_stored`.

Run it when FORMAT_VERSION rises. The folders of earlier formats stay, as they must still open.
"""

import shutil
import tempfile
from pathlib import Path

from jmodnet.store.storage import FORMAT_VERSION
from tests.posterior.planted import result_of, scatter, study

STORED = Path(__file__).parent / "stored"
KEPT = "posterior.nc", "links.tsv", "parents.tsv", "enrichment.tsv", "summary.json"

if __name__ == "__main__":
    truth = study(sizes=(8, 6, 4, 3), conditions=24, names={"g00": "NA", "g01": "señal"})
    result = result_of(truth.dataset, scatter(truth, chains=2))
    result = result.annotate(annotations={"first": list(truth.dataset.nodes[:7])})
    folder = STORED / f"format_{FORMAT_VERSION}"
    folder.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        result.save(scratch, report=False)
        for name in KEPT:
            shutil.copy(Path(scratch) / name, folder)
