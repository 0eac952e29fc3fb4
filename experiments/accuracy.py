"""Score the default command on the public data sets, beside the model-free baselines."""

import itertools
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from experiments import _command
from experiments._run import Run
from experiments._scoring import known_by_band, score


def top_links(folder: Path) -> set[tuple[str, str]]:
    links = pd.read_csv(folder / "links.tsv", sep="\t", nrows=1000)
    return set(zip(links.regulator, links.target, strict=True))


def passes(summary: dict) -> dict[str, float]:
    cutoff, decoys = summary["expected_fdr"], summary["decoys"]
    return {
        "bound_pass": cutoff["bound"]["links"],
        "unbound_pass": cutoff["unbound"]["links"],
        "network_share": decoys["network_share"],
        "decoy_share": decoys["share"],
        "implied_fdr": decoys["implied_fdr"],
        "recall": summary["link_model"]["recall"],
    } | summary["support"]


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("accuracy", __doc__, argv, seeds=(3, 2))
    args = run.args
    scores, runs, bands = [], [], []
    for data in _command.data_sets(run):
        fits = [run.folder / f"{data.name}_{seed}" for seed in range(args.seeds)]
        for seed, out in enumerate(fits):
            _command.fit_folder(data, out, f"--seed={seed}", *_command.fit_flags(args))
        each = pd.DataFrame([score(data, out / "links.tsv")["links"] for out in fits])
        rankings = {"jmodnet": each.mean(), "its worst seed": each.min()}
        rankings |= score(data, baselines=True)
        scores += [{"data": data.name, "ranking": name, **row} for name, row in rankings.items()]
        pairs = itertools.combinations(map(top_links, fits), 2)
        summaries = [json.loads((out / "summary.json").read_text()) for out in fits]
        runs.append(
            {
                "data": data.name,
                "modules": np.mean([summary["n_modules"] for summary in summaries]),
                "top_1000_shared": np.mean([len(one & two) / len(one) for one, two in pairs]),
                **pd.DataFrame(map(passes, summaries)).mean(),
            }
        )
        counts = sum(known_by_band(data, out / "links.tsv") for out in fits) / len(fits)
        counts[["known", "stated"]] = counts[["known", "stated"]].div(counts["pairs"], axis=0)
        bands.append(counts.reset_index(names="confidence").assign(data=data.name))
    run.table("aupr", scores)
    run.table("runs", runs)
    run.table("bands", pd.concat(bands))


if __name__ == "__main__":
    main()
