"""Write a file whole or not at all, and never onto an input or another output."""

import glob
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import combinations, product
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from jmodnet.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"(?![+-](\d+\.?\d*|\.\d+)$)\s*[=+\-@]")
_NOT_TEXT = ".xlsx", ".xls", ".parquet", ".h5ad", ".nc", ".npz", ".pdf", ".svg", ".png"


def real_paths(sources: Iterable[Any]) -> list[Path]:
    """Return where the sources that are paths lead, whatever their spelling."""
    paths = (os.path.expanduser(s) for s in sources if isinstance(s, str | os.PathLike))
    return [Path(os.path.realpath(path)) for path in paths if "\0" not in path]


def check_apart(outputs: Sequence[Path], inputs: Iterable[Any]) -> None:
    """Refuse an output that is an input, or another output. Inputs may be tables, or None."""
    targets = list(zip(outputs, real_paths(outputs), strict=True))
    for (path, target), source in product(targets, real_paths(inputs)):
        if _same_file(target, source):
            raise InputError(
                f"{path} would be written over an input ({source}). Write somewhere else."
            )
    for (path, target), (other, second) in combinations(targets, 2):
        # Windows and macOS take no account of case.
        if str(target).lower() == str(second).lower() or _same_file(target, second):
            raise InputError(f"The outputs {path} and {other} are one file. Give each its own.")


def _same_file(path: Path, other: Path) -> bool:
    return os.path.exists(path) and os.path.exists(other) and path.samefile(other)


def check_outputs(outputs: Sequence[Path], inputs: Iterable[Any], overwrite: bool) -> None:
    """Refuse, before any work, files that the user named and that cannot or must not be written."""
    check_apart(outputs, inputs)
    for path in outputs:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if os.path.lexists(path) and not (overwrite and path.is_file()):
            raise InputError(f"{path} exists. Choose another name, or replace it with --overwrite.")
        if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
            raise InputError(f"{path.parent} is not a folder that can be written to.")


def check_table_name(path: Path) -> None:
    if path.name.lower().removesuffix(".gz").endswith(_NOT_TEXT):
        raise InputError(f"{path}: the table is text. End its name in .tsv, .csv or .tsv.gz.")


@contextmanager
def synced(path: Path) -> Iterator[BinaryIO]:
    """Open a new file, which is on the disk when the block ends."""
    with path.open("w+b") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path`, in one step, when it has been written."""
    for abandoned in path.parent.glob(f".{glob.escape(path.name)}.*.part"):
        if abandoned.name[len(path.name) + 2 : -len(".part")].isdecimal():  # by a killed process
            abandoned.unlink(missing_ok=True)
    part = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with synced(part) as file:
            yield file
        os.replace(part, path)
    finally:
        with suppress(OSError):
            part.unlink()


def write_whole(path: Path, data: bytes) -> None:
    with whole_file(path) as file:
        file.write(data)


def is_formula(name: str) -> bool:
    """Whether a spreadsheet would compute this text."""
    return bool(_FORMULA.match(name))


def flag_formulas(table: "pd.DataFrame", label: str, escape: bool = False) -> "pd.DataFrame":
    """Warn of names that a spreadsheet would compute. `escape` puts an apostrophe before them."""
    words = table.select_dtypes(exclude=["number", "bool"])
    names = dict.fromkeys([*table.columns, *words.to_numpy().ravel()])
    safe = {name: f"'{name}" for name in names if isinstance(name, str) and is_formula(name)}
    if safe:
        done = "has an apostrophe before each" if escape else "keeps names as they are"
        warnings.warn(
            f"A spreadsheet would read some names as formulas: {', '.join(list(safe)[:3])}. "
            f"{label} {done}.",
            stacklevel=1,
        )
    return table.replace(safe).rename(columns=safe) if safe and escape else table


def write_table(table: "pd.DataFrame", path: Path, verbatim: bool = False) -> None:
    """Write TSV, or CSV if the name says so. A spreadsheet opens that, so formulas are escaped.

    A table that is to be read by a fit needs its names `verbatim`. An index is written if named.
    """
    name = path.name.lower()
    separator = "," if name.endswith((".csv", ".csv.gz")) else "\t"
    packing: Any = {"method": "gzip", "mtime": 0, "filename": ""} if name.endswith(".gz") else None
    table = table.reset_index(allow_duplicates=True) if table.index.name else table
    table = flag_formulas(table, path.name, escape=separator == "," and not verbatim)
    with whole_file(path) as file:
        table.to_csv(file, sep=separator, index=False, lineterminator="\n", compression=packing)
