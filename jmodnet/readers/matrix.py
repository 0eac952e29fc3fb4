"""A labelled matrix from a Table or a DataFrame: tell names and descriptions from data."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse

from jmodnet.errors import InputError
from jmodnet.machine import check_matrix
from jmodnet.readers import titles
from jmodnet.readers.cells import row_blocks
from jmodnet.readers.headers import CORNER_TITLES, find_header, whole_rows
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.numerals import read_numbers
from jmodnet.readers.tables import Table, usual
from jmodnet.readers.text import NODE_TITLES, as_text, keyword, words
from jmodnet.readers.titles import Choice

MANY_CELLS = 1000  # fewer columns are never taken for single cells
_COUNTER_TITLES = {"", *words("index unnamed0 row no nr")}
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
    nodes_in: str = "rows"  # where its kind of file usually has them

    def transposed(self) -> "Matrix":
        return Matrix(
            *(self.label, self.values.T, self.columns, self.rows),
            *(self.column_fields, self.row_fields),
            numbered=self.numbered[::-1],
        )

    def select(self, rows: np.ndarray) -> "Matrix":
        """Keep the rows where `rows` is True."""
        if rows.all():
            return self
        return replace(
            self,
            values=(self.values.tocsr() if sparse.issparse(self.values) else self.values)[rows],
            rows=list(compress(self.rows, rows)),
            row_fields={name: [*compress(x, rows)] for name, x in self.row_fields.items()},
            lines=None if self.lines is None else self.lines[rows],
        )

    def described_by(self, header: list[str], rows: dict[str, list[str]]) -> "Matrix":
        """Describe the columns by rows of a file, whose cells stand under `header`."""
        cells = {name: dict(zip(header, row, strict=False)) for name, row in rows.items()}
        fields = {name: [row.get(c, "") for c in self.columns] for name, row in cells.items()}
        return replace(self, column_fields=fields)


ReadBody = Callable[..., Matrix]  # `from_table`, wanting only the table and `described`


@dataclass(frozen=True, eq=False)
class _Grid:
    """Every cell below the header, before names and text are told from data."""

    label: str
    header: list[str]
    values: np.ndarray
    is_text: np.ndarray
    column: Callable[[Any], list[str]]
    lines: np.ndarray | None = None

    def place(self, i: Any, j: Any) -> str:
        row = f"row {i + 1}" if self.lines is None else f"line {self.lines[i]}"
        return f'{self.label}, {row}, column "{self.header[j] or j + 1}"'


def as_numbers(source: Any, label: str) -> Any:
    """Return an array or a sparse matrix as float64, in a copy that may be changed."""
    try:
        if hasattr(source, "tocsr"):
            values = sparse.csr_array(source, dtype=np.float64, copy=True)
            values.check_format(full_check=True)
            values.sum_duplicates()
        elif np.iscomplexobj(source):
            raise TypeError("it holds complex numbers")
        else:
            values = np.ma.filled(np.ma.array(source, np.float64, copy=True), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{label} must be a path, a DataFrame, an AnnData or an array of numbers ({error})."
        ) from None
    if values.ndim != 2:
        raise InputError(f"{label} must have two axes, and its shape is {values.shape}.")
    return values if hasattr(values, "tocsr") else np.asarray(values)


def from_table(
    table: Table,
    notes: Notes,
    known: Collection[str] = (),
    decimal: str | None = None,
    choice: Choice | None = None,
    described: Collection[int] = (),
) -> Matrix:
    """`known` are names from the other inputs, and a `choice` means that these are the variables.

    A format may say which columns are `described`, and never data; the first then names the rows.
    """
    header, body = find_header(table, known, notes)
    width = max(len(header), usual(body.widths)) if header else usual(body.fields)
    body = whole_rows(body, width, notes)
    width = width if header else int(body.widths.max())
    check_matrix(table.label, len(body), width, "Ask for more memory, or use a sparse h5ad file.")
    empty = np.empty((0, 0))
    padded = header + [""] * (width - len(header))
    grid = _Grid(table.label, padded, empty, empty, lru_cache(4)(body.column), body.lines)
    values, is_text = read_numbers(
        (body.select(rows).block(range(width)) for rows in row_blocks(len(body), width)),
        lambda i: grid.place(*divmod(i, width)),
        notes,
        separator=table.separator,
        decimal=decimal,
        shape=(len(body), width),
    )
    grid = replace(grid, values=values, is_text=is_text)
    names = 0 if described else _names_column(grid, known, bool(header))
    matrix = _assemble(grid, names, notes, known, choice, described)
    if header:
        return matrix
    numbers = [str(j + 1) for j in range(len(matrix.columns))]
    return replace(matrix, columns=numbers, numbered=(names is None, True))


def from_frame(
    frame: pd.DataFrame,
    label: str,
    notes: Notes,
    known: Collection[str] = (),
    decimal: str | None = None,
    choice: Choice | None = None,
) -> Matrix:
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
    positional = frame.index.dtype.kind in "iu" and frame.index.name is None and not frame.empty
    if positional and (is_text.any() or any(keyword(title) in NODE_TITLES for title in header[:2])):
        names = _names_column(grid, header[:1], True)  # so that counts are not taken for names
    matrix = _assemble(
        grid, names, notes, known, choice, index=[as_text(name) for name in frame.index]
    )
    numbered = [isinstance(axis, pd.RangeIndex) for axis in frame.axes]
    corner = matrix.corner or as_text(frame.index.name)
    return replace(matrix, corner=corner, numbered=(numbered[0] and names is None, numbered[1]))


def _names_column(grid: _Grid, known: Collection[str], titled: bool) -> int | None:
    """Return the column that names the rows, if one does. Names may be numbers."""
    count, keys = len(grid.values), [keyword(title) for title in grid.header]
    textual = grid.is_text.sum(axis=0) > count / 2
    announced = np.array([key in CORNER_TITLES and bool(key) for key in keys], bool)
    possible = textual | (
        announced & (grid.is_text.any(axis=0) | np.isin(keys, list(titles.IDENTIFIERS)))
    )
    cells = {j: set(grid.column(j)) for j in np.flatnonzero(possible)[:50].tolist()}
    naming = sorted((j for j in cells if len(cells[j]) > count / 2), key=lambda j: not announced[j])
    others = [j for j in naming if j]
    first = grid.values[:, 0]
    if grid.is_text[:, 0].sum() > count / 10:
        unfamiliar = titled and keys[0] not in CORNER_TITLES and others and announced[others[0]]
        repeats = len(set(grid.column(0))) <= count / 2
        return others[0] if others and (unfamiliar or (repeats and not announced[0])) else 0
    whole = np.isfinite(first).all() and (first % 1 == 0).all() and len(set(first)) > 0.9 * count
    if others and keys[0] in _COUNTER_TITLES and whole:
        # Row numbers, unless the other inputs use them as names.
        own, next_ = set(grid.column(0)), cells[others[0]]
        return 0 if len(own.intersection(known)) > len(next_.intersection(known)) else others[0]
    if titled and keys[0] in CORNER_TITLES:
        return 0
    if others and announced[others[0]]:
        return others[0]
    if sum(title in known for title in grid.header) > 1:  # nodes across: these may be one's counts
        whole = whole and (np.diff(first) > 0).all()
    return 0 if whole and grid.header[0] not in known else next(iter(others), None)


def _assemble(
    grid: _Grid,
    names: int | None,
    notes: Notes,
    known: Collection[str],
    choice: Choice | None,
    described: Collection[int] = (),
    index: list[str] | None = None,
) -> Matrix:
    label, header = grid.label, grid.header
    numbers = [str(i) for i in range(len(grid.values))]
    rows = grid.column(names) if names is not None else index or numbers
    is_number = grid.values == grid.values
    roles = dict.fromkeys(described, titles.DESCRIPTION)
    if names is not None:
        if keyword(header[0]) in _COUNTER_TITLES and header[names]:
            roles[0] = "row numbers"
        roles[names] = titles.NAMES
    data = np.array([j not in roles for j in range(len(header))], bool)
    numeric = data & (is_number.sum(axis=0) > grid.is_text.sum(axis=0))
    chosen = titles.matching(choice.keep if choice else (), header)
    if chosen.any():
        roles = dict.fromkeys(np.flatnonzero(~chosen).tolist(), "not in --keep-columns") | roles
    else:
        roles |= titles.not_samples(header, grid.values, numeric, known)
    dropped = titles.matching(choice.drop if choice else (), header) & data
    roles |= dict.fromkeys(np.flatnonzero(dropped).tolist(), "in --drop-columns")
    data[list(roles)] = False

    keep = is_number.any(axis=1, where=data)
    if not keep.any():
        if choice:
            titles.check_samples(label, header, roles, bool(chosen.any()), notes)
        raise InputError(
            f"{label} holds no numbers{' that are data' * bool(numeric.any())}. Its first titles "
            f"are {examples(filter(None, header))}. It needs a header, names in the first column, "
            "and a number in each other cell."
        )
    texts, counts = (x.sum(axis=0, where=keep[:, None]) for x in (grid.is_text, is_number))
    for j in np.flatnonzero(data & (texts >= counts) & (counts > keep.sum() / 10)):
        notes.warn(f'{label}: column "{header[j]}" mixes text with numbers and was left out.')
    data &= counts > texts
    # A row without numbers is a node that was not measured, unless it holds text, such as units.
    has_text = grid.is_text.any(axis=1, where=data)
    worded = ~keep & has_text
    for i in np.flatnonzero(~keep & ~worded):
        keep[i] = keyword(rows[i]) not in CORNER_TITLES
    notes.drop("rows_without_numbers", (~keep).sum())
    if named := [rows[i] for i in np.flatnonzero(worded) if rows[i]]:
        notes.warn(f"{label}: rows of text instead of numbers were left out: {examples(named)}.")
    keep &= _real_rows(rows, is_number.any(axis=1, where=data), label, notes)
    for i in np.flatnonzero(has_text & keep)[:1]:
        j = (grid.is_text[i] & data).argmax()
        raise InputError(
            f'{grid.place(i, j)}: "{grid.column(j)[i][:50]}" is not a number. Correct it, or '
            "write NA if the value is missing."
        )
    roles |= dict.fromkeys(np.flatnonzero(data).tolist(), titles.MEAN)
    _leave_out_totals(grid, rows, keep, data, notes)
    roles |= dict.fromkeys(np.flatnonzero(data).tolist(), titles.VALUES)

    others = [j for j in np.flatnonzero(~data).tolist() if j != names]
    filled = [j for j in others if counts[j] or texts[j]]
    roles = dict.fromkeys(others, "empty") | dict.fromkeys(filled, titles.DESCRIPTION) | roles
    across = sum(title in known for title in header) > max(1, sum(name in known for name in rows))
    if choice and not across:
        titles.check_samples(label, header, roles, bool(chosen.any()), notes)
    notes.account(label, header, roles)
    notes.drop("empty_columns", sum(bool(header[j]) for j in set(others) - set(filled)))
    notes.drop("descriptive_columns", len(filled))
    if filled:
        shown = examples((header[j] or f"number {j + 1}" for j in filled), 8)
        notes.say(f"{label}: {counted(len(filled), 'column')} read as descriptions: {shown}.")
    fields = sorted(filled, key=lambda j: bool(numeric[j]))[:50]  # names come before numbers
    return Matrix(
        label,
        compact(grid.values, keep, data),
        list(compress(rows, keep)),
        [header[j] or f"column {j + 1}" for j in np.flatnonzero(data)],
        row_fields={header[j] or str(j + 1): [*compress(grid.column(j), keep)] for j in fields},
        corner="" if names is None else header[names],
        lines=None if grid.lines is None else grid.lines[keep],
        numbered=(names is None, False),
    )


def compact(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the chosen rows and columns in the memory of `values`, which is spoilt."""
    kept = np.flatnonzero(rows)
    result = values.reshape(-1)[: len(kept) * columns.sum()].reshape(len(kept), columns.sum())
    for block in row_blocks(*result.shape):
        result[block] = values[kept[block]][:, columns]
    return result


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
