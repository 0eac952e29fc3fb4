"""Activities against known perturbations and cell types, new samples, and their cost.

`--fits 0` scores only the readout and the baselines, which needs no sampling.
To run decoupler itself beside them, set DECOUPLER_PYTHON to a Python that has it.
"""

import os
import tempfile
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
from jmodnet.data.dataset import Dataset
from jmodnet.data.inputs import read_inputs
from jmodnet.data.readout import estimate_readout

FOLDS = 3
Rows = Iterator[dict[str, Any]]


def fit(run: Run, name: str, variables: Any, links: Any) -> tuple[jmodnet.Result, Arrays]:
    """Fit by the command with no flags, and return the result and its cost."""
    if run.args.quick:
        return jmodnet.fit(variables, links, chains=2, warmup=6, draws=4, progress=False), {}
    out = run.folder / name

    def command() -> Arrays:
        with tempfile.TemporaryDirectory() as scratch:
            cells = not isinstance(variables, pd.DataFrame)
            given, network = Path(scratch, "v.h5ad" if cells else "v.tsv"), Path(scratch, "n.tsv")
            variables.write_h5ad(given) if cells else variables.to_csv(given, sep="\t")
            links.to_csv(network, sep="\t", index=False)
            cost = _command.jmodnet("fit", given, "--network", network, "--out", out, "--overwrite")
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


def readout(dataset: Dataset) -> pd.DataFrame:
    """Score the conditions, or the cells about their own mean, as a fit does."""
    found, pools = estimate_readout(dataset), dataset.pools
    if pools is None:
        return pd.DataFrame(found.activity(dataset.values), dataset.candidates, dataset.conditions)
    found = replace(found, centre=pools.values.mean(axis=1))
    return pd.DataFrame(found.activity(pools.values), dataset.candidates, pools.cells)


def accuracy(name: str, study: Study, result: jmodnet.Result | None) -> Rows:
    dataset = read_inputs(study.variables(), study.links)
    target = np.random.default_rng(0).permutation(len(dataset.nodes))[dataset.links[:, 1]]
    links = np.c_[dataset.links[:, 0], target]
    order = np.lexsort(links.T[::-1])
    shuffled = replace(dataset, links=links[order], link_signs=dataset.link_signs[order])
    methods = {"jmodnet": result.activity} if result else {}
    methods |= {"readout": readout(dataset), "readout, shuffled links": readout(shuffled)}
    methods |= study.baselines()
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


def direction(result: jmodnet.Result) -> Rows:
    """Without signs, an activity should rise with the mean of its confident targets."""
    dataset = result.dataset
    rows = standardised(pd.DataFrame(dataset.values, dataset.nodes, dataset.conditions))
    links = result.confident_links().query("regulator != target")
    means = rows.loc[links["target"]].groupby(links["regulator"].to_numpy()).mean()
    for method, activity in (("jmodnet", result.activity), ("readout", readout(dataset))):
        r = means.corrwith(activity.loc[means.index], axis=1)
        yield {"method": method, "regulators": len(r), "against their targets": (r < 0).sum()}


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
    run = Run("activities", __doc__, argv, folds=(FOLDS, 1), cells=(100_000, 0), fits=(1, 1))
    yeast, blood = Study(run.data("yeast_overexpression")), Study(run.data("pbmc3k"))
    studies = {
        "yeast": yeast,
        "yeast_chip": replace(yeast, network="network_chip.tsv"),
        "ecoli": Study(run.data("ecoli"), "network_signed.tsv", own_rows=False),
        "pbmc3k": blood,
        "pbmc3k_without_own": replace(blood, own_rows=False),
    }
    costs, results = {}, {}
    if (
        run.args.fits and not run.args.quick
    ):  # first, since a command's peak memory starts from ours
        results["pbmc3k"], costs["fit of pbmc3k"] = fit(
            run, "pbmc3k", blood.variables(), blood.links
        )
        costs["scoring cells"] = run.stage("cells", many_cells, run, blood.folder / "counts.h5ad")
        bulk = Study(run.data("mtb"))
        result, costs["fit of mtb"] = fit(run, "mtb", bulk.values, bulk.links)
        run.table("direction", direction(result))
        run.table(
            "cost",
            [
                {"of": of, "cpu_s": c["cpu_s"].item(), "peak_mb": c["peak_mb"].item()}
                for of, c in costs.items()
            ],
        )
    scores, agreements = [], []
    for name, study in list(studies.items())[: 1 if run.args.quick else None]:
        if run.args.fits and name not in results:
            results[name] = fit(run, name, study.variables(), study.links)[0]
        if run.args.fits and not study.cells:
            agreements.append(agreement(name, results[name], study.values))
        scores += accuracy(name, study, results.pop(name, None))
    run.table("accuracy", scores)
    if run.args.fits:
        run.table("agreement", agreements)
        run.table("unseen", unseen(run, yeast))


if __name__ == "__main__":
    main()
