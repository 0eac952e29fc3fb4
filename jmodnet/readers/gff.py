"""GFF3 and GTF: nine columns, with bounds counted from 1, and the names among the attributes."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple
from urllib.parse import unquote

from jmodnet.errors import InputError
from jmodnet.readers import files
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.regions import Gene, position
from jmodnet.readers.text import clean

# The first kind of feature that the file has stands for its genes. The Sequence Ontology has many
# types of gene: pseudogene, snoRNA_gene, transposable_element_gene and so on.
_KINDS = (r"(\w+_)?(pseudo)?gene", "transcript|mRNA", "exon", "CDS", r"\w*RNA|\w+_transcript")
_ATTRIBUTES = ("locus_tag", "gene_id", "ID", "Name", "gene", "gene_name")
_GTF_ATTRIBUTE = re.compile(r'([^\s;=]+) +(?:"([^"]*)"|([^\s;]+))')
_GFF_ATTRIBUTES = re.compile(r"\s*[^\s;=]+=")


class _Feature(NamedTuple):
    bounds: list[int]
    cells: list[str]
    about: dict[str, str]


def read_genes(
    path: Any, attribute: str | None, notes: Notes
) -> tuple[dict[str, list[Gene]], dict[str, int]]:
    """Return the genes of each chromosome, and the length of those that are circular."""
    label = files.label_of(path, "")
    text = files.decode(b"".join(files.read_blocks(path)), label)[0]
    numbered = enumerate(re.split("^(?:##FASTA|>)", text, maxsplit=1, flags=re.M)[0].split("\n"), 1)
    lines = [(n, line) for n, line in numbered if not re.match(r"\s*(#|```|$)", line)]
    features, loose, circular = _features(lines, label)
    offered = dict.fromkeys(key for feature in features for key in feature.about)
    common = (k for k in _ATTRIBUTES if 2 * sum(k in f.about for f in features) > len(features))
    attribute = attribute or next(common, "")
    if attribute not in offered:
        raise InputError(f"{label}: name the genes with --attribute: {examples(offered, 20)}.")
    others = _outside([feature for feature in loose if attribute in feature.about], features)
    genes = _genes([*features, *others], attribute, notes)
    names = dict.fromkeys(gene.name for own in genes.values() for gene in own)
    named = f"{counted(len(names), 'gene')}, named by {attribute}"
    notes.say(f"{label}: {named} (--attribute): {examples(names)}.")
    return genes, circular


@cache
def _rank(kind: str) -> int | None:
    return next((k for k, own in enumerate(_KINDS) if re.fullmatch(own, kind)), None)


def _features(
    lines: list[tuple[int, str]], label: str
) -> tuple[list[_Feature], list[_Feature], dict[str, int]]:
    """Return the features of the best kind, others that have no parent, and the circles."""
    best, circular = len(_KINDS), {}
    found: list[tuple[int, _Feature]] = []
    for number, line in lines:
        place, cells = f"{label}, line {number}", line.strip().split("\t")
        if len(cells) < 9:
            raise InputError(f"{place}: GFF and GTF have nine columns, separated by tabs.")
        if "Is_circular=true" in cells[8]:
            circular[cells[0]] = position(cells[4], place)
        if (rank := _rank(cells[2].strip())) is None:
            continue
        best = min(best, rank)
        if rank == best or (_GFF_ATTRIBUTES.match(cells[8]) and "Parent=" not in cells[8]):
            bounds = [position(cell, place) for cell in cells[3:5]]
            found.append((rank, _Feature(bounds, cells, _attributes(cells[8]))))
    if not found:
        raise InputError(f"{label} has no gene, transcript, exon or CDS. Give a gene annotation.")
    ids = {feature.about.get("ID") for rank, feature in found if rank == best} - {None}
    main = [f for rank, f in found if rank == best and f.about.get("Parent") not in ids]
    return main, [f for rank, f in found if rank > best and "Parent" not in f.about], circular


def _outside(features: list[_Feature], genes: list[_Feature]) -> Iterator[_Feature]:
    """Yield the features that start in no gene of their strand: they are genes themselves."""
    both = [(f, True) for f in genes if features] + [(f, False) for f in features]
    reach: dict[tuple[str, str], int] = defaultdict(int)
    for feature, is_gene in sorted(both, key=lambda pair: pair[0].bounds[0]):
        strand = feature.cells[0], feature.cells[6]
        if is_gene:
            reach[strand] = max(reach[strand], feature.bounds[1])
        elif feature.bounds[0] > reach[strand]:
            yield feature


def _attributes(text: str) -> dict[str, str]:
    if _GFF_ATTRIBUTES.match(text):
        pairs = (item.partition("=") for item in text.split(";"))
        return {key.strip(): unquote(value) for key, _, value in pairs}
    return {key: quoted or bare for key, quoted, bare in _GTF_ATTRIBUTE.findall(text)}


def _genes(features: list[_Feature], attribute: str, notes: Notes) -> dict[str, list[Gene]]:
    """Join exons by transcript, and the overlapping spans of one name. Other copies stay apart."""
    spans: dict[tuple[str, str, bool], dict[str, list[int]]] = defaultdict(dict)
    for bounds, cells, about in features:
        name = clean(about.get(attribute, ""))
        name = re.sub(r"^gene[:-]", "", name) if attribute == "ID" else name
        if not name or cells[6] not in ("+", "-"):
            notes.drop("genes_without_a_name_or_strand", 1)
            continue
        unit = about.get("ID", str(bounds))
        if cells[2] in ("exon", "CDS"):
            unit = about.get("transcript_id") or about.get("Parent", "")
        spans[cells[0], name, cells[6] == "+"].setdefault(unit, []).extend(bounds)
    genes = defaultdict(list)
    for (chromosome, name, forward), units in spans.items():
        way, reach = 1 if forward else -1, float("-inf")
        for along in sorted(sorted(way * end for end in ends) for ends in units.values()):
            if along[0] > reach:
                genes[chromosome].append(Gene(name, way * along[0] - 1, forward))
            reach = max(reach, along[-1])
    return genes
