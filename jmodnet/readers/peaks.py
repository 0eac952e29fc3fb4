"""A network from binding peaks: a regulator binds the genes that start near one of its peaks."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from jmodnet.errors import InputError
from jmodnet.readers import files, formats, regions
from jmodnet.readers.gff import read_genes
from jmodnet.readers.matching import Matcher
from jmodnet.readers.notes import Notes, counted, examples, side_by_side
from jmodnet.readers.regions import Gene, Layout, Peak, position
from jmodnet.readers.tables import Table, read_table
from jmodnet.readers.text import clean, words

_STRENGTH_TITLES = words("signalvalue signal foldenrichment enrichment score")
_SUMMIT_TITLES = words("abssummit summit peak summitoffset peakcenter center")


def peaks_to_network(
    peaks: Sequence[tuple[str, Any]],
    genes: Any,
    notes: Notes,
    *,
    upstream: int = 500,
    downstream: int = 100,
    summit: bool = False,
    name_column: bool = False,
    attribute: str | None = None,
    chromosomes: Any = None,
) -> pd.DataFrame:
    """Link each (regulator, file of peaks) to the genes of a GFF or GTF file.

    Columns: regulator, target, distance (of the nearest peak, negative upstream), and weight (of
    the strongest) if all peaks have one. A regulator without targets has one row with none.
    """
    if upstream < 0 or downstream < 0 or max(upstream, downstream) > 10**9:
        raise InputError("--upstream and --downstream are numbers of bases, from 0 to 1e9.")
    renamed = {}
    if chromosomes is not None:
        table = read_table(chromosomes, "chromosomes", notes)
        renamed = dict(zip(table.column(0), table.column(1), strict=True))
    starts, circular = read_genes(genes, attribute, notes)
    rows: list[tuple[str, str, int, float]] = []
    assayed = set() if name_column else {regulator for regulator, _ in peaks}
    for regulator, path in peaks:
        found: dict[str, list[Peak]] = defaultdict(list)
        for peak in _read_peaks(path, None if name_column else regulator, summit, notes):
            found[peak.chromosome].append(peak)
            assayed.add(peak.regulator)
        sides = (files.label_of(path, ""), found), (files.label_of(genes, ""), starts)
        for own, name in _match_chromosomes(sides, renamed, notes).items():
            rows += _link(found[own], starts[name], circular.get(name), upstream, downstream)
    if not rows:
        raise InputError(
            f"No peak lies within {upstream} bases upstream or {downstream} downstream of a gene's "
            "start. Check that the files are of one assembly, or widen --upstream and --downstream."
        )
    pairs = pd.DataFrame(rows, columns=["regulator", "target", "distance", "weight"])
    nearest = pairs.iloc[np.lexsort((pairs["distance"], pairs["distance"].abs()))]
    by_link = nearest.groupby(["regulator", "target"], as_index=False)
    links = by_link.agg({"distance": "first", "weight": "max"})
    if not (pairs["weight"] > 0).all():  # a weight of 0 would be read as no link
        links = links.drop(columns="weight")
        if (pairs["weight"] > 0).any():
            notes.warn("Some peaks have no signal or score above 0, so the links have no weights.")
    notes.say(f"{counted(len(links), 'link')} from {counted(len(assayed), 'regulator')}.")
    if idle := sorted(assayed - set(links["regulator"])):
        notes.warn(f"No peak is near a gene for {examples(idle)}.")
        links = pd.concat([links.astype(object), pd.DataFrame({"regulator": idle})])
    return links


def regulator_of(path: Any) -> str:
    """Name a regulator after its file: dosR_peaks.narrowPeak.gz is dosR."""
    return clean(re.sub(r"[._-](peaks|summits)$", "", files.unpacked_name(path).stem))


def _read_peaks(path: Any, regulator: str | None, summit: bool, notes: Notes) -> Iterator[Peak]:
    if not len(file := regions.read_peak_table(path)):
        return
    layout = formats.read("peaks", file) or _titled_layout(file)
    notes.say(f"{file.label}: {layout.kind}, with bases counted from {layout.origin}.")
    if summit and layout.summit is None:
        notes.say(f"{file.label} has no summits, so each peak's middle counts.")
    needed = max(*layout[1:4], 0 if regulator else layout.name, summit * (layout.summit or 0))
    for i, cells in enumerate(file.rows()):
        place = file.place(i)
        if len(cells) <= needed:
            raise InputError(
                f"{place} has too few cells for {layout.kind}. A peak has a chromosome, a start "
                "and an end, and with --name-column then the regulator."
            )
        start, end = position(cells[layout.start], place), position(cells[layout.end], place)
        if end < start:
            raise InputError(f"{place}: the peak ends before it starts. Swap the two columns.")
        first = start - layout.origin
        last = max(end - 1, first)
        if summit and (layout.summit is None or cells[layout.summit] == "-1"):
            first = last = (first + last) // 2
        elif summit and layout.summit is not None:
            at = position(cells[layout.summit], place) + start * layout.offset
            if not start <= at <= end:
                raise InputError(f"{place}: the summit lies outside the peak. Leave out --summit.")
            first = last = at - layout.origin
        strength = 0.0
        if layout.strength is not None:
            with suppress(IndexError, ValueError):
                strength = float(normalize("NFKC", cells[layout.strength]).replace(",", "."))
        name = regulator or cells[layout.name]
        yield Peak(name, cells[layout.chromosome], first, last, strength)


def _titled_layout(file: Table) -> Layout:
    """A table with titled bounds counts as BED does, unless its lengths or R's titles say no."""
    chromosome, start, end = regions.bounds(file) or (0, 1, 2)
    length, summit = file.find(["width", "length"]), file.find(_SUMMIT_TITLES)
    first = {j: position(cell) for j, cell in enumerate(file.row(0)) if regions.is_position(cell)}
    span = first.get(end, 0) - first.get(start, 0)
    from_one = first[length] == span + 1 if length in first else file.find(["seqnames"]) is not None
    offset = summit not in first or first[summit] < first.get(start, 0)
    name = file.find(words("regulator tf factor name"))
    name = end + 1 if name is None else name
    strength = file.find(_STRENGTH_TITLES)
    return Layout("a table", chromosome, start, end, int(from_one), name, strength, summit, offset)


