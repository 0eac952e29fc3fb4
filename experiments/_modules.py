"""Score partitions of the nodes: against known regulons, and against each other."""

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fcluster, ward

from experiments._baselines import whitened_rows

REGULON_SIZES = 5, 300
SURE = 0.9


def labels_of(modules: pd.DataFrame, nodes: pd.Index) -> np.ndarray:
    """Number the modules of modules.tsv. A node that stands alone gets a number of its own."""
    labels = pd.factorize(modules.set_index("node")["module"].reindex(nodes))[0]
    return np.where(labels < 0, len(nodes) + np.arange(len(nodes)), labels)


def regulon_f1(labels: np.ndarray, nodes: pd.Index, gold: pd.DataFrame) -> float:
    """Return the mean over regulons of the best F1 that one module reaches, in percent."""
    known = gold[gold["target"].isin(nodes)].drop_duplicates(["regulator", "target"])
    known = known.assign(label=labels[nodes.get_indexer(known["target"])])
    sizes = known["regulator"].value_counts()
    shared = known.groupby(["regulator", "label"]).size().reset_index(name="count")
    both = np.bincount(labels)[shared["label"]] + shared["regulator"].map(sizes)
    best = (2 * shared["count"] / both).groupby(shared["regulator"]).max()
    return 100 * best[sizes.between(*REGULON_SIZES)].mean()


def wards_f1(variables: pd.DataFrame, gold: pd.DataFrame) -> float:
    """Cut Ward's tree of the whitened rows into N/5, N/10 and N/20 groups, and take the best."""
    tree = ward(whitened_rows(variables.to_numpy(float)))
    cuts = (fcluster(tree, len(variables) // size, "maxclust") for size in (5, 10, 20))
    return max(regulon_f1(labels, variables.index, gold) for labels in cuts)


def agreement(one: np.ndarray, other: np.ndarray) -> float:
    """Return the F1 of the pairs of nodes that two partitions put together."""
    sizes = [pd.Series(key).value_counts() for key in (one * (other.max() + 1) + other, one, other)]
    both, first, second = (size @ (size - 1) for size in sizes)
    return 2 * both / max(first + second, 1)


def recurring(one: pd.DataFrame, other: pd.DataFrame) -> float:
    """Of the members stated at 0.9 or more, return the share in the other fit's matching module.

    A module's match is the one that holds most of its members.
    """
    members = one.dropna(subset="module")
    there = members["node"].map(other.set_index("node")["module"])
    match = there.groupby(members["module"]).transform(lambda own: own.mode().get(0, ""))
    return (there == match)[members["probability"] >= SURE].mean()
