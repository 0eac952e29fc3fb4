"""The `jmodnet` command: parse, dispatch, and turn failures into messages."""

import argparse
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module

from jmodnet import commands
from jmodnet.errors import InputError, SamplingError
from jmodnet.version import __version__


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="jmodnet",
        description="Learn module networks from node variables and a directed network.",
    )
    parser.add_argument("--version", action="version", version=f"jmodnet {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        if found.name.startswith("_"):
            continue
        command = import_module(f"{commands.__name__}.{found.name}")
        text = command.__doc__ or ""
        subparser = subparsers.add_parser(
            found.name, help=text.partition("\n")[0], description=text, allow_abbrev=False
        )
        command.configure(subparser)
        subparser.set_defaults(run=command.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
    try:
        args.run(args)
    except InputError as error:
        print(f"jmodnet: {error}", file=sys.stderr)
        return 2
    except (SamplingError, OSError) as error:
        print(f"jmodnet: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("jmodnet: interrupted", file=sys.stderr)
        return 130
    return 0
