"""Any file of rows and columns as a Table of text cells. Every reader starts here."""

import os
import re
from array import array
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from jmodnet.errors import InputError
from jmodnet.readers import delimited, files, workbook
from jmodnet.readers.cells import CHUNK, Cells
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.text import as_text, clean, keyword

HEADER_SEARCH_ROWS = 40
_COMMENT = re.compile(r"#(\s|#|$)|```")
_SEPARATOR_NAMES = {"\t": "tabs", ",": "commas", ";": "semicolons", " ": "spaces", "|": "bars"}
_NO_TABLES = {
    rb"RD[AX][23]\n|X\n\0\0\0": "R data. In R, save the table with write.table",
    rb".{257}ustar[\0 ][0 ][0\0]": "a tar archive. Unpack it, and give its table or its folder",
    rb"\x89HDF": "an HDF5 file, which can hold only the variables, and not in a pipe",
}
_PARQUET_SIZES = "num_values", "total_uncompressed_size"
_SHEET = re.compile(r"(.+\.(?:xls[xmb]?|ods))#(.+)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of any length, without the empty ones. Millions of cells are cheap."""

    label: str
    cells: Cells  # all rows end to end
    starts: np.ndarray  # each row's first cell
    widths: np.ndarray  # its cells up to the last that is filled
    fields: np.ndarray  # its cells as written, with the empty ones at the end
    lines: np.ndarray  # its line in the file
    separator: str = ""  # empty if the cells were typed, as in a workbook
    titled: bool = False  # the first row is known to be a header
    comments: list[tuple[int, list[str]]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.starts)

    def select(self, rows: Any) -> "Table":
        parts = {
            name: getattr(self, name)[rows] for name in ("starts", "widths", "fields", "lines")
        }
        return replace(self, **parts, titled=False)

    def row(self, i: int, most: int | None = None) -> list[str]:
        cells = self.cells.run(self.starts[i], self.widths[i])[:most]
        return [clean(cell) for cell in cells.to_pylist()]

    def column(self, j: int) -> list[str]:
        coded = self.block([j]).dictionary_encode()
        distinct = np.array([clean(cell) for cell in coded.dictionary.to_pylist()], object)
        return distinct[coded.indices.to_numpy()].tolist()

    def block(self, columns: Iterable[int]) -> pa.Array:
        """Return some columns' cells, row after row."""
        wanted = np.fromiter(columns, np.int64)
        index = self.starts[:, None] + wanted
        index[wanted >= self.widths[:, None]] = -1
        return self.cells.take(index.ravel())

    def commented_header(self) -> list[str] | None:
        """Return the comment just above the table, if it has a title for every column."""
        above = [cells for line, cells in self.comments if len(self) and line < self.lines[0]]
        if above and len(above[-1]) == usual(self.widths):
            return [clean(above[-1][0].lstrip("#")), *map(clean, above[-1][1:])]
        return None


def usual(counts: np.ndarray) -> int:
    """Return the commonest count; of equals, the largest."""
    tally = np.bincount(counts, minlength=1)
    return len(tally) - 1 - int(tally[::-1].argmax())


def load(source: Any, notes: Notes, *, spaces: bool = True) -> Table | pd.DataFrame:
    """Read a file: Parquet keeps its types, and anything else becomes a Table."""
    label, sheet = files.label_of(source, ""), None
    if not os.path.exists(source) and (named := _SHEET.fullmatch(str(source))):
        source, sheet = named.groups()
    blocks = files.read_blocks(source)
    data = next(blocks, b"")
    for signature, what in _NO_TABLES.items():
        if re.match(signature, data, re.DOTALL | re.IGNORECASE):
            raise InputError(f"{label} is {what}.")
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:4096]):
        return _read_parquet(data, label, notes)  # content with a zero byte comes as one block
    if data.startswith(workbook.MARKS):
        rows = ([as_text(c) for c in row] for row in workbook.read_sheet(data, label, sheet, notes))
        table = _tidy(_pack(label, enumerate(rows, 1)))
    else:
        table = _read_text(chain([data], blocks), label, files.suffix_of(source), spaces, notes)
    if not len(table):
        raise InputError(f"{label} is empty. Check the step that wrote it.")
    return table


