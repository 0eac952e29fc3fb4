"""MACS's table of peaks, NAME_peaks.xls, which is text. Unlike its BED files, it counts from 1."""

from jmodnet.readers.regions import Layout, PeakFile

HOLDS = "peaks"


def matches(file: PeakFile) -> bool:
    titled = file.bounds() == (0, 1, 2) and file.column(["length"]) == 3
    return titled and file.column(["pileup", "tags"]) is not None


def read(file: PeakFile) -> Layout:
    """MACS 1 counts the summit from the peak's start, and broad peaks have none."""
    summit, strength = file.column(["abssummit", "summit"]), file.column(["foldenrichment"])
    offset = summit != file.column(["abssummit"])
    name = file.column(["name"]) or len(file.rows[0])
    return Layout("MACS", 0, 1, 2, 1, name, strength, summit, offset)
