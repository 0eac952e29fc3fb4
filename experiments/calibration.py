"""Simulation-based calibration of both samplers, and stated against observed link probability.

Data sets are drawn from each model's prior, and small, so that many links stay in doubt. If a
sampler is right, the true value of any statistic has a uniform rank among its draws.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jmodnet.sampling.fast import FastSampler
from scipy import stats
from sklearn.metrics import roc_auc_score

from experiments import _chains as chains
from experiments import _prior
from experiments._run import Arrays, Run
from jmodnet.kernels.placement import Placement
from jmodnet.model import priors
from jmodnet.paper.batch import Batch, stack
from jmodnet.paper.sampler import paper_moves

NODES, CONDITIONS, CANDIDATES, MOST = 12, 4, 3, 4
EDGES = (
    1.5  # expected of a module in the extended model; at the default few data sets have a parent
)
RANKED = 19  # draws among which the truth is ranked
RANK_BINS = 5
DOUBT = np.linspace(0.1, 0.9, 9)  # the bins of the calibration error
STATISTICS = ("modules", "links", "first module's size", "sum of γ_hi²", "sum of π", "activity²")


def statistics(batch: Batch) -> np.ndarray:
    """Return (B, STATISTICS): sums over nodes, so that the labels of modules do not matter."""
    assignment, links = batch["assignment"], chains.links_of(batch)

    def total(values: np.ndarray) -> np.ndarray:
        return (links * chains.links_of(batch | {"parents": values})).sum((1, 2))

    columns = (
        [len(set(labels)) for labels in assignment],
        links.sum((1, 2)),
        (assignment == assignment[:, :1]).sum(1),
        total(np.square(batch["gamma_hi"])),
        total(batch["pi"]),
        np.square(batch["activity"][:, 0]).sum(1),
    )
    return np.stack(columns, 1)


def paper(count: int, iterations: int) -> Arrays:
    rng, rows = np.random.default_rng(0), np.arange(CANDIDATES)
    states = [_prior.paper_state(rng, NODES, CONDITIONS, rows, MOST) for _ in range(count)]
    datasets = [_prior.paper_dataset(rng, state, rows, rows >= 0) for state in states]
    run = chains.paper_chains(datasets, iterations, 4, paper_moves, modules=(1, MOST))
    kept = [(statistics(batch), chains.links_of(batch)) for keep, batch in run if keep]
    drawn, links = map(np.array, zip(*kept, strict=True))
    return _found(stack(states), drawn.swapaxes(0, 1), links.mean(0))


def extended(count: int, sweeps: int) -> Arrays:
    truths, drawn, probability = [], [], []
    share = priors.DEFAULT.binding_share
    problems = _prior.extended_draws(0, count, NODES, CONDITIONS, CANDIDATES, MOST, share, EDGES)
    for seed, (state, dataset, prepared) in enumerate(problems):
        run = {"chains": 1, "warmup": sweeps // 4, "draws": sweeps - sweeps // 4}
        run["priors"] = {"expected_parents": EDGES}
        settings = chains.settings_for(dataset, "extended", modules=(1, MOST), **run)
        sampler = FastSampler(dataset, settings, Placement(), prepared=prepared)
        batch = chains.snapshots(sampler, settings, seed, NODES)
        drawn.append(statistics(batch))
        probability.append(chains.links_of(batch).mean(0))
        activity = state["activity"] @ prepared.whitening.from_white
        truths.append(
            state | {"gamma_hi": state["gamma_mid"] + state["gamma_half"], "activity": activity}
        )
    return _found(stack(truths), np.array(drawn), np.array(probability))


def _found(truth: Batch, drawn: np.ndarray, probability: np.ndarray) -> Arrays:
    spaced = drawn[:, np.linspace(0, drawn.shape[1] - 1, RANKED).astype(int)]
    true = statistics(truth)[:, None]
    ties = np.random.default_rng(1).integers((spaced == true).sum(1) + 1)
    ranks = (spaced < true).sum(1) + ties
    return {"ranks": ranks, "probability": probability, "links": chains.links_of(truth)}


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
    run = Run(
        "calibration",
        __doc__,
        argv,
        datasets=(600, 12),
        extended_datasets=(150, 12),
        iterations=(1600, 40),
        sweeps=(100, 24),
    )
    args, links, ranks = run.args, [], []
    axes = run.axes(len(args.models), 2).reshape(-1, 2)
    for model, (histogram, diagonal) in zip(args.models, axes, strict=True):
        if model == "paper":
            found = run.stage(model, paper, args.datasets, args.iterations)
        else:
            found = run.stage(model, extended, args.extended_datasets, args.sweeps)
        for name, column in zip(STATISTICS, found["ranks"].T, strict=True):
            counts, p = uniformity(column)
            ranks.append({"model": model, "statistic": name, "p": p})
            histogram.plot(np.arange(1, RANK_BINS + 1), counts, marker="o", label=name)
        band = stats.binom.interval(0.99, len(found["ranks"]), 1 / RANK_BINS)
        histogram.axhspan(*band, color="0.9")
        histogram.set(title=f"{model} model", xlabel="rank of the truth, in fifths", ylim=0)
        histogram.legend(fontsize="x-small")
        figures, curve = reliability(found)
        links.append({"model": model} | figures)
        diagonal.plot((0, 1), (0, 1), color="0.7")
        diagonal.plot(*curve, marker="o")
        diagonal.set(xlabel="stated probability", ylabel="observed share")
    run.table("ranks", ranks)
    run.table("links", links)
    run.save_figure()


if __name__ == "__main__":
    main()
