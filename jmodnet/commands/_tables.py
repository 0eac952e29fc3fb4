"""What `peaks` and `bin` share: each writes one table, and says what it did."""

import argparse
import sys
from pathlib import Path
from typing import Any

from jmodnet.writing import check_outputs, check_table_name, write_table


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="ends in .tsv, .csv or .tsv.gz"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def output(args: argparse.Namespace, *inputs: Any) -> Path:
    out = args.out.expanduser()
    check_outputs([out], inputs, args.overwrite)
    check_table_name(out)
    return out


def finish(table: Any, notes: Any, out: Path) -> None:
    write_table(table, out, verbatim=True)
    lines = [
        *notes.understood,
        *(f"Left out {kind.replace('_', ' ')}: {n:,}." for kind, n in notes.dropped.items()),
        *(f"Warning: {warning}" for warning in notes.warnings),
        f"Wrote {out}.",
    ]
    print(*lines, sep="\n", file=sys.stderr)
