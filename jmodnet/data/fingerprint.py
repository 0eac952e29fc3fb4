"""One short text that is the same for every spelling of the same data."""

import hashlib
import json

import numpy as np

from jmodnet.data.dataset import Dataset
from jmodnet.readers.cells import row_blocks


def fingerprint(dataset: Dataset) -> str:
    """Hash the names, values, links and signs.

    The order of the conditions, the case of names and digits past single precision do not count,
    so this tells whether files were read alike, not whether two fits will be identical.
    """
    axes = dataset.nodes, dataset.conditions, dataset.candidates
    folded = [[name.casefold() for name in names] for names in axes]
    n, c, r = (np.array(sorted(range(len(x)), key=x.__getitem__), int) for x in folded)
    links = np.argsort(r)[dataset.links[:, 0]] * len(n) + np.argsort(n)[dataset.links[:, 1]]
    order = np.argsort(links)
    digest = hashlib.sha256(json.dumps([*map(sorted, folded), len(links)]).encode())
    with np.errstate(over="ignore"):
        for rows in row_blocks(len(n), len(c)):
            values = dataset.values[n[rows]][:, c].astype("<f4") + np.float32(0)  # -0 becomes 0
            digest.update(values.tobytes())
    for part in (
        *(links[order], dataset.link_signs[order]),
        *(dataset.assayed[r], dataset.candidate_signs[r]),
    ):
        digest.update(part.astype("<i8").tobytes())
    return digest.hexdigest()[:32]
