"""Peaks and genes on chromosomes, and the tables that hold peaks."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table, read_table
from jmodnet.readers.text import keyword, words

_CHROMOSOME = words("chr chrom chromosome seqnames seqname seqid contig")
_START, _END = words("start chromstart peakstart"), words("end chromend peakend stop")
_POSITION = re.compile(r"\d{1,15}(\.0)?|\d(\.\d+)?[eE]\+?(0?\d|1[0-4])")  # R writes 1e+05
_GROUPED = re.compile(r"[1-9]\d{0,2}([,. ]\d{3}){1,4}")


class Gene(NamedTuple):
    name: str
    start: int  # its first transcribed base, counted from 0
    forward: bool


class Peak(NamedTuple):
    regulator: str
    chromosome: str
    first: int  # the first and last base that it covers, counted from 0
    last: int
    strength: float


class Layout(NamedTuple):
    """Which column of a file of peaks holds what."""

    kind: str
    chromosome: int
    start: int
    end: int
    origin: int = 0  # the number of a chromosome's first base; from 0, the end is left out
    name: int = 3
    strength: int | None = None
    summit: int | None = None
    offset: bool = True  # the summit is counted from the peak's start


def bounds(table: Table) -> tuple[int, int, int] | None:
    """Return the columns that are titled as the chromosome, the start and the end."""
    chromosome, start, end = map(table.find, (_CHROMOSOME, _START, _END))
    return None if chromosome is None or start is None or end is None else (chromosome, start, end)


def read_peak_table(path: Any) -> Table:
    """Unlike other tables, one of peaks may be empty: the regulator then binds nowhere."""
    table = read_table(path, "peaks", Notes(), empty=True)
    remarks = [bool(re.match(r"(track|browser)(\s|$)", cell)) for cell in table.column(0)]
    table = table.select(~np.array(remarks, bool))
    rows = table.head().rows()
    first = next((i for i, row in enumerate(rows) if sum(map(is_position, row)) > 1), 0)
    for i, row in reversed(list(enumerate(rows[: first or 1]))):
        if len(row) > 2 and ("start" in row[1].lower() or set(map(keyword, row)) & set(_START)):
            body = table.under(i).select(slice(max(first - i - 1, 0), None))
            return body.select(np.array(body.column(1), object) != body.header[1])  # joined files
    table = table.select(slice(first if all(len(row) < 3 for row in rows[:first]) else 0, None))
    # A comment is the header only if the peaks have positions under its start and its end.
    for _, cells in reversed(table.comments if rows else []):
        body = replace(table, header=cells[cells[0] == "#" :])
        ends = (bounds(body) or ())[1:]
        if ends and all(is_position(body.head(1).column(j)[0]) for j in ends):
            return body
    return table


def is_position(cell: str) -> bool:
    return bool(_POSITION.fullmatch(cell) or _GROUPED.fullmatch(cell))


def position(cell: str, place: str = "") -> int:
    if not is_position(cell):
        raise InputError(f'{place}: "{cell[:50]}" is not a position, a whole number from 0.')
    return int(float(re.sub("[,. ]", "", cell) if _GROUPED.fullmatch(cell) else cell))
