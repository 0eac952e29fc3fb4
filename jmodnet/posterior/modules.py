"""The consensus modules' members."""

import numpy as np

from jmodnet.data.clustering import group_sums, loadings, unit_rows
from jmodnet.data.prepare import Prepared
from jmodnet.posterior.columns import Nodes
from jmodnet.sampling.consensus import Members


def describe_nodes(prepared: Prepared, members: Members) -> Nodes:
    module, rows = members.module, unit_rows(prepared.values)
    others = group_sums(rows, module, module.max() + 2)[module] - rows
    return Nodes(
        **members._asdict(),
        alone=module < 0,
        loading=np.where(module < 0, np.nan, loadings(prepared.white, module)),
        correlation=np.where(module < 0, np.nan, np.vecdot(rows, unit_rows(others), dtype=float)),
    )
