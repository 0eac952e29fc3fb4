"""Score the default fit's modules on the public data sets, and ask whether they repeat.

Beside them stand Ward's clustering, and the same fit without the network.
"""

import itertools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments import _command, _modules, _public
from experiments._run import Run


def one_data_set(run: Run, data: Path) -> dict[str, Any]:
    variables, network, gold = _public.tables(data, quick=False)
    if (data / "gold_all.tsv").exists():  # with the regulators that the network lacks
        gold = _public.read_table(data / "gold_all.tsv")
    flags, candidates = _command.fit_flags(run.args), run.folder / "candidates.txt"
    own = network["regulator"][network["regulator"].isin(variables.index)]
    candidates.write_text("\n".join(own.unique()))
    fits = [run.folder / f"{data.name}_{seed}" for seed in range(run.args.seeds)]
    for seed, out in enumerate(fits):
        _command.fit_folder(data, out, f"--seed={seed}", *flags)
    blind = run.folder / f"{data.name}_no_network"
    inputs = data / "expression.tsv.gz", "--candidates", candidates, "--out", blind
    _command.jmodnet("fit", *inputs, *flags, *["--overwrite"] * (not run.args.resume))

    *tables, without = (_public.read_table(out / "modules.tsv") for out in (*fits, blind))
    nodes, summaries = variables.index, [json.loads((f / "summary.json").read_text()) for f in fits]
    labels = [_modules.labels_of(table, nodes) for table in tables]
    checks = [summary["diagnostics"] for summary in summaries]
    return {
        "data": data.name,
        "f1": np.mean([_modules.regulon_f1(own, nodes, gold) for own in labels]),
        "f1_no_network": _modules.regulon_f1(_modules.labels_of(without, nodes), nodes, gold),
        "f1_ward": _modules.wards_f1(variables, gold),
        "agreement": np.mean(
            [_modules.agreement(*two) for two in itertools.combinations(labels, 2)]
        ),
        "sure_recur": np.mean(
            [_modules.recurring(*two) for two in itertools.permutations(tables, 2)]
        ),
        "r_hat": np.mean([max(row["r_hat"] for row in own["traces"]) for own in checks]),
        "converged": sum(own["status"] == "converged" for own in checks),
        "draws": np.mean([summary["settings"]["draws"] for summary in summaries]),
        "power": summaries[0]["tempering"]["power"],
    } | dict(pd.DataFrame(summaries)[["consensus_modules", "alone", "consensus_edges"]].mean())


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("modules", __doc__, argv, seeds=(3, 2))
    run.table("modules", [one_data_set(run, data) for data in _command.data_sets(run)])


if __name__ == "__main__":
    main()
