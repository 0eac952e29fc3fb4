"""GEO's SOFT files. A DataSet (GDS) has subsets of samples, then a table of probes and genes."""

import re
from collections import defaultdict

from jmodnet.errors import InputError
from jmodnet.readers.formats import _geo
from jmodnet.readers.matrix import Matrix, ReadBody
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table

HOLDS = "variables"
_ENTITY = re.compile(r"\^(database|dataset|series|platform|sample)\b")


def matches(table: Table) -> bool:
    return any(_ENTITY.match(cell) or cell == "!dataset_table_begin" for cell in _geo.head(table))


def read(table: Table, notes: Notes, read_body: ReadBody) -> Matrix:
    if "!dataset_table_begin" not in _geo.head(table):
        raise InputError(
            f"{table.label} is a GEO SOFT file of a platform or of samples, or is cut short. "
            "Use the series matrix (GSE..._series_matrix.txt.gz) or a DataSet (GDS....soft.gz)."
        )
    above, body = _geo.marked(table, "!dataset_table")
    header = body.row(0) if len(body) else []
    notes.say(f"{table.label}: GEO DataSet.")
    # A "full" file has the platform's annotation after the samples.
    others = [j for j, title in enumerate(header) if not title.upper().startswith("GSM")]
    found = read_body(body, described=others if len(others) < len(header) else [0, 1])
    subsets: list[dict[str, str]] = [{}]
    for i in range(len(above)):
        key, _, value = (above.separator or ",").join(above.row(i)).partition("=")
        if key.startswith("^"):
            subsets.append({})
        subsets[-1][key.strip().lower()] = value.strip()
    fields: dict[str, list[str]] = defaultdict(lambda: [""] * len(header))
    for subset in subsets:
        members = set(re.findall(r"\w+", subset.get("!subset_sample_id", "")))
        for j in (j for j, title in enumerate(header) if title in members):
            fields[subset.get("!subset_type", "subset")][j] = subset.get("!subset_description", "")
    return found.described_by(header, fields)
