"""A network from binding peaks: a regulator binds the genes that start near one of its peaks."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pandas as pd

from jmodnet.errors import InputError
from jmodnet.readers import files
from jmodnet.readers.notes import Notes, counted, examples, side_by_side
from jmodnet.readers.tables import read_table
from jmodnet.readers.text import clean

# The first kind of feature that the file has stands for its genes.
_FEATURES = (
    ("gene", "pseudogene", "ncRNA_gene", "tRNA_gene", "rRNA_gene", "protein_coding_gene"),
    ("transcript", "mRNA"),
    ("exon",),
    ("CDS",),
)
_ATTRIBUTES = ("locus_tag", "gene_id", "ID", "Name", "gene", "gene_name")
_GTF_ATTRIBUTE = re.compile(r'([^\s;=]+) +(?:"([^"]*)"|([^\s;]+))')
_POSITION = re.compile(r"[0-9]{1,15}|[0-9](\.[0-9]+)?e\+?(0?[0-9]|1[0-4])")  # R writes 1e+05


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
    """Link each (regulator, BED file) to the genes of a GFF or GTF file.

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
        own = list(_read_peaks(path, None if name_column else regulator, summit))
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
    notes.say(f"{counted(len(links), 'link')} from {counted(len(assayed), 'regulator')}.")
    if idle := sorted(assayed - set(links["regulator"])):
        notes.warn(f"No peak is near a gene for {examples(idle)}.")
        links = pd.concat([links.astype(object), pd.DataFrame({"regulator": idle})])
    return links


def regulator_of(path: Any) -> str:
    """Name a regulator after its file: dosR_peaks.narrowPeak.gz is dosR."""
    return clean(re.sub(r"[._-](peaks|summits)$", "", files.unpacked_name(path).stem))


def _lines(path: Any) -> Iterator[tuple[str, str]]:
    """Yield the lines that hold records, each after its place."""
    label = files.label_of(path, "")
    text = files.decode(files.read_unpacked(path), label)[0]
    for number, line in enumerate(text.split("\n"), 1):
        if line.startswith(("##FASTA", ">")):
            return
        if line.strip() and not line.lstrip().startswith(("#", "```")):
            yield f"{label}, line {number}", line


def _position(cell: str, place: str) -> int:
    if not _POSITION.fullmatch(cell):
        raise InputError(f'{place}: "{cell[:50]}" is not a position, a whole number from 0.')
    return int(float(cell))


def _read_peaks(path: Any, regulator: str | None, summit: bool) -> Iterator[Peak]:
    started = False
    for place, line in _lines(path):
        separator = next((mark for mark in "\t,;" if line.count(mark) >= 2), None)
        cells = [clean(cell).strip('"') for cell in line.strip().split(separator)]
        header = not started and len(cells) > 2 and "start" in cells[1].lower()
        if header or re.match(r"(track|browser)\s", line):
            continue
        started = True
        if len(cells) < (4 if regulator is None else 3):
            raise InputError(
                f"{place}: a BED line has a chromosome, a start and an end, and with --name-column "
                "then the regulator. Convert the peaks to BED or narrowPeak."
            )
        first, end = _position(cells[1], place), _position(cells[2], place)
        if end < first:
            raise InputError(f"{place}: the peak ends before it starts. Swap the two columns.")
        last = max(end - 1, first)
        # narrowPeak has 10 columns and broadPeak 9, where plain BED would have a colour.
        called = len(cells) == 10 or files.suffix_of(path) == ".broadpeak"
        if summit:
            offset = cells[9] if len(cells) == 10 else "-1"
            first = last = (
                (first + last) // 2 if offset == "-1" else first + _position(offset, place)
            )
        try:
            strength = float(cells[6 if called else 4])
        except (IndexError, ValueError):
            strength = 0.0
        yield Peak(regulator or cells[3], cells[0], first, last, strength)


def _attributes(text: str) -> dict[str, str]:
    if re.match(r"\s*[^\s;=]+=", text):
        pairs = (item.partition("=") for item in text.split(";"))
        return {key.strip(): unquote(value) for key, _, value in pairs}
    return {key: quoted or bare for key, quoted, bare in _GTF_ATTRIBUTE.findall(text)}


def _read_genes(
    path: Any, attribute: str | None, notes: Notes
) -> tuple[dict[str, list[Gene]], dict[str, int]]:
    """Return the genes of each chromosome, and the length of those that are circular."""
    label = files.label_of(path, "")
    rank = {feature: k for k, kind in enumerate(_FEATURES) for feature in kind}
    best, circular = len(_FEATURES) - 1, {}
    records: list[tuple[str, list[str], dict[str, str]]] = []
    for place, line in _lines(path):
        cells = line.strip().split("\t")
        if len(cells) < 9:
            raise InputError(f"{place}: GFF and GTF have nine columns, separated by tabs.")
        if "Is_circular=true" in cells[8]:
            circular[cells[0]] = _position(cells[4], place)
        if (own := rank.get(cells[2], len(_FEATURES))) < best:
            best, records = own, []
        if own == best:
            records.append((place, cells, _attributes(cells[8])))
    if not records:
        raise InputError(f"{label} has no gene, transcript, exon or CDS. Give a gene annotation.")
    offered = dict.fromkeys(key for _, _, about in records for key in about)
    common = (key for key in _ATTRIBUTES if 2 * sum(key in r[2] for r in records) > len(records))
    attribute = attribute or next(common, None)
    if attribute not in offered:
        raise InputError(f"{label}: name the genes with --attribute: {examples(offered, 20)}.")
    starts: dict[tuple[str, str, bool], int] = {}
    for place, cells, about in records:
        name = clean(about.get(attribute or "", ""))
        name = re.sub(r"^gene[:-]", "", name) if attribute == "ID" else name
        if not name or cells[6] not in ("+", "-"):
            notes.drop("genes_without_a_name_or_strand", 1)
            continue
        key = (cells[0], name, cells[6] == "+")
        start = _position(cells[3 if key[2] else 4], place) - 1
        starts[key] = (min if key[2] else max)(start, starts.get(key, start))
    genes = defaultdict(list)
    for (chromosome, name, forward), start in starts.items():
        genes[chromosome].append(Gene(name, start, forward))
    shown = examples(name for _, name, _ in starts)
    notes.say(
        f"{label}: {counted(len(starts), 'gene')}, named by {attribute} (--attribute): {shown}."
    )
    return genes, circular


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
