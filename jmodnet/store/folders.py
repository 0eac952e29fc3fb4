"""Write a result's folder so that nothing costs the samples, an earlier result or a user's file."""

import json
import os
import re
from collections.abc import Collection, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jmodnet import saving
from jmodnet.errors import InputError
from jmodnet.posterior import columns
from jmodnet.posterior.fit import Fit
from jmodnet.runtime.folder import CHECKPOINT
from jmodnet.store import storage
from jmodnet.writing import check_apart

TABLES = [n for n in (*columns.TABLES, *columns.MATRICES) if n not in ("names", "annotations")]
FILES = storage.FILE, *(f"{name}.tsv" for name in TABLES), "summary.json"
EXPORTS = (
    *("report.html", "results.xlsx", "modules.gmt", "regulons.gmt", "decoupler.tsv"),
    *("links.graphml", "links.sif", "module_graph.graphml", "module_graph.sif"),
)
RESULTS = *FILES, *EXPORTS
RESCUED = "posterior.new.nc"
BLOCK_CELLS = 1_000_000
_NEEDS = {"enrichment": "annotations", "pools": "pools"}  # no file if that table is empty
_NEEDS_QUOTES = re.compile(r'[\t\r\n]|^"')


def files_of(result: Path) -> list[Path]:
    """Return the files of a result, given as `load` takes it. They are its readers' inputs."""
    path = result.expanduser()
    folder = path if path.is_dir() else path.parent
    return [path, *(folder / name for name in (*RESULTS, CHECKPOINT, saving.MANIFEST))]


def file_names(fit: Fit, report: bool = True) -> list[str]:
    """Return the files that saving this result writes."""
    tables = [f"{name}.tsv" for name in _tables(fit)]
    return [storage.FILE, *tables, "summary.json", *(EXPORTS if report else ())]


def check_files(folder: Path, names: Collection[str], inputs: Collection[Any]) -> set[str]:
    """Refuse to write `names` over a user's files. Return the files of the folder's own result."""
    saving.recover(folder)
    own, keep = _earlier_files(folder)
    for name in {*names, *own, *keep}:
        check_apart([folder / name], inputs)
    saving.check_own(folder, names, own | keep)
    return own | keep


def _earlier_files(folder: Path) -> tuple[set[str], set[str]]:
    """Return the files that may be deleted, and those that may only be moved.

    The second are a posterior.nc of an older format, and files that no manifest vouches for.
    """
    own, samples = saving.written(folder, RESULTS), folder / storage.FILE
    if storage.FILE in own:
        return own, {storage.FILE} if _is_outdated(samples) else set()
    try:
        fit = storage.read_fit(samples)
    except InputError:
        return own, set()
    keep = {storage.FILE, "summary.json"}
    if any((folder / name).is_file() for name in EXPORTS[:2]):
        keep.update(EXPORTS)
    for name in _tables(fit):
        if (path := folder / f"{name}.tsv").is_file():
            with path.open("rb") as file:
                found, titles = (
                    file.readline().split(),
                    next(_tsv(name, fit.shown(name))).split(),
                )
            if 2 * len({*found} & {*titles}) > max(len({*found}), 2):
                keep.add(path.name)
    # A save of version 0.2 that was cut short left these.
    keep.update(path.name for name in RESULTS for path in folder.glob(f".{name}.*.part"))
    return own, {name for name in keep - own if (folder / name).is_file()}


def _is_outdated(samples: Path) -> bool:
    import h5py

    with samples.open("rb") as stream, h5py.File(stream) as file:
        return bool(file.attrs["format_version"] < storage.FORMAT_VERSION)


def write_folder(fit: Fit, folder: Path, exports: saving.Files) -> None:
    """Put a result in place of the one in a locked folder, even if its `exports` fail."""
    failures: list[Exception] = []

    def if_possible() -> saving.Files:
        try:
            yield from exports
        except Exception as error:
            failures.append(error)

    rescue = RESCUED if os.path.lexists(folder / storage.FILE) else storage.FILE
    _replace(folder, chain(_contents(fit, samples=True), if_possible()), set(), rescue)
    for error in failures:
        error.add_note(
            f"The samples and tables in {folder} are whole; `jmodnet report` writes the rest."
        )
        raise error


def rewrite_folder(fit: Fit, folder: Path, exports: saving.Files, samples: bool) -> None:
    """Write a locked folder's own result again, with or without posterior.nc; or else nothing."""
    spared = set() if samples else {storage.FILE}
    _replace(folder, chain(_contents(fit, samples), exports), spared, "")


def _replace(folder: Path, files: saving.Files, spared: set[str], rescue: str) -> None:
    own, keep = _earlier_files(folder)
    try:
        saving.replace_files(folder, files, own - spared, keep - spared, rescue)
    except OSError as error:
        notes = getattr(error, "__notes__", ())
        raise InputError(" ".join([_explain(error, folder), *notes])) from error


def _explain(error: OSError, folder: Path) -> str:
    cause = error.strerror or error
    for path in (folder / name for name in RESULTS):
        if str(path) in (error.filename, error.filename2):
            return (
                f"{path} cannot be replaced: {cause}. If another program has it open, close it "
                "there, and try again."
            )
    return f"The result cannot be written to {folder}: {cause}. Make room or choose another folder."


def _tables(fit: Fit) -> list[str]:
    return [name for name in TABLES if name not in _NEEDS or len(getattr(fit, _NEEDS[name]))]


def _contents(fit: Fit, samples: bool) -> saving.Files:
    if samples:
        yield storage.FILE, storage.encode(fit)
    for name in _tables(fit):
        yield f"{name}.tsv", _tsv(name, fit.shown(name))
    text = json.dumps(fit.summary, indent=2, ensure_ascii=False, allow_nan=False)
    yield "summary.json", f"{text}\n".encode(errors="backslashreplace")


def _tsv(name: str, table: pd.DataFrame) -> Iterator[bytes]:
    """Write names verbatim, unless a tab, a line break or a leading quote would be misread."""
    titles = list(table.columns)
    if name in columns.MATRICES:
        titles, values = [table.index.name, *titles], [table.index.to_numpy(), *table.to_numpy().T]
    else:
        values = [table[title].to_numpy() for title in titles]
    yield ("\t".join(map(_text, titles)) + "\n").encode()
    step = max(1, BLOCK_CELLS // len(values))
    for start in range(0, len(table), step):
        block = (column[start : start + step] for column in values)
        rows = zip(*map(_cells, block), strict=True)
        yield ("\n".join(map("\t".join, rows)) + "\n").encode()


def _cells(values: np.ndarray) -> list[str]:
    """Format each distinct value once; NaN becomes an empty cell."""
    codes, distinct = pd.factorize(values)
    write = "{:.6g}".format if values.dtype.kind == "f" else _text
    return np.array([*map(write, distinct.tolist()), ""], object)[codes].tolist()


def _text(value: object) -> str:
    text = str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
