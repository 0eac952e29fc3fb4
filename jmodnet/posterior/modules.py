"""The consensus modules' members, and the other nodes that go with them or against them."""

import numpy as np
from scipy.special import ndtri

from jmodnet.data.clustering import group_sums, products, unit_rows
from jmodnet.data.prepare import Prepared
from jmodnet.model.rows import loadings
from jmodnet.posterior.columns import Associates, Nodes
from jmodnet.sampling.consensus import Members

SECOND = 0.2  # the least share of the draws for a second module
AGAINST, FALSE_ALARM = -0.5, 0.05


def describe_nodes(prepared: Prepared, members: Members) -> Nodes:
    module, rows = members.module, unit_rows(prepared.values)
    others = group_sums(rows, module, module.max() + 2)[module] - rows
    return Nodes(
        **members._asdict(),
        alone=module < 0,
        loading=np.where(module < 0, np.nan, loadings(prepared.white, module)),
        correlation=np.where(module < 0, np.nan, np.vecdot(rows, unit_rows(others), dtype=float)),
    )


def find_associates(prepared: Prepared, nodes: Nodes) -> Associates:
    """List second modules, and the nodes that move against a module's mean.

    Such a node's correlation is AGAINST or lower. Its whitened one, in which what most nodes share
    counts for little, is below 0 by Fisher's z, at FALSE_ALARM over all nodes and modules.
    """
    white, plain = unit_rows(prepared.white), unit_rows(prepared.values)
    count = nodes.module.max() + 1
    means = [unit_rows(group_sums(rows, nodes.module, count)) for rows in (white, plain)]
    z = ndtri(FALSE_ALARM / max(len(nodes) * count, 1))
    limit = np.tanh(z / np.sqrt(max(white.shape[1] - 2, 1e-6)))
    second = np.flatnonzero(nodes.runner_up_probability >= SECOND)
    found = [np.column_stack([nodes.runner_up[second], second])]
    for start, block in products(means[0], white):
        found.append(np.argwhere(block < limit) + np.array([start, 0]))
    module, node = np.concatenate(found).T
    against = np.arange(len(node)) >= len(second)
    correlation = np.vecdot(means[1][module], plain[node])
    probability = np.where(against, np.nan, nodes.runner_up_probability[node])
    order = np.lexsort((correlation, -probability, module))
    order = order[(~against | ((correlation <= AGAINST) & (nodes.module[node] != module)))[order]]
    return Associates(
        module=module[order],
        node=node[order],
        sign=np.array(["with", "against"], object)[1 * against[order]],
        probability=probability[order],
        correlation=correlation[order].astype(float),
        own_module=nodes.module[node[order]],
    )
