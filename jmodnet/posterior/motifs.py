"""Motifs of the module graph."""

from typing import Any

import numpy as np
from scipy.special import logit

from jmodnet.data.dataset import Dataset
from jmodnet.model.draws import Draws
from jmodnet.posterior.columns import Motifs, Parents

MIN_PROBABILITY = 0.25  # a motif is no likelier than any of its arrows, so this screens them too
MIN_CONFIDENCE = 0.05  # of the link from one regulator to another
KINDS = np.array(["feed-forward", "feedback", "autoregulation"], object)


def find_motifs(
    dataset: Dataset,
    draws: Draws,
    assignment: np.ndarray,
    parents: Parents,
    probability: np.ndarray,
    scores: np.ndarray,
) -> Motifs:
    """List motifs, each with the share of draws that hold all its arrows at once.

    Every arrow is an edge that drives, and no two arrows end in one module but those that a
    feed-forward loop joins there. An arrow from one regulator to another is an edge to the other's
    module, whose link to that regulator has some confidence itself. For a feed-forward loop the
    share is averaged over the module's members, in the draws that part them from the partner.
    """
    rows, count = dataset.candidate_rows, draws.assignment[..., 0].size
    home = np.where(rows >= 0, assignment[rows], -1)
    drives = np.zeros((len(rows), assignment.max() + 2), bool)
    drives[parents.regulator[parents.drives], parents.module[parents.drives]] = True
    reaches = drives[:, home] & (probability[:, rows] >= MIN_PROBABILITY)  # (R, R)
    reaches &= scores[:, rows] >= logit(MIN_CONFIDENCE)
    members = np.split(
        np.argsort(assignment, kind="stable"), np.cumsum(np.bincount(assignment + 1))
    )
    wanted, (source, sink) = drives[:, assignment], np.nonzero(reaches)
    history, by_node = _History(draws, wanted), draws.assignment.reshape(count, -1).T

    def share(bits: np.ndarray) -> np.ndarray:
        return np.bitwise_count(bits).sum(-1) / count

    own = source[source == sink]
    pair = (source < sink) & reaches[sink, source] & (home[source] != home[sink])
    first, second = source[pair], sink[pair]
    found: list[tuple[Any, ...]] = [
        (2, own, -1, home[own], share(history(own, rows[own]))),
        (1, first, second, -1, share(history(first, rows[second]) & history(second, rows[first]))),
    ]
    np.fill_diagonal(reaches, False)
    for k in np.flatnonzero(drives.sum(0) > 1).tolist():
        into, nodes = np.flatnonzero(drives[:, k]), members[k + 1]
        reach = history(into[:, None], nodes)  # (parents, members, bytes)
        reach[rows[into, None] == nodes] = 0  # a loop needs a third party
        for i, top in enumerate(into.tolist()):
            if len(j := np.flatnonzero(reaches[top, into] & (home[into] != k))):
                loops = reach[i] & reach[j] & history(top, rows[into[j]])[:, None]
                apart = by_node[rows[into[j]], None] != by_node[nodes]
                loops &= np.packbits(apart, -1, "little")
                others = max(len(nodes) - (rows[top] in nodes), 1)
                found.append((0, top, into[j], k, share(loops).sum(1) / others))
    columns = zip(*(np.broadcast_arrays(*motifs) for motifs in found), strict=True)
    kind, regulator, partner, module, chance = map(np.concatenate, columns)
    kept = np.argsort(-chance, kind="stable")[: (chance >= MIN_PROBABILITY).sum()]
    return Motifs(KINDS[kind[kept]], regulator[kept], partner[kept], module[kept], chance[kept])


class _History:
    """For chosen (regulator, node) pairs, the draws that hold the link, as packed bits."""

    def __init__(self, draws: Draws, wanted: np.ndarray) -> None:
        chains, length, self.nodes = draws.assignment.shape
        self.keys = np.flatnonzero(wanted)
        regulator, node = np.divmod(self.keys, self.nodes)
        edges, assignments = draws.edges, draws.assignment.reshape(-1, self.nodes)
        starts = np.searchsorted(edges.chain * length + edges.draw, np.arange(chains * length + 1))
        bits = np.zeros(((len(assignments) + 7) // 8, len(self.keys)), np.uint8)
        present = np.zeros((len(wanted), assignments.max() + 2), np.uint8)
        for d, assignment in enumerate(assignments):
            own = slice(starts[d], starts[d + 1])
            cell = edges.regulator[own], edges.module[own]
            present[cell] = 1 << d % 8
            bits[d // 8] |= present[regulator, assignment[node]]
            present[cell] = 0
        self.bits = np.ascontiguousarray(bits.T)

    def __call__(self, regulator: np.ndarray | int, node: np.ndarray) -> np.ndarray:
        return self.bits[np.searchsorted(self.keys, regulator * self.nodes + node)]
