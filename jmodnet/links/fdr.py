"""The false discovery rate as the model states it, and the decoys that measure it."""

import numpy as np
from scipy.special import expit

DEFAULT_FDR = 0.05  # the links that pass it are the confident ones
DECOYS = 24  # for each link
AGREES = 3.0  # the standard errors by which the links must beat their decoys


def expected_fdr(confidence: np.ndarray) -> np.ndarray:
    """Return, for each link, the mean of 1 − confidence over the links at least as confident.

    A link that is more likely false than true gets 1, or many sure links would carry it through.
    """
    doubt, level, counts = np.unique(1 - confidence, return_inverse=True, return_counts=True)
    return np.where(doubt > 0.5, 1, np.cumsum(doubt * counts) / np.cumsum(counts))[level]


def decoy_targets(target: np.ndarray) -> np.ndarray:
    """Deal the links' targets again, (DECOYS, L): regulators and nodes keep their degrees.

    Copies have no say in the evidence, so a decoy scores as if its whole run had moved with it.
    """
    return np.random.default_rng(0).permuted(np.tile(target, (DECOYS, 1)), axis=1)


def beats_decoys(chance: np.ndarray, counts: np.ndarray) -> bool:
    """Test the links in row 0 against the other rows. Links vouch in pairs: twice the variance."""
    totals, variance = chance @ counts, 2 * np.var(chance[1:] @ np.sqrt(counts), ddof=1)
    return bool(totals[0] > totals[1:].mean() + AGREES * np.sqrt(variance) + 1)


def check_decoys(
    log_odds: np.ndarray, links: tuple, decoys: tuple, decoy_odds: np.ndarray
) -> dict[str, float]:
    """Measure the share of false links among the pairs that pass, `implied_fdr`.

    The network's false links pass as often as decoys do. A decoy counts as far as its link is false
    and the pair that it lands on is. A pair outside the network has no decoy, and adds its doubt.
    """
    likely = log_odds[log_odds >= 0].astype(float)
    passed, bound = likely[expected_fdr(expit(likely)) <= DEFAULT_FDR], log_odds[links]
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
