"""Draw a figure of a result as PDF, SVG or PNG."""

import argparse
import sys
from pathlib import Path

from jmodnet.errors import InputError
from jmodnet.writing import check_output, whole_file

# Each format, with the metadata that would make two runs differ.
_FORMATS: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
    "png": {},
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder of a fit")
    parser.add_argument(
        "--kind",
        help="graph, program, modules, regulators, activity, enrichment or diagnostics "
        "(default: the program of --module, or else the graph)",
    )
    parser.add_argument("--module", metavar="M", help="the module, for a program or enrichment")
    parser.add_argument(
        "--regulator", metavar="NAME", help="the regulator, for a graph, modules or activity"
    )
    parser.add_argument(
        "--top", type=int, metavar="N", help="the most modules, regulators or terms (default: 20)"
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="ends in .pdf, .svg or .png"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def run(args: argparse.Namespace) -> None:
    from jmodnet.result import load

    out = args.out.expanduser()
    form = out.suffix.lower().removeprefix(".")
    if form not in _FORMATS:
        raise InputError(f"{out}: a figure is PDF, SVG or PNG. End --out in .pdf, .svg or .png.")
    check_output(out, args.overwrite)
    options = {name: getattr(args, name) for name in ("kind", "module", "regulator", "top")}
    figure = load(args.folder).plot(**options)
    with whole_file(out) as file:
        figure.savefig(file, format=form, metadata=_FORMATS[form])
    print(f"Wrote {out}.", file=sys.stderr)
