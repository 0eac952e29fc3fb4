"""Motifs of the module graph, and the regulators' fan-out."""

from typing import Any

import numpy as np
import pandas as pd

from jmodnet.data.clustering import unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.posterior.links import Pairs
from jmodnet.posterior.parents import Edges
from jmodnet.posterior.programs import drives
from jmodnet.posterior.record import Tables, module_ids, named
from jmodnet.sampling.draws import Draws

MIN_PROBABILITY = 0.25  # a motif is no likelier than any of its arrows, so this screens them too
KINDS = np.array(["feed-forward", "feedback", "autoregulation"], object)


def motif_table(
    dataset: Dataset, draws: Draws, assignment: np.ndarray, edges: Edges, probability: np.ndarray
) -> pd.DataFrame:
    """List motifs, each with the share of draws that hold all its arrows at once.

    An arrow from one regulator to another means that it is a parent of the other's module. For a
    feed-forward loop the share is averaged over the members of the consensus module, and counts
    only draws in which member and partner lie apart: else two of its arrows are one edge.
    """
    rows, count = dataset.candidate_rows, draws.assignment[..., 0].size
    edges = edges.select(edges.probability >= MIN_PROBABILITY)
    reaches = (probability[:, rows] >= MIN_PROBABILITY) & (rows >= 0)  # (R, R)
    members = np.split(np.argsort(assignment, kind="stable"), np.cumsum(np.bincount(assignment)))
    wanted = np.zeros(probability.shape, bool)
    source, sink = np.nonzero(reaches)
    wanted[source, rows[sink]] = True
    for module, regulator in zip(edges.module, edges.regulator, strict=True):
        wanted[regulator, members[module]] = True
    history, by_node = _History(draws, wanted), draws.assignment.reshape(count, -1).T

    def share(bits: np.ndarray) -> np.ndarray:
        return np.bitwise_count(bits).sum(-1) / count

    own, pair = source[source == sink], (source < sink) & reaches[sink, source]
    first, second = source[pair], sink[pair]
    found: list[tuple[Any, ...]] = [
        (2, own, -1, assignment[rows[own]], share(history(own, rows[own]))),
        (1, first, second, -1, share(history(first, rows[second]) & history(second, rows[first]))),
    ]
    np.fill_diagonal(reaches, False)
    for module in np.flatnonzero(np.bincount(edges.module) > 1):
        parents, nodes = edges.regulator[edges.module == module], members[module]
        reach = history(parents[:, None], nodes)  # (parents, members, bytes)
        reach[rows[parents, None] == nodes] = 0  # a loop needs a third party
        for i, top in enumerate(parents):
            if len(j := np.flatnonzero(reaches[top, parents])):
                loops = reach[i] & reach[j] & history(top, rows[parents[j]])[:, None]
                apart = by_node[rows[parents[j]], None] != by_node[nodes]
                loops &= np.packbits(apart, -1, "little")
                others = len(nodes) - np.isin(rows[parents[j]], nodes) - (rows[top] in nodes)
                found.append((0, top, parents[j], module, share(loops).sum(1) / others.clip(1)))
    columns = zip(*(np.broadcast_arrays(*motifs) for motifs in found), strict=True)
    kind, regulator, partner, module, chance = map(np.concatenate, columns)
    table = pd.DataFrame(
        {
            "motif": KINDS[kind],
            "regulator": named(dataset.candidates, regulator),
            "partner": named(dataset.candidates, partner),
            "module": module_ids(module),
            "probability": chance,
        }
    )
    table = table[chance >= MIN_PROBABILITY]
    return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)


def driven_motifs(motifs: pd.DataFrame, tables: Tables) -> pd.DataFrame:
    """Keep the motifs whose arrows are distinct edges of the consensus, each with an effect."""
    parents, members = tables["parents"][drives(tables["parents"])], tables["modules"]
    edges = set(zip(parents["regulator"], parents["module"], strict=True))
    homes = dict(zip(members["node"].tolist(), members["module"].tolist(), strict=True))
    each = (motif_arrows(motif, homes) for motif in motifs.itertuples())
    kept = [len(edges.intersection(arrows)) == len(arrows) for arrows in each]
    return motifs[np.array(kept, bool)].reset_index(drop=True)


def motif_arrows(row: Any, homes: dict[str, str]) -> list[tuple[str, str]]:
    """Return a motif's (regulator, module) edges, given the module of each node."""
    if row.motif == "autoregulation":
        return [(row.regulator, row.module)]
    first = row.regulator, homes[row.partner]
    if row.motif == "feedback":
        return [first, (row.partner, homes[row.regulator])]
    return [first, (row.regulator, row.module), (row.partner, row.module)]


class _History:
    """For chosen (regulator, node) pairs, the draws that hold the link, as packed bits."""

    def __init__(self, draws: Draws, wanted: np.ndarray) -> None:
        chains, length, self.nodes = draws.assignment.shape
        self.keys = np.flatnonzero(wanted)
        regulator, node = np.divmod(self.keys, self.nodes)
        edges, assignments = draws.edges, draws.assignment.reshape(-1, self.nodes)
        starts = np.searchsorted(edges.chain * length + edges.draw, np.arange(chains * length + 1))
        bits = np.zeros(((len(assignments) + 7) // 8, len(self.keys)), np.uint8)
        present = np.zeros((len(wanted), assignments.max() + 1), np.uint8)
        for d, assignment in enumerate(assignments):
            own = slice(starts[d], starts[d + 1])
            cell = edges.regulator[own], edges.module[own]
            present[cell] = 1 << d % 8
            bits[d // 8] |= present[regulator, assignment[node]]
            present[cell] = 0
        self.bits = np.ascontiguousarray(bits.T)

    def __call__(self, regulator: np.ndarray, node: np.ndarray) -> np.ndarray:
        return self.bits[np.searchsorted(self.keys, regulator * self.nodes + node)]


def regulator_table(
    dataset: Dataset,
    prepared: Prepared,
    assignment: np.ndarray,
    edges: Edges,
    found: Pairs,
    activity: np.ndarray,
) -> pd.DataFrame:
    """Rank the candidates by the nodes that they reach through the consensus `edges`."""
    rows, index = dataset.candidate_rows, np.arange(len(dataset.candidates))
    parent = np.zeros((len(rows), assignment.max() + 1), bool)
    parent[edges.regulator, edges.module] = True
    reached = parent[:, assignment]
    reached[index, rows] &= (rows < 0) | found.bound[index, rows]
    centred = unit_rows(activity - activity.mean(1, keepdims=True))
    own = unit_rows(prepared.values[rows] - prepared.values[rows].mean(1, keepdims=True))
    columns = {
        "regulator": named(dataset.candidates, index),
        "module": module_ids(np.where(rows >= 0, assignment[rows], -1)),
        "modules": parent.sum(1),
        "targets": reached.sum(1),
        "expected_targets": found.probability.sum(1, dtype=float),
        "bound_targets": (reached & found.bound).sum(1),
        "network_targets": found.bound.sum(1),
        "tracking": np.where(rows >= 0, (centred * own).sum(1, dtype=float), np.nan),
    }
    by = ["targets", "expected_targets"]
    return pd.DataFrame(columns).sort_values(by, ascending=False, ignore_index=True)
