"""The nodes that vary most like each node, with it or against it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from jmodnet.data.dataset import Dataset
from jmodnet.model.rows import nearest_neighbours

NEIGHBOURS = 64
LOCAL = 1.5  # the power by which likeness is relative to that of the two nodes' best neighbours
APART = 5  # nodes are far apart in the order of their names from 2 ** this places


class Neighbours(NamedTuple):
    """(N, J) arrays, most alike first."""

    node: np.ndarray
    correlation: np.ndarray
    distance: np.ndarray  # in the order of the names, as by `octaves`

    def matrix(self, values: np.ndarray) -> sparse.csr_array:
        """Return (N, N), with (N, J) values at each node's neighbours."""
        nodes, count = self.node.shape
        cells = np.float32(values).flatten(), self.node.flatten(), count * np.arange(nodes + 1)
        matrix = sparse.csr_array(cells, (nodes, nodes))
        matrix.eliminate_zeros()
        return matrix

    def likeness(self) -> np.ndarray:
        """Return c⁴ / (b_n b_j)^LOCAL, where b is a node's best |c|; a node's add up to about 1.

        Nodes that are also near in the order may share a transcript, and count twice.
        """
        best = np.abs(self.correlation[:, :1]) + 1e-6
        weight = self.correlation**4 / (best * best[self.node, 0]) ** np.float32(LOCAL)
        weight *= 1 + (self.distance < 3)
        return weight / (weight.sum(1).mean() + 1e-6)


def find_neighbours(rows: np.ndarray) -> Neighbours:
    node, correlation = nearest_neighbours(rows, NEIGHBOURS, either_way=True)
    return Neighbours(node, correlation, octaves(node - np.arange(len(rows))[:, None]))


def shared_signs(dataset: Dataset, neighbours: Neighbours) -> np.ndarray:
    """Return (R, N) int8: the sign for which a regulator's signed links near a node vote 3 to 1.

    A neighbour that moves against the node votes for the opposite of its own sign.
    """
    regulator, target = dataset.links.T
    given = np.float32(dataset.link_signs * (dataset.candidate_rows[regulator] != target))
    shape = len(dataset.nodes), len(dataset.candidates)
    signed = sparse.csr_array((given, (target, regulator)), shape)
    signed.eliminate_zeros()
    weights = neighbours.matrix(neighbours.likeness() * np.sign(neighbours.correlation))
    votes = weights @ signed
    return (votes.sign() * (2 * abs(votes) > abs(weights) @ abs(signed))).T.astype("i1").toarray()


def octaves(steps: np.ndarray) -> np.ndarray:
    """Return 0 for 1 step either way, 1 for 2 or 3, 2 for 4 to 7, and so on up to APART."""
    return np.digitize(np.abs(steps), 2 ** np.arange(1, APART + 1))
