"""Files that look like a matrix, but hold several measures of one sample or of one comparison."""

from dataclasses import replace

from jmodnet.readers.grid import Grid, from_table
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table
from jmodnet.readers.text import words

_STAR = "one sample's file from STAR"
# The titles that mark each. Where they differ by strand, the user must choose the column.
_SIGNATURES = {
    "one sample's file from RSEM": "effectivelength expectedcount tpm fpkm",
    "one sample's file from salmon": "effectivelength tpm numreads",
    "one sample's file from kallisto": "efflength estcounts tpm",
    "one sample's file from the GDC": "unstranded strandedfirst strandedsecond",
    _STAR: "unstranded forward reverse",
    "one sample's miRNA file from the GDC": "readcount readspermillionmirnamapped",
    "one sample's file from StringTie": "coverage fpkm tpm",
    "one sample's file from Cufflinks": "fpkm fpkmconflo fpkmconfhi",
    "one sample's Agilent array": "gprocessedsignal gmediansignal",
    "one comparison of two means from Cuffdiff": "value1 value2 teststat",
}
_UNITS = {
    "counts": words("expectedcount numreads estcounts readcount"),
    "abundances": words("tpm tpmunstranded fpkm readspermillionmirnamapped gprocessedsignal"),
}


def variables(table: Table, notes: Notes) -> Grid | None:
    for what, signature in _SIGNATURES.items():
        if body := table.with_titles(signature):
            units = {unit: j for unit, own in _UNITS.items() if (j := body.find(own)) is not None}
            return replace(from_table(body, notes), single=what, units=units)
    # STAR counts a sample for each of three strand protocols, and what is unmapped in all.
    if any(row[0] == "N_unmapped" and row[1:] == row[1:2] * 3 for row in table.head(40).rows(5)):
        return replace(from_table(table, notes, ["N_unmapped"]), single=_STAR)
    return None
