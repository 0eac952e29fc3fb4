"""Learn modules and their parents, and write the tables and the report to a folder."""

import argparse

from jmodnet.commands import _inputs, _running


def configure(parser: argparse.ArgumentParser) -> None:
    _inputs.add_arguments(parser)
    group = parser.add_argument_group("output")
    group.add_argument("--out", required=True, metavar="DIR", help="the folder of the result")
    group.add_argument("--annotations", metavar="FILE", help="terms to test the modules for")
    group.add_argument("--overwrite", action="store_true", help="replace the run in that folder")
    group.add_argument(
        "--resume",
        action="store_true",
        help="continue from the folder's checkpoint, if any; more --draws lengthen a finished run",
    )
    _running.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from jmodnet.api import fit

    result = fit(
        **_inputs.options(args),
        **_running.options(args),
        annotations=args.annotations,
        out=args.out,
        resume=args.resume,
        overwrite=args.overwrite,
    )
    _running.print_outcome(result, args.out)
