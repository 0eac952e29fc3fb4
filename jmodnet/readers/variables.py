"""Read the node variables from any container, and find the axis that holds the nodes."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from jmodnet.errors import InputError
from jmodnet.readers import files, formats, hdf5, labels, matrix, tables
from jmodnet.readers.formats.h5ad import from_anndata
from jmodnet.readers.matrix import Matrix, as_numbers
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.tables import Table
from jmodnet.readers.text import SAMPLE_TITLES, keyword, looks_like_date
from jmodnet.readers.titles import Choice, matching


def read_variables(
    source: Any,
    notes: Notes,
    known: Collection[str],
    overlap: Callable[[Matrix], int],
    *,
    nodes_in: str = "auto",
    layer: str | None = None,
    decimal: str | None = None,
    choice: Choice = Choice(),  # noqa: B008
    cells: slice | None = None,
) -> tuple[Matrix, str]:
    """Return a matrix with a node in each row, and the axis on which the nodes were.

    `known` are the names in the other inputs, and `overlap` counts those among a matrix's rows.
    Of an AnnData or an h5ad file, only a block of `cells` is read if one is given.
    """
    found = _as_stored(source, notes, known, layer, decimal, choice, cells)
    tabular = found.label in notes.columns
    found, axis = _orient(found, found.nodes_in, nodes_in, overlap, notes)
    if tabular and not matching(choice.keep, found.rows).any():
        found = labels.set_metadata_aside(found, axis, known, notes)
    found = _chosen_conditions(found, choice, tabular and axis == "rows", notes)
    if found.numbered[0]:
        notes.warn(f"{found.label} gives no names for its nodes, so they are numbered.")
    else:
        found = labels.keep_dates_apart(labels.name_by_genes(found, known, notes), notes)
    if dated := [c for c in found.columns if looks_like_date(c) and not re.match(r"\d{4}-", c)]:
        notes.warn(
            f"{found.label}: some conditions seem to be dates as a spreadsheet spells them "
            f"({examples(dated)}). They are kept as text, in the file's order."
        )
    return found, axis


def _as_stored(
    source: Any,
    notes: Notes,
    known: Collection[str],
    layer: str | None,
    decimal: str | None,
    choice: Choice,
    cells: slice | None,
) -> Matrix:
    label = files.label_of(source, "variables")
    if files.is_path(source):
        if files.first_bytes(source).startswith(hdf5.SIGNATURE):
            return hdf5.read(source, notes, label, layer, cells)
        if found := formats.read("cells", source, notes, label, layer):
            return found
        source = tables.load(source, notes)
    if hasattr(source, "obs_names") and hasattr(source, "var_names"):
        return from_anndata(source, notes, label, layer, cells)
    if layer is not None:
        raise InputError(f"--layer applies to h5ad, loom and 10x files, and {label} is none.")
    if isinstance(source, Table):
        body = partial(matrix.from_table, notes=notes, known=known, decimal=decimal, choice=choice)
        form = formats.recognise("variables", source)
        found = form.read(source, notes, body) if form else body(source)
    elif isinstance(source, pd.DataFrame):
        found = matrix.from_frame(source, label, notes, known, decimal, choice)
    else:
        values = as_numbers(source, label)
        rows, columns = ([str(i) for i in range(size)] for size in values.shape)
        found = Matrix(label, values, rows, columns, numbered=(True, True))
    samples_down = keyword(found.corner) in SAMPLE_TITLES or found.numbered == (True, False)
    return replace(found, nodes_in="columns" if samples_down else "rows")


def _orient(
    found: Matrix, usual: str, nodes_in: str, overlap: Callable[[Matrix], int], notes: Notes
) -> tuple[Matrix, str]:
    both = {"rows": labels.split_joined(found), "columns": labels.split_joined(found.transposed())}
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
    return result, axis


def _chosen_conditions(found: Matrix, choice: Choice, done: bool, notes: Notes) -> Matrix:
    """Apply the choice to conditions that were no columns of a table. Refuse a misspelt one."""
    if choice == Choice():
        return found
    titles = [title for listed in notes.columns.get(found.label, {}).values() for title in listed]
    for option, patterns in (("--keep-columns", choice.keep), ("--drop-columns", choice.drop)):
        for pattern in patterns:
            if not matching([pattern], [*titles, *found.columns]).any():
                raise InputError(
                    f'{found.label} has no column "{pattern}" for {option}. It has '
                    f"{examples(titles or found.columns, 12)}; * stands for any text."
                )
    if done:
        return found
    kept = matching([p for p in choice.keep if not matching([p], titles).any()], found.columns)
    kept = (kept | (not kept.any())) & ~matching(choice.drop, found.columns)
    notes.drop("conditions_not_chosen", (~kept).sum())
    return found.transposed().select(kept).transposed()
