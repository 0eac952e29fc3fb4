"""Several rows that measure one gene, as the probes of an array do."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from jmodnet.readers.matching import Matcher, commonest_spellings, loose
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.names import NameTable
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.text import looks_like_date

# In an array many genes have several rows. In a genome's annotation few names do, and some of
# those, such as Y_RNA, are families.
_ARRAY_SHARE = 0.05


def name_by_gene(found: Matrix, table: NameTable, known: Collection[str], notes: Notes) -> Matrix:
    """Give a gene's rows its name, if the other inputs, whose names are `known`, use that name.

    The rule for rows that share a name then merges them.
    """
    rows, asked = Matcher(found.rows), {loose(name) for name in known}
    probes = max(table.identifiers, key=lambda column: len(rows.find_all(column)))
    genes = max(table.identifiers, key=lambda column: len(asked & set(map(loose, column))))
    if genes is probes or 2 * len(rows.find_all(known)) > len(asked & set(map(loose, genes))):
        return found
    row_of = rows.find_all(probes)
    spelled = commonest_spellings(Counter(genes))
    pairs = {
        (row_of[p], spelled[g]) for p, g in zip(probes, genes, strict=True) if p in row_of and g
    }
    n_genes = Counter(row for row, _ in pairs)
    gene_of = {row: gene for row, gene in pairs if n_genes[row] == 1 and _is_one_gene(gene, rows)}
    n_rows = Counter(gene_of.values())
    several = {gene for gene, count in n_rows.items() if count > 1}
    if len(several) <= _ARRAY_SHARE * len(n_rows):
        several = {gene for gene in several if loose(gene) in asked}
        gene_of = {row: gene for row, gene in gene_of.items() if gene in several}
    if not several:
        return found
    notes.say(
        f"{found.label}: {table.label} gives several rows for {counted(len(several), 'gene')} "
        f"({examples(sorted(several))}), so {counted(len(gene_of), 'row')} took their gene's name."
    )
    return replace(found, rows=[gene_of.get(row, row) for row in found.rows])


def _is_one_gene(name: str, rows: Matcher) -> bool:
    """A probe of "A /// B" measures neither alone, and a date may have been either of two genes."""
    dated = looks_like_date(name) and not name.isdecimal()
    return "///" not in name and not dated and rows.find(name) is None
