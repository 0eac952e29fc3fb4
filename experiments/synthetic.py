"""Section 5.1: recover links and the number of modules from simulated data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats
from sklearn.metrics import roc_auc_score, roc_curve

from experiments import _chains as chains
from experiments._published import links_of, paper_chains
from experiments._run import Arrays, Run
from jmodnet import simulate
from jmodnet.data.clustering import group_sums
from jmodnet.data.dataset import Dataset
from jmodnet.paper.batch import module_means
from jmodnet.paper.start import kmeans

MODULES = 4
THIN = 10
GRID = np.linspace(0, 1, 101)  # false positive rates
OTHER_STARTS = (2, 8)
SETTINGS: dict[str, dict[str, Any]] = {
    "published": {},
    "sparse network": {"binding": (0.05, 0.2), "background": 0.02},
    "idle binding": {"idle_binding": 2},
    "noise 2": {"noise": 2.0},
}


def paper(datasets: list[Dataset], iterations: int, start: int = MODULES) -> Arrays:
    total, counts = 0, []
    for kept, batch in paper_chains(datasets, iterations, THIN, start_modules=start):
        if kept:
            total = total + links_of(batch)
            counts.append(batch["count"])
    return {"probability": total / len(counts), "modules": stats.mode(counts).mode}


def extended(datasets: list[Dataset], **run: int) -> Arrays:
    probability, modules = [], []
    for dataset in datasets:
        draws = chains.fit_draws(dataset, "extended", chains=2, **run)[1]
        probability.append(chains.link_probability(dataset, draws))
        modules.append(stats.mode(draws.traces["n_modules"], None).mode)
    return {"probability": np.array(probability), "modules": np.array(modules)}


def binding_share(dataset: Dataset) -> np.ndarray:
    """A baseline that is told K: the share of a node's k-means cluster that a regulator binds."""
    labels = kmeans(dataset.values, MODULES, 1, np.random.default_rng(0))
    links = group_sums(dataset.bound().T * 1.0, labels, MODULES)
    return (links / np.bincount(labels)[:, None])[labels].T


def trace(iterations: int) -> Arrays:
    """Follow one node's mean in one condition, K and the true positive rate, from 8 centres."""
    (dataset, truth), sim, rows = chains.simulated(0), simulate(seed=0), []
    for _, batch in paper_chains([dataset], iterations, 1, start_modules=8):
        mean = module_means(batch)[0, batch["assignment"][0, 0], 0]
        rows.append((mean, batch["count"][0], links_of(batch)[0][truth].mean()))
    edges = sim.parents.merge(sim.modules[sim.modules.node == dataset.nodes[0]])
    activity = sim.activity.loc[edges.regulator].to_numpy()[:, 0]
    true_mean = np.where(activity < edges.z, edges.gamma_lo, edges.gamma_hi) @ activity
    return {"rows": np.array(rows), "true_mean": true_mean}


def summary(
    truths: Sequence[np.ndarray], found: Arrays, alone: Arrays | None = None
) -> dict[str, Any]:
    def areas(arm: Arrays) -> np.ndarray:
        pairs = zip(truths, arm["probability"], strict=False)
        return np.array([roc_auc_score(truth.ravel(), p.ravel()) for truth, p in pairs])

    auc = areas(found)
    means = np.random.default_rng(0).choice(auc, (1000, len(auc))).mean(1)
    row = {"data_sets": len(auc), "auc": auc.mean()}
    row |= dict(zip(("auc_low", "auc_high"), np.quantile(means, (0.025, 0.975)), strict=True))
    if "modules" in found:
        row |= {"k_is_4": np.mean(found["modules"] == MODULES), "k": np.median(found["modules"])}
    if alone is not None:
        row["paired_p"] = stats.ttest_rel(auc, areas(alone)).pvalue
    return row | {"cpu_s": float(found.get("seconds", np.nan))}


def mean_roc(truths: Sequence[np.ndarray], found: Arrays) -> np.ndarray:
    pairs = zip(truths, found["probability"], strict=False)
    curves = [roc_curve(truth.ravel(), p.ravel())[:2] for truth, p in pairs]
    return np.mean([np.interp(GRID, *curve) for curve in curves], 0)


