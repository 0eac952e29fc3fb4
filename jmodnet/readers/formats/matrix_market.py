"""A Matrix Market file (.mtx) with its lists of features and barcodes, or the folder of the three.

Cell Ranger calls them matrix.mtx, features.tsv (before version 3, genes.tsv) and barcodes.tsv.
GEO puts a sample's name in front, and other programs have their own words for the three.
"""

import codecs
import io
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from jmodnet.errors import InputError
from jmodnet.readers import files
from jmodnet.readers.formats._droplets import check_names, genes_by_cells
from jmodnet.readers.matrix import Matrix, as_numbers
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.tables import read_table
from jmodnet.readers.text import NODE_TITLES, SAMPLE_TITLES, keyword, words

_SIGNATURE = re.compile(rb"(\xef\xbb\xbf)?%%MatrixMarket", re.IGNORECASE)
_LISTS = {
    "features": set(words("features genes gene rows rownames")),
    "barcodes": set(words("barcodes barcode cells cell cols colnames")),
}
_COMMON = set(words("matrix mtx tsv csv txt count counts all metadata names x"))
_TITLES = {*NODE_TITLES, *SAMPLE_TITLES, *words("x v1 barcodes cells features bcwells cellname")}
_ABOUT = "descriptions"
_SYMBOL_TITLES = words("genename genesymbol symbol")


def files_of(source: Any) -> list[Any]:
    """Return any source of variables, with the files that are read along with it."""
    with suppress(InputError):  # reading will say what is amiss
        return (files.is_path(source) and _three_files(source)) or [source]
    return [source]


def _three_files(source: Any) -> list[Path]:
    path = Path(os.path.expanduser(source))
    if not path.is_dir() and not _SIGNATURE.match(files.first_bytes(path)):
        return []
    path = _matrix_in(path) if path.is_dir() else path
    return [path, *(_list_beside(path, kind) for kind in _LISTS)]


def folder(source: Any, notes: Notes, label: str, layer: str | None) -> Matrix | None:
    if not (found := _three_files(source)):
        return None
    from scipy.io import mminfo, mmread

    path, *lists = found
    content = b"".join(files.read_blocks(path, 0)).removeprefix(codecs.BOM_UTF8).rstrip() + b"\n"
    with files.reading(path.name, "Matrix Market"):
        *shape, entries = mminfo(io.BytesIO(content))[:3]
        (titles, features), (about, cells) = (_columns(x, shape, notes) for x in lists)
        across = shape != [len(features[0]), len(cells[0])] == shape[::-1]
        check_names(label, shape[::-1] if across else shape, features[0], cells[0])
        files.check_memory(label, 2 * files.PER_NUMBER * entries, f"{entries:,} values")
        values = as_numbers(mmread(io.BytesIO(content)), label)
    values = values.T if across else values
    notes.say(f"{label}: Matrix Market ({path.name}), with {lists[0].name} and {lists[1].name}.")
    keys = [keyword(title) for title in titles]
    if not any(titles):  # Cell Ranger's order holds
        keys = ["geneid", "genename", "featuretype"][: len(features)]
    name = next((keys.index(key) for key in _SYMBOL_TITLES if key in keys), 0)
    described = {key: features[j] for j, key in enumerate(keys) if j != name}
    notes.account(lists[0].name, titles, dict.fromkeys(range(len(keys)), _ABOUT) | {name: "names"})
    notes.account(lists[1].name, about, dict.fromkeys(range(len(about)), _ABOUT) | {0: "names"})
    fields = {title or str(j + 1): cells[j] for j, title in enumerate(about) if j}
    whole = Matrix(label, values, features[name], cells[0], described, fields)
    return genes_by_cells(whole, layer, notes)


def _matrix_in(folder: Path) -> Path:
    """Cell Ranger's "outs" holds a filtered and a raw matrix, one or two folders down."""
    for pattern in ("*", "*/*", "*/*/*"):
        found = [x for x in sorted(folder.glob(pattern)) if _is_shown(x, ".mtx")]
        filtered = [x for x in found if "filtered" in _words(str(x.relative_to(folder)))]
        if len(filtered or found) == 1:
            return (filtered or found)[0]
        if found:
            names = examples(x.relative_to(folder) for x in found)
            raise InputError(f"{folder} holds several matrices ({names}). Give the path of one.")
    raise InputError(
        f"{folder} is a folder without a .mtx file. Give a table, an h5ad file, or the folder of "
        "matrix.mtx, features.tsv and barcodes.tsv."
    )


def _is_shown(path: Path, *suffixes: str) -> bool:
    return files.suffix_of(path) in suffixes and not path.name.startswith(".") and path.is_file()


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower())


def _list_beside(matrix: Path, kind: str) -> Path:
    """Return the list whose name differs from the matrix's only in saying what it is."""
    roles = _LISTS["features"] | _LISTS["barcodes"]

    def named(path: Path) -> tuple[list[str], str]:
        parts = _words(files.unpacked_name(path).name)
        role = next((part for part in reversed(parts) if part in roles), "")
        return [part for part in parts if part not in roles | _COMMON], role

    beside = sorted(matrix.parent.iterdir())
    suffixes = ".tsv", ".csv", ".txt", ".mtx_rows", ".mtx_cols"
    lists = [x for x in beside if _is_shown(x, *suffixes) and named(x)[1] in _LISTS[kind]]
    found = [x for x in lists if named(x)[0] == named(matrix)[0]]
    if not found and sum(_is_shown(x, ".mtx") for x in beside) == 1:
        found = lists
    found = [x for x in found if named(x)[1] == kind] or found
    if len({files.unpacked_name(x) for x in found}) != 1:
        raise InputError(
            f"{matrix.name} is a matrix without names, and needs one list of its {kind} beside it "
            f"(found: {examples(x.name for x in found)}). Name that as the matrix is named, with "
            f'"{kind}.tsv" for "matrix.mtx".'
        )
    return found[0]


def _columns(path: Path, shape: list[int], notes: Notes) -> tuple[list[str], list[list[str]]]:
    """Return a list's titles, which are empty if it has none, and its columns."""
    table = read_table(path, "", Notes(warnings=notes.warnings), spaces=False)
    columns = [table.column(j) for j in range(int(table.widths.max()))]
    if len(table) - 1 not in shape or _TITLES.isdisjoint(map(keyword, table.row(0))):
        return [""] * len(columns), columns
    if len(columns) > 1 and not columns[0][0] and all(map(str.isdecimal, columns[0][1:])):
        columns = columns[1:]  # R numbers the rows
    return [column[0] for column in columns], [column[1:] for column in columns]
