"""Draw a figure of a result as PDF, SVG or PNG."""

import argparse
import sys
from pathlib import Path
from typing import Any

from jmodnet.commands import _samples
from jmodnet.errors import InputError
from jmodnet.writing import check_outputs, whole_file

# Each format's metadata, less what would make two runs differ.
_FORMATS: dict[str, dict[str, str | None]] = {
    "pdf": {"CreationDate": None, "Creator": "jmodnet"},
    "svg": {"Date": None},
    "png": {},
}
PDF_MARK = b"/Creator (jmodnet)"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder of a fit")
    parser.add_argument(
        "--kind",
        help="graph, program, modules, regulators, activity, enrichment or diagnostics "
        "(default: the program of --module, or else the graph)",
    )
    parser.add_argument("--module", metavar="M", help="its id or name, for a program or enrichment")
    parser.add_argument(
        "--regulator", metavar="NAME", help="the regulator, for a graph, modules or activity"
    )
    parser.add_argument(
        "--top", type=int, metavar="N", help="the most modules, regulators or terms (default: 20)"
    )
    _samples.add_groups(parser)
    parser.add_argument(
        "--conditions", nargs="+", metavar="NAME", help="for activity: these conditions or groups"
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="ends in .pdf, .svg or .png"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def run(args: argparse.Namespace) -> None:
    from jmodnet.result import load
    from jmodnet.store.folders import files_of

    out = args.out.expanduser()
    check_outputs([out], [*files_of(args.folder), args.groups], args.overwrite)
    check_figure_name(out)
    names = "kind", "module", "regulator", "top", "groups", "group_by", "conditions"
    write_figure(load(args.folder).plot(**{name: getattr(args, name) for name in names}), out)


def check_figure_name(out: Path) -> None:
    if out.suffix.lower()[1:] not in _FORMATS:
        raise InputError(f"{out}: a figure is PDF, SVG or PNG. End its name in .pdf, .svg or .png.")


def write_figure(figure: Any, out: Path) -> None:
    form = out.suffix.lower()[1:]
    with whole_file(out) as file:
        figure.savefig(file, format=form, metadata=_FORMATS[form])
    print(f"Wrote {out}.", file=sys.stderr)
