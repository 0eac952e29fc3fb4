"""Activities against known perturbations and cell types, new samples, contrasts, and their cost.

To run decoupler itself beside them, set DECOUPLER_PYTHON to a Python that has it.
"""

import os
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import jmodnet
from experiments import _command
from experiments._known_activities import Study, standardised
from experiments._run import Arrays, Run
from jmodnet.data.readout import estimate_readout

FOLDS = 3
LABEL_NOISE = 1.5  # a simulated sample's group is the sign of an activity plus this much noise
Rows = Iterator[dict[str, Any]]


def fit(run: Run, name: str, variables: Any, links: Any) -> tuple[jmodnet.Result, Arrays]:
    """Fit by the command with no flags, and return the result and its cost."""
    if run.args.quick:
        return jmodnet.fit(variables, links, chains=2, warmup=6, draws=4, progress=False), {}
    out = run.folder / name

    def command() -> Arrays:
        with tempfile.TemporaryDirectory() as scratch:
            paths = []
            for number, source in enumerate((variables, links)):
                paths.append(source if isinstance(source, Path) else Path(scratch, f"{number}.tsv"))
                if not isinstance(source, Path):
                    source.to_csv(paths[-1], sep="\t", index=number == 0)
            cost = _command.jmodnet(
                "fit", paths[0], "--network", paths[1], "--out", out, "--overwrite"
            )
        return cost._asdict()

    cost = run.stage(name, command)
    return jmodnet.load(out), cost


def decoupler(study: Study, python: str) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as scratch:
        given, out, table = Path(scratch, "values.npz"), Path(scratch, "ulm.tsv"), study.values
        np.savez(given, values=table, rows=list(table.index), columns=list(table.columns))
        script = Path(__file__).with_name("_decoupler.py")
        _command.measure(python, script, given, study.folder / study.network, out)
        return pd.read_csv(out, sep="\t", index_col=0)


def accuracy(name: str, study: Study, result: jmodnet.Result) -> Rows:
    dataset = result.dataset
    methods = {"jmodnet": result.activity, **study.baselines()}
    if dataset.pools is None:
        target = np.random.default_rng(0).permutation(len(dataset.nodes))[dataset.links[:, 1]]
        links = np.c_[dataset.links[:, 0], target]
        order = np.lexsort(links.T[::-1])
        shuffled = replace(dataset, links=links[order], link_signs=dataset.link_signs[order])
        for label, data in (("readout alone", dataset), ("readout, shuffled links", shuffled)):
            found = estimate_readout(data).activity(data.values)
            methods[label] = pd.DataFrame(found, dataset.candidates, dataset.conditions)
    if python := os.environ.get("DECOUPLER_PYTHON"):
        methods["decoupler"] = decoupler(study, python)
    for method, activity in methods.items():
        outcomes = study.outcomes(activity)
        yield {"data": name, "method": method, "cases": len(outcomes), **outcomes.mean()}


def agreement(name: str, result: jmodnet.Result, variables: Any) -> dict[str, Any]:
    again = result.activity_of(variables, progress=False)
    r = (standardised(again) * standardised(result.activity)).mean(axis=1)
    parents = r[result.regulators.query("modules > 0")["regulator"]]
    return {"data": name, "median": r.median(), "of_parents": parents.median(), "least": r.min()}


def unseen(run: Run, study: Study) -> Rows:
    """Each third of the samples is scored by a fit of the other two, and ranked on its own."""
    ulm, found = study.baselines()["ULM"], []
    for fold in range(run.args.folds):
        held = study.values.columns[fold::FOLDS]
        result, _ = fit(run, f"fold_{fold}", study.values.drop(columns=held), study.links)
        scores = {
            "jmodnet": result.activity_of(study.values[held], progress=False),
            "ULM": ulm[held],
        }
        found += [study.outcomes(x).assign(method=m, third=fold + 1) for m, x in scores.items()]
    outcomes = pd.concat(found)
    for (third, method), rows in pd.concat([outcomes, outcomes.assign(third=0)]).groupby(
        ["third", "method"]
    ):
        means = rows[["percentile", "direction"]].mean()
        yield {"third": third or "all", "method": method, "cases": len(rows), **means}


