"""Hidden links, a useless network, and single cells: three tests that the gold standards miss."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from experiments import _command, _public
from experiments._chains import without_network
from experiments._run import Run
from experiments._scoring import score, score_matrix
from jmodnet import fit, simulate
from jmodnet.data.clustering import unit_rows
from jmodnet.data.dataset import Dataset


def scores(dataset: Dataset, options: dict[str, int]) -> tuple[np.ndarray, bool]:
    """Return the link scores, and whether the summary warns of the network."""
    nodes, candidates = np.array(dataset.nodes), np.array(dataset.candidates)
    ends = {"regulator": candidates[dataset.links[:, 0]], "target": nodes[dataset.links[:, 1]]}
    inputs = pd.DataFrame(dataset.values, nodes), pd.DataFrame(ends) if len(dataset.links) else None
    result = fit(*inputs, list(candidates), direction="forward", progress=False, **options)
    return score_matrix(dataset, result.links), result.summary["network_agrees"] is False


def hidden_links(dataset: Dataset, options: dict[str, int]) -> dict[str, float]:
    """Hide a fifth of the links, and rank them among the pairs that the fit saw as unbound."""
    shown = np.random.default_rng(0).random(len(dataset.links)) >= 0.2
    rest = replace(dataset, links=dataset.links[shown], link_signs=dataset.link_signs[shown])
    seen, rows = rest.bound(), unit_rows(dataset.values - dataset.values.mean(1, keepdims=True))
    open_pairs = ~seen & _public.others(dataset)
    rankings = {
        "score": scores(rest, options)[0],
        "correlation": np.abs(rows[dataset.candidate_rows] @ rows.T),
        "degrees": np.outer(seen.sum(1) + 1, seen.sum(0) + 1),
    }
    truth = dataset.bound()[open_pairs]
    found = {"chance_aupr": 100 * truth.mean()}
    for name, ranking in rankings.items():
        found[f"{name}_aupr"] = _public.aupr(truth, ranking[open_pairs])
        found[f"{name}_auc"] = roc_auc_score(truth, ranking[open_pairs])
    return found


def shuffled_network(dataset: Dataset, gold: np.ndarray, options: dict[str, int]) -> dict[str, Any]:
    order = np.random.default_rng(0).permutation(len(dataset.nodes)).astype(np.int32)
    links = np.unique(np.column_stack([dataset.links[:, 0], order[dataset.links[:, 1]]]), axis=0)
    shuffled, warned = scores(replace(dataset, links=links), options)
    rankings = {"shuffled": shuffled, "no_network": scores(without_network(dataset), options)[0]}
    return {"warned": warned} | {
        f"{name}_{measure}": value
        for name, ranking in rankings.items()
        for measure, value in _public.pooled_and_mean(dataset, gold, ranking).items()
    }


def single_cells(run: Run, data: Path) -> list[dict[str, Any]]:
    genes = run.args.genes
    shape = {"nodes": genes, "conditions": 3 * genes, "modules": genes // 25}
    options = {"candidates": genes // 20, "dropout": 0.8, "idle_binding": 1.0}
    simulate(model="extended", binding=(0.2, 0.6), **shape, **options).save(data, overwrite=True)
    _command.fit_folder(data, data / "fit", *_command.fit_flags(run.args))
    found = score(data, data / "fit" / "links.tsv", baselines=True)
    return [{"ranking": name, **row} for name, row in found.items()]


def main(argv: Sequence[str] | None = None) -> None:
    run = Run(
        "robustness",
        __doc__,
        argv,
        genes=(1000, 100),
        chains=(4, 2),
        data_sets=(3, 1),
        seeds=(4, 1),
    )
    args = run.args
    options = {"chains": args.chains} | ({"warmup": 6, "draws": 4} if args.quick else {})
    run.table("single_cells", single_cells(run, run.folder / "cells"))
    hidden, shuffled = [], []
    for name in _command.DATA_SETS[: args.data_sets]:
        dataset, gold = _public.load(run.data(name), args.quick)
        hidden.append({"data": name, **hidden_links(dataset, options)})
        for seed in range(args.seeds):
            found = shuffled_network(dataset, gold, options | {"seed": seed})
            shuffled.append({"data": name, **found})
    run.table("hidden_links", hidden)
    run.table("shuffled_network", pd.DataFrame(shuffled).groupby("data").mean().reset_index())


if __name__ == "__main__":
    main()
