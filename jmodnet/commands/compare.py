"""Match the modules of two fits, or test how well those of one hold together in other values."""

import argparse
import sys
from pathlib import Path

from jmodnet.commands import _findings, _samples


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="the folder of a fit")
    add("other", type=Path, metavar="OTHER", help="the folder of another fit, or a table of values")
    _findings.add_outputs(parser)
    add("--links", type=Path, metavar="FILE", help="also write the links that pass in either fit")
    add("--carry-names", action="store_true", help="name OTHER's modules after those of DIR")
    _samples.add_reading(parser)


def run(args: argparse.Namespace) -> None:
    from jmodnet.commands.report import rewrite
    from jmodnet.errors import InputError
    from jmodnet.readers.files import is_fit
    from jmodnet.readers.formats import matrix_market
    from jmodnet.result import load
    from jmodnet.store.folders import files_of
    from jmodnet.writing import write_table

    fitted, links = is_fit(args.other), args.links and args.links.expanduser()
    if not fitted and (links or args.carry_names):
        raise InputError(f"{args.other} is not a fit, which --links and --carry-names need.")
    inputs = [*files_of(args.folder), *(files_of if fitted else matrix_market.files_of)(args.other)]
    out, figure = _findings.outputs(args, [*inputs, args.names, args.samples, args.batch], links)
    found = load(args.folder).compare(args.other, **_samples.reading(args))
    _findings.write(found, figure and found.figure(), out, figure)
    if links:
        write_table(found.links, links)
    tallies = {"Links pass in": found.links["passes_in"].value_counts()} if fitted else {}
    for title, counts in ({"Modules": found.counts} | tallies).items():
        told = ", ".join(f"{kind} {count:,}" for kind, count in counts.items())
        print(f"{title}: {told or 'none'}.", file=sys.stderr)
    if args.carry_names:
        rewrite(files_of(args.other)[1].parent, {"module_names": found.names})
