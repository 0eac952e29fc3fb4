"""What a fit hands on: its short lists of new targets, and its table for decoupler.

To run decoupler, set DECOUPLER_PYTHON to a Python that has it.
"""

import os
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jmodnet
from experiments import _public
from experiments._known_activities import Study
from experiments._run import Run
from experiments.activities import decoupler
from experiments.compare import fitted
from jmodnet.data.prepare import z_scores

Rows = Iterator[dict[str, Any]]


def new_targets(name: str, result: jmodnet.Result, gold: pd.DataFrame) -> Rows:
    """Set each list beside as many unbound genes: those most like the regulator, or any."""
    dataset, rng = result.dataset, np.random.default_rng(0)
    rows, bound, nodes = z_scores(dataset.values), dataset.bound(), np.array(dataset.nodes)
    known, hits = gold.groupby("regulator")["target"].agg(set), []
    for regulator, listed in result.new_targets.groupby("regulator")["target"]:
        r = dataset.candidates.index(regulator)
        own, true = dataset.candidate_rows[r], known.get(regulator, set())
        if own >= 0 and len(true) >= _public.MIN_GOLD_TARGETS:
            free = np.flatnonzero(~bound[r] & (nodes != regulator))
            lists = {
                "jmodnet": listed,
                "correlation": nodes[free[np.argsort(-np.abs(rows[free] @ rows[own]))]],
                "random": nodes[rng.permutation(free)],
            }
            hits += [
                (m, target in true) for m, own in lists.items() for target in own[: len(listed)]
            ]
    for method, found in pd.DataFrame(hits, columns=["method", "hit"]).groupby("method")["hit"]:
        yield {"data": name, "method": method, "listed": len(found), "known": found.sum()}


def regulons(name: str, result: jmodnet.Result, study: Study, python: str) -> Rows:
    """Run decoupler's ULM on the export, on the confident links alone, and on the network."""
    with tempfile.TemporaryDirectory() as scratch:
        result.save(scratch)
        export = _public.read_table(Path(scratch, "decoupler.tsv"))
        export.columns = pd.Index(["regulator", "target", "sign"])
        dealt = dict(
            zip(
                study.values.index,
                np.random.default_rng(0).permutation(study.values.index),
                strict=True,
            )
        )
        networks = {
            "decoupler.tsv": export,
            "confident links": result.confident_links().eval("sign = correlation"),
            "network": study.links,
            "decoupler.tsv, genes shuffled": export.assign(target=export["target"].map(dealt)),
        }
        for method, links in networks.items():
            links.to_csv(path := Path(scratch, "given.tsv"), sep="\t", index=False)
            activity = decoupler(replace(study, network=str(path)), python)
            row = {"data": name, "links": method, "regulators scored": len(activity)}
            if (study.folder / "perturbations.tsv").exists():
                outcomes = study.outcomes(activity)
                row |= {"cases": len(outcomes), **outcomes.mean()}
            yield row


def main(argv: Sequence[str] | None = None) -> None:
    run, lists, exports = Run("exports", __doc__, argv), [], []
    for name in ("mtb", "ecoli"):
        values, network, gold = _public.tables(run.data(name), run.args.quick)
        lists += new_targets(name, result := fitted(run, name, values, network), gold)
        if (python := os.environ.get("DECOUPLER_PYTHON")) and not run.args.quick:
            exports += regulons(name, result, Study(run.data(name)), python)
    run.table("new_targets", lists)
    if exports:
        run.table("decoupler", exports)


if __name__ == "__main__":
    main()
