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
    from jmodnet.runtime.progress import reported
    from jmodnet.store import scanpy, storage
    from jmodnet.writing import check_output, write_table

    given = {"activity": args.out, "profiles": args.profiles}
    outputs = {name: path.expanduser() for name, path in given.items() if path}
    if len({path.resolve() for path in outputs.values()}) < len(outputs):
        raise InputError("--out and --profiles name the same file. Give each its own.")
    copy = args.out.suffix.lower() == ".h5ad"
    for name, path in outputs.items():
        check_output(path, args.overwrite, text=not copy or name == "profiles")
    if copy and not is_anndata(args.variables):
        raise InputError(f"{args.variables} is no h5ad file to add scores to. End --out in .tsv.")
    record = storage.read_record(args.folder.expanduser())
    with reported() as notes:
        scores = score_samples(record, Options(args.variables, **_samples.reading(args)), notes)
    for name, path in outputs.items():
        if copy and name == "activity":
            scanpy.write_h5ad(Path(args.variables).expanduser(), path, scores)
        else:
            write_table(scores.tables[name], path, index=True)
        print(f"Wrote {path}.", file=sys.stderr)
