"""Simulation-based calibration of the published model, and of its link probabilities.

Data sets are drawn from the prior, and small, so that many links stay in doubt. If the
sampler is right, the true value of any statistic has a uniform rank among its draws.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats
from sklearn.metrics import roc_auc_score

from experiments import _prior
from experiments._published import links_of, paper_chains
from experiments._run import Arrays, Run
from jmodnet.paper.batch import Batch, stack

NODES, CONDITIONS, CANDIDATES, MOST = 12, 4, 3, 4
RANKED = 19  # draws among which the truth is ranked
RANK_BINS = 5
DOUBT = np.linspace(0.1, 0.9, 9)  # the bins of the calibration error
STATISTICS = ("modules", "links", "first module's size", "sum of γ_hi²", "sum of π", "activity²")


def statistics(batch: Batch) -> np.ndarray:
    """Return (B, STATISTICS): sums over nodes, so that the labels of modules do not matter."""
    assignment, links = batch["assignment"], links_of(batch)

    def total(values: np.ndarray) -> np.ndarray:
        return (links * links_of(batch | {"parents": values})).sum((1, 2))

    columns = (
        [len(set(labels)) for labels in assignment],
        links.sum((1, 2)),
        (assignment == assignment[:, :1]).sum(1),
        total(np.square(batch["gamma_hi"])),
        total(batch["pi"]),
        np.square(batch["activity"][:, 0]).sum(1),
    )
    return np.stack(columns, 1)


def rank_truths(count: int, iterations: int) -> Arrays:
    """Return each truth's ranks, with ties broken at random, and the links' probability."""
    rng, rows = np.random.default_rng(0), np.arange(CANDIDATES)
    states = [_prior.paper_state(rng, NODES, CONDITIONS, rows, MOST) for _ in range(count)]
    datasets = [_prior.paper_dataset(rng, state, rows, rows >= 0) for state in states]
    run = paper_chains(datasets, iterations, 4, collapsed=True, modules=(1, MOST))
    kept = [(statistics(batch), links_of(batch)) for keep, batch in run if keep]
    drawn, links = map(np.array, zip(*kept, strict=True))
    spaced = drawn[np.linspace(0, len(drawn) - 1, RANKED).astype(int)]
    truth = stack(states)
    true = statistics(truth)
    ranks = (spaced < true).sum(0) + rng.integers((spaced == true).sum(0) + 1)
    return {"ranks": ranks, "probability": links.mean(0), "links": links_of(truth)}


def uniformity(ranks: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the ranks' counts by bin, and the p-value of their being even."""
    counts = np.bincount(ranks * RANK_BINS // (RANKED + 1), minlength=RANK_BINS)
    return counts, stats.chisquare(counts).pvalue


def reliability(found: Arrays) -> tuple[dict[str, Any], np.ndarray]:
    """Return the figures for the links in doubt, and each bin's stated and observed share."""
    everything, truth = found["probability"].ravel(), found["links"].ravel()
    doubtful = (everything > DOUBT[0]) & (everything < DOUBT[-1])
    stated, real = everything[doubtful], truth[doubtful]
    bins = np.unique(np.digitize(stated, DOUBT), return_inverse=True)[1]
    counts = np.bincount(bins)
    curve = np.array([np.bincount(bins, values) / counts for values in (stated, real)])
    figures = {
        "links": len(truth),
        "in_doubt": len(real),
        "calibration_error": counts @ np.abs(curve[0] - curve[1]) / max(len(real), 1),
        "brier": np.square(stated - real).mean(),
        "brier_base_rate": real.var(),
        "brier_all": np.square(everything - truth).mean(),
        "brier_all_base_rate": truth.var(),
        "auc_all": roc_auc_score(truth, everything),
    }
    return figures, curve


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("calibration", __doc__, argv, datasets=(200, 12), iterations=(600, 40))
    found = run.stage("ranks", rank_truths, run.args.datasets, run.args.iterations)
    (histogram, diagonal), rows = run.axes(1, 2), []
    for name, column in zip(STATISTICS, found["ranks"].T, strict=True):
        counts, p = uniformity(column)
        rows.append({"statistic": name, "p": p})
        histogram.plot(np.arange(1, RANK_BINS + 1), counts, marker="o", label=name)
    histogram.axhspan(*stats.binom.interval(0.99, len(found["ranks"]), 1 / RANK_BINS), color="0.9")
    histogram.set(xlabel="rank of the truth, in fifths", ylim=0)
    histogram.legend(fontsize="x-small")
    figures, curve = reliability(found)
    diagonal.plot((0, 1), (0, 1), color="0.7")
    diagonal.plot(*curve, marker="o")
    diagonal.set(xlabel="stated probability", ylabel="observed share")
    run.table("ranks", rows)
    run.table("links", [figures])
    run.save_figure()


if __name__ == "__main__":
    main()
