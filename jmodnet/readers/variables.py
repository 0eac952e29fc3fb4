"""Read the node variables from any container, and find the axis that holds the nodes."""

import csv
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from jmodnet.errors import InputError
from jmodnet.options import Options
from jmodnet.readers import files, formats, grid, hdf5, labels, tables, titles
from jmodnet.readers.assembly import assemble
from jmodnet.readers.formats.h5ad import from_anndata
from jmodnet.readers.long_form import widened
from jmodnet.readers.matching import Synonyms
from jmodnet.readers.matrix import Matrix, as_numbers
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.text import SAMPLE_TITLES, as_text, keyword, looks_like_date
from jmodnet.readers.titles import Choice, matching


def read_variables(
    options: Options,
    known: Collection[str],
    synonyms: Synonyms,
    notes: Notes,
    cells: slice | None = None,
    unit: str = "",
) -> Matrix:
    """Return a matrix with a node in each row. `known` are the names in the other inputs.

    Of an AnnData or an h5ad file, only a block of `cells` is read if one is given. One sample's
    file is read if a `unit` is given, "counts" or "abundances", or if its column is chosen.
    """
    choice = Choice(known, _patterns(options.keep_columns), _patterns(options.drop_columns))
    stored = _as_stored(options, known, notes, cells)
    found = stored if isinstance(stored, Matrix) else _tabular(stored, choice, unit, notes)
    found = _oriented(found, options.nodes_in, known, synonyms, notes)
    if isinstance(stored, grid.Grid):
        tests = notes.columns[found.label].get(titles.TEST, [])
        chosen = bool(matching(choice.keep, stored.header).any())
        if found.nodes_in == "rows" and not stored.samples:
            titles.check_samples(found.label, found.columns, tests, chosen, notes)
        if not matching(choice.keep, found.rows).any():
            found = labels.set_metadata_aside(found, known, notes)
    found = _chosen_conditions(found, choice, notes)
    if found.numbered[0]:
        notes.warn(f"{found.label} gives no names for its nodes, so they are numbered.")
    if dated := [c for c in found.columns if looks_like_date(c) and not re.match(r"\d{4}-", c)]:
        notes.warn(
            f"{found.label}: some conditions seem to be dates as a spreadsheet spells them "
            f"({examples(dated)}). They are kept as text, in the file's order."
        )
    return found


def _patterns(given: str | Sequence[str] | None) -> Sequence[str]:
    parts = next(csv.reader([given]), []) if isinstance(given, str) else given
    return () if parts is None else tuple(filter(None, map(as_text, parts)))


def _as_stored(
    options: Options, known: Collection[str], notes: Notes, cells: slice | None
) -> Matrix | grid.Grid:
    source: Any = options.variables
    label, layer = files.label_of(source, "variables"), options.layer
    if files.is_path(source):
        if files.first_bytes(source).startswith(hdf5.SIGNATURE):
            return hdf5.read(source, notes, label, layer, cells)
        if found := formats.read("folder", source, notes, label, layer):
            return found
        source = tables.load(source, notes)
    if hasattr(source, "obs_names") and hasattr(source, "var_names"):
        return from_anndata(source, notes, label, layer, cells)
    if layer is not None:
        raise InputError(f"--layer applies to h5ad, loom and 10x files, and {label} is none.")
    if isinstance(source, tables.Table):
        source = replace(source, decimal=options.decimal)
        return formats.read("variables", source, notes) or grid.from_table(source, notes, known)
    if isinstance(source, pd.DataFrame):
        return grid.from_frame(source, label, notes, options.decimal)
    values = as_numbers(source, label)
    rows, columns = ([str(i) for i in range(size)] for size in values.shape)
    return Matrix(label, values, rows, columns, numbered=(True, True))


def _tabular(cells: grid.Grid, choice: Choice, unit: str, notes: Notes) -> Matrix:
    if cells.single and not choice.keep:
        if unit not in cells.units:
            raise titles.no_matrix(cells.label, cells.single)
        cells = replace(cells, samples=[cells.units[unit]])
        notes.say(f'{cells.label}: {cells.single}, read from "{cells.header[cells.units[unit]]}".')
    found = widened(assemble(cells, notes, choice), choice.known, notes)
    if cells.single and len(found.columns) == 1:
        found = replace(found, columns=[files.unpacked_name(found.label).stem])
    across = keyword(found.corner) in SAMPLE_TITLES or found.numbered == (True, False)
    return replace(found, nodes_in="columns" if across else "rows")


def _oriented(
    found: Matrix, axis: str, known: Collection[str], synonyms: Synonyms, notes: Notes
) -> Matrix:
    both = {"rows": labels.split_joined(found), "columns": labels.split_joined(found.transposed())}
    reason = "as --nodes-in says"
    if axis == "auto":
        usual, other = sorted(both, key=lambda name: name != found.nodes_in)
        matchers = {name: labels.node_matcher(side, synonyms) for name, side in both.items()}
        hits = {name: len(set(own.find_all(known).values())) for name, own in matchers.items()}
        switch = hits[other] > 2 * hits[usual] and not (both[other].numbered[0] and hits[usual])
        axis = other if switch else usual
        reason = (
            f"the other inputs name {hits['rows']:,} of its rows and {hits['columns']:,} of its "
            "columns; --nodes-in overrides this"
        )
    if not both[axis].rows:
        raise InputError(f"{found.label} has no nodes in its {axis}. Check the step that made it.")
    notes.say(f"{found.label}: the nodes are its {len(both[axis].rows):,} {axis} ({reason}).")
    return replace(both[axis], nodes_in=axis)


def _chosen_conditions(found: Matrix, choice: Choice, notes: Notes) -> Matrix:
    """Apply the choice to conditions that were no columns of a table. Refuse a misspelt one."""
    header = [title for listed in notes.columns.get(found.label, {}).values() for title in listed]
    keep, drop = ([one for one in own if not matching([one], header).any()] for own in choice[1:])
    for option, patterns in (("--keep-columns", keep), ("--drop-columns", drop)):
        if lost := [one for one in patterns if not matching([one], found.columns).any()]:
            raise InputError(
                f'{found.label} has no column "{lost[0]}" for {option}. It has '
                f"{examples(header or found.columns, 12)}; * stands for any text."
            )
    kept = (matching(keep, found.columns) | (not keep)) & ~matching(choice.drop, found.columns)
    notes.drop("conditions_not_chosen", (~kept).sum())
    return found.select(columns=kept)
