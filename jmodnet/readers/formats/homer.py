"""HOMER's peaks: an id, then the chromosome, the bounds counted from 1, the strand and a score."""

from jmodnet.readers.regions import Layout, bounds
from jmodnet.readers.tables import Table


def peaks(table: Table) -> Layout | None:
    """A factor's peak is centred on its summit, so there is no column for that."""
    if not (titled := bounds(table)):  # and it is no BED
        return Layout("HOMER", 1, 2, 3, 1, 0, 5)
    first, score = table.header[0].lstrip("#"), ["normalizedtagcount", "peakscore", "stat"]
    if first != "PeakID" and "(cmd" not in first and table.find(score[:1]) is None:
        return None
    return Layout("HOMER", *titled, 1, table.find(["peakid"]) or 0, table.find(score))
