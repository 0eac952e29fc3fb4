"""Simulate a small module network, fit it, compare with the truth, and write the report."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from jmodnet.commands import _flags
from jmodnet.commands.fit import print_outcome
from jmodnet.errors import InputError
from jmodnet.options import RESOURCES

if TYPE_CHECKING:
    from jmodnet.model.simulation import Simulation
    from jmodnet.result import Result


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", default="demo", metavar="DIR", help="the folder of the result (default: demo)")
    add("--overwrite", action="store_true", help="replace the run in that folder")
    add("--seed", type=int, default=0, metavar="N", help="of the data and the fit (default: 0)")
    _flags.add_groups(parser, [RESOURCES])


def run(args: argparse.Namespace) -> None:
    from jmodnet.api import fit
    from jmodnet.model.simulation import simulate

    inputs = Path(args.out, "simulation").expanduser()
    if os.path.lexists(inputs) and not args.overwrite:
        raise InputError(f"{inputs} exists. Choose another --out, or replace it with --overwrite.")
    truth, given = simulate(seed=args.seed), _flags.given(args)
    result = fit(truth.variables, truth.network, truth.candidates, **given)
    truth.save(inputs, overwrite=True)
    print(*compare(result, truth), f"The inputs and the truth are in {inputs}.", "", sep="\n")
    print_outcome(result, args.out)


def compare(result: "Result", truth: "Simulation") -> list[str]:
    """Set the fit beside the truth, and beside the network that it was given."""
    import pandas as pd
    from scipy.optimize import linear_sum_assignment

    def pairs(table: pd.DataFrame) -> set[tuple[str, str]]:
        both = zip(table["regulator"], table["target"], strict=True)
        return {(regulator, target) for regulator, target in both if regulator != target}

    true = pairs(truth.links)

    def accuracy(found: set[tuple[str, str]]) -> str:
        hits = len(found & true)
        return f"{hits} of the {len(true)} true links, and {len(found) - hits} false"

    nodes = truth.modules.merge(result.modules, on="node", suffixes=("_true", ""))
    overlap = pd.crosstab(nodes["module_true"], nodes["module"]).to_numpy()
    placed = overlap[linear_sum_assignment(overlap, maximize=True)].sum()
    return [
        "Against the truth",
        f"  modules        {overlap.shape[1]} found, {len(overlap)} true",
        f"  nodes          {placed} of {len(nodes)} in the right module",
        f"  the fit        {accuracy(pairs(result.links.query('probability > 0.5')))}",
        f"  network alone  {accuracy(pairs(truth.network))}",
    ]
