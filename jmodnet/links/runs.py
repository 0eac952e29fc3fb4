"""Find the neighbours whose links are copies of a node's own.

One peak links a whole run of genes, which then share that link whether it is real or not. Of the
links that either of two neighbours has, both have a share

    chance + (1 − chance) · COPIED       if they lie in one run,
    chance + (1 − chance) · excess · c²  if they only vary alike, at a correlation of c.

EM finds `excess`, and how many pairs lie in one run at each rank of likeness and each distance in
the order of the names. So the order is used only as far as the network bears it out.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from jmodnet.links.neighbours import APART, Neighbours, octaves

COPIED = 0.6
MOST_LINKS = 8  # a pair's links count as so many at most: those of a community are not independent
CAUTION = 30  # times a run's size: the odds against a copy that a neighbour needs to be heard
UNPLACED = 0.2  # from this size of runs that the order misses, some of their nodes go unnoticed


class Runs(NamedTuple):
    """(N, J) arrays over each node's neighbours."""

    together: np.ndarray  # the chance that the two lie in one run
    copy: np.ndarray  # bool: a link that both have may be a copy
    copy_if_bound: np.ndarray  # the same for a link that only the neighbour has, had the node too
    unplaced: float  # from 0 to 1, how far there are runs that the order of the names misses

    @property
    def counts(self) -> np.ndarray:
        """(N,) weights under which the nodes of a run count as one."""
        return 1 / (1 + self.together.sum(1))


def find_runs(bound: np.ndarray, neighbours: Neighbours) -> Runs:
    """`bound` is (N, R)."""
    node, packed, degree = neighbours.node, np.packbits(bound, axis=1), bound.sum(1)
    both = np.stack([np.bitwise_count(packed & packed[other]).sum(1, int) for other in node.T], 1)
    links = degree[:, None] + degree[node]
    overlap = degree[:, None] * degree[node] * np.square(bound.sum(0) / max(degree.sum(), 1)).sum()
    chance = np.minimum(overlap / np.maximum(links - overlap, 1e-9), 0.9)
    either = np.minimum(links - both, MOST_LINKS)
    both = both * either / np.maximum(links - both, 1)
    kind = octaves(np.arange(node.shape[1]) + 1) * (APART + 1) + neighbours.distance
    both, either, chance = (part.astype(np.float32) for part in (both, either, chance))
    alike = neighbours.correlation**2

    informed, excess = either > 0, np.float32(0.05)
    pairs = np.bincount(kind.ravel(), informed.ravel()) + 5
    share = np.full(len(pairs), 0.1, np.float32)
    for _ in range(20):
        rate = np.clip(excess * alike, 1e-4, COPIED)
        shared = np.log((chance + (1 - chance) * COPIED) / (chance + (1 - chance) * rate))
        unshared = np.log((1 - COPIED) / (1 - rate))
        odds = logit(share)[kind] + both * shared + (either - both) * unshared
        other = expit(-odds)
        share[:] = (np.bincount(kind.ravel(), ((1 - other) * informed).ravel()) + 0.01) / pairs
        excess = np.vdot(other, both - chance * either)
        excess /= np.vdot(other, either * (1 - chance) * alike) + 1
    # Runs are short. What the farthest neighbours share too is the mark of a community.
    short = np.maximum(1 - 2 * share[-1 :: -APART - 1][:2].max() / share, 0)[kind]
    together, if_bound = short * expit(odds), short * expit(odds + shared - unshared)
    by_link = degree / max(degree.sum(), 1)
    least = 1 / (1 + CAUTION * by_link @ together.sum(1))
    unplaced = by_link @ together.sum(1, where=neighbours.distance == APART) / UNPLACED
    return Runs(together, together > least, if_bound > least, min(float(unplaced), 1) ** 2)