def false_alarms(name: str, result: jmodnet.Result, shuffles: int) -> Rows:
    rng, samples = np.random.default_rng(0), result.activity.shape[1]
    for size in (samples // 2, 15):
        shares = []
        for _ in range(shuffles):
            labels = np.where(rng.permutation(samples) < size, "a", "b")
            p = result.contrast(labels, ("a", "b"), progress=False)["p_value"].dropna()
            shares.append(100 * (p < 0.05).mean())
        error = np.std(shares) / np.sqrt(shuffles)
        yield {
            "data": name,
            "groups": f"{size} + {samples - size}",
            "p<0.05": np.mean(shares),
            "se": error,
        }


def coverage(run: Run) -> pd.DataFrame:
    """One regulator differs between the groups, by a known amount; the others do not."""
    rng, rows = np.random.default_rng(0), []
    for seed in range(run.args.simulations):
        truth = jmodnet.simulate(400, 8, 60, 12, seed, model="extended")
        result, _ = fit(run, f"simulated_{seed}", truth.variables, truth.network)
        for driver, true in standardised(truth.activity).iterrows():
            for _ in range(run.args.shuffles // 10):
                high = true + LABEL_NOISE * rng.standard_normal(len(true)) > 0
                table = result.contrast(high, ("True", "False"), progress=False).set_index("name")
                table = table.loc[truth.candidates]
                differs = table.index == driver
                size = differs * 2 * np.sqrt(2 / np.pi / (1 + LABEL_NOISE**2))
                parent = table.index.isin(truth.parents["regulator"])
                covered = {
                    f"{kind}lower..upper": table[f"{kind}lower"].lt(size)
                    & table[f"{kind}upper"].gt(size)
                    for kind in ("true_", "")
                }
                rows.append((100 * pd.DataFrame(covered)).assign(parent=parent, differs=differs))
    return pd.concat(rows).groupby(["parent", "differs"]).mean().reset_index()


def write_copies(source: Path, size: int, out: Path) -> None:
    import anndata

    data = anndata.read_h5ad(source)
    counts = sparse.csr_matrix(data.X)[np.arange(size) % data.n_obs]
    anndata.AnnData(counts, var=data.var).write_h5ad(out)


def many_cells(run: Run, source: Path) -> Arrays:
    """Score copies of the cells, from one h5ad file into another."""
    with tempfile.TemporaryDirectory() as scratch:
        cells, out = Path(scratch, "cells.h5ad"), Path(scratch, "scored.h5ad")
        # A command's peak memory starts from its parent's, so another process makes the input.
        with ProcessPoolExecutor(1, get_context("spawn")) as other:
            other.submit(write_copies, source, run.args.cells, cells).result()
        return _command.jmodnet("activity", run.folder / "pbmc3k", cells, "--out", out)._asdict()


def main(argv: Sequence[str] | None = None) -> None:
    sizes = {
        "folds": (FOLDS, 1),
        "shuffles": (200, 10),
        "simulations": (3, 1),
        "cells": (100_000, 0),
    }
    run = Run("activities", __doc__, argv, **sizes)
    warnings.filterwarnings("ignore", "Every column counts as a replicate")
    blood, bulk = run.data("pbmc3k"), run.data("mtb")
    costs = {}
    if not run.args.quick:
        network = blood / "network.tsv"
        costs["fit of pbmc3k"] = fit(run, "pbmc3k", blood / "counts.h5ad", network)[1]
        costs["fit of mtb"] = fit(run, "mtb", bulk / "expression.tsv.gz", bulk / "network.tsv")[1]
        costs["scoring cells"] = run.stage("cells", many_cells, run, blood / "counts.h5ad")
        run.table(
            "cost",
            [
                {"of": of, "cpu_s": c["cpu_s"].item(), "peak_mb": c["peak_mb"].item()}
                for of, c in costs.items()
            ],
        )
    yeast = Study(run.data("yeast_overexpression"))
    studies = {
        "yeast": yeast,
        "yeast_chip": replace(yeast, network="network_chip.tsv"),
        "ecoli": Study(run.data("ecoli"), "network_signed.tsv", own_rows=False),
        "pbmc3k": Study(blood),
    }
    scores, agreements, alarms = [], [], []
    for name, study in list(studies.items())[: 1 if run.args.quick else None]:
        if name == "pbmc3k":
            result = jmodnet.load(run.folder / name)
        else:
            result, _ = fit(run, name, study.values, study.links)
            agreements.append(agreement(name, result, study.values))
        scores += accuracy(name, study, result)
        alarms += false_alarms(name, result, run.args.shuffles)
    run.table("accuracy", scores)
    run.table("agreement", agreements)
    run.table("false_alarms", alarms)
    run.table("unseen", unseen(run, yeast))
    run.table("coverage", coverage(run))


if __name__ == "__main__":
    main()
