"""The false discovery rate as the model states it, and the decoys that measure it."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from jmodnet.data.dataset import Dataset
from jmodnet.links.neighbours import APART

DEFAULT_FDR = 0.05  # the links that pass it are the confident ones
DECOYS = 24  # for each link
AGREES = 3.0  # the standard errors by which the links must beat their decoys


def expected_fdr(confidence: np.ndarray, bound: np.ndarray) -> np.ndarray:
    """Return, for each link, the mean of 1 − confidence over the links at least as confident.

    Many sure links must not carry doubtful ones through. So the rate is at least half that of the
    links outside the network alone, and a link that is more likely false than true gets 1.
    """
    doubt, level = np.unique(1 - confidence, return_inverse=True)
    counts = np.stack([np.bincount(level), np.bincount(level, ~bound)])
    of_all, of_unbound = np.cumsum(doubt * counts, 1) / np.cumsum(counts, 1).clip(1)
    return np.where(doubt > 0.5, 1, np.maximum(of_all, of_unbound / 2))[level]


def with_decoys(dataset: Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Index (1 + DECOYS, L) pairs: the links, and then their targets dealt again, at equal degrees.

    Copies have no say in the evidence, so a decoy scores as if its whole run had moved with it.
    """
    regulator, target = dataset.links.T
    dealt = np.random.default_rng(0).permuted(np.tile(target, (DECOYS, 1)), axis=1)
    return regulator, np.vstack([target, dealt])


def shifted(dataset: Dataset) -> Dataset:
    """Deal the nodes' links again in blocks of names: a decoy network that keeps its runs."""
    (regulator, target), nodes = dataset.links.T, len(dataset.nodes)
    block = np.arange(nodes) // _nearby(dataset)
    order = np.argsort(np.random.default_rng(0).random(nodes)[block], kind="stable")
    return replace(dataset, links=np.column_stack([regulator, np.argsort(order)[target]]))


def _nearby(dataset: Dataset) -> int:
    return min(2**APART, len(dataset.nodes) // 100 + 1)


def excess(dataset: Dataset, log_odds: np.ndarray, counts: np.ndarray) -> float:
    """Return the standard errors by which the links, in row 0, beat the decoys in the others.

    Links vouch in pairs, which doubles the variance. One that lies near its regulator's gene has
    evidence whatever the variables say, and is left out.
    """
    apart = np.abs(dataset.candidate_rows[dataset.links[:, 0]] - dataset.links[:, 1])
    chance, counts = expit(log_odds), counts * (apart >= _nearby(dataset))
    variance = 2 * np.var(chance[1:] @ np.sqrt(counts), ddof=1)
    return ((chance[0] - chance[1:].mean(0)) @ counts - 1) / np.sqrt(variance + 1e-12)


def beats_decoys(own: float, if_shifted: float) -> bool:
    """Say whether a network's `excess` is clear, and is not that of its runs alone."""
    return bool(own > AGREES and own - if_shifted > min(AGREES * 2**0.5, own / 3))


def check_decoys(
    log_odds: np.ndarray, links: tuple, decoys: tuple, decoy_odds: np.ndarray
) -> dict[str, float]:
    """Measure the share of false links among the pairs that pass, `implied_fdr`.

    The network's false links pass as often as decoys do. A decoy counts as far as its link is false
    and the pair that it lands on is. A pair outside the network has no decoy, and adds its doubt.
    """
    likely, in_network = log_odds >= 0, np.zeros(log_odds.shape, bool)
    in_network[links], odds = True, log_odds[likely].astype(float)
    passed = odds[expected_fdr(expit(odds), in_network[likely]) <= DEFAULT_FDR]
    bound = log_odds[links]
    least, doubt = passed.min(initial=np.inf), expit(-np.float64(bound))
    weight = doubt * expit(-np.float64(log_odds[decoys])) + 1e-300
    share = np.average(decoy_odds >= least, weights=weight)
    false = share * doubt.sum() + expit(-passed).sum() - doubt[bound >= least].sum()
    return {
        "links": decoy_odds.size,
        "passed": np.sum(decoy_odds >= least),
        "share": share,
        "network_share": np.mean(bound >= least),
        "implied_fdr": np.clip(false / len(passed), 0, 1) if len(passed) else np.nan,
    }
