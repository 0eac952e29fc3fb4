"""What the nodes that vary like a node say of each regulator.

No vote includes the node's own link. Rows have length 1, links are (N, R), and nothing is N × N.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit, logit

from jmodnet.data.dense import likeness_sums, nearest_neighbours

NEIGHBOURS = 40
OWN_VOTES = 2  # a regulator's own row counts as so many of its targets
COPIED = 0.6  # the chance that twins share a link that either has
CAUTION = 10  # a neighbour has half its say at odds of this many to one that it is no twin


class _Neighbours(NamedTuple):
    node: np.ndarray  # (N, J) most alike first
    weight: np.ndarray  # (N, J) float32

    def matrix(self, factor: np.ndarray | float = 1.0) -> sparse.csr_array:
        """Return the (N, N) weights, each times its `factor`."""
        nodes, count = self.node.shape
        weights = (self.weight * factor).astype(np.float32).ravel()
        return sparse.csr_array(
            (weights, self.node.flatten(), count * np.arange(nodes + 1)), (nodes, nodes)
        )


def vote(rows: np.ndarray, voters: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Return how far a regulator's `voters` are more like each node than random nodes are.

    Likeness is the fourth power of the correlation. The unit lies midway between the node's own
    deviation and the typical node's, so that a close likeness counts for more than a faint one.
    """
    centred = voters - voters.mean(0) + np.float32(OWN_VOTES) * own
    total, variance = likeness_sums(rows, centred)
    total = total / np.maximum((variance * variance.mean()) ** 0.25, 1e-9)[:, None]
    return np.arcsinh(total / np.sqrt(np.square(centred).sum(0) + 1))


def independent_vote(rows: np.ndarray, bound: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Return the vote of the nearest nodes, without the ways in which a network errs.

    Twins have no say, and a neighbour's link counts only as far as it is a surprise for a node
    and a regulator with so many links.
    """
    index = nearest_neighbours(rows, NEIGHBOURS)
    neighbours = _Neighbours(index, np.maximum(_with_each(rows, index), 0.01) ** 4)
    expected = _expected_links(bound)
    surprise = bound - expected
    surprise -= surprise.mean(0)
    total = neighbours.matrix() @ (surprise + OWN_VOTES * own)
    if_bound, if_unbound = (neighbours.matrix(twin) for twin in _twins(neighbours, bound, expected))
    surprise *= bound
    total -= np.where(bound, if_bound @ surprise, if_unbound @ surprise)
    variance = expected * (1 - expected) + (OWN_VOTES**2 + 1) / len(bound)
    return np.arcsinh(total / np.sqrt(neighbours.matrix(neighbours.weight) @ variance))


def _expected_links(bound: np.ndarray) -> np.ndarray:
    """Return each pair's chance in a random network with about the same numbers of links."""
    by_node = bound.sum(1, keepdims=True, dtype=np.float32) + np.float32(0.5)
    by_regulator = bound.sum(0, dtype=np.float32) + np.float32(0.01)
    by_node *= by_regulator.sum() / by_node.sum()
    odds = by_node * by_regulator / by_regulator.sum()
    for _ in range(4):
        odds *= by_node / (odds / (1 + odds)).sum(1, keepdims=True)
        odds *= by_regulator / (odds / (1 + odds)).sum(0)
    return odds / (1 + odds)


def _twins(
    neighbours: _Neighbours, bound: np.ndarray, expected: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the (N, J) say that a neighbour's link loses, if the node has it too and if not.

    One peak links a whole operon, whose genes then have the same regulators for that reason
    alone. Such twins are told from other neighbours by a mixture of two rates of sharing, with a
    share of twins for each rank of likeness. In a network without runs that share comes out as 0.
    """
    index, packed = neighbours.node, np.packbits(bound, axis=1)
    degree, mean_degree = bound.sum(1), expected.sum(1)
    both = np.stack([np.bitwise_count(packed & packed[other]).sum(1, int) for other in index.T], 1)
    either = degree[:, None] + degree[index] - both
    overlap = _with_each(expected, index)
    by_chance = overlap / (mean_degree[:, None] + mean_degree[index] - overlap)
    share, excess = np.full(index.shape[1], 0.1), np.full(index.shape[1], 0.05)
    for _ in range(25):
        rate = np.minimum(by_chance + excess, COPIED)
        unshared = np.log((1 - COPIED) / (1 - rate))
        odds = logit(share) + both * np.log(COPIED / rate) + (either - both) * unshared
        other = expit(-odds)
        share = (((1 - other) * (either > 0)).sum(0) + 0.1) / ((either > 0).sum(0) + 1)
        surplus = (other * (both - by_chance * either)).sum(0)
        excess = np.maximum((surplus + 0.05) / ((other * either).sum(0) + 1), 1e-3)
    odds += np.log(CAUTION)
    return expit(odds), expit(odds - unshared)


def _with_each(rows: np.ndarray, index: np.ndarray) -> np.ndarray:
    """Return the (N, J) inner products of each row with those that `index` names for it."""
    return np.stack([np.einsum("nd,nd->n", rows, rows[other]) for other in index.T], 1)