def read_table(source: Any, role: str, notes: Notes, *, spaces: bool = True) -> Table:
    """Read a file, a DataFrame, a Series, a mapping or a list of rows."""
    label = files.label_of(source, role)
    if files.is_path(source):
        source = load(source, notes, spaces=spaces)
    if isinstance(source, Table):
        return source
    if isinstance(source, pd.DataFrame):
        return from_frame(source, label)
    if isinstance(source, Mapping | pd.Series):
        source = [(key, item) for key, value in source.items() for item in _listed(value) or [""]]
    if not isinstance(source, Iterable) or getattr(source, "ndim", 1) == 0:
        raise InputError(f"{role} must be a path or a table, not {type(source).__name__}.")
    rows = ([as_text(cell) for cell in _listed(row)] for row in source)
    return _pack(label, enumerate(rows, 1))


def _listed(value: Any) -> list[Any]:
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return list(value) if several else [value]


def from_frame(frame: pd.DataFrame, label: str) -> Table:
    """Spell out a DataFrame, with its index unless that only numbers the rows."""
    levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
    kept = [x for x in levels if x.name is not None or (len(x) and x.dtype.kind not in "iu")]
    header = [as_text(title) for title in [*(x.name for x in kept), *frame.columns]]
    columns = [*kept, *(frame.iloc[:, j] for j in range(frame.shape[1]))]
    body = map(list, zip(*([as_text(v) for v in x.tolist()] for x in columns), strict=True))
    if not kept and list(frame.columns) == list(range(frame.shape[1])):
        return _pack(label, enumerate(body, 1))
    return replace(_pack(label, enumerate([header, *body])), titled=any(header))


def _pack(label: str, rows: delimited.Rows, separator: str = "") -> Table:
    shapes = array("q")

    def chunks() -> Iterator[pa.Array]:
        flat: list[str] = []
        for line, cells in rows:
            width = len(cells)
            while width and not cells[width - 1].strip():
                width -= 1
            if width:
                shapes.extend((width, len(cells), line))
                flat += cells[:width]
            if len(flat) >= CHUNK:
                yield pa.array(flat, pa.large_string())
                flat = []
        yield pa.array([*flat, ""], pa.large_string())

    cells = Cells(chunks())
    widths, fields, lines = np.array(shapes, np.int64).reshape(-1, 3).T
    return Table(label, cells, np.cumsum(widths) - widths, widths, fields, lines, separator)


def _tidy(table: Table) -> Table:
    """Set comments aside, and the empty columns to the left of the table."""
    first = table.column(0)
    comment = np.array([bool(_COMMENT.match(cell)) for cell in first], bool)
    # "#tag" with the table's own width is a header or a name.
    odd = (table.fields != usual(table.fields[~comment])) | (table.widths == 1)
    comment |= odd & np.array([cell.startswith("#") for cell in first], bool)
    comments = [(int(table.lines[i]), table.row(i)) for i in np.flatnonzero(comment).tolist()]
    table = replace(table.select(~comment), comments=comments)
    while len(wide := table.select(table.widths > 1)) and not any(wide.column(0)):
        table = replace(
            wide, starts=wide.starts + 1, widths=wide.widths - 1, fields=wide.fields - 1
        )
    return table


def _read_text(
    blocks: Iterator[bytes], label: str, suffix: str, spaces: bool, notes: Notes
) -> Table:
    encodings = set()

    def decoded(block: bytes) -> list[str]:
        text, encoding = files.decode(block, label)
        encodings.add(encoding)
        return text.removesuffix("\n").split("\n")

    lines = decoded(next(blocks))
    start = "\n".join(line[:200] for line in lines[:20]).lstrip().lower()
    if start.startswith(("<!doctype", "<html", "<?xml", "version https:", "%%matrixmarket")):
        raise InputError(
            f'{label} begins with "{start.splitlines()[0][:40]}": it is a web page, XML, a Git LFS '
            "pointer or an unlabelled sparse matrix. Give the table itself, as text or h5ad."
        )
    if suffix in (".sif", ".gmt"):
        separator = "\t" if any("\t" in line for line in lines) else " "
    else:
        separator = delimited.find_separator(lines, spaces=spaces)
    if delimited.DECLARED.match(lines[0]):
        lines[0] = ""
    rows = delimited.split_blocks(chain([lines], map(decoded, blocks)), separator, label)
    table = _tidy(_pack(label, rows, separator))
    encoding = min(encodings)  # cp1252, if any block needs it
    notes.say(f"{label}: {encoding} text, separated by {_SEPARATOR_NAMES[separator]}.")
    if encoding == "cp1252":
        notes.warn(
            f"{label} is not UTF-8 and was read as {encoding} (Western European). If names "
            "look wrong, save it as UTF-8."
        )
    return table


