"""Data whose signal is broken in a known way, and networks whose errors are known."""

import numpy as np
import pandas as pd

Inputs = tuple[pd.DataFrame, pd.DataFrame]  # the variables, and the network

RUN = 4  # neighbouring genes that one false peak links
STICKY_SPREAD = 1.5  # the deviation of the log of a node's share of the false links


def decoy(kind: str, variables: pd.DataFrame, network: pd.DataFrame, seed: int) -> Inputs:
    """Leave no link of the network real.

    shuffled: nodes trade all their links. shifted: each gets those of the node a third of the way
    along the sorted names, which keeps runs of genes together. rewired: links trade targets.
    permuted: each row of values is put in a random order of its own.
    """
    rng, nodes = np.random.default_rng(seed), np.sort(variables.index)
    if kind == "permuted":
        values = rng.permuted(variables.to_numpy(), axis=1)
        return pd.DataFrame(values, variables.index, variables.columns), network
    if kind == "rewired":
        targets = rng.permutation(network["target"])
    else:
        new = rng.permutation(nodes) if kind == "shuffled" else np.roll(nodes, -(len(nodes) // 3))
        targets = network["target"].map(dict(zip(nodes, new, strict=True)))
    return variables, network[["regulator"]].assign(target=targets).dropna().drop_duplicates()


def noisy_network(kind: str, nodes: pd.Index, gold: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Keep half of each true regulon, and add three false links for each one kept.

    runs: they fall on genes whose locus tags follow each other. sticky: mostly on a few nodes.
    """
    rng, nodes = np.random.default_rng(seed), nodes.sort_values()
    weights = rng.lognormal(0, STICKY_SPREAD * (kind == "sticky"), len(nodes))
    length, links = RUN if kind == "runs" else 1, []
    for regulator, targets in gold[gold["target"].isin(nodes)].groupby("regulator")["target"]:
        kept = rng.choice(targets, -(-len(targets) // 2), replace=False)
        first = rng.choice(len(nodes), -(-3 * len(kept) // length), False, weights / weights.sum())
        added = nodes[(first[:, None] + np.arange(length)).ravel() % len(nodes)]
        false = added.difference([*targets, regulator])
        links += [(regulator, target) for target in (*kept, *false)]
    return pd.DataFrame(links, columns=["regulator", "target"])
