"""DIA-NN's matrices of protein groups, genes or precursors: descriptions, then a column a run."""

from dataclasses import replace

from jmodnet.readers.grid import Grid, from_table
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table
from jmodnet.readers.text import keyword, words

_ABOUT = words(
    "proteingroup proteinids proteinnames genes firstproteindescription nsequences proteotypic "
    "nproteotypicsequences strippedsequence modifiedsequence precursorcharge precursorid"
)


def variables(table: Table, notes: Notes) -> Grid | None:
    body = table.with_titles("proteingroup genes", "genes nsequences", "proteingroup nsequences")
    if not body or body.find(["run"]) is not None:  # the main report is a long table
        return None
    notes.say(f"{table.label}: DIA-NN.")
    grid = from_table(body, notes)
    samples = [j for j, title in enumerate(body.header) if title and keyword(title) not in _ABOUT]
    return replace(grid, names=body.find(["proteingroup", "genes"]), samples=samples)
