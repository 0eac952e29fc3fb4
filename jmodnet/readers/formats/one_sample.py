"""Files that look like a matrix, but hold several measures of one sample or of one comparison."""

from jmodnet.readers.matrix import Matrix, ReadBody
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import HEADER_SEARCH_ROWS, Table
from jmodnet.readers.text import keyword
from jmodnet.readers.titles import no_matrix

HOLDS = "variables"
_TITLES = {
    "one sample's file from RSEM": "effectivelength expectedcount tpm fpkm",
    "one sample's file from salmon": "effectivelength tpm numreads",
    "one sample's file from kallisto": "efflength estcounts tpm",
    "one sample's file from the GDC": "unstranded strandedfirst strandedsecond",
    "one sample's file from STAR": "unstranded forward reverse",
    "one sample's miRNA file from the GDC": "readcount readspermillionmirnamapped",
    "one sample's file from StringTie": "coverage fpkm tpm",
    "one sample's file from Cufflinks": "fpkm fpkmconflo fpkmconfhi",
    "one sample's Agilent array": "gprocessedsignal gmediansignal",
    "one comparison of two means from Cuffdiff": "value1 value2 teststat",
}


def _what(table: Table) -> str | None:
    for i in range(min(len(table), HEADER_SEARCH_ROWS)):
        row = table.row(i, 200)
        keys = [keyword(cell) for cell in row if not cell[-1:].isdigit() or cell[0].isalpha()]
        for what, signature in _TITLES.items():
            if all(keys.count(title) == 1 for title in signature.split()):
                return what
        # STAR counts a sample for each of three strand protocols, and what is unmapped in all.
        if row[0] == "N_unmapped" and len(row) == 4 and len(set(row[1:])) == 1:
            return "one sample's ReadsPerGene file from STAR"
    return None


def matches(table: Table) -> bool:
    return _what(table) is not None


def read(table: Table, notes: Notes, read_body: ReadBody) -> Matrix:
    raise no_matrix(table.label, str(_what(table)))
