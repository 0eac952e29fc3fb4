"""Write a result's folder so that no failure costs the samples or an earlier result."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from jmodnet.errors import InputError
from jmodnet.posterior.record import Record
from jmodnet.store import columns, storage
from jmodnet.writing import replace_together, staging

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
Files = Iterable[tuple[str, bytes | memoryview | Iterator[bytes]]]  # each name and content
_NEEDS = {"enrichment": "annotations", "pools": "pools"}  # no file if that table is empty
_NEEDS_QUOTES = re.compile(r'[\t\r\n]|^"')


def write_folder(record: Record, folder: Path, overwrite: bool, report: bool) -> None:
    """Write the samples and the tables, and remove all that came from an earlier result.

    `report` says that the report and the exports will follow, and replace files too.
    """
    taken = [name for name in (RESULTS if report else FILES) if os.path.lexists(folder / name)]
    if taken and not overwrite:
        raise InputError(
            f"{folder} already holds a result ({taken[0]}). Choose another folder, or "
            "replace it with --overwrite (overwrite=True in Python)."
        )
    outdated = RESULTS if storage.FILE in taken else taken
    _write_together(folder, _contents(record), outdated, RESCUED if taken else storage.FILE)


def rewrite_folder(record: Record, folder: Path, exports: Files) -> None:
    """Write every file again, from the samples that the folder holds. A failure changes nothing."""
    _write_together(folder, chain(_contents(record), exports), RESULTS, None)


def _write_together(folder: Path, files: Files, stale: Iterable[str], rescue: str | None) -> None:
    """Stage every file before any takes its name. After a failure the samples become `rescue`."""
    staged: dict[Path, Path] = {}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files:
            staged[folder / name] = _stage(folder / name, content)
        replace_together(staged, [folder / name for name in stale])
    except BaseException as error:
        kept, samples = "", staged.get(folder / storage.FILE)
        if rescue and samples and samples.exists():
            kept = (
                f"The new samples are safe in {samples.replace(folder / rescue)}, which "
                "jmodnet.load opens. That file is not needed once the result has been saved."
            )
        for path in staged.values():
            path.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise InputError(f"{_explain(error, folder)} {kept}".strip()) from error
        if kept:
            error.add_note(kept)
        raise


def _explain(error: OSError, folder: Path) -> str:
    cause = error.strerror or error
    for path in (folder / name for name in RESULTS):
        if str(path) in (error.filename, error.filename2):
            return (
                f"{path} cannot be replaced: {cause}. If another program has it open, close it "
                "there, and try again."
            )
    return f"The result cannot be written to {folder}: {cause}. Make room or choose another folder."


@contextmanager
def keeping_samples(folder: Path) -> Iterator[None]:
    """Tell the user, if writing the report fails, that the rest is whole."""
    safe = f"The samples and tables in {folder} are whole; `jmodnet report` writes the rest."
    try:
        yield
    except OSError as error:
        raise InputError(f"The report cannot be written: {error}. {safe}") from error
    except BaseException as error:
        error.add_note(safe)
        raise


def _contents(record: Record) -> Files:
    yield storage.FILE, storage.encode(record)
    for name in TABLES:
        if name in record.tables and (name not in _NEEDS or len(record.tables[_NEEDS[name]])):
            yield f"{name}.tsv", _tsv(name, record.shown(name))
    text = json.dumps(record.summary, indent=2, ensure_ascii=False, allow_nan=False)
    yield "summary.json", f"{text}\n".encode(errors="backslashreplace")


def _stage(path: Path, content: bytes | memoryview | Iterator[bytes]) -> Path:
    with staging(path) as file:
        file.writelines(content if isinstance(content, Iterator) else [content])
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
