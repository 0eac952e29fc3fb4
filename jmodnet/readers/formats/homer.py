"""HOMER's peaks: an id, then the chromosome, the bounds counted from 1, the strand and a score."""

from jmodnet.readers.formats import bed
from jmodnet.readers.regions import Layout, PeakFile
from jmodnet.readers.text import words

HOLDS = "peaks"
_SCORE_TITLES = words("normalizedtagcount peakscore stat")


def matches(file: PeakFile) -> bool:
    if file.header is None or file.bounds() is None:
        return not bed.matches(file)
    named = file.header[0] == "PeakID" or "(cmd" in file.header[0]
    return named or file.column(["normalizedtagcount"]) is not None


def read(file: PeakFile) -> Layout:
    """A factor's peak is centred on its summit, so there is no column for that."""
    bounds, score = file.bounds(), file.column(_SCORE_TITLES)
    name = file.column(["peakid"]) or 0
    return Layout("HOMER", *bounds or (1, 2, 3), 1, name, score if bounds else 5)
