"""A labelled matrix from a Table or a DataFrame: find the header, the names and the numbers."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from jmodnet.data.notes import Notes, counted, examples
from jmodnet.data.numerals import classify, read_numbers
from jmodnet.data.tables import HEADER_SEARCH_ROWS, Table, lacks_corner, usual
from jmodnet.data.text import NODE_TITLES, SAMPLE_TITLES, as_text, keyword, words
from jmodnet.errors import InputError

_NAME_TITLES = {"", *NODE_TITLES, *SAMPLE_TITLES, *words("tf regulator target source")}
# Columns of numbers that describe a row. "Start" and "end" could be conditions, so they count
# only beside a chromosome or a strand.
_DESCRIPTIVE = {
    *(title for title in NODE_TITLES if title.endswith(("id", "ids"))),
    *words("entrez index unnamed0 length genelength efflength effectivelength gweight gorder"),
}
_PLACES = set(words("chr chrom chromosome seqnames strand"))
_POSITIONS = set(words("start end stop width"))
# Rows that htseq-count, STAR and Cluster add to the nodes.
_BOOKKEEPING = re.compile(
    r"(__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)|__ambiguous\[.*"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)|EWEIGHT"
)
_TOTALS = set(words("total totals grandtotal sum summe gesamt mean average"))


@dataclass(frozen=True, eq=False)
class Matrix:
    label: str
    values: Any  # float64, NaN where missing; dense, or a SciPy sparse array
    rows: list[str]
    columns: list[str]
    row_fields: dict[str, list[str]] = field(default_factory=dict)  # what else describes the rows
    column_fields: dict[str, list[str]] = field(default_factory=dict)
    corner: str = ""  # the title above the row names
    lines: np.ndarray | None = None  # each row's line in the file
    numbered: tuple[bool, bool] = (False, False)  # the rows, the columns had no names

    def transposed(self) -> "Matrix":
        return Matrix(
            *(self.label, self.values.T, self.columns, self.rows),
            *(self.column_fields, self.row_fields),
            numbered=self.numbered[::-1],
        )


@dataclass(frozen=True, eq=False)
class _Grid:
    """Every cell below the header, before names and text are told from data."""

    label: str
    header: list[str]
    values: np.ndarray
    is_text: np.ndarray
    column: Callable[[int], list[str]]
    lines: np.ndarray | None = None

    def place(self, i: int, j: int) -> str:
        row = f"row {i + 1}" if self.lines is None else f"line {self.lines[i]}"
        return f'{self.label}, {row}, column "{self.header[j] or j + 1}"'


def from_table(
    table: Table,
    notes: Notes,
    known: Collection[str] = (),
    decimal: str | None = None,
    described: int = 0,
) -> Matrix:
    """`known` are names from the other inputs. The first `described` columns are never data."""
    header, body = _find_header(table, known, notes)
    width = max(len(header), usual(body.widths)) if header else usual(body.fields)
    body = _whole_rows(body, width, notes)
    width = width if header else int(body.widths.max())
    titles = header + [""] * (width - len(header))
    empty = np.empty((len(body), width))
    grid = _Grid(table.label, titles, empty, empty, body.column, body.lines)
    values, is_text = read_numbers(
        body.block(range(width)),
        lambda i: grid.place(*divmod(i, width)),
        notes,
        separator=table.separator,
        decimal=decimal,
    )
    grid = replace(grid, values=values.reshape(-1, width), is_text=is_text.reshape(-1, width))
    names = 0 if described else _names_column(grid, known, bool(header))
    matrix = _assemble(grid, names, notes, described)
    if header:
        return matrix
    numbers = [str(j + 1) for j in range(len(matrix.columns))]
    return replace(matrix, columns=numbers, numbered=(names is None, True))


def from_frame(frame: pd.DataFrame, label: str, notes: Notes, decimal: str | None = None) -> Matrix:
    header = [as_text(title) for title in frame.columns]
    numeric = np.array([dtype.kind in "fiub" for dtype in frame.dtypes], bool)
    values, is_text = np.full(frame.shape, np.nan), np.zeros(frame.shape, bool)
    values[:, numeric] = frame.iloc[:, numeric].to_numpy(np.float64, na_value=np.nan)

    def column(j: int) -> list[str]:
        return [as_text(cell) for cell in frame.iloc[:, j].tolist()]

    grid = _Grid(label, header, values, is_text, column)
    others = np.flatnonzero(~numeric).tolist()
    parsed = read_numbers(
        pa.array([cell for j in others for cell in column(j)], pa.large_string()),
        lambda i: grid.place(i % len(frame), others[i // len(frame)]),
        notes,
        decimal=decimal,
    )
    values[:, others], is_text[:, others] = (x.reshape(len(others), len(frame)).T for x in parsed)
    names = None
    if frame.index.dtype.kind in "iu" and frame.index.name is None and header:
        titled = keyword(header[0]) in _NAME_TITLES
        if titled or is_text.any():
            names = _names_column(grid, () if titled else header[: int(numeric[0])], True)
    matrix = _assemble(grid, names, notes, index=[as_text(name) for name in frame.index])
    numbered = [isinstance(axis, pd.RangeIndex) for axis in frame.axes]
    corner = matrix.corner or as_text(frame.index.name)
    return replace(matrix, corner=corner, numbered=(numbered[0] and names is None, numbered[1]))


def _find_header(table: Table, known: Collection[str], notes: Notes) -> tuple[list[str], Table]:
    """Return the titles, empty if there are none, and the rows below them."""
    above: list[int] = []  # rows as wide as the table that come before its numbers
    first = len(table)
    width = usual(table.widths)
    for i in range(min(len(table), HEADER_SEARCH_ROWS)):
        row = table.row(i)
        if len(row) < min(width - 1, max(3, width / 2)) or len(row) < min(width, 2):
            continue
        number, text = classify(row[1:200])
        wordy = not number.any() or text[-(len(text) + 1) // 2 :].all()
        cornered = keyword(row[0]) in _NAME_TITLES and not any(table.row(k)[0] for k in above)
        if not (wordy or cornered or table.titled):
            first = i
            break
        above.append(i)
        if table.titled:
            break
    if above:
        at = max(above, key=lambda i: _title_rank(table, i))
    elif commented := table.commented_header():
        return commented, table
    elif first < len(table) and _is_numeric_header(table, first, known):
        at = first
        if not lacks_corner(table, at):
            notes.warn(
                f"{table.label}, line {table.lines[at]} holds numbers and was read as the header. "
                "If it is data, add a header above it."
            )
    else:
        start = first if first < len(table) else 0
        notes.drop("title_lines", start)
        notes.warn(
            f"{table.label} seems to have no header, so its columns were numbered. If line "
            f'{table.lines[start]} is the header, write "node" in its first cell.'
        )
        return [], table.select(slice(start, None))
    notes.drop("title_lines", at)
    header, body = table.row(at), table.select(slice(at + 1, None))
    if lacks_corner(table, at):
        header = ["", *header]
    elif len(header) + 1 == usual(body.widths) and keyword(header[0]) not in _NAME_TITLES:
        header = ["", *header]
        notes.warn(
            f"{table.label}, line {table.lines[at]}: the last column has no title, so the titles "
            "were moved one to the right, as for a table from R. To prevent that, title it."
        )
    return header, body


def _title_rank(table: Table, i: int) -> tuple[bool, int, int]:
    """Rank a possible header: groups and units repeat, and titles do not."""
    row = table.row(i)
    distinct = len(set(row[1:]) - {""})
    named = bool(row[0]) and keyword(row[0]) in NODE_TITLES and 2 * distinct >= len(row) - 1
    return named, distinct + lacks_corner(table, i), -i


def _is_numeric_header(table: Table, i: int, known: Collection[str]) -> bool:
    """Tell titles such as 0, 5, 10 from a first row of data."""
    row, below = table.row(i), table.select(slice(i + 1, None))
    if lacks_corner(table, i):
        return True
    names = below.column(0)
    shapes = {re.sub(r"\d+", "0", name) for name in names}
    if row[0] in known or re.sub(r"\d+", "0", row[0]) in shapes or "__no_feature" in names:
        return False
    number, text = classify(row[1:])
    if len(below) and text.sum() > classify(below.row(0)[1:])[1].sum():
        return True
    titles = pd.to_numeric(pd.Series(row[1:], dtype=object), errors="coerce").to_numpy(float)
    whole = bool(number.all() and (titles % 1 == 0).all() and len(set(row)) == len(row))
    fractions = len(below) > 0 and any("." in cell for cell in below.row(0)[1:])
    return bool((np.diff(titles) > 0).all()) or (whole and fractions)


def _whole_rows(body: Table, width: int, notes: Notes) -> Table:
    """Leave out footnotes. Refuse a row with too many or too few cells: its values have moved."""
    if not len(body):
        raise InputError(f"{body.label} has a header but no rows. Check the step that wrote it.")
    keep = np.ones(len(body), bool)
    expected = min(width, usual(body.fields))
    for i in np.flatnonzero((body.widths > width) | (body.fields < expected)).tolist():
        if classify(body.row(i)[1:])[0].any():
            raise InputError(
                f"{body.label}, line {body.lines[i]} has {max(body.widths[i], body.fields[i])} "
                f"cells where the table has {width}. Write NA for a missing value, put quotes "
                "around a cell that holds the separator, and check that the file is complete."
            )
        keep[i] = False
    if width > expected + 1 or not keep.any():
        raise InputError(
            f"{body.label}: the header has {width} cells, but most rows have {expected}. Put "
            "quotes around titles that hold the separator, or separate the cells with tabs."
        )
    notes.drop("rows_without_numbers", (~keep).sum())
    return body.select(keep)


def _names_column(grid: _Grid, known: Collection[str], titled: bool) -> int | None:
    """Return the column that names the rows, if one does."""
    count = len(grid.values)
    textual = np.flatnonzero(grid.is_text.sum(axis=0) > count / 2)
    naming = [int(j) for j in textual[:50] if len(set(grid.column(j))) > count / 2]
    naming.sort(key=lambda j: keyword(grid.header[j]) not in _NAME_TITLES)
    first, title = grid.values[:, 0], grid.header[0]
    if 0 in textual and (0 in naming or not naming):
        return naming[0] if titled and keyword(title) not in _NAME_TITLES and naming else 0
    counter = first[0] in (0, 1) and bool((np.diff(first) == 1).all()) if count else False
    if naming and (counter or 0 in textual) and keyword(title) in ("", "unnamed0", "index"):
        return naming[0]
    if (titled and keyword(title) in _NAME_TITLES) or grid.is_text[:, 0].mean() > 0.1:
        return 0
    if naming and keyword(grid.header[naming[0]]) in _NAME_TITLES - {""}:
        return naming[0]
    whole = np.isfinite(first).all() and (first % 1 == 0).all() and len(set(first)) > 0.9 * count
    if whole and title not in known:
        return 0
    return naming[0] if naming else None


def _assemble(
    grid: _Grid, names: int | None, notes: Notes, described: int = 0, index: list[str] | None = None
) -> Matrix:
    label, header = grid.label, grid.header
    numbers = [str(i) for i in range(len(grid.values))]
    rows = grid.column(names) if names is not None else index or numbers
    is_number = ~np.isnan(grid.values)
    keys = [keyword(title) for title in header]
    descriptive = _DESCRIPTIVE | (_PLACES | _POSITIONS if _PLACES & set(keys) else set())
    data = np.array([j >= described and key not in descriptive for j, key in enumerate(keys)], bool)
    if names is not None:
        data[names] = False

    keep = is_number[:, data].any(axis=1)
    if not keep.any():
        raise InputError(
            f"{label} holds no numbers. Its first titles are {examples(filter(None, header))}. "
            "It needs a header, names in the first column, and a number in each other cell."
        )
    texts, counts = grid.is_text[keep].sum(axis=0), is_number[keep].sum(axis=0)
    for j in np.flatnonzero(data & (texts >= counts) & (counts > keep.sum() / 10)):
        notes.warn(f'{label}: column "{header[j]}" mixes text with numbers and was left out.')
    data &= counts > texts
    # A row without numbers is a node that was not measured, unless it holds text, such as units.
    keep |= ~grid.is_text[:, data].any(axis=1)
    notes.drop("rows_without_numbers", (~keep).sum())
    keep &= _real_rows(rows, is_number[:, data].any(axis=1), label, notes)
    for i, j in np.argwhere(grid.is_text & keep[:, None] & data)[:1]:
        raise InputError(
            f'{grid.place(i, j)}: "{grid.column(j)[i][:50]}" is not a number. Correct it, or '
            "write NA if the value is missing."
        )
    _leave_out_totals(grid, rows, keep, data, notes)

    others = [j for j in np.flatnonzero(~data).tolist() if j != names]
    filled = [j for j in others if counts[j] or texts[j]]
    notes.drop("empty_columns", sum(bool(header[j]) for j in set(others) - set(filled)))
    notes.drop("descriptive_columns", len(filled))
    if filled:
        titles = examples((header[j] or f"number {j + 1}" for j in filled), 8)
        notes.say(f"{label}: {counted(len(filled), 'column')} read as descriptions: {titles}.")

    def kept(cells: list[str]) -> list[str]:
        return [cells[i] for i in np.flatnonzero(keep)]

    return Matrix(
        label,
        grid.values[np.ix_(keep, data)],
        kept(rows),
        [header[j] or f"column {j + 1}" for j in np.flatnonzero(data)],
        row_fields={header[j] or str(j + 1): kept(grid.column(j)) for j in filled[:50]},
        corner="" if names is None else header[names],
        lines=None if grid.lines is None else grid.lines[keep],
        numbered=(names is None, False),
    )


def _real_rows(rows: list[str], measured: np.ndarray, label: str, notes: Notes) -> np.ndarray:
    nameless = np.array([not name for name in rows], bool)
    extra = np.array([bool(_BOOKKEEPING.fullmatch(name)) for name in rows], bool)
    notes.drop("rows_without_a_name", lost := int((nameless & measured).sum()))
    notes.drop("bookkeeping_rows", extra.sum())
    if lost and nameless.all():
        raise InputError(f"{label}: the column of names is empty. Fill it in, or remove it.")
    if lost:
        notes.warn(f"{label}: {counted(lost, 'row')} without a name left out.")
    return ~nameless & ~extra


def _leave_out_totals(
    grid: _Grid, rows: list[str], keep: np.ndarray, data: np.ndarray, notes: Notes
) -> None:
    """Clear `keep` and `data` where a "Total" or "Mean" really is that of the other lines."""
    for names, values, own, across in (
        (rows, grid.values, keep, data),
        (grid.header, grid.values.T, data, keep),
    ):
        suspects = [i for i in np.flatnonzero(own) if keyword(names[i]) in _TOTALS]
        rest = own.copy()
        rest[suspects] = False
        for i in suspects:
            seen = across & np.isfinite(values[i])
            block = np.nan_to_num(values[np.ix_(rest, seen)], posinf=0, neginf=0)
            sums = block.sum(axis=0)
            if any(
                np.allclose(values[i, seen], sums / n, rtol=0.01, atol=0.01 * len(block) / n)
                for n in (1, max(len(block), 1))
            ):
                own[i] = False
                notes.drop("totals", 1)
                notes.say(f'{grid.label}: "{names[i]}" sums up the others and was left out.')
