"""BED, narrowPeak, broadPeak and gappedPeak, and IDR's files, which add columns to these."""

from jmodnet.readers import files
from jmodnet.readers.regions import Layout, bounds, is_position, position
from jmodnet.readers.tables import Table


def peaks(table: Table) -> Layout | None:
    """Any table that does not title its bounds, but for HOMER's, which has a strand fifth."""
    rows = table.head().rows(20)
    row, suffix = rows[0], files.suffix_of(table.label)
    homer = len(row) > 4 and row[4] in ("+", "-") and is_position(row[2]) and is_position(row[3])
    if bounds(table) or (homer and position(row[2]) <= position(row[3])):
        return None
    plain = Layout("BED", 0, 1, 2, strength=4)
    if len(row) >= 12 and _has_blocks(row):
        return plain._replace(kind="gappedPeak", strength=12) if len(row) == 15 else plain
    if len(row) >= 10 and (suffix == ".narrowpeak" or all(map(_has_summit, rows))):
        return plain._replace(kind="narrowPeak", strength=6, summit=9)
    # Where broadPeak has its signal, BED has a position.
    broad = len(row) >= 9 and any(not r[6].isdecimal() for r in rows if len(r) > 6)
    if suffix == ".broadpeak" or (broad and len(row) in (9, 10, 17)):
        return plain._replace(kind="broadPeak", strength=6)
    return plain


def _has_blocks(row: list[str]) -> bool:
    """BED12 gives their number, their sizes, and their starts from 0."""
    sizes, starts = (cell.strip(",").split(",") for cell in row[10:12])
    return row[9] == str(len(sizes)) == str(len(starts)) and starts[0] == "0"


def _has_summit(row: list[str]) -> bool:
    if len(row) < 10 or not all(map(is_position, row[1:3])):
        return False
    length = position(row[2]) - position(row[1])
    return row[9] == "-1" or (row[9].isdecimal() and int(row[9]) <= length)
