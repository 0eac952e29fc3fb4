"""GFF3 and GTF: nine columns, with bounds counted from 1, and the names among the attributes."""

import re
from collections import defaultdict
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.regions import Gene, position
from jmodnet.readers.text import clean

HOLDS = "genes"
# The first kind of feature that the file has stands for its genes. The Sequence Ontology has many
# types of gene: pseudogene, snoRNA_gene, transposable_element_gene and so on.
_KINDS = (r"(\w+_)?(pseudo)?gene", "transcript|mRNA", "exon", "CDS", r"\w*RNA|\w+_transcript")
_ATTRIBUTES = ("locus_tag", "gene_id", "ID", "Name", "gene", "gene_name")
_GTF_ATTRIBUTE = re.compile(r'([^\s;=]+) +(?:"([^"]*)"|([^\s;]+))')
_GFF_ATTRIBUTES = re.compile(r"\s*[^\s;=]+=")


class _Feature(NamedTuple):
    place: str
    cells: list[str]
    about: dict[str, str]


def matches(lines: list[tuple[int, str]]) -> bool:
    return not lines or lines[0][1].count("\t") >= 8


def read(
    lines: list[tuple[int, str]], notes: Notes, label: str, attribute: str | None
) -> tuple[dict[str, list[Gene]], dict[str, int]]:
    """Return the genes of each chromosome, and the length of those that are circular."""
    features, loose, circular = _features(lines, label)
    offered = dict.fromkeys(key for feature in features for key in feature.about)
    common = (k for k in _ATTRIBUTES if 2 * sum(k in f.about for f in features) > len(features))
    attribute = attribute or next(common, "")
    if attribute not in offered:
        raise InputError(f"{label}: name the genes with --attribute: {examples(offered, 20)}.")
    others = _outside([feature for feature in loose if attribute in feature.about], features)
    starts = _starts(features + others, attribute, notes)
    genes = defaultdict(list)
    for (chromosome, name, forward), start in starts.items():
        genes[chromosome].append(Gene(name, start, forward))
    shown = examples(name for _, name, _ in starts)
    notes.say(
        f"{label}: {counted(len(starts), 'gene')}, named by {attribute} (--attribute): {shown}."
    )
    return genes, circular


def _features(
    lines: list[tuple[int, str]], label: str
) -> tuple[list[_Feature], list[_Feature], dict[str, int]]:
    """Return the features of the best kind, others that have no parent, and the circles."""
    ranks: dict[str, int | None] = {}
    best, circular = len(_KINDS), {}
    found: list[tuple[int, _Feature]] = []
    for number, line in lines:
        place, cells = f"{label}, line {number}", line.strip().split("\t")
        if len(cells) < 9:
            raise InputError(f"{place}: GFF and GTF have nine columns, separated by tabs.")
        if "Is_circular=true" in cells[8]:
            circular[cells[0]] = position(cells[4], place)
        if (kind := cells[2].strip()) not in ranks:
            ranks[kind] = next((k for k, own in enumerate(_KINDS) if re.fullmatch(own, kind)), None)
        if (rank := ranks[kind]) is None:
            continue
        best = min(best, rank)
        if rank == best or (_GFF_ATTRIBUTES.match(cells[8]) and "Parent=" not in cells[8]):
            found.append((rank, _Feature(place, cells, _attributes(cells[8]))))
    if not found:
        raise InputError(f"{label} has no gene, transcript, exon or CDS. Give a gene annotation.")
    ids = {feature.about.get("ID") for rank, feature in found if rank == best} - {None}
    main = [f for rank, f in found if rank == best and f.about.get("Parent") not in ids]
    return main, [f for rank, f in found if rank > best and "Parent" not in f.about], circular


def _outside(features: list[_Feature], genes: list[_Feature]) -> list[_Feature]:
    """Return the features that start in no gene of their strand: they are genes themselves."""
    spans = defaultdict(list)
    for place, cells, _ in genes if features else ():
        spans[cells[0], cells[6]].append((position(cells[3], place), position(cells[4], place)))
    ordered = {key: np.array(sorted(own)).T for key, own in spans.items()}
    reach = {key: np.maximum.accumulate(ends) for key, (_, ends) in ordered.items()}

    def inside(feature: _Feature) -> bool:
        key, start = (feature.cells[0], feature.cells[6]), position(feature.cells[3], feature.place)
        before = ordered[key][0].searchsorted(start, "right") if key in ordered else 0
        return bool(before and reach[key][before - 1] >= start)

    return [feature for feature in features if not inside(feature)]


def _attributes(text: str) -> dict[str, str]:
    if _GFF_ATTRIBUTES.match(text):
        pairs = (item.partition("=") for item in text.split(";"))
        return {key.strip(): unquote(value) for key, _, value in pairs}
    return {key: quoted or bare for key, quoted, bare in _GTF_ATTRIBUTE.findall(text)}


def _starts(
    features: list[_Feature], attribute: str, notes: Notes
) -> dict[tuple[str, str, bool], int]:
    """Return the first base of each (chromosome, name, forward)."""
    starts: dict[tuple[str, str, bool], int] = {}
    for place, cells, about in features:
        name = clean(about.get(attribute, ""))
        name = re.sub(r"^gene[:-]", "", name) if attribute == "ID" else name
        if not name or cells[6] not in ("+", "-"):
            notes.drop("genes_without_a_name_or_strand", 1)
            continue
        key = (cells[0], name, cells[6] == "+")
        start = position(cells[3 if key[2] else 4], place) - 1
        starts[key] = (min if key[2] else max)(start, starts.get(key, start))
    return starts
