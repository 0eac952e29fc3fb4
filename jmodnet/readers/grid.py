"""Every cell of a table as a number or as text, and the column that names the rows."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa

from jmodnet.machine import check_matrix
from jmodnet.readers.headers import CORNER_TITLES, headed_matrix, whole_rows
from jmodnet.readers.notes import Notes
from jmodnet.readers.numerals import Words, read_numbers
from jmodnet.readers.tables import Table, usual
from jmodnet.readers.text import COUNTER_TITLES, NODE_TITLES, as_text, keyword
from jmodnet.readers.titles import IDENTIFIERS


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells below a header. A known format fills in the fields after `names`."""

    label: str
    header: list[str]  # all empty if there is none
    values: np.ndarray
    is_text: np.ndarray
    column: Callable[[int], list[str]]
    place: Callable[[int, int], str]
    lines: np.ndarray | None = None
    index: pd.Index | None = None  # a DataFrame's, which names the rows unless a column does
    names: int | None = None
    samples: Sequence[int] = ()  # the columns that are data
    about: Mapping[str, list[str]] = field(default_factory=dict)  # rows that describe the columns
    single: str = ""  # what it is, if it holds several measures of one sample
    units: Mapping[str, int] = field(default_factory=dict)  # then its counts and its abundances


def from_table(
    table: Table, notes: Notes, known: Collection[str] = (), words: Words = None
) -> Grid:
    """`known` are names from the other inputs, and `words` stand for numbers."""
    body = table if table.header else headed_matrix(table, known, notes)
    width = max(len(body.header), usual(body.widths)) if body.header else usual(body.fields)
    body = whole_rows(body, width, notes)
    width = width if body.header else int(body.widths.max())
    check_matrix(table.label, len(body), width, "Ask for more memory, or use a sparse h5ad file.")
    header = body.header + [""] * (width - len(body.header))
    cells = body.numbers(range(width), notes, words=words)
    grid = Grid(table.label, header, *cells, lru_cache(4)(body.column), body.place, body.lines)
    return replace(grid, names=_names_column(grid, known))


def from_frame(frame: pd.DataFrame, label: str, notes: Notes, decimal: str | None) -> Grid:
    header = [as_text(title) for title in frame.columns]
    numeric = np.array([dtype.kind in "fiub" for dtype in frame.dtypes], bool)
    values, is_text = np.full(frame.shape, np.nan), np.zeros(frame.shape, bool)
    values[:, numeric] = frame.iloc[:, numeric].to_numpy(np.float64, na_value=np.nan)

    def column(j: int) -> list[str]:
        return [as_text(cell) for cell in frame.iloc[:, j].tolist()]

    def place(i: int, j: int) -> str:
        return f'{label}, row {i + 1}, column "{header[j]}"'

    others = np.flatnonzero(~numeric).tolist()
    parts = (pa.array(column(j), pa.large_string()) for j in others)
    shape = len(others), len(frame)
    parsed = read_numbers(parts, shape, lambda k, i: place(i, others[k]), notes, ("", decimal))
    values[:, others], is_text[:, others] = (part.T for part in parsed)
    grid = Grid(label, header, values, is_text, column, place, index=frame.index)
    positional = frame.index.dtype.kind in "iu" and frame.index.name is None and not frame.empty
    if positional and (is_text.any() or any(keyword(title) in NODE_TITLES for title in header[:2])):
        return replace(grid, names=_names_column(grid, header[:1]))  # counts are no names
    return grid


def _names_column(grid: Grid, known: Collection[str]) -> int | None:
    """Return the column that names the rows, if one does. Names may be numbers."""
    count, keys = len(grid.values), [keyword(title) for title in grid.header]
    titled = any(grid.header)
    textual = grid.is_text.sum(axis=0) > count / 2
    announced = np.array([key in CORNER_TITLES and bool(key) for key in keys], bool)
    possible = textual | (announced & (grid.is_text.any(axis=0) | np.isin(keys, list(IDENTIFIERS))))
    cells = {j: set(grid.column(j)) for j in np.flatnonzero(possible)[:50].tolist()}
    naming = sorted((j for j in cells if len(cells[j]) > count / 2), key=lambda j: not announced[j])
    others = [j for j in naming if j]
    first = grid.values[:, 0]
    if grid.is_text[:, 0].sum() > count / 10:
        unfamiliar = titled and keys[0] not in CORNER_TITLES and others and announced[others[0]]
        repeats = len(set(grid.column(0))) <= count / 2
        return others[0] if others and (unfamiliar or (repeats and not announced[0])) else 0
    whole = np.isfinite(first).all() and (first % 1 == 0).all() and len(set(first)) > 0.9 * count
    if others and keys[0] in COUNTER_TITLES and whole:
        # Row numbers, unless the other inputs use them as names.
        own, next_ = set(grid.column(0)), cells[others[0]]
        return 0 if len(own.intersection(known)) > len(next_.intersection(known)) else others[0]
    if titled and keys[0] in CORNER_TITLES:
        return 0
    if others and announced[others[0]]:
        return others[0]
    if listed := [j for j in cells if announced[j] and not cells[j].isdisjoint(known)]:
        return listed[0]  # of a long table, in which they recur
    if sum(title in known for title in grid.header) > 1:  # nodes across: these may be one's counts
        whole = whole and (np.diff(first) > 0).all()
    return 0 if whole and grid.header[0] not in known else next(iter(others), None)
