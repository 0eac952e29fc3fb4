"""Draw variables and a network from a known module network, and write them with the truth."""

import argparse
import sys
from pathlib import Path

from jmodnet.options import flag

# name, type, number of values, help
_OPTIONS = (
    ("nodes", int, None, "rows of the variables, candidates included (default: 200)"),
    ("modules", int, None, "(default: 4)"),
    ("conditions", int, None, "columns of the variables (default: 50)"),
    ("candidates", int, None, "nodes that may be parents (default: 10)"),
    ("seed", int, None, "(default: 0)"),
    ("parents", int, "+", "parents of a module: one number, or low and high (default: 1 3)"),
    ("noise", float, None, "standard deviation of a node around its module (default: 1)"),
    ("binding", float, "+", "share of a module that a parent is linked to (default: 0.3 0.9)"),
    ("background", float, None, "chance of any other link (default: 0.05)"),
    ("idle_binding", float, None, "candidates per module that bind to no effect (default: 0)"),
    ("shared_profiles", float, None, "share of modules with another's profile (default: 0)"),
    ("dropout", float, None, "write counts, with this share of zeros (default: 0, no counts)"),
    ("switch", float, None, "half the gap between a parent's low and high effect"),
    ("rho", float, "+", "extended model: tie of activity to a candidate's row (default: 0.3 0.9)"),
)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write")
    add("--overwrite", action="store_true", help="replace the files of an earlier simulation")
    add("--model", choices=("paper", "extended"), default="paper", help="(default: paper)")
    for name, kind, count, text in _OPTIONS:
        metavar = "N" if kind is int else "X"
        add(flag(name), type=kind, nargs=count, metavar=metavar, help=text)  # type: ignore[arg-type]


def run(args: argparse.Namespace) -> None:
    from jmodnet.model.simulation import simulate

    given = {name: getattr(args, name) for name, *_ in _OPTIONS if getattr(args, name) is not None}
    simulation = simulate(model=args.model, **given)
    simulation.save(args.out, args.overwrite)
    nodes, conditions = simulation.variables.shape
    print(
        f"Wrote {args.out}: {nodes:,} nodes by {conditions:,} conditions, "
        f"{len(simulation.network):,} links in the network and {len(simulation.links):,} true.",
        file=sys.stderr,
    )
