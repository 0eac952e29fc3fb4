"""MaxQuant's proteinGroups.txt: several kinds of intensity for each sample, among much else."""

import re
from dataclasses import replace

import numpy as np

from jmodnet.readers.grid import Grid, from_table
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table
from jmodnet.readers.text import keyword, words

# In the order of preference. R writes a point for each space.
_KINDS = words("LFQ.intensity Reporter.intensity.corrected Reporter.intensity(?!.count) Intensity")
_IDS = "proteinids", "majorityproteinids"
_MARKS = words("reverse decoy potentialcontaminant contaminant onlyidentifiedbysite")


def variables(table: Table, notes: Notes) -> Grid | None:
    if not (body := table.with_titles(*_IDS)):
        return None
    kinds = ([j for j, t in enumerate(body.header) if re.match(f"(?i){k}.+", t)] for k in _KINDS)
    if not (samples := next(filter(None, kinds), [])):
        return None
    marked = np.zeros(len(body), bool)
    for j in (j for j, title in enumerate(body.header) if keyword(title) in _MARKS):
        marked |= np.array(body.column(j), object) == "+"
    notes.drop("decoys_and_contaminants", marked.sum())
    notes.say(
        f'{table.label}: MaxQuant. The samples are the columns like "{body.header[samples[0]]}" '
        "(--keep-columns chooses others), and 0 is a missing value."
    )
    grid = from_table(body.select(~marked), notes)
    grid.values[grid.values == 0] = np.nan
    whole = body.find(["majorityproteinids"]) is not None
    return replace(grid, names=body.find(_IDS) if whole else grid.names, samples=samples)