def show_trace(run: Run, axes: np.ndarray, found: Arrays) -> None:
    mean, modules, recall = found["rows"].T
    kept = mean[len(mean) // 2 :]
    centred = kept - kept.mean()
    lags = np.arange(min(300, len(kept) // 2))
    correlation = np.array([centred[lag:] @ centred[: len(kept) - lag] for lag in lags])
    correlation /= max(centred @ centred, 1e-300)
    axes[0].plot(lags, correlation)
    axes[0].set(xlabel="lag", ylabel="autocorrelation of one mean")
    axes[1].plot(mean, linewidth=0.3)
    axes[1].axhline(found["true_mean"], color="red")
    axes[1].set(xlabel="iteration", ylabel="the mean (true value in red)")
    axes[2].hist(kept, 40)
    axes[2].axvline(found["true_mean"], color="red")
    axes[2].set(xlabel="the mean, after burn-in", ylabel="draws")
    axes[3].plot(modules, color="purple")
    axes[3].set(xlabel="iteration", ylabel="modules (purple)")
    twin = axes[3].twinx()
    twin.plot(recall, color="green", linewidth=0.5)
    twin.set(ylabel="true positive rate (green)", ylim=(0, 1.05))
    row = {"iterations": len(mean), "true_mean": float(found["true_mean"]), "mean": kept.mean()}
    row |= {"sd": kept.std(), "lag_to_0.1": np.argmax(np.r_[correlation, 0] < 0.1)}
    row |= {"k_is_4": np.mean(modules[len(kept) :] == MODULES), "tpr": recall[len(kept) :].mean()}
    run.table("trace", [row])


def main(argv: Sequence[str] | None = None) -> None:
    run = Run(
        "synthetic",
        __doc__,
        argv,
        datasets=(100, 3),
        iterations=(20_000, 40),
        start_datasets=(50, 3),
        start_iterations=(10_000, 40),
        other_datasets=(10, 3),
        other_iterations=(1000, 20),
    )
    args, rows, axes = run.args, [], run.axes(2, 4)
    short = {"warmup": 6, "draws": 2} if args.quick else {}
    for (setting, options), plot in zip(SETTINGS.items(), axes[4:], strict=True):
        published = setting == "published"
        if args.quick and setting not in ("published", "sparse network"):
            continue
        count = args.datasets if published else args.other_datasets
        iterations = args.iterations if published else args.other_iterations
        both, truths = zip(*(chains.simulated(s, **options) for s in range(count)), strict=True)
        inputs = {"integrated": both, "variables": [chains.without_network(d) for d in both]}
        arms = {"k-means + binding": {"probability": [binding_share(d) for d in both]}}
        for kind, datasets in inputs.items():
            if "paper" in args.models:
                name = f"paper, {kind}"
                arms[name] = run.stage(f"{setting}, {name}", paper, datasets, iterations)
            if "extended" in args.models:
                name, some = f"extended, {kind}", datasets[: args.other_datasets]
                arms[name] = run.stage(f"{setting}, {name}", extended, some, **short)
        for name, found in arms.items():
            plot.plot(GRID, mean_roc(truths, found), label=name)
        plot.set(title=setting, xlabel="false positive rate", ylabel="true positive rate")
        plot.legend(fontsize="small")
        for start in OTHER_STARTS if published and "paper" in args.models else ():
            name, some = f"paper, {start} centres", both[: args.start_datasets]
            arms[name] = run.stage(f"{setting}, {name}", paper, some, args.start_iterations, start)
        for name, found in sorted(arms.items()):
            alone = arms[name.replace("integrated", "variables")] if "integrated" in name else None
            rows.append({"setting": setting, "method": name} | summary(truths, found, alone))
    if "paper" in args.models:
        show_trace(run, axes, run.stage("trace", trace, args.iterations))
    run.table("links", rows)
    run.save_figure()


if __name__ == "__main__":
    main()
