"""A short list for the bench: each regulator's best links that the network lacks."""

import numpy as np
import pandas as pd

from jmodnet.data.clustering import unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import centred_rows
from jmodnet.posterior.columns import Links, NewTargets

LISTED, CONSIDERED = 10, 40  # rows, and links, of one regulator
LIKELY = 0.05  # the confidence that a link needs if no evidence is named for it
NEAR = 3  # places in the order of the ids, which for locus tags is that of the genome
ALIKE = 0.8  # neighbours move together if they correlate so, or share a module
ORDERED = 3  # times more often than chance must adjacent ids share a module, for that to count
PHRASES = {
    "similar nodes": "others that vary like it are linked",
    "regulator's own expression": "it follows the expression of {}",
    "near the regulator's gene": "it lies near the gene of {}",
}


def find_new_targets(
    dataset: Dataset, links: Links, module: np.ndarray, shown: dict[str, str]
) -> NewTargets:
    """List the best unbound links. Neighbours that move together share a row."""
    unit, bound = unit_rows(centred_rows(dataset.values)), dataset.bound()
    ids, sizes = np.array(dataset.nodes, object), np.bincount(module + 1)
    names = np.array([shown[node] for node in ids], object)
    adjacent = np.mean((np.diff(module) == 0) & (module[1:] >= 0))
    reach = NEAR * (adjacent > ORDERED * np.square(sizes[1:] / len(module)).sum())

    def neighbours(some: np.ndarray, others: np.ndarray) -> np.ndarray:
        near = np.abs(some[:, None] - others) <= reach
        a, b = some[near.nonzero()[0]], others[near.nonzero()[1]]
        fellows = (module[a] == module[b]) & (module[a] >= 0)
        near[near] = fellows | (np.vecdot(unit[a], unit[b]) >= ALIKE)
        return near

    new = ~links.in_network & ((links.evidence != "") | (links.confidence >= LIKELY))
    rows, reasons = [], []
    for regulator in pd.unique(links.regulator[new]):
        own = np.flatnonzero(new & (links.regulator == regulator))[:CONSIDERED]
        target, linked = links.target[own], np.flatnonzero(bound[regulator])
        name, beside = shown[dataset.candidates[regulator]], neighbours(target, linked)
        held = np.bincount(module[linked] + 1, minlength=len(sizes))
        first = np.linalg.matrix_power(neighbours(target, target), 64).argmax(1)  # of its chain
        for at in (np.flatnonzero(first == best) for best in np.unique(first)[:LISTED]):
            k, near = module[target[at[0]]] + 1, linked[beside[at].any(0)]
            said = [f"nearby {other} is linked" for other in names[near[:1]]]
            if k and held[k] >= max(len(near) + 1, sizes[k] / 4, 2):
                said.append(f"{held[k]} of the {sizes[k]} members of M{k} are linked")
            said += [PHRASES.get(x, x).format(name) for x in links.evidence[own[at[0]]].split(", ")]
            rows.append(own[at])
            reasons.append("; ".join(filter(None, said)) or "only its rank")
    best, others = np.array([row[0] for row in rows], int), [links.target[row[1:]] for row in rows]
    return NewTargets(
        regulator=links.regulator[best],
        target=links.target[best],
        neighbours=np.array([", ".join(ids[own]) for own in others], object),
        neighbour_names=np.array([", ".join(names[own]) for own in others], object),
        confidence=links.confidence[best],
        confident=links.confident[best],
        sign=links.sign[best],
        module=module[links.target[best]],
        reason=np.array(reasons, object),
    )
