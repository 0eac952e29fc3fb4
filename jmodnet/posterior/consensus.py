"""The partition that minimises the expected variation of information over the draws."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import xlogy

SEARCH_DRAWS = 64  # evenly spaced draws that the search is judged on
STARTS, SWEEPS, BLOCKS = 8, 6, 4


class Consensus(NamedTuple):
    """K modules, numbered from 0 by falling size."""

    assignment: np.ndarray  # (N,) int32
    probability: np.ndarray  # (N,) share of draws that put the node with the bulk of its module
    runner_up: np.ndarray  # (N,) the likeliest other module, or -1
    runner_up_probability: np.ndarray  # (N,)

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.assignment)


def find_consensus(assignments: np.ndarray, min_modules: int = 1) -> Consensus:
    """Summarise (draws, N) labels. Only contingency tables are formed, never an N × N matrix."""
    labels = _by_size(_search(_spaced(assignments, SEARCH_DRAWS), min_modules))
    return Consensus(labels, *_memberships(assignments, labels))


def draw_modules(assignments: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """Return the (N, modules of all draws) indicator matrix, and each draw's first column."""
    draws, nodes = assignments.shape
    offsets = np.concatenate([[0], np.cumsum(assignments.max(1).astype(np.int64) + 1)])
    columns = (assignments + offsets[:-1, None]).T.ravel()
    parts = np.ones(len(columns), np.float32), columns, np.arange(nodes + 1) * draws
    return sparse.csr_array(parts, (nodes, offsets[-1])), offsets[:-1]


def indicator(labels: np.ndarray, groups: int | None = None) -> sparse.csr_array:
    """Return the (N, groups) matrix with a 1 at each node's label."""
    parts = np.ones(len(labels), np.float32), labels, np.arange(len(labels) + 1)
    return sparse.csr_array(parts, (len(labels), groups or labels.max() + 1))


def adjusted_rand(first: np.ndarray, second: np.ndarray) -> float:
    """Return the adjusted Rand index of two partitions."""

    def pairs(counts: np.ndarray) -> float:
        return float((counts * (counts - 1.0)).sum())

    cells = np.unique(first.astype(np.int64) * len(first) + second, return_counts=True)[1]
    rows, columns = pairs(np.bincount(first)), pairs(np.bincount(second))
    chance = rows * columns / max(len(first) * (len(first) - 1), 1)
    room = (rows + columns) / 2 - chance
    return (pairs(cells) - chance) / room if room > 0 else 1.0


def _spaced(assignments: np.ndarray, count: int) -> np.ndarray:
    last = len(assignments) - 1
    return assignments[np.unique(np.linspace(last, 0, count).round().astype(int))]


def _search(assignments: np.ndarray, min_modules: int) -> np.ndarray:
    """Start at the best of a few draws, and move nodes for as long as the loss falls."""
    draws, nodes = assignments.shape
    within = draw_modules(assignments)[0]
    members = within.T.tocsr()

    def loss(labels: np.ndarray) -> float:
        sizes, cells = np.bincount(labels), (members @ indicator(labels)).data.astype(float)
        return float(xlogy(sizes, sizes).sum() - 2 * xlogy(cells, cells).sum() / draws)

    best = min(_spaced(assignments, STARTS), key=loss).astype(np.int32)
    lowest, labels = loss(best), best.copy()
    rng = np.random.default_rng(0)
    for _ in range(SWEEPS):
        for block in np.array_split(rng.permutation(nodes), min(BLOCKS, nodes)):
            moved = labels.copy()
            cells = members @ indicator(labels)
            moved[block] = _best_modules(within[block], cells, labels, block)
            if np.count_nonzero(np.bincount(moved)) >= min_modules:
                labels = moved
        if (reached := loss(labels)) >= lowest:
            break
        best, lowest = labels.copy(), reached
    return best


def _best_modules(
    within: sparse.csr_array, cells: sparse.csr_array, labels: np.ndarray, block: np.ndarray
) -> np.ndarray:
    """Return the best module for each node of `block`, were it the only one to move."""
    counts = np.arange(len(labels) + 2)
    step = np.diff(xlogy(counts, counts))  # the rise in n·log(n) as a cell of n gains a node
    draws, own, sizes = within.indptr[1], labels[block], np.bincount(labels)
    filled = cells.data.astype(np.intp)
    layout = cells.indices, cells.indptr
    joining = within @ sparse.csr_array((step[filled], *layout), cells.shape)
    staying = within @ sparse.csr_array((step[filled - 1], *layout), cells.shape)
    gain = 2 * joining.toarray() / draws - np.where(sizes > 0, step[sizes], np.inf)
    index = np.arange(len(block))
    gain[index, own] = 2 * staying[index, own] / draws - step[sizes[own] - 1] + 1e-6
    return gain.argmax(1)


def _by_size(labels: np.ndarray) -> np.ndarray:
    _, first, compact, sizes = np.unique(
        labels, return_index=True, return_inverse=True, return_counts=True
    )
    return np.argsort(np.lexsort((first, -sizes)))[compact].astype(np.int32)


def _memberships(
    assignments: np.ndarray, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Count the draws that put each node with the bulk of its module, and where the others do."""
    sizes, nodes = np.bincount(labels), len(labels)
    at_home, strays, hosts = np.zeros(nodes), [], []
    for assignment in assignments:
        keys = assignment.astype(np.int64) * len(sizes) + labels
        cells, cell, count = np.unique(keys, return_inverse=True, return_counts=True)
        drawn, module = np.divmod(cells, len(sizes))
        total = np.bincount(assignment)[drawn]
        # The node itself is left out, or one half of a pair that has parted would be its bulk.
        rival = _best_other(module, count)[1]
        home = np.where(sizes[module] > 1, count - 1 >= np.maximum(rival, 1), total == 1)
        other = _best_other(drawn, count / (total + sizes[module] - count))[0]
        at_home += home[cell]
        strays.append(np.flatnonzero((~home & (other >= 0))[cell]))
        hosts.append(module[other[cell[strays[-1]]]])
    where = np.concatenate(strays), np.concatenate(hosts)
    votes = sparse.csr_array((np.ones(len(where[0])), where), (nodes, len(sizes))).tocoo()
    runner_up, count = _row_maxima(votes.row, votes.col, votes.data, nodes)
    return at_home / len(assignments), runner_up, count / len(assignments)


def _best_other(group: np.ndarray, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the index and value of the best other entry of each one's group, or -1 and 0."""
    index, value, groups = np.arange(len(group)), value.astype(float), group.max() + 1
    first = _row_maxima(group, index, value, groups)[0][group]
    rest = first != index
    second = _row_maxima(group[rest], index[rest], value[rest], groups)[0][group]
    other = np.where(rest, first, second)
    return other, np.where(other >= 0, value[other], 0)


def _row_maxima(
    row: np.ndarray, column: np.ndarray, value: np.ndarray, rows: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's first best column (-1 if it has none) and its positive value."""
    top = np.zeros(rows)
    np.maximum.at(top, row, value)
    best = np.full(rows, np.iinfo(np.int64).max)
    at_top = value == top[row]
    np.minimum.at(best, row[at_top], column[at_top].astype(np.int64))
    return np.where(top > 0, best, -1), top
