"""Any file of rows and columns as a Table of text cells. Every reader starts here."""

import os
import re
from array import array
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from jmodnet.errors import InputError
from jmodnet.readers import delimited, files, workbook
from jmodnet.readers.cells import CHUNK, Cells, row_blocks
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.numerals import Numbers, Words, read_numbers
from jmodnet.readers.text import as_text, clean, keyword

HEADER_SEARCH_ROWS = 40
_COMMENT = re.compile(r"#(\s|#|$)|```")
_SEPARATOR_NAMES = {"\t": "tabs", ",": "commas", ";": "semicolons", " ": "spaces", "|": "bars"}
_NO_TABLES = {
    rb"RD[AX][23]\n|X\n\0\0\0": "R data. In R, save the table with write.table",
    rb".{257}ustar[\0 ][0 ][0\0]": "a tar archive. Unpack it, and give its table or its folder",
    rb"\x89HDF": "an HDF5 file, which can hold only the variables, and not in a pipe",
    rb"(\xef\xbb\xbf)?\s*(<!doctype|<html|<\?xml)": "a web page or XML. Give the table itself",
    rb"version https:": "a Git LFS pointer. Download the file itself",
    rb"%%MatrixMarket": "a sparse matrix without names, which can hold only the variables",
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
    header: list[str] = field(default_factory=list)  # once it has been taken from the rows
    decimal: str | None = None  # as --decimal gives it

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def titles(self) -> list[str]:
        """Return a title for each column; they are empty if there is no header."""
        return self.header or [""] * int(self.widths.max(initial=0))

    def select(self, rows: Any) -> "Table":
        parts = {x: getattr(self, x)[rows] for x in ("starts", "widths", "fields", "lines")}
        return replace(self, **parts, titled=False)

    def head(self, count: int = 200) -> "Table":
        return self.select(slice(count))

    def row(self, i: int, most: int | None = None) -> list[str]:
        cells = self.cells.run(self.starts[i], self.widths[i])[:most]
        return [clean(cell) for cell in cells.to_pylist()]

    def rows(self, most: int | None = None) -> list[list[str]]:
        return [self.row(i, most) for i in range(len(self))]

    def column(self, j: int) -> list[str]:
        coded = self._block([j]).dictionary_encode()
        distinct = np.array([clean(cell) for cell in coded.dictionary.to_pylist()], object)
        return distinct[coded.indices.to_numpy()].tolist()

    def _block(self, columns: Iterable[int]) -> pa.Array:
        wanted = np.fromiter(columns, np.int64)
        index = self.starts[:, None] + wanted
        index[wanted >= self.widths[:, None]] = -1
        return self.cells.take(index.ravel())

    def numbers(self, columns: range, notes: Notes, words: Words = None) -> Numbers:
        """Return the values of some columns, and which of their cells are text."""
        size, marks = (len(self), len(columns)), (self.separator, self.decimal)
        runs = (self.select(rows)._block(columns) for rows in row_blocks(*size))
        return read_numbers(runs, size, lambda i, j: self.place(i, columns[j]), notes, marks, words)

    def under(self, i: int) -> "Table":
        """Return the rows below row `i`, with that as their header."""
        header = [""] * self.lacks_corner(i) + self.row(i)
        return replace(self.select(slice(i + 1, None)), header=header)

    def lacks_corner(self, i: int) -> bool:
        """Tell whether a header is one cell short, as R writes it above row names."""
        short = self.fields[i] + 1 == usual(self.fields[i + 1 :])
        return bool(short and self.widths[i + 1 :].max(initial=0) > self.widths[i])

    @cached_property
    def _first_lines(self) -> list[tuple[int, list[str]]]:
        head = self.head(HEADER_SEARCH_ROWS)
        above = [pair for pair in self.comments if pair[0] < head.lines.max(initial=0)]
        lines = [*above[-HEADER_SEARCH_ROWS:], *zip(head.lines, head.rows(500), strict=True)]
        worded = ((n, [c for c in row if c[:1].isalpha() or c[-1:].isalpha()]) for n, row in lines)
        return [(n, list(map(keyword, row))) for n, row in worded]

    def with_titles(self, *signatures: str) -> "Table | None":
        """Return the table under the line that has each keyword of a signature once, if any has."""
        for line, keys in self._first_lines:
            if any(all(keys.count(key) == 1 for key in own.split()) for own in signatures):
                if line in self.lines[:HEADER_SEARCH_ROWS]:
                    return self.under(int(self.lines.searchsorted(line)))
                return replace(self.select(self.lines > line), header=dict(self.comments)[line])
        return None

    def find(self, keywords: Iterable[str], *taken: int | None) -> int | None:
        """Return the column that has the earliest of `keywords`, other than those `taken`."""
        found = {keyword(t): j for j, t in reversed(list(enumerate(self.header))) if j not in taken}
        return next((found[key] for key in keywords if key in found), None)

    def named(self, wanted: str, option: str) -> int:
        """Return the column that the user asked for, by its title or its number from 1."""
        if wanted in self.header:
            return self.header.index(wanted)
        if (found := self.find(filter(None, [keyword(wanted)]))) is not None:
            return found
        if wanted.isdecimal() and 0 < int(wanted) <= len(self.titles):
            return int(wanted) - 1
        raise InputError(
            f'{self.label} has no column "{wanted}" for {option}. Its titles are '
            f"{examples(self.header, 12)}; a column's number, from 1, also works."
        )

    def title(self, j: int) -> str:
        return f'column "{self.header[j]}"' if any(self.header[j : j + 1]) else f"column {j + 1}"

    def place(self, i: Any, j: int | None = None) -> str:
        return f"{self.label}, line {self.lines[i]}" + ("" if j is None else f", {self.title(j)}")

    def account(self, notes: Notes, roles: Mapping[Any, str]) -> None:
        """Record what each column was read as, and mention those that were not."""
        notes.account(self.label, self.titles, roles)
        if unused := [self.title(j) for j in range(len(self.titles)) if j not in roles]:
            notes.say(f"{self.label}: not used: {examples(unused, 12)}.")


def usual(counts: np.ndarray) -> int:
    """Return the commonest count; of equals, the largest."""
    tally = np.bincount(counts, minlength=1)
    return len(tally) - 1 - int(tally[::-1].argmax())


def load(source: Any, notes: Notes, spaces: bool = True, empty: bool = False) -> Any:
    """Read a file: Parquet as a DataFrame, and anything else as a Table, which may be `empty`."""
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
    if not len(table) and not empty:
        raise InputError(f"{label} is empty. Check the step that wrote it.")
    return table


def read_table(source: Any, role: str, notes: Notes, **how: bool) -> Table:
    """Read a file, a DataFrame, a Series, a mapping or a list of rows."""
    label = files.label_of(source, role)
    if files.is_path(source):
        source = load(source, notes, **how)
    if isinstance(source, Table):
        return source
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, label)
    if isinstance(source, Mapping | pd.Series):
        source = [(key, item) for key, value in source.items() for item in _listed(value) or [""]]
    if not isinstance(source, Iterable) or getattr(source, "ndim", 1) == 0:
        raise InputError(f"{role} must be a path or a table, not {type(source).__name__}.")
    return _pack(label, enumerate(([as_text(cell) for cell in _listed(row)] for row in source), 1))


def _listed(value: Any) -> list[Any]:
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return list(value) if several else [value]


def _from_frame(frame: pd.DataFrame, label: str) -> Table:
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
