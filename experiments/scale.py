"""Time and peak memory of the whole default command on simulated data of growing size."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from experiments import _command
from experiments._run import Run

# Nodes, conditions and candidates. The first is the size of mtb.
SIZES = {
    "mtb": (3905, 178, 143),
    "nodes x3": (11715, 178, 143),
    "conditions x3": (3905, 534, 143),
    "candidates x3": (3905, 178, 429),
    "nodes x10": (39050, 178, 143),
    "conditions x10": (3905, 1780, 143),
    "candidates x10": (3905, 178, 1430),
    "human": (20000, 500, 1000),
}
NODES_PER_MODULE = 20
LINKS_PER_NODE = {"human": 18.0}  # off the edges; mtb's elsewhere
MTB_LINKS_PER_NODE = 1.2


def link_auc(data: Path, out: Path, pairs: int) -> float:
    """Return the AUC of `probability` over all pairs; those that links.tsv omits tie for last."""
    gold = pd.read_csv(data / "gold.tsv", sep="\t").assign(true=True)
    links = pd.read_csv(out / "links.tsv", sep="\t", usecols=["regulator", "target", "probability"])
    both = links.merge(gold, how="outer")
    truth, probability = both.true.notna(), both.probability.fillna(0)
    weights = np.append(np.ones(len(both)), pairs - len(both))
    return roc_auc_score(np.append(truth, False), np.append(probability, 0), sample_weight=weights)


def one_size(folder: Path, name: str, size: tuple[int, int, int], *flags: str) -> dict[str, Any]:
    nodes, conditions, candidates = size
    data, out = folder / "data", folder / "fit"
    _command.jmodnet(
        *("simulate", "--model=extended", "--overwrite", "--out", data),
        *(f"--nodes={nodes}", f"--conditions={conditions}", f"--candidates={candidates}"),
        f"--modules={nodes // NODES_PER_MODULE}",
        f"--background={LINKS_PER_NODE.get(name, MTB_LINKS_PER_NODE) / candidates}",
    )
    cost = _command.fit_folder(data, out, *flags)
    return {
        **cost._asdict(),
        "links": len(pd.read_csv(data / "network.tsv", sep="\t")),
        "modules": json.loads((out / "summary.json").read_text())["n_modules"],
        "stored_mb": sum(path.stat().st_size for path in out.rglob("*")) / 1e6,
        "auc": link_auc(data, out, nodes * candidates),
    }


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("scale", __doc__, argv, first=(0, 0), count=(len(SIZES), 1))
    args = run.args
    sizes, flags = ({"small": (200, 50, 10)}, _command.QUICK_FIT) if args.quick else (SIZES, ())
    rows = []
    for name in list(sizes)[args.first :][: args.count]:
        found = run.stage(name, one_size, run.folder, name, sizes[name], *flags)
        rows.append({"size": name} | {key: float(found[key]) for key in found if key != "seconds"})
    table = pd.DataFrame(rows)
    run.table("scale", table.assign(cpu_over_first=table.cpu_s / table.cpu_s[0]))


if __name__ == "__main__":
    main()
