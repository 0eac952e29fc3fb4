"""The public data sets, and the scoring of ranked links against their gold standards."""

from pathlib import Path

import numpy as np
import pandas as pd

from experiments._chains import pair_matrix
from jmodnet.data.dataset import Dataset
from jmodnet.data.inputs import read_inputs

MIN_GOLD_TARGETS = 5
QUICK_REGULATORS, QUICK_NODES, QUICK_CONDITIONS = 6, 100, 12


def read_table(path: Path, **options: int) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t", **options)


def tables(folder: Path, quick: bool) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return the variables, network and gold standard; for a quick run, a small corner of them."""
    variables = read_table(folder / "expression.tsv.gz", index_col=0)
    network, gold = read_table(folder / "network.tsv"), read_table(folder / "gold.tsv")
    if quick:
        known = gold[gold.regulator.isin(network.regulator) & gold.regulator.isin(variables.index)]
        regulators = known.regulator.value_counts().index[:QUICK_REGULATORS]
        targets = known[known.regulator.isin(regulators)].groupby("regulator").head(10).target
        nodes = pd.unique(np.r_[regulators, targets, variables.index])
        variables = variables.loc[nodes[pd.Index(nodes).isin(variables.index)][:QUICK_NODES]]
        variables = variables.iloc[:, :QUICK_CONDITIONS]
        network = network[network.regulator.isin(regulators) & network.target.isin(variables.index)]
    return variables, network, gold


def load(folder: Path, quick: bool) -> tuple[Dataset, np.ndarray]:
    """Return a data set and its (R, N) gold links."""
    variables, network, gold = tables(folder, quick)
    dataset = read_inputs(variables, network, direction="forward")
    return dataset, pair_matrix(dataset, gold)


def others(dataset: Dataset) -> np.ndarray:
    """Return (R, N), False for a regulator's own row."""
    return dataset.candidate_rows[:, None] != np.arange(len(dataset.nodes))


def aupr(truth: np.ndarray, score: np.ndarray) -> float:
    """Return the average precision in percent. Tied scores are one step."""
    ranked = np.sort(score := np.nan_to_num(score))
    true = np.sort(score[truth.astype(bool)])
    at_least = [len(scores) - np.searchsorted(scores, true) for scores in (true, ranked)]
    return 100 * float(np.mean(at_least[0] / at_least[1]))


def scored_pairs(dataset: Dataset, gold: np.ndarray) -> np.ndarray:
    """Return (R, N): the regulators that have a row and five gold targets, with all other nodes."""
    keep = others(dataset)
    scored = ((gold & keep).sum(1) >= MIN_GOLD_TARGETS) & (dataset.candidate_rows >= 0)
    return keep & scored[:, None]


def pooled_and_mean(dataset: Dataset, gold: np.ndarray, score: np.ndarray) -> dict[str, float]:
    keep = scored_pairs(dataset, gold)
    each = [aupr(gold[r, keep[r]], score[r, keep[r]]) for r in np.flatnonzero(keep.any(1))]
    return {"pooled": aupr(gold[keep], score[keep]), "mean": float(np.mean(each))}
