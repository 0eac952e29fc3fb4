"""From a Grid to a Matrix: tell data from descriptions, and nodes from other rows."""

import re
from itertools import compress

import numpy as np
import pandas as pd

from jmodnet.errors import InputError
from jmodnet.readers import titles
from jmodnet.readers.grid import Grid
from jmodnet.readers.headers import CORNER_TITLES
from jmodnet.readers.matrix import Matrix, compact
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.text import COUNTER_TITLES, as_text, keyword, words
from jmodnet.readers.titles import Choice

# Rows that htseq-count, STAR and Cluster add to the nodes.
_BOOKKEEPING = re.compile(
    r"(__)?(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)|__ambiguous\[.*"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)|EWEIGHT"
)
_TOTALS = set(words("total totals grandtotal sum summe gesamt mean average"))


def assemble(grid: Grid, notes: Notes, choice: Choice = Choice()) -> Matrix:  # noqa: B008
    label, names = grid.label, grid.names
    index = pd.RangeIndex(len(grid.values)) if grid.index is None else grid.index
    rows = list(map(as_text, index)) if names is None else grid.column(names)
    header = grid.header
    if not any(header):  # then the columns are chosen by their number
        header = ["" if j == names else str(j + (names != 0)) for j in range(len(header))]
    is_number = grid.values == grid.values
    numeric = is_number.sum(axis=0) > grid.is_text.sum(axis=0)
    roles = _roles(grid, header, numeric, keyword("".join(rows[-1:])) in _TOTALS, choice)
    data = np.array([j not in roles for j in range(len(header))], bool)

    real = is_number.any(axis=1, where=data)
    if not real.any():
        tests = [header[j] for j, role in roles.items() if role == titles.TEST]
        titles.check_samples(label, [], tests, False, notes)
        raise InputError(
            f"{label} holds no numbers{' that are data' * bool(numeric.any())}. Its first titles "
            f"are {examples(filter(None, grid.header))}. It needs a header, names in the first "
            "column, and a number in each other cell."
        )
    texts, counts = (x.sum(axis=0, where=real[:, None]) for x in (grid.is_text, is_number))
    for j in np.flatnonzero(data & (texts >= counts) & (counts > real.sum() / 10)):
        notes.warn(f'{label}: column "{header[j]}" mixes text with numbers and was left out.')
    data &= counts > texts
    real = _real_rows(grid, rows, real, data, notes)
    roles |= dict.fromkeys(np.flatnonzero(data).tolist(), titles.MEAN)
    sums = _clear_totals(rows, grid.values, real, data)
    if sums := sums + _clear_totals(header, grid.values.T, data, real):
        notes.drop("totals", len(sums))
        notes.say(f"{label}: left out for summing up the others: {examples(sums)}.")
    samples = np.flatnonzero(data).tolist()

    others = [j for j in np.flatnonzero(~data).tolist() if j != names]
    filled = [j for j in others if counts[j] or texts[j]]
    roles = dict.fromkeys(others, "empty") | dict.fromkeys(filled, titles.DESCRIPTION) | roles
    notes.account(label, header, roles | dict.fromkeys(samples, titles.VALUES))
    notes.drop("empty_columns", sum(bool(grid.header[j]) for j in set(others) - set(filled)))
    notes.drop("descriptive_columns", len(filled))
    if filled:
        shown = examples((header[j] or f"number {j + 1}" for j in filled), 8)
        notes.say(f"{label}: {counted(len(filled), 'column')} read as descriptions: {shown}.")
    fields = sorted(filled, key=lambda j: bool(numeric[j]))[:50]  # names come before numbers
    columns = [header[j] or f"column {j + 1}" for j in samples]
    return Matrix(
        label,
        compact(grid.values, real, data),
        list(compress(rows, real)),
        columns if any(grid.header) else [str(k + 1) for k in range(len(samples))],
        {header[j] or str(j + 1): [*compress(grid.column(j), real)] for j in fields},
        {key: ["".join(row[j : j + 1]) for j in samples] for key, row in grid.about.items()},
        as_text(index.name) if names is None else header[names],
        None if grid.lines is None else grid.lines[real],
        (names is None and isinstance(index, pd.RangeIndex), not any(grid.header)),
    )


def _roles(
    grid: Grid, header: list[str], numeric: np.ndarray, summed: bool, choice: Choice
) -> dict[int, str]:
    """Return the columns that are no data: by the user's word, the format's, or their titles."""
    roles = {} if grid.names is None else {grid.names: titles.NAMES}
    if grid.names and keyword(header[0]) in COUNTER_TITLES and header[grid.names]:
        roles[0] = "row numbers"
    rest = [j for j in range(len(header)) if j not in roles]
    chosen, dropped = titles.matching(choice.keep, header), titles.matching(choice.drop, header)
    if chosen.any():
        roles |= {j: "not in --keep-columns" for j in rest if not chosen[j]}
    elif grid.samples:
        roles |= dict.fromkeys(set(rest) - set(grid.samples), titles.DESCRIPTION)
    else:
        values = grid.values[:-1] if summed else grid.values  # a total of p-values is none
        roles |= titles.not_samples(header, values, [j for j in rest if numeric[j]], choice.known)
    return roles | {j: "in --drop-columns" for j in rest if dropped[j]}


def _real_rows(
    grid: Grid, rows: list[str], measured: np.ndarray, data: np.ndarray, notes: Notes
) -> np.ndarray:
    """A row without numbers is an unmeasured node, unless it holds text, such as units."""
    worded, real = grid.is_text.any(axis=1, where=data), measured.copy()
    for i in np.flatnonzero(~measured & ~worded):
        real[i] = keyword(rows[i]) not in CORNER_TITLES
    notes.drop("rows_without_numbers", (~real).sum())
    if named := list(filter(None, compress(rows, worded & ~measured))):
        notes.warn(f"{grid.label}: rows of text, not of numbers, were left out: {examples(named)}.")
    nameless = np.array([not name for name in rows], bool)
    extra = np.array([bool(_BOOKKEEPING.fullmatch(name)) for name in rows], bool)
    notes.drop("rows_without_a_name", lost := int((nameless & measured).sum()))
    notes.drop("bookkeeping_rows", extra.sum())
    if nameless.all():
        raise InputError(f"{grid.label}: the column of names is empty. Fill it in, or remove it.")
    if lost:
        notes.warn(f"{grid.label}: {counted(lost, 'row')} without a name left out.")
    real &= ~nameless & ~extra
    for i in np.flatnonzero(worded & real)[:1].tolist():
        j = int((grid.is_text[i] & data).argmax())
        raise InputError(
            f'{grid.place(i, j)}: "{grid.column(j)[i][:50]}" is not a number. Correct it, or '
            "write NA if the value is missing."
        )
    return real


def _clear_totals(
    names: list[str], values: np.ndarray, own: np.ndarray, across: np.ndarray
) -> list[str]:
    """Clear `own` where a "Total" or "Mean" really is that of the other rows; return its name."""
    suspects = [i for i in np.flatnonzero(own) if keyword(names[i]) in _TOTALS]
    rest = own & ~np.isin(np.arange(len(own)), suspects)
    for i in suspects:
        seen = across & np.isfinite(values[i])
        sums = np.nan_to_num(values[np.ix_(rest, seen)], posinf=0, neginf=0).sum(axis=0)
        size = max(rest.sum(), 1)
        near = (np.allclose(values[i, seen], sums / n, 0.01, 0.01 * size / n) for n in (1, size))
        own[i] = not any(near)
    return [names[i] for i in suspects if not own[i]]
