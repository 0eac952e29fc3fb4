"""Each candidate's reach, and what its activity rests on."""

from dataclasses import replace

import numpy as np

from jmodnet.data.clustering import unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import centred_rows
from jmodnet.data.readout import Readout, inverse, own_rows
from jmodnet.posterior.columns import Links, Parents, Regulators

ENOUGH_LINKS = 5


def describe_regulators(
    dataset: Dataset,
    module: np.ndarray,
    parents: Parents,
    links: Links,
    expected_targets: np.ndarray,
    activity: np.ndarray,
    readout: Readout,
) -> Regulators:
    rows, bound = dataset.candidate_rows, dataset.bound()
    index, parent = np.arange(len(rows)), np.zeros((len(rows), module.max() + 2), bool)
    parent[parents.regulator[parents.consensus], parents.module[parents.consensus]] = True
    reached = parent[:, module]
    reached[index, rows] &= (rows < 0) | bound[index, rows]
    tracking = np.vecdot(*(unit_rows(centred_rows(m)) for m in (activity, dataset.values[rows])))

    # Split each activity into the term of the regulator's own expression and the rest.
    rest = replace(readout, direct=readout.direct - readout.direct * own_rows(dataset))
    by_targets = rest.activity(dataset.values)
    sizes = np.array([by_targets.std(1), (readout.activity(dataset.values) - by_targets).std(1)])
    on_targets, on_own = (sizes * inverse(sizes.sum(0))).round(6)
    return Regulators(
        module=np.where(rows >= 0, module[rows], -1),
        modules=parent.sum(1),
        targets=reached.sum(1),
        expected_targets=expected_targets,
        bound_targets=(reached & bound).sum(1),
        network_targets=bound.sum(1),
        tracking=np.where(rows >= 0, tracking, np.nan),
        confident_targets=np.bincount(links.regulator[links.confident], minlength=len(rows)),
        on_targets=on_targets,
        on_own_row=on_own,
        unsupported=~parent.any(1) & (np.diff(readout.links.indptr) < ENOUGH_LINKS) & (rows < 0),
    )
