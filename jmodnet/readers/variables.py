"""Read the node variables from any container, and find the axis that holds the nodes."""

import re
from collections.abc import Callable, Collection
from typing import Any

import pandas as pd

from jmodnet.errors import InputError
from jmodnet.readers import files, formats, matrix, tables
from jmodnet.readers.formats.h5ad import from_anndata
from jmodnet.readers.matrix import Matrix, as_numbers
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.tables import Table
from jmodnet.readers.text import SAMPLE_TITLES, keyword, looks_like_date


def read_variables(
    source: Any, notes: Notes, known: Collection[str], layer: str | None, decimal: str | None
) -> tuple[Matrix, str]:
    """Return the matrix as it is stored, and the axis on which its kind usually has the nodes."""
    label = files.label_of(source, "variables")
    if files.is_path(source):
        if form := formats.recognise("cells", source):
            return form.read(source, notes, label, layer), "columns"
        source = tables.load(source, notes)
    if hasattr(source, "obs_names") and hasattr(source, "var_names"):
        return from_anndata(source, label, layer, notes), "columns"
    if layer is not None:
        raise InputError(f"--layer applies to AnnData and h5ad files, and {label} is neither.")
    if isinstance(source, Table):
        form = formats.recognise("variables", source)
        found = (form.read if form else matrix.from_table)(source, notes, known, decimal)
    elif isinstance(source, pd.DataFrame):
        found = matrix.from_frame(source, label, notes, decimal)
    else:
        values = as_numbers(source, label)
        rows, columns = ([str(i) for i in range(size)] for size in values.shape)
        found = Matrix(label, values, rows, columns, numbered=(True, True))
    samples_down = keyword(found.corner) in SAMPLE_TITLES or found.numbered == (True, False)
    return found, "columns" if samples_down else "rows"


def orient(
    found: Matrix, usual: str, nodes_in: str, overlap: Callable[[Matrix], int], notes: Notes
) -> tuple[Matrix, str]:
    """Return the matrix with a node in each row, and the axis on which they were."""
    both = {"rows": found, "columns": found.transposed()}
    axis, reason = nodes_in, "as --nodes-in says"
    if nodes_in == "auto":
        other = "rows" if usual == "columns" else "columns"
        hits = {name: overlap(side) for name, side in both.items()}
        switch = hits[other] > 2 * hits[usual] and not (both[other].numbered[0] and hits[usual])
        axis = other if switch else usual
        reason = (
            f"the other inputs name {hits['rows']:,} of its rows and {hits['columns']:,} of its "
            "columns; --nodes-in overrides this"
        )
    result = both[axis]
    if not result.rows:
        raise InputError(f"{found.label} has no nodes in its {axis}. Check the step that made it.")
    notes.say(f"{found.label}: the nodes are its {len(result.rows):,} {axis} ({reason}).")
    if result.numbered[0]:
        notes.warn(f"{found.label} gives no names for its nodes, so they are numbered.")
    else:
        _warn_of_dates(result, notes)
    if dated := [c for c in result.columns if looks_like_date(c) and not re.match(r"\d{4}-", c)]:
        notes.warn(
            f"{found.label}: some conditions seem to be dates as a spreadsheet spells them "
            f"({examples(dated)}). They are kept as text, in the file's order."
        )
    return result, axis


def _warn_of_dates(found: Matrix, notes: Notes) -> None:
    dates = [i for i, name in enumerate(found.rows) if looks_like_date(name)]
    if 2 * sum(name.isdecimal() for name in found.rows) > len(found.rows):
        dates = [i for i in dates if not found.rows[i].isdecimal()]
    if dates:
        lines = found.lines
        places = (
            f"{found.rows[i]} ({f'node {i + 1}' if lines is None else f'line {lines[i]}'})"
            for i in dates
        )
        notes.warn(
            f"{found.label}: {counted(len(dates), 'name')} may have been turned into a date by a "
            f"spreadsheet, as SEPT2 is into 2-Sep: {examples(places, 30)}. Restore them, or they "
            "will not match the network."
        )
