"""Recover simulated truths at the defaults, and find nothing in noise."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score, average_precision_score, roc_auc_score

from experiments._chains import called_links, fit_draws, link_probability, pair_matrix
from experiments._run import Run
from experiments._scoring import score_matrix
from jmodnet import fit, simulate
from jmodnet.data.clustering import group_sums
from jmodnet.data.dataset import Dataset
from jmodnet.data.inputs import read_inputs

BOTH_SOURCES: dict[str, dict[str, Any]] = {
    "one profile, different binding": {"shared_profiles": 0.5},
    "binds without driving": {"idle_binding": 1.0, "model": "extended"},
}


def recover(seed: int, start: int, options: dict[str, int]) -> dict[str, float]:
    sim = simulate(seed=seed)
    dataset = read_inputs(sim.variables, sim.network)
    _, draws = fit_draws(dataset, "extended", seed=seed, start_modules=start, **options)
    truth = sim.modules.set_index("node").module[list(dataset.nodes)]
    partitions = draws.assignment[:, ::5].reshape(-1, len(truth))
    partitions = np.where(partitions < 0, len(truth) + np.arange(len(truth)), partitions)
    probability = link_probability(dataset, draws)
    return {
        "start": start,
        "auc": roc_auc_score(pair_matrix(dataset, sim.links).ravel(), probability.ravel()),
        "ari": np.mean([adjusted_rand_score(truth, labels) for labels in partitions]),
        "mode_is_4": np.bincount(draws.traces["n_modules"].astype(int).ravel()).argmax() == 4,
    }


def at_defaults(seed: int, model: str, options: dict[str, int]) -> dict[str, Any]:
    """Fit as a user would, and count the links whose `probability` is above a half."""
    sim, began = simulate(seed=seed), time.process_time()
    result = fit(sim.variables, sim.network, model=model, seed=seed, progress=False, **options)
    right, false = called_links(result.links, sim.links)
    row = {"model": model, "seed": seed, "converged": result.diagnostics.status == "converged"}
    counts = {"true": len(sim.links), "found": right, "false": false}
    return row | {"draws": result.settings.draws, "cpu_s": time.process_time() - began} | counts


def cluster_share(dataset: Dataset) -> np.ndarray:
    """The baseline: k-means, told the true K, and the share of each cluster that is bound."""
    labels = KMeans(4, n_init=10, random_state=0).fit_predict(dataset.values)
    links = group_sums(dataset.bound().T.astype(float), labels, 4)
    return (links / np.bincount(labels)[:, None])[labels].T


def needs_both(seed: int, case: str, options: dict[str, int]) -> dict[str, Any]:
    sim = simulate(seed=seed, **BOTH_SOURCES[case])
    dataset = read_inputs(sim.variables, sim.network)
    links = fit(sim.variables, sim.network, seed=seed, progress=False, **options).links
    truth = pair_matrix(dataset, sim.links).ravel()
    rankings = {"score": score_matrix(dataset, links), "kmeans": cluster_share(dataset)}
    measures = {"auc": roc_auc_score, "aupr": average_precision_score}
    return {"case": case} | {
        f"{name}_{measure}": function(truth, ranking.ravel())
        for measure, function in measures.items()
        for name, ranking in rankings.items()
    }


def in_noise(seed: int, options: dict[str, int]) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    names = np.array([f"n{index}" for index in range(200)])
    regulator, target = np.nonzero(rng.random((10, 200)) < 0.05)
    network = pd.DataFrame({"regulator": names[regulator], "target": names[target]})
    variables = pd.DataFrame(rng.normal(size=(200, 50)), names)
    result = fit(variables, network, seed=seed, progress=False, **options)
    largest = max([0, *result.parents.probability, *result.links.probability])
    return {"largest_probability": largest, "alone": result.modules.alone.mean()}


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("recovery", __doc__, argv, seeds=(20, 1), other_seeds=(10, 1))
    options = {"chains": 2, "warmup": 6, "draws": 4} if run.args.quick else {}
    seeds = {"paper": run.args.other_seeds, "extended": run.args.seeds}
    cases = [(seed, model) for model in run.args.models for seed in range(seeds[model])]
    run.table("links", [at_defaults(*case, options) for case in cases])
    if "extended" not in run.args.models:
        return
    others = range(run.args.other_seeds)
    rows = [needs_both(seed, case, options) for case in BOTH_SOURCES for seed in others]
    run.table("both_sources", pd.DataFrame(rows).groupby("case").mean().reset_index())
    run.table("noise", [in_noise(seed, options) for seed in others])
    rows = [recover(seed, start, options) for start in (1, 20) for seed in range(run.args.seeds)]
    means = (
        pd.DataFrame(rows).groupby("start").agg({"auc": "mean", "ari": "mean", "mode_is_4": "sum"})
    )
    run.table("defaults", means.reset_index())


if __name__ == "__main__":
    main()
