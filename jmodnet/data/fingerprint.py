"""One short text that is the same for every spelling of the same data."""

import hashlib
import json

import numpy as np

from jmodnet.data.dataset import Dataset


def fingerprint(dataset: Dataset) -> str:
    """Hash the names, values, links and signs.

    The order of the conditions, the case of their names and digits past single precision do not
    count, so this tells whether files were read alike, not whether two fits will be identical.
    """
    conditions = [name.casefold() for name in dataset.conditions]
    order = sorted(range(len(conditions)), key=conditions.__getitem__)
    names = [dataset.nodes, sorted(conditions), dataset.candidates, len(dataset.links)]
    digest = hashlib.sha256(json.dumps(names).encode())
    with np.errstate(over="ignore"):
        digest.update((dataset.values.astype("<f4")[:, order] + np.float32(0)).tobytes())  # no -0
    for part in (dataset.links, dataset.link_signs, dataset.assayed, dataset.candidate_signs):
        digest.update(part.astype("<i4").tobytes())
    return digest.hexdigest()[:32]