def _read_parquet(data: bytes, label: str, notes: Notes) -> pd.DataFrame:
    import pyarrow.parquet

    notes.say(f"{label}: Parquet.")
    with files.reading(label, "Parquet"):
        stored = pyarrow.parquet.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        groups = map(stored.metadata.row_group, range(stored.num_row_groups))
        parts = [group.column(j) for group in groups for j in range(group.num_columns)]
        cells, size = (sum(getattr(x, key) for x in parts) for key in _PARQUET_SIZES)
        needed = files.PER_LINE * stored.metadata.num_rows + max(files.PER_NUMBER * cells, 3 * size)
        files.check_memory(label, needed, f"{cells:,} cells in {size / 1e6:,.0f} MB")
        content = stored.read(use_threads=False)
        content.validate(full=True)
        return content.to_pandas(use_threads=False)


def split_header(table: Table, titles: Collection[str]) -> tuple[list[str] | None, Table]:
    """Find a list's header by its `titles`. Return it, or None, and the rows below it."""
    if table.titled:
        return table.row(0), table.select(slice(1, None))
    width = usual(table.widths)
    head = [table.row(i) for i in range(min(len(table), HEADER_SEARCH_ROWS))]
    preamble = [len(row) < min(width, 2) or row[0].endswith(":") for row in head]
    first = preamble.index(False) if False in preamble else 0
    scores = [
        0 if skip else len({keyword(cell) for cell in row} & set(titles))
        for row, skip in zip(head, preamble, strict=True)
    ]
    best = int(np.argmax(scores)) if scores else 0
    # One familiar word could be a name, as TF is: then its row's cells would recur below it.
    below = {cell for row in head[best + 1 :] if row != head[best] for cell in row} - {""}
    if scores and (
        scores[best] >= 2 or (scores[best] and best == first and below.isdisjoint(head[best]))
    ):
        body = table.select(slice(best + 1, None))
        return [""] * lacks_corner(table, best) + head[best], body
    commented = table.commented_header()
    if commented and any(keyword(cell) in titles for cell in commented):
        return commented, table
    return None, table.select(slice(first, None))


def lacks_corner(table: Table, row: int) -> bool:
    """Tell whether a header is one cell short, as R writes it above row names."""
    body = table.select(slice(row + 1, None))
    short = table.fields[row] + 1 == usual(body.fields)
    return bool(short and body.widths.max(initial=0) > table.widths[row])


def find_column(header: list[str] | None, titles: Iterable[str], *taken: int | None) -> int | None:
    """Return the column that has the earliest of `titles`, other than those `taken`."""
    found = {keyword(t): j for j, t in reversed(list(enumerate(header or []))) if j not in taken}
    return next((found[title] for title in titles if title in found), None)


def named_column(header: list[str] | None, wanted: str, table: Table, option: str) -> int:
    """Return the column that the user asked for, by its title or its number from 1."""
    found = header.index(wanted) if wanted in (header or []) and header else None
    if found is None and keyword(wanted):
        found = find_column(header, [keyword(wanted)])
    if found is None and wanted.isdecimal() and 0 < int(wanted) <= table.widths.max(initial=0):
        found = int(wanted) - 1
    if found is None:
        raise InputError(
            f'{table.label} has no column "{wanted}" for {option}. Its titles are '
            f"{examples(header or [], 12)}; a column's number, from 1, also works."
        )
    return found
