"""Split text into rows of cells, whatever separates and quotes them."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

from jmodnet.errors import InputError

Rows = Iterator[tuple[int, list[str]]]  # each with its line number

LONGEST = 1_000_000  # cells in a line, and characters in a cell
_SAMPLE_LINES = 200
# Also the lines above the tables of GEO's SOFT, GO's GAF and ARACNe.
_REMARK = re.compile(r"# |##|```|[!^#][^\t,;=]* = |![^\t]*$|>  ")
DECLARED = re.compile(r'"?sep=(.)"?[\t;,]*$', re.IGNORECASE)  # as Excel writes it


def find_separator(lines: list[str], *, spaces: bool = True) -> str:
    """Return the separator that splits most lines alike. `spaces=False` suits a plain list."""
    if declared := DECLARED.match(lines[0]):
        return declared[1] if declared[1] in "\t;,| " else "\t"
    filled = (line for line in lines if line.strip())
    uncommented = (line for line in filled if not _REMARK.match(line))
    sample = [line[:100_000] for line in islice(uncommented, _SAMPLE_LINES)]
    # Titles above a short table can outnumber its rows, so the end counts twice.
    sample += sample[len(sample) // 2 :]
    for rivals in ("\t", ";,", " ", "|") if spaces else ("\t", ";,"):
        agreement = {}
        for separator in rivals:
            widths = [len(cells) for _, cells in split_each_line(sample, separator)]
            split = Counter(width for width in widths if width > 1)
            if split and 2 * split.total() >= len(widths):
                agreement[separator] = split.most_common(1)[0][1]
        if agreement:
            return max(agreement, key=agreement.__getitem__)
    return "\t"


def split_blocks(blocks: Iterable[list[str]], separator: str, label: str) -> Rows:
    """Yield the rows of blocks of lines. In a block with a stray quote, every line is a row."""
    before = 0
    for lines in blocks:
        longest = max(lines, key=len)
        if len(longest) > LONGEST:
            place = f"{label}, line {before + lines.index(longest) + 1}"
            _check_long_line(longest, separator, place)
        split = split_each_line
        if any('"' in line for line in filter(None, lines)):
            with suppress(csv.Error):
                deque(split_quoted(lines, separator), maxlen=0)
                split = split_quoted
        if longest:
            yield from ((before + number, cells) for number, cells in split(lines, separator))
        before += len(lines)


def _check_long_line(line: str, separator: str, place: str) -> None:
    cells = line.count(separator) + 1
    longest = 0 if cells > LONGEST else max(map(len, line.split(separator)))
    if max(cells, longest) > LONGEST:
        what = f"a cell of {longest:,} characters" if longest else f"{cells:,} cells"
        raise InputError(
            f"{place} has {what}, and the limit is {LONGEST:,}. The file may have lost its line "
            "ends, or be no table: export it again."
        )


def split_quoted(lines: Iterable[str], separator: str) -> Rows:
    """Yield rows whose quoted cells may span lines. Raise csv.Error if a quote is stray."""
    ended = (line.strip(" ") + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
    last = 0
    for cells in reader:
        if reader.line_num > last + 1:
            swallowed = (cell.count(separator) for cell in cells if "\n" in cell)
            if max(swallowed, default=0) >= max(len(cells) - 1, 1):
                raise csv.Error("two stray quotes enclose whole rows")
        yield last + 1, cells
        last = reader.line_num


def split_each_line(lines: Iterable[str], separator: str) -> Rows:
    """Yield one row for each line, taking a quote that is never closed as plain text."""
    for number, line in enumerate(lines, 1):
        cells = line.split() if separator == " " else line.split(separator)
        if '"' in line and line.count('"') % 2 == 0:
            with suppress(csv.Error):
                [cells] = csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True)
        yield number, cells
