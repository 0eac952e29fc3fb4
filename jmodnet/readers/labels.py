"""The labels of a matrix's own rows: joined names, probes, dates, and rows that are no nodes."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import compress

import numpy as np

from jmodnet.readers.matching import Matcher, Synonyms, loose
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.names import NameTable
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.numerals import MISSING
from jmodnet.readers.text import as_text, keyword, looks_like_date

# On an array many genes have several rows. In a genome's annotation few names do, and some of
# those, such as Y_RNA, are families.
_ARRAY_SHARE = 0.05
_NAMING = re.compile("name|id$|entrez")
_worded = re.compile(r"[^\W\d_]").search
_JOINED = "part {} of the name"
_STABLE_ID = r"(?:ENS[A-Z]*|FBgn|WBGene|AT[1-5CM]G)\d{5,}(?:\.\d+)?"
_TWO_NAMES = [
    re.compile(rf"({_STABLE_ID})[_:;, /-]+(\w.*)"),
    re.compile(rf"(.*\w)[_:;, /-]+({_STABLE_ID})"),
    re.compile(r"([A-Za-z]+[._]?\d{3,}[A-Za-z]?(?:\.\d+)?)[_:; ]+([A-Za-z].+)"),  # a locus tag
    re.compile(r"(\S+) ?\((\S+)\)"),
]
# What Seurat, scanpy and scater note of each cell.
_ABOUT_CELLS = re.compile(
    r"n_?(count|feature)_.+|(percent|pct|frac|fraction)_.+|.+_snn_res_.+|seurat_clusters|orig_ident"
    r"|(s|g2_?m)_score|n_?(genes|umis?|reads)(_.+)?|n_counts|ngene|total_(counts|features).*"
    r"|log1p_.+|log10.+umi|(leiden|louvain)(_.+)?|(x_)?(umap|t_?sne)_?\d|(pc|harmony)_\d+"
    r"|(.+_)?(doublets?|scrublet|pseudotime)(_.+|score)?|size_?factors?|subsets_.+|pann_.+"
    r"|mito_?ratio"
)
# These could be genes, so they count only among the columns of a table of samples.
_ABOUT_SAMPLES = re.compile(
    "(batch|cluster|replicate|group|class|label|condition|treatment|donor|patient|subject|sample"
    "|celltype|plate|lane)(id|s)?|age|sex|gender|bmi|dose|time|timepoint|day|libsize|librarysize"
    r"|normfactors|sum|total|detected|mito|ribo|pc\d\d?|.*score"
)


def split_joined(found: Matrix) -> Matrix:
    """Describe rows such as ENSG00000141510|TP53 by their parts, which can then be matched."""
    step = len(found.rows) // 200 + 1
    if 10 * sum(len(_parts(name)) > 1 for name in found.rows[::step]) < len(found.rows[::step]):
        return found
    parts = [_parts(name) for name in found.rows]
    fields = {
        _JOINED.format(k + 1): [row[min(k, len(row) - 1)] for row in parts]
        for k in range(min(max(map(len, parts), default=0), 8))
    }
    return replace(found, row_fields=fields | found.row_fields)


def _parts(name: str) -> list[str]:
    if "|" in name:
        return [part.strip() for part in name.split("|")]
    joined = (match for pattern in _TWO_NAMES if (match := pattern.fullmatch(name[:200])))
    return next((list(match.groups()) for match in joined), [name])


def node_matcher(found: Matrix, synonyms: Synonyms) -> Matcher:
    """Other columns of names, such as symbols beside ids, serve as synonyms too.

    A group of proteins, P04637;Q9H3D4, also goes by its leading one.
    """
    naming = []
    for cells in found.row_fields.values():
        given = {n: x for n, x in zip(found.rows, cells, strict=True) if x.lower() not in MISSING}
        naming += [cells] * (2 * len(set(given.values())) > len(given))
    own = []
    for name, *others in zip(found.rows, *naming, strict=True):
        others += [cell.partition(";")[0] for cell in (name, *others) if ";" in cell]
        if aliases := [other for other in others if _worded(other)]:
            own.append(([name], aliases))
    return Matcher(found.rows, [*synonyms, *own])


def name_by_genes(
    found: Matrix, table: NameTable | None, known: Collection[str], notes: Notes
) -> Matrix:
    """Rename rows as the other inputs name them, where their own names will not do.

    That is where they are joined, or where a gene has several, as it has probes on an array. The
    genes are in a column of the matrix or of `table`. Rows that then share a name are merged later.
    """
    wanted = set(map(loose, known))

    def hits(names: list[str]) -> int:
        return len(wanted.intersection(map(loose, set(names))))

    # A column of numbers, such as lengths, can match Entrez ids by chance.
    fields = found.row_fields.items()
    naming = {t: x for t, x in fields if _NAMING.search(keyword(t)) or _worded("".join(x[:99]))}
    naming |= {} if table is None else table.of_rows(found.rows)
    title = max(naming, key=lambda title: hits(naming[title]), default=None)
    if title is None or found.numbered[0] or hits(naming[title]) <= 2 * hits(found.rows):
        return _keep_dates_apart(found, notes)
    genes = [
        "" if name.lower() in MISSING or (looks_like_date(name) and not name.isdecimal()) else name
        for name in naming[title]
    ]
    uses = Counter(gene for gene, _ in set(zip(genes, found.rows, strict=True)) if gene)
    several = {gene for gene, count in uses.items() if count > 1}
    renamed = {gene for gene in several if loose(gene) in wanted}
    if renamed and len(several) > _ARRAY_SHARE * len(uses):
        renamed = set(uses)
    elif title.startswith(_JOINED[:5]):
        renamed |= set(uses) - several
    if renamed:
        rows = [new if new in renamed else own for new, own in zip(genes, found.rows, strict=True)]
        shown = (f"{own} as {new}" for own, new in zip(found.rows, rows, strict=True) if own != new)
        notes.say(f"{found.label}: rows were named by {title}: {examples(shown, 3)}.")
        found = replace(found, rows=rows, row_fields=found.row_fields | {"own name": found.rows})
    return _keep_dates_apart(found, notes)


def _keep_dates_apart(found: Matrix, notes: Notes) -> Matrix:
    """MARC1 and MARCH1 both become 1-Mar, and must not be averaged."""
    dates = [i for i, name in enumerate(found.rows) if looks_like_date(name)]
    if 2 * sum(name.isdecimal() for name in found.rows) > len(found.rows):
        dates = [i for i in dates if not found.rows[i].isdecimal()]
    if not dates:
        return found
    lines, rows = found.lines, list(found.rows)
    places = (
        f"{rows[i]} ({f'node {i + 1}' if lines is None else f'line {lines[i]}'})" for i in dates
    )
    uses, seen = Counter(rows[i] for i in dates), Counter[str]()
    notes.warn(
        f"{found.label}: {counted(len(dates), 'name')} may have been turned into a date by a "
        f"spreadsheet, as SEPT2 is into 2-Sep: {examples(places, 30)}. Restore them, or they will "
        "not match the network." + " Rows with one date were kept apart." * (len(uses) < len(dates))
    )
    for i in dates:
        if uses[name := rows[i]] > 1:
            seen[name] += 1
            rows[i] = f"{name} ({seen[name]})"
    return replace(found, rows=rows)


def set_metadata_aside(found: Matrix, known: Collection[str], notes: Notes) -> Matrix:
    """Turn nodes such as nCount_RNA into descriptions of the conditions."""
    axis = found.nodes_in

    def describes(name: str) -> bool:
        plain = axis == "columns" and _ABOUT_SAMPLES.fullmatch(keyword(name))
        spelled = re.sub(r"[. ]", "_", name.lower())
        return bool(plain or _ABOUT_CELLS.fullmatch(spelled)) and name not in known

    aside = np.fromiter(map(describes, found.rows), bool, len(found.rows))
    if axis == "columns":
        _warn_of_fractions(found, aside, notes)
    if not aside.any() or 2 * aside.sum() > len(aside):
        return found
    fields = {found.rows[i]: list(map(as_text, found.values[i])) for i in np.flatnonzero(aside)}
    notes.drop("descriptions_of_samples", aside.sum())
    notes.reassign(found.label, fields, "descriptions")
    notes.warn(
        f"{found.label}: these {axis} describe the samples, and are no nodes: "
        f"{examples(fields, 12)}. --group-by and --batch can use them, and --keep-columns '*' "
        "makes them nodes."
    )
    return replace(found.select(~aside), column_fields=found.column_fields | fields)


def _warn_of_fractions(found: Matrix, aside: np.ndarray, notes: Notes) -> None:
    """Among columns of counts, one of fractions is a description under an unfamiliar title."""
    first = np.nan_to_num(found.values[:, :20], posinf=0, neginf=0)
    odd = ((first % 1 > 0).mean(axis=1) > 0.5) & ~aside
    if odd.any() and (first % 1 == 0).all(axis=1)[~aside & ~odd].all() and odd.mean() < 0.25:
        notes.warn(
            f"{found.label}: all columns hold whole numbers but "
            f"{examples(compress(found.rows, odd), 12)}. If those describe the samples, leave them "
            "out with --drop-columns."
        )
