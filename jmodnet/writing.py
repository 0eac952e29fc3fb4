"""Write a file so that it appears whole or not at all, and a failure leaves the one before."""

import errno
import glob
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from jmodnet.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def staging(path: Path) -> Iterator[BinaryIO]:
    """Open a hidden file beside `path`. If all goes well it stays on disk, under its `name`."""
    for abandoned in path.parent.glob(f".{glob.escape(path.name)}.*.part"):  # by a killed process
        abandoned.unlink(missing_ok=True)
    part = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with part.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        with suppress(OSError):
            part.unlink()
        raise


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path`, in one step, when it has been written."""
    with staging(path) as file:
        yield file
    try:
        os.replace(file.name, path)
    finally:
        Path(file.name).unlink(missing_ok=True)


def replace_together(staged: dict[Path, Path], outdated: Iterable[Path]) -> None:
    """Give staged files their paths, and remove the outdated, so that old and new never mix.

    The old files step aside first, and return if one of them cannot: on Windows, one that is open.
    The first path alone is replaced in place, so that not even a kill leaves it empty.
    """
    first, *rest = staged
    aside = {
        path: path.with_name(f".{path.name}.{os.getpid()}.old.part")
        for path in {*rest, *outdated} - {first}
        if os.path.lexists(path)
    }
    try:
        for path, hidden in aside.items():
            if path.is_dir():
                raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
            path.replace(hidden)
        staged[first].replace(first)
    finally:
        if staged[first].exists():
            for path, hidden in aside.items():
                if os.path.lexists(hidden):
                    hidden.replace(path)
        else:
            for path in rest:
                staged[path].replace(path)
            for hidden in aside.values():
                hidden.unlink()


def write_whole(path: Path, data: bytes) -> None:
    with whole_file(path) as file:
        file.write(data)


def write_table(table: "pd.DataFrame", path: Path, index: bool = False) -> None:
    """Write TSV, or CSV if the name says so."""
    name = path.name.lower()
    separator = "," if name.endswith((".csv", ".csv.gz")) else "\t"
    packing: Any = {"method": "gzip", "mtime": 0, "filename": ""} if name.endswith(".gz") else None
    with whole_file(path) as file:
        table.to_csv(file, sep=separator, index=index, lineterminator="\n", compression=packing)


def check_output(path: Path, overwrite: bool, text: bool = True) -> None:
    """Refuse, before any work, a file that cannot or must not be written."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give --out the name of a file.")
    if path.exists() and not (overwrite and path.is_file()):
        raise InputError(f"{path} exists. Choose another --out, or replace it with --overwrite.")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path.parent} is not a folder that can be written to. Change --out.")
    binary = ".xlsx", ".xls", ".parquet", ".h5ad"
    if text and path.name.lower().removesuffix(".gz").endswith(binary):
        raise InputError(f"{path}: the result is text. End --out in .tsv, .csv or .tsv.gz.")
