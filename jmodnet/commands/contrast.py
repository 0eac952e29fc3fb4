"""Compare the activities of regulators, and the profiles of modules, between groups of samples."""

import argparse
import sys
from pathlib import Path

from jmodnet.commands import _samples


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder of a fit")
    _samples.add_groups(parser)
    parser.add_argument(
        "--between",
        nargs=2,
        metavar=("A", "B"),
        help="A minus B (default: each group minus the rest)",
    )
    parser.add_argument(
        "--donor",
        metavar="COLUMN",
        help="the column that names each sample's donor; cells of one donor are no replicates",
    )
    parser.add_argument(
        "--variables", metavar="FILE", help="compare these new samples, and not the fitted ones"
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="the table: .tsv, .csv or .tsv.gz (default: print)"
    )
    parser.add_argument(
        "--figure", type=Path, metavar="FILE", help=".pdf, .svg or .png (default: --out, as .pdf)"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")
    _samples.add_reading(parser)


def run(args: argparse.Namespace) -> None:
    from jmodnet.commands.plot import PDF_MARK, check_figure_name, write_figure
    from jmodnet.errors import InputError
    from jmodnet.readers.formats import matrix_market
    from jmodnet.result import load
    from jmodnet.store.folders import files_of
    from jmodnet.writing import check_outputs, check_table_name, flag_formulas, write_table

    out, figure = (path and path.expanduser() for path in (args.out, args.figure))
    if out:
        check_table_name(out)
    if out and not figure:
        figure = out.parent / f"{Path(out.name.removesuffix('.gz')).stem}.pdf"
        if figure.is_file() and PDF_MARK not in figure.read_bytes():
            raise InputError(
                f"{figure} would be replaced by the figure, but it is not one of jmodnet's. Name "
                "the figure's file with --figure."
            )
    inputs = (
        *files_of(args.folder),
        *matrix_market.files_of(args.variables),
        args.groups,
        *(args.names, args.samples, args.batch),
    )
    check_outputs([path for path in (out, figure) if path], inputs, args.overwrite)
    if figure:
        check_figure_name(figure)
    result = load(args.folder)
    options = {name: getattr(args, name) for name in ("group_by", "donor", "variables")}
    table = result.contrast(args.groups, args.between, **options, **_samples.reading(args))
    if out:
        write_table(table, out)
        print(f"Wrote {out}.", file=sys.stderr)
    else:
        flag_formulas(table, "The table")
        table.to_csv(sys.stdout, sep="\t", index=False, float_format="%.4g", lineterminator="\n")
    if figure:
        write_figure(result.plot(contrast=table), figure)
