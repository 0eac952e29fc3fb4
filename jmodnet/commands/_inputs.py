"""The arguments that name and read the inputs, shared by `check` and `fit`."""

import argparse
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("variables", metavar="VARIABLES", help="a matrix of nodes by conditions")
    parser.add_argument("--network", metavar="FILE", help="links from regulators to targets")
    parser.add_argument("--candidates", metavar="FILE", help="the candidate parents")
    parser.add_argument("--names", metavar="FILE", help="other names of the nodes")
    parser.add_argument("--signs", metavar="FILE", help="the regulators' signs")


def options(args: argparse.Namespace) -> dict[str, Any]:
    """Return every argument of `read_inputs`, so that `read_inputs(**options(args))` works."""
    return {k: getattr(args, k) for k in ("variables", "network", "candidates", "names", "signs")}
