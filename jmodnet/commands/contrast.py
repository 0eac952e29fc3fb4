"""Find the regulators whose targets differ between groups of samples, without a fit or with one.

Give a table of samples, or of test results, with --network; or the folder of a fit, whose learned
regulons and modules are then tested.
"""

import argparse
from pathlib import Path

from jmodnet.commands import _findings, _flags, _samples
from jmodnet.options import NETWORK, flag


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="VARIABLES", help="samples, cells, test results, or a fit")
    add("--network", metavar="FILE", help="links from regulators to targets, best with signs")
    add("--signs", metavar="FILE", help="a table of regulators and their signs, + or -")
    _samples.add_groups(parser)
    add("--between", nargs=2, metavar=("A", "B"), help="A minus B (default: each minus the rest)")
    add("--donor", metavar="COLUMN", help="the column that pairs samples, or names cells' donors")
    add("--variables", metavar="FILE", help="with a fit: compare these new samples, not its own")
    _findings.add_outputs(parser)
    add("--regulator", metavar="NAME", help="whose targets the figure shows (default: the first)")
    _samples.add_reading(parser)
    _flags.add_groups(parser, [NETWORK])


def run(args: argparse.Namespace) -> None:
    from jmodnet.contrasting import NETWORK_READING, as_result, contrast
    from jmodnet.errors import InputError
    from jmodnet.readers.files import is_fit
    from jmodnet.readers.formats import matrix_market

    inputs = [*matrix_market.files_of(args.folder), *matrix_market.files_of(args.variables)]
    inputs += args.network, args.signs, args.groups, args.names, args.samples, args.batch
    if is_fit(args.folder):
        from jmodnet.store.folders import files_of

        inputs += files_of(args.folder)
    out, figure = _findings.outputs(args, inputs)
    if args.regulator and not figure:
        raise InputError("--regulator chooses what the figure shows. Give --figure or --out too.")
    given = _flags.given(args) | {"between": args.between, "donor": args.donor}
    given = {k: x for k, x in given.items() if x is not None and k not in ("out", "overwrite")}
    if args.network is None:
        if unused := sorted(given.keys() & NETWORK_READING):
            raise InputError(f"{flag(unused[0])} applies to --network, which is not given.")
        table = as_result(args.folder).contrast(**given)
    elif args.variables:
        raise InputError("--variables are new samples for a fit, which takes no --network.")
    else:
        table = contrast(args.folder, **given)
    _findings.write(table, figure and table.figure(args.regulator), out, figure)
