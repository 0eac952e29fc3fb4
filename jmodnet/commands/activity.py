"""Score new samples or cells from a result, without sampling: each regulator's activity in each."""

import argparse
import sys
from pathlib import Path

from jmodnet.commands import _samples


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder of a fit")
    parser.add_argument("variables", metavar="VARIABLES", help="the samples, in any form fit reads")
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help="regulators by samples, as .tsv, .csv or .tsv.gz; or, for h5ad input, a copy of it as "
        ".h5ad with the scores in obsm and the modules in var",
    )
    parser.add_argument(
        "--profiles", type=Path, metavar="FILE", help="also write modules by samples to this table"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")
    _samples.add_reading(parser)


def run(args: argparse.Namespace) -> None:
    from jmodnet.data.samples import is_anndata
    from jmodnet.errors import InputError
    from jmodnet.options import Options
    from jmodnet.posterior.new_samples import score_samples
    from jmodnet.readers.formats import matrix_market
    from jmodnet.result import load
    from jmodnet.runtime.progress import reported
    from jmodnet.store import folders, scanpy
    from jmodnet.writing import check_apart, check_outputs, check_table_name, write_table

    given = {"activity": args.out, "profiles": args.profiles}
    outputs = {name: path.expanduser() for name, path in given.items() if path}
    copy = args.out.suffix.lower() == ".h5ad"
    tables = list(outputs.values())[copy:]  # an h5ad file may take its own scores: it loses nothing
    check_apart(tables, matrix_market.files_of(args.variables))
    inputs = *folders.files_of(args.folder), args.names, args.samples, args.batch
    check_outputs([*outputs.values()], inputs, args.overwrite)
    for path in tables:
        check_table_name(path)
    if copy and not is_anndata(args.variables):
        raise InputError(f"{args.variables} is no h5ad file to add scores to. End --out in .tsv.")
    fit = load(args.folder)._fit
    with reported() as notes:
        scores = score_samples(fit, Options(args.variables, **_samples.reading(args)), notes)
    for name, path in outputs.items():
        if copy and name == "activity":
            scanpy.write_h5ad(Path(args.variables).expanduser(), path, scores)
        else:
            write_table(scores.tables[name], path)
        print(f"Wrote {path}.", file=sys.stderr)
