"""GEO's series matrix and DataSet (GDS): lines about the samples, then a marked table."""

import re
from collections import defaultdict
from dataclasses import replace

from jmodnet.errors import InputError
from jmodnet.readers.grid import Grid, from_table
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import Table

_HEAD_ROWS = 20_000  # a DataSet has four lines for each group of samples
_MARKS = "!series_matrix_table", "!dataset_table"
_ENTITY = re.compile(r"\^(database|dataset|series|platform|sample)\b")
_NEXT_KEY = re.compile(r";\s*(?=[^;:]+:\s)")  # older records put several keys in one cell


def variables(table: Table, notes: Notes) -> Grid | None:
    first = [cell.lower() for cell in table.head(_HEAD_ROWS).column(0)]
    if (mark := next((mark for mark in _MARKS if f"{mark}_begin" in first), None)) is None:
        if any(map(_ENTITY.match, first)):
            raise InputError(
                f"{table.label} is a GEO SOFT file of a platform or of samples, or is cut short. "
                "Use the series matrix (GSE..._series_matrix.txt.gz) or a DataSet (GDS....soft.gz)."
            )
        return None
    first = [cell.lower() for cell in table.column(0)]
    if f"{mark}_end" not in first:
        raise InputError(f"{table.label} ends before its table does. Download it again.")
    begin, end, series = first.index(f"{mark}_begin"), first.index(f"{mark}_end"), mark == _MARKS[0]
    if end - begin < 3:
        raise InputError(
            f"{table.label} is a file from GEO without values, as is usual for sequencing. Use the "
            "counts among the series' supplementary files."
        )
    notes.say(f"{table.label}: GEO {'series matrix' if series else 'DataSet'}.")
    grid, above = from_table(table.select(slice(begin + 1, end)), notes), table.head(begin)
    about = _characteristics(above, len(grid.header)) if series else _subsets(above, grid.header)
    # A "full" DataSet has the platform's annotation after the samples.
    samples = [j for j, title in enumerate(grid.header) if title.upper().startswith("GSM")]
    samples = samples or [*range(1 if series else 2, len(grid.header))]
    return replace(grid, names=0, samples=samples, about=about)


def _characteristics(above: Table, width: int) -> dict[str, list[str]]:
    """A sample that lacks a characteristic has its others moved up, so each cell gives its key."""
    fields: dict[str, list[str]] = defaultdict(lambda: [""] * width)
    for title, *cells in (row for row in above.rows(width) if row[0].startswith("!Sample_")):
        title = title.removeprefix("!Sample_")
        for j, cell in enumerate(cells, 1):
            keyed = title.startswith("characteristics") and ":" in cell
            for part in _NEXT_KEY.split(cell) if keyed else [cell]:
                key, _, value = part.partition(":")
                name, value = (key.strip() + title[-4:], value) if keyed else (title, part)
                fields[name][j] = "; ".join(filter(None, [fields[name][j], value.strip()]))
    # Of two channels one is often a common reference. Then the key alone means the other.
    for key in [name[:-4] for name in fields if name.endswith(("_ch1", "_ch2"))]:
        channels = [fields[name] for name in (f"{key}_ch1", f"{key}_ch2") if name in fields]
        varying = [cells for cells in channels if len(set(cells[1:])) > 1] or channels[:1]
        if varying[0] == varying[-1]:
            fields.setdefault(key, varying[0])
    return dict(reversed(fields.items()))  # so that the plain keys are offered first


def _subsets(above: Table, header: list[str]) -> dict[str, list[str]]:
    subsets: list[dict[str, str]] = [{}]
    for row in above.rows():
        key, _, value = (above.separator or ",").join(row).partition("=")
        if key.startswith("^"):
            subsets.append({})
        subsets[-1][key.strip().lower()] = value.strip()
    fields: dict[str, list[str]] = defaultdict(lambda: [""] * len(header))
    for subset in subsets:
        members = set(re.findall(r"\w+", subset.get("!subset_sample_id", "")))
        for j in (j for j, title in enumerate(header) if title in members):
            fields[subset.get("!subset_type", "subset")][j] = subset.get("!subset_description", "")
    return fields
