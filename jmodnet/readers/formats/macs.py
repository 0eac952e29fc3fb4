"""MACS's table of peaks, NAME_peaks.xls, which is text. Unlike its BED files, it counts from 1."""

from jmodnet.readers.regions import Layout, bounds
from jmodnet.readers.tables import Table


def peaks(table: Table) -> Layout | None:
    """MACS 1 counts the summit from the peak's start, and broad peaks have none."""
    titled = bounds(table)
    if not titled or None in (table.find(["length"]), table.find(["pileup", "tags"])):
        return None
    summit, strength = table.find(["abssummit", "summit"]), table.find(["foldenrichment"])
    name = table.find(["name"])
    name = len(table.header) if name is None else name
    return Layout("MACS", *titled, 1, name, strength, summit, summit != table.find(["abssummit"]))
