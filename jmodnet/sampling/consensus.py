"""One partition, and its parents, that stand for all the draws."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from jmodnet.data.clustering import indicator
from jmodnet.model.draws import EDGE_PARAMETERS, Draws

TOGETHER = 0.25, 0.4, 0.55, 0.7, 0.85, 0.95  # the later ones only if too few modules are left
MOST_DRAWS, FEWEST_DRAWS, MOST_PAIRS = 400, 20, 2e9  # that the linkage looks at
LISTED, CONSENSUS = 0.1, 0.5  # the least probability of a listed parent, and of a refitted one


class Members(NamedTuple):
    """By node. Modules are numbered from 0 by falling size, and -1 is none."""

    module: np.ndarray
    probability: np.ndarray  # the share of draws that put it there
    runner_up: np.ndarray  # its likeliest other module
    runner_up_probability: np.ndarray


class PooledEdges(NamedTuple):
    """(module, parent) pairs, by module and then surest first."""

    module: np.ndarray
    regulator: np.ndarray
    probability: np.ndarray  # the mean, over members, of the link's probability
    means: dict[str, np.ndarray]  # of EDGE_PARAMETERS, over the draws that have the edge
    deviations: dict[str, np.ndarray]

    def columns(self, kept: np.ndarray) -> dict[str, np.ndarray]:
        """Return EDGE_COLUMNS of some of the edges."""
        whole = {"module": self.module, "regulator": self.regulator} | self.means
        return {name: values[kept] for name, values in whole.items()}


def find_members(assignments: np.ndarray, fewest: int = 0, most: int | None = None) -> Members:
    """Summarise (draws, N) labels. Average linkage finds the modules' cores, and the draws then
    vote on each node. Nothing is N × N."""
    from jmodnet.kernels.linkage import average_linkage

    pairs = np.square(np.bincount(assignments[-1] + 1)[1:], dtype=float).sum()
    draws = np.clip(MOST_PAIRS // (pairs + 1), FEWEST_DRAWS, MOST_DRAWS)
    chosen = assignments[np.unique(np.linspace(0, len(assignments) - 1, int(draws)).astype(int))]
    within, offsets = draw_modules(chosen)
    groups = np.ascontiguousarray(np.where(chosen < 0, -1, chosen + offsets[:, None]).T)
    lists = within.tocsc()
    for least in TOGETHER:
        cluster = average_linkage(
            groups, lists.indptr.astype(int), lists.indices.astype(int), least
        )
        cores = _by_size(cluster)
        if cores.max() + 1 >= fewest:
            break
    cores[cores >= (most or len(cores))] = -1
    return _decide(_votes(assignments, cores), cores, len(assignments))


def draw_modules(assignments: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """Return the (N, modules of all draws) indicator matrix, and each draw's first column."""
    offsets = np.r_[0, np.cumsum(assignments.max(1).astype(np.int64) + 1)]
    held = assignments.T >= 0
    columns = (assignments.T + offsets[:-1])[held]
    parts = np.ones(len(columns), np.float32), columns, np.r_[0, np.cumsum(held.sum(1))]
    return sparse.csr_array(parts, (len(held), offsets[-1])), offsets[:-1]


def _by_size(labels: np.ndarray) -> np.ndarray:
    """Number the groups of two or more by falling size. All else gets -1."""
    names, first, compact, sizes = np.unique(labels, True, True, True)
    sizes[names < 0] = 0
    rank = np.argsort(np.lexsort((first, -sizes)))
    return np.where(sizes > 1, rank, -1)[compact].astype(np.int32)


