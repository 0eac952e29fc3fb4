"""Split text into rows of cells, whatever separates and quotes them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

Rows = Iterator[tuple[int, list[str]]]  # each with its line number

_SAMPLE_LINES = 200
DECLARED = re.compile(r'"?sep=(.)"?[\t;,]*$', re.IGNORECASE)  # as Excel writes it


def find_separator(lines: list[str], *, spaces: bool = True) -> str:
    """Return the separator that splits most lines alike. `spaces=False` suits a plain list."""
    if declared := DECLARED.match(lines[0]):
        return declared[1] if declared[1] in "\t;,| " else "\t"
    filled = (line for line in lines if line.strip())
    uncommented = (line for line in filled if not line.startswith(("# ", "##", "```")))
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


def split_quoted(lines: list[str], separator: str) -> Rows:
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
        if '"' in line and line.count('"') % 2 == 0:
            try:
                reader = csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True)
                yield number, next(reader)
                continue
            except csv.Error:
                pass
        yield number, line.split() if separator == " " else line.split(separator)
