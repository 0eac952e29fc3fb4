"""Write a result's report and exports again, with new names or annotations, without sampling."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from jmodnet.options import WORDS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder of a fit")
    parser.add_argument("--names", metavar="FILE", help="a table of the nodes' other names")
    parser.add_argument(
        "--annotations", metavar="FILE", help="terms of the nodes: a long table or a GMT file"
    )
    parser.add_argument("--module-names", metavar="FILE", help="a table of modules and your names")
    parser.add_argument(
        "--words", choices=WORDS, help="what to call the nodes and their regulators"
    )
    parser.add_argument(
        "--scores",
        type=Path,
        metavar="FILE",
        help="also write the scores of all pairs, to a new file",
    )


def run(args: argparse.Namespace) -> None:
    names = "names", "annotations", "module_names", "words"
    labels = {name: given for name in names if (given := getattr(args, name)) is not None}
    rewrite(args.folder.expanduser(), labels, args.scores and args.scores.expanduser())


def rewrite(folder: Path, labels: dict[str, Any], scores: Path | None = None) -> None:
    """`labels` are arguments of `Result.annotate`."""
    from jmodnet.errors import InputError
    from jmodnet.report import report_files
    from jmodnet.result import load
    from jmodnet.saving import lock_folder, recover
    from jmodnet.store import folders
    from jmodnet.store.storage import FILE
    from jmodnet.writing import check_apart, check_table_name, write_table

    recover(folder)
    if not (folder / FILE).is_file():
        raise InputError(
            f"{folder} is not a folder that holds {FILE}. Give the --out of a fit; if the run was "
            "cut short, finish it with --resume."
        )
    if scores:
        if os.path.lexists(scores) or not scores.parent.is_dir():
            raise InputError(f"--scores {scores}: give a new file's name, in a folder that exists.")
        check_table_name(scores)
        for path in folders.files_of(folder):
            check_apart([scores, path], ())
    with lock_folder(folder):
        result = load(folder).annotate(**labels) if labels else load(folder)
        folders.check_files(folder, folders.file_names(result._fit), result._sources)
        if scores:
            write_table(result.all_scores(), scores)
        folders.rewrite_folder(result._fit, folder, report_files(result._fit), bool(labels))
    print(f"Wrote {folder / 'report.html'}.", file=sys.stderr)