def _votes(assignments: np.ndarray, cores: np.ndarray) -> sparse.coo_array:
    """Count the draws that put each node with each core.

    A node is with its own core if no other module of the draw holds more of the core's other
    nodes. Otherwise it is with the core, if any, whose greatest part it has joined.
    """
    modules, voters, hosts = cores.max() + 1, [], []
    sizes, core_nodes = np.bincount(cores + 1)[1:], np.flatnonzero(cores >= 0)
    for assignment in assignments:
        nodes = core_nodes[assignment[core_nodes] >= 0]
        keys = assignment[nodes].astype(np.int64) * modules + cores[nodes]
        cells, cell, held = np.unique(keys, return_inverse=True, return_counts=True)
        drawn, core = np.divmod(cells, max(modules, 1))
        # The node itself is left out, or one half of a pair that has parted would be its bulk.
        rival = _rivals(core, held, modules)
        bulk = held >= np.maximum(rival, 2)
        overlap = bulk * held / (np.bincount(assignment + 1)[drawn + 1] + sizes[core] - held)
        best = _best(drawn, overlap, assignment.max() + 2)[0]
        host = np.r_[core, -1][best[assignment]]
        host[nodes] = np.where((held - 1 >= np.maximum(rival, 1))[cell], cores[nodes], host[nodes])
        voters.append(np.flatnonzero(host >= 0).astype(np.int32))
        hosts.append(host[voters[-1]].astype(np.int32))
    where = np.concatenate(voters), np.concatenate(hosts)
    votes = sparse.csr_array((np.ones(len(where[0]), np.float32), where), (len(cores), modules + 1))
    return votes.tocoo()


def _decide(votes: sparse.coo_array, cores: np.ndarray, draws: int) -> Members:
    """Give each node its likeliest module. One outside the cores must prefer it to being alone."""
    nodes, shares = len(cores), votes.data.astype(float) / draws
    while True:
        index, top = _best(votes.row, shares, nodes)
        alone = (1 - np.bincount(votes.row, shares, nodes)).clip(0)
        module = np.where((cores >= 0) | (top > alone), np.r_[votes.col, -1][index], -1)
        lost = np.bincount(module + 1, minlength=votes.shape[1] + 1)[1:][votes.col] < 2
        if not shares[lost].any():
            break
        shares[lost] = 0  # a module that is left with one node is none
    ranked, renamed = _by_size(module), np.full(votes.shape[1] + 1, -1, np.int32)
    renamed[module] = ranked
    index, second = _best(votes.row, shares * (votes.col != module[votes.row]), nodes)
    probability = np.where(module >= 0, top, alone)
    return Members(ranked, probability, renamed[np.r_[votes.col, -1][index]], second)


def _best(group: np.ndarray, value: np.ndarray, groups: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the index of each group's greatest positive entry, and that entry; or -1 and 0."""
    index, top = np.full(groups, -1), np.zeros(groups)
    order = np.flatnonzero(value > 0)
    order = order[np.lexsort((-order, value[order]))]
    index[group[order]], top[group[order]] = order, value[order]  # the last write stays
    return index, top


def _rivals(group: np.ndarray, value: np.ndarray, groups: int) -> np.ndarray:
    """Return, for each entry, the greatest of the other entries of its group, or 0."""
    index, top = _best(group, value, groups)
    first = index[group] == np.arange(len(group))
    return np.where(first, _best(group, value * ~first, groups)[1][group], top[group])


def pool_edges(draws: Draws, module: np.ndarray) -> PooledEdges:
    """Credit each edge of each draw to the consensus modules, by the members that it reaches."""
    chains, length, nodes = draws.assignment.shape
    edges, candidates = draws.edges, draws.activity_mean.shape[1]
    within, offsets = draw_modules(draws.assignment.reshape(-1, nodes))
    overlap = (within.T.tocsr() @ indicator(module, module.max() + 1)).astype(float)
    cell = edges.regulator, offsets[edges.chain * length + edges.draw] + edges.module

    def total(values: np.ndarray) -> np.ndarray:
        return (sparse.csr_array((values, cell), (candidates, within.shape[1])) @ overlap).toarray()

    reached = total(np.ones(len(edges.module)))
    probability = reached / (chains * length * np.bincount(module + 1)[1:])
    regulator, listed = np.nonzero(probability >= LISTED)
    order = np.lexsort((-probability[regulator, listed], listed))
    kept = regulator[order], listed[order]
    values = {name: getattr(edges, name).astype(float) for name in EDGE_PARAMETERS}
    means = {name: total(drawn)[kept] / reached[kept] for name, drawn in values.items()}
    deviations = {
        name: np.sqrt((total(drawn**2)[kept] / reached[kept] - means[name] ** 2).clip(0))
        for name, drawn in values.items()
    }
    return PooledEdges(kept[1], kept[0], probability[kept], means, deviations)
