"""Peaks and genes on chromosomes, and the lines of the files that hold them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from jmodnet.errors import InputError
from jmodnet.readers import files, tables, workbook
from jmodnet.readers.delimited import split_each_line
from jmodnet.readers.notes import Notes
from jmodnet.readers.text import clean, keyword, words

CHROMOSOME_TITLES = words("chr chrom chromosome seqnames seqname seqid contig")
_START_TITLES = words("start chromstart peakstart")
_END_TITLES = words("end chromend peakend stop")
_POSITION = re.compile(r"[0-9]{1,15}(\.0)?|[0-9](\.[0-9]+)?e\+?(0?[0-9]|1[0-4])")  # R writes 1e+05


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


@dataclass(frozen=True)
class PeakFile:
    label: str
    header: list[str] | None
    rows: list[list[str]]
    lines: list[int]

    def column(self, titles: Sequence[str]) -> int | None:
        return tables.find_column(self.header, titles)

    def bounds(self) -> tuple[int, int, int] | None:
        """Return the columns that are titled as the chromosome, the start and the end."""
        chromosome, start, end = map(self.column, (CHROMOSOME_TITLES, _START_TITLES, _END_TITLES))
        return (
            None if chromosome is None or start is None or end is None else (chromosome, start, end)
        )


def numbered_lines(data: bytes, label: str) -> Iterator[tuple[int, str]]:
    """Yield the lines that are not empty, up to any sequences."""
    for number, line in enumerate(files.decode(data, label)[0].split("\n"), 1):
        if line.startswith(("##FASTA", ">")):
            return
        if line.strip():
            yield number, line


def read_peak_file(path: Any) -> PeakFile:
    """Unlike a table, a file of peaks may be empty: the regulator then binds nowhere."""
    label, data = files.label_of(path, ""), b"".join(files.read_blocks(path))
    if data.startswith(workbook.MARKS):
        table = tables.read_table(path, "peaks", Notes())
        cut = sorted(
            [*table.comments, *((int(n), table.row(i)) for i, n in enumerate(table.lines))]
        )
    else:
        cut = [(number, _cells(line)) for number, line in numbered_lines(data, label)]
    rows: list[list[str]] = []
    lines: list[int] = []
    header, begun = None, False
    for number, cells in cut:
        remark = re.match(r"#|```|(track|browser)(\s|$)", cells[0]) or not any(cells)
        if not begun and _is_header(cells, bool(remark)):  # what stood above it were titles
            header, rows, lines = [cells[0].lstrip("#"), *cells[1:]], [], []
        elif not remark and cells != header:
            begun = begun or sum(map(is_position, cells)) > 1
            rows.append(cells)
            lines.append(number)
    if header and rows and len(header) + 1 == len(rows[0]) and rows[0][-1]:  # R's row names
        header = ["", *header]
    return PeakFile(label, header, rows, lines)


def _is_header(cells: list[str], remark: bool) -> bool:
    titled = not set(map(keyword, cells)).isdisjoint(_START_TITLES)
    return len(cells) > 2 and (titled or (not remark and "start" in cells[1].lower()))


def _cells(line: str) -> list[str]:
    separator = next((mark for mark in "\t;," if line.count(mark) >= 2), None)
    ((_, cells),) = split_each_line([line.strip(" ")], separator or " ")
    return [clean(cell).strip('"') for cell in cells] or [""]


def is_position(cell: str) -> bool:
    return bool(_POSITION.fullmatch(cell))


def position(cell: str, place: str) -> int:
    if not is_position(cell):
        raise InputError(f'{place}: "{cell[:50]}" is not a position, a whole number from 0.')
    return int(float(cell))
