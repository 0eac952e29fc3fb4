"""Learn modules and their parents, and write the tables and the report to a folder."""

import argparse
import os
from typing import TYPE_CHECKING

from jmodnet.commands import _flags
from jmodnet.options import READING, RUNNING

if TYPE_CHECKING:
    from jmodnet.result import Result


def configure(parser: argparse.ArgumentParser) -> None:
    _flags.add_groups(parser, (*READING, *RUNNING))


def run(args: argparse.Namespace) -> None:
    from jmodnet.api import fit

    print_outcome(fit(**_flags.given(args)), args.out)


def print_outcome(result: "Result", folder: str) -> None:
    """Print the verdict, and the warnings that were not already given about the inputs."""
    from jmodnet.posterior.summary import describe

    told = result.dataset.notes["warnings"]
    untold = [sentence for sentence in result.summary["warnings"] if sentence not in told]
    print(*describe(result.summary | {"warnings": untold}), sep="\n")
    print(f"Open {os.path.join(folder, 'report.html')}. The tables are beside it.")
