"""Write a result's folder so that no failure costs the samples or an earlier result."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from jmodnet.errors import InputError
from jmodnet.posterior.record import Record
from jmodnet.store import storage

TABLES = (
    "links",
    "modules",
    "parents",
    "activity",
    "activity_lower",
    "activity_upper",
    "profiles",
    "module_table",
    "regulators",
    "motifs",
    "enrichment",
)
FILES = storage.FILE, *(f"{name}.tsv" for name in TABLES), "summary.json"
RESCUED = "posterior.new.nc"
BLOCK_CELLS = 1_000_000
_NEEDS_QUOTES = re.compile(r'[\t\r\n]|^"')


def write_folder(record: Record, folder: Path, overwrite: bool) -> None:
    """Write every file under a temporary name, the samples first, and only then rename them."""
    staged: dict[str, Path] = {}
    earlier: list[str] = []
    try:
        earlier = [name for name in FILES if (folder / name).exists()]
        if earlier and not overwrite:
            raise InputError(
                f"{folder} already holds a result ({earlier[0]}). Choose another folder, or "
                "replace it with --overwrite (overwrite=True in Python)."
            )
        folder.mkdir(parents=True, exist_ok=True)
        for name in FILES:
            for abandoned in folder.glob(f".{name}.*.part"):  # by a process that was killed
                abandoned.unlink()
        for name, chunks in _contents(record):
            staged[name] = _stage(folder / name, chunks)
    except BaseException as error:
        kept = ""
        if samples := staged.pop(storage.FILE, None):
            rescued = samples.replace(folder / (RESCUED if earlier else storage.FILE))
            kept = f" The samples are safe in {rescued}, which jmodnet.load opens."
        for path in staged.values():
            path.unlink()
        if isinstance(error, OSError):
            raise InputError(
                f"The result cannot be written to {folder}: {error.strerror or error}.{kept} "
                "Make room or choose another folder."
            ) from error
        raise
    for name, path in staged.items():
        path.replace(folder / name)
    for name in {*earlier} - {*staged}:
        (folder / name).unlink()


@contextmanager
def keeping_samples(folder: Path) -> Iterator[None]:
    """Tell the user, if writing the report fails, that the rest is whole."""
    safe = f"The samples and tables in {folder} are whole; `jmodnet report` writes the rest."
    try:
        yield
    except OSError as error:
        raise InputError(f"The report cannot be written: {error}. {safe}") from error
    except Exception as error:
        error.add_note(safe)
        raise


def _contents(record: Record) -> Iterator[tuple[str, Iterable[bytes | memoryview]]]:
    yield storage.FILE, [storage.encode(record)]
    for name in TABLES:
        if name != "enrichment" or len(record.tables["annotations"]):
            yield f"{name}.tsv", _tsv(record.tables[name])
    text = json.dumps(record.summary, indent=2, ensure_ascii=False, allow_nan=False)
    yield "summary.json", [f"{text}\n".encode(errors="backslashreplace")]


def _stage(final: Path, chunks: Iterable[bytes | memoryview]) -> Path:
    path = final.with_name(f".{final.name}.{os.getpid()}.part")
    try:
        with path.open("wb") as stream:
            stream.writelines(chunks)
            stream.flush()
            os.fsync(stream.fileno())
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    return path


def _tsv(table: pd.DataFrame) -> Iterator[bytes]:
    """Write names verbatim, unless a tab, a line break or a leading quote would be misread."""
    columns = [column.to_numpy() for _, column in table.items()]
    header = list(table.columns)
    if table.index.name:
        columns, header = [table.index.to_numpy(), *columns], [table.index.name, *header]
    yield ("\t".join(map(_text, header)) + "\n").encode()
    step = max(1, BLOCK_CELLS // len(columns))
    for start in range(0, len(table), step):
        rows = zip(*(_cells(column[start : start + step]) for column in columns), strict=True)
        yield ("\n".join(map("\t".join, rows)) + "\n").encode()


def _cells(column: np.ndarray) -> list[str]:
    """Format each distinct value once; NaN becomes an empty cell."""
    codes, distinct = pd.factorize(column)
    write = "{:.6g}".format if column.dtype.kind == "f" else _text
    return np.array([*map(write, distinct.tolist()), ""], object)[codes].tolist()


def _text(value: object) -> str:
    text = str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
