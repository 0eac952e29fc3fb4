"""What `contrast` and `compare` share: each writes or prints a table, and draws it beside it."""

import argparse
import sys
from pathlib import Path
from typing import Any

from jmodnet.commands.plot import PDF_MARK, check_figure_name, write_figure
from jmodnet.errors import InputError
from jmodnet.writing import check_outputs, check_table_name, flag_formulas, write_table


def add_outputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, metavar="FILE", help="the table: .tsv, .csv, .tsv.gz (default: print)")
    add("--figure", type=Path, metavar="FILE", help=".pdf, .svg or .png (default: --out, as .pdf)")
    add("--overwrite", action="store_true", help="replace files that exist")


def outputs(args: argparse.Namespace, inputs: list[Any], more: Path | None = None) -> list[Any]:
    """Return the paths of the table and the figure, or None. `more` is that of a second table."""
    out, figure = (path and path.expanduser() for path in (args.out, args.figure))
    for path in filter(None, (out, more)):
        check_table_name(path)
    if out and not figure:
        figure = out.parent / f"{Path(out.name.removesuffix('.gz')).stem}.pdf"
        if figure.is_file() and PDF_MARK not in figure.read_bytes():
            raise InputError(
                f"{figure} would be replaced by the figure, but it is not one of jmodnet's. Name "
                "the figure's file with --figure."
            )
    check_outputs([*filter(None, (out, figure, more))], inputs, args.overwrite)
    if figure:
        check_figure_name(figure)
    return [out, figure]


def write(table: Any, drawn: Any, out: Path | None, figure: Path | None) -> None:
    if out:
        write_table(table, out)
        print(f"Wrote {out}.", file=sys.stderr)
    else:
        flag_formulas(table, "The table")
        table.to_csv(sys.stdout, sep="\t", index=False, float_format="%.4g", lineterminator="\n")
    if figure:
        write_figure(drawn, figure)
