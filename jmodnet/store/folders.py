"""Write a result's folder so that no failure costs the samples or an earlier result."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from jmodnet.errors import InputError
from jmodnet.posterior.record import Record
from jmodnet.store import columns, storage
from jmodnet.writing import staging

TABLES = [name for name, table in columns.TABLES.items() if table.tsv]
FILES = storage.FILE, *(f"{name}.tsv" for name in TABLES), "summary.json"
# All that saving writes. A file of the user's under one of these names is never replaced unasked.
RESULTS = (
    *FILES,
    *("report.html", "results.xlsx", "modules.gmt", "regulons.gmt", "decoupler.tsv"),
    *("links.graphml", "links.sif", "module_graph.graphml", "module_graph.sif"),
)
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
        if name in record.tables and (name != "enrichment" or len(record.tables["annotations"])):
            yield f"{name}.tsv", _tsv(name, record.tables[name])
    text = json.dumps(record.summary, indent=2, ensure_ascii=False, allow_nan=False)
    yield "summary.json", [f"{text}\n".encode(errors="backslashreplace")]


def _stage(path: Path, chunks: Iterable[bytes | memoryview]) -> Path:
    with staging(path) as file:
        file.writelines(chunks)
    return Path(file.name)


def _tsv(name: str, table: pd.DataFrame) -> Iterator[bytes]:
    """Write names verbatim, unless a tab, a line break or a leading quote would be misread."""
    declared = columns.columns_of(name, table)
    if columns.TABLES[name].by_condition:
        values = [table.index.to_numpy(), *table.to_numpy().T]
    else:
        values = [table[column.name].to_numpy() for column in declared]
    yield ("\t".join(_text(column.name) for column in declared) + "\n").encode()
    step = max(1, BLOCK_CELLS // len(values))
    for start in range(0, len(table), step):
        block = (column[start : start + step] for column in values)
        rows = zip(*map(_cells, declared, block), strict=True)
        yield ("\n".join(map("\t".join, rows)) + "\n").encode()


def _cells(column: columns.Column, values: np.ndarray) -> list[str]:
    """Format each distinct value once; NaN becomes an empty cell."""
    codes, distinct = pd.factorize(values)
    write = {float: "{:.6g}".format, int: "{:.0f}".format}.get(column.type, _text)
    return np.array([*map(write, distinct.tolist()), ""], object)[codes].tolist()


def _text(value: object) -> str:
    text = str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
