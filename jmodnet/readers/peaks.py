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
from jmodnet.readers import files, formats
from jmodnet.readers.notes import Notes, counted, examples, side_by_side
from jmodnet.readers.regions import (
    Gene,
    Layout,
    Peak,
    PeakFile,
    is_position,
    numbered_lines,
    position,
    read_peak_file,
)
from jmodnet.readers.tables import read_table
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
    by_chromosome, circular = _read_genes(genes, attribute, notes)
    found: dict[str, list[Peak]] = defaultdict(list)
    assayed = set() if name_column else {regulator for regulator, _ in peaks}
    for regulator, path in peaks:
        own = list(_read_peaks(path, None if name_column else regulator, summit, notes))
        labels = files.label_of(path, ""), files.label_of(genes, "")
        matched = _match_chromosomes(own, by_chromosome, renamed, labels, notes)
        for peak in own:
            assayed.add(peak.regulator)
            if peak.chromosome in matched:
                found[matched[peak.chromosome]].append(peak)
    rows = [
        row
        for name, own in found.items()
        for row in _link(own, by_chromosome[name], circular.get(name), upstream, downstream)
    ]
    if not rows:
        raise InputError(
            f"No peak lies within {upstream} bases upstream or {downstream} downstream of a gene's "
            "start. Check that the files are of one assembly, or widen --upstream and --downstream."
        )
    pairs = pd.DataFrame(rows, columns=["regulator", "target", "distance", "weight"])
    nearest = pairs.iloc[np.lexsort((pairs["distance"], pairs["distance"].abs()))]
    links = nearest.groupby(["regulator", "target"], as_index=False).agg(
        {"distance": "first", "weight": "max"}
    )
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


def _read_genes(
    path: Any, attribute: str | None, notes: Notes
) -> tuple[dict[str, list[Gene]], dict[str, int]]:
    label = files.label_of(path, "")
    lines = numbered_lines(b"".join(files.read_blocks(path)), label)
    records = [pair for pair in lines if not pair[1].lstrip().startswith(("#", "```"))]
    if (form := formats.recognise("genes", records)) is None:
        raise InputError(
            f"{label}, line {records[0][0]}: GFF and GTF have nine columns, separated by tabs."
        )
    return form.read(records, notes, label, attribute)


def _read_peaks(path: Any, regulator: str | None, summit: bool, notes: Notes) -> Iterator[Peak]:
    file = read_peak_file(path)
    if not file.rows:
        return
    form = formats.recognise("peaks", file)
    layout = form.read(file) if form else _titled_layout(file)
    notes.say(f"{file.label}: {layout.kind}, with bases counted from {layout.origin}.")
    if summit and layout.summit is None:
        notes.say(f"{file.label} has no summits, so each peak's middle counts.")
    needed = [layout.chromosome, layout.start, layout.end]
    needed += [] if regulator else [layout.name]
    needed += [layout.summit] if summit and layout.summit is not None else []
    for line, cells in zip(file.lines, file.rows, strict=True):
        place = f"{file.label}, line {line}"
        if len(cells) <= max(needed):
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


def _titled_layout(file: PeakFile) -> Layout:
    """A table with titled bounds counts as BED does, unless its lengths or R's titles say no."""
    chromosome, start, end = file.bounds() or (0, 1, 2)
    length, summit = file.column(["width", "length"]), file.column(_SUMMIT_TITLES)
    first = {j: float(cell) for j, cell in enumerate(file.rows[0]) if is_position(cell)}
    span = first.get(end, 0) - first.get(start, 0)
    from_one = (
        first[length] == span + 1 if length in first else file.column(["seqnames"]) is not None
    )
    offset = summit not in first or first[summit] < first.get(start, 0)
    name = file.column(words("regulator tf factor name"))
    name = end + 1 if name is None else name
    strength = file.column(_STRENGTH_TITLES)
    return Layout("a table", chromosome, start, end, int(from_one), name, strength, summit, offset)


def _plain(chromosome: str) -> str:
    name = re.sub(r"^chr(om(osome)?)?_?(?=.)", "", chromosome.lower())
    return "m" if name in ("mt", "mito") else name


def _match_chromosomes(
    peaks: list[Peak],
    genes: Mapping[str, Any],
    renamed: Mapping[str, str],
    labels: tuple[str, str],
    notes: Notes,
) -> dict[str, str]:
    """Match names that differ only in "chr" or in case, and explain those that are left."""
    named = sorted({peak.chromosome for peak in peaks})
    plain = defaultdict(list)
    for name in genes:
        plain[_plain(name)].append(name)
    matched = {}
    for name in named:
        meant = renamed.get(name) or name
        options = [meant] if meant in genes else plain[_plain(meant)]
        if len(options) == 1:
            matched[name] = options[0]
    if changed := [f"{name} = {match}" for name, match in matched.items() if name != match]:
        notes.say(f"{labels[0]}: chromosomes were matched as {examples(changed)}.")
    if lost := sum(peak.chromosome not in matched for peak in peaks):
        message = (
            f"{labels[0]}: {lost:,} of its {counted(len(peaks), 'peak')} lie on chromosomes that "
            f"have no genes in {labels[1]}."
            + side_by_side((labels[0], (n for n in named if n not in matched)), (labels[1], genes))
            + "\nIf these are the same sequences of one assembly, give --chromosomes a table with "
            "the peaks' name and then the genes' name on each line."
        )
        if 2 * lost > len(peaks):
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