def _plain(chromosome: str) -> str:
    name = re.sub(r"^chr(om(osome)?)?_?(?=.)", "", chromosome.lower())
    return "m" if name in ("mt", "mito") else name


def _match_chromosomes(sides: Any, renamed: Mapping[str, str], notes: Notes) -> dict[str, str]:
    """Match names that differ only in "chr" or in case. Each side is a file and its chromosomes."""
    (label, peaks), (annotation, genes) = sides
    plain = Matcher(genes, [([name], [_plain(name)]) for name in genes])
    meant = {name: renamed.get(name) or name for name in sorted(peaks)}
    found = {name: plain.find(own) or plain.find(_plain(own)) for name, own in meant.items()}
    matched = {name: match for name, match in found.items() if match}
    if changed := [f"{name} = {match}" for name, match in matched.items() if name != match]:
        notes.say(f"{label}: chromosomes were matched as {examples(changed)}.")
    if others := [name for name in meant if name not in matched]:
        lost, total = (sum(len(peaks[name]) for name in names) for names in (others, peaks))
        message = (
            f"{label}: {lost:,} of its {counted(total, 'peak')} lie on chromosomes that have no "
            f"genes in {annotation}.{side_by_side((label, others), (annotation, genes))}"
            "\nIf these are the same sequences of one assembly, give --chromosomes a table with "
            "the peaks' name and then the genes' name on each line."
        )
        if 2 * lost > total:
            raise InputError(message)
        notes.drop("peaks_on_other_chromosomes", lost)
        notes.warn(message)
    return matched


def _link(
    peaks: list[Peak], genes: list[Gene], circle: int | None, upstream: int, downstream: int
) -> Iterator[tuple[str, str, int, float]]:
    """Yield regulator, gene, distance and strength wherever a peak overlaps a gene's window."""
    if circle:
        genes = [g._replace(start=g.start + turn) for g in genes for turn in (-circle, 0, circle)]
    for forward in (True, False):
        own = sorted((gene for gene in genes if gene.forward == forward), key=lambda g: g.start)
        starts = np.array([gene.start for gene in own], np.int64)
        before, after = (upstream, downstream) if forward else (downstream, upstream)
        begins = np.searchsorted(starts, [peak.first - after for peak in peaks], "left")
        ends = np.searchsorted(starts, [peak.last + before for peak in peaks], "right")
        for peak, begin, end in zip(peaks, begins.tolist(), ends.tolist(), strict=True):
            for gene in own[begin:end]:
                offset = min(max(gene.start, peak.first), peak.last) - gene.start
                yield peak.regulator, gene.name, offset if forward else -offset, peak.strength
