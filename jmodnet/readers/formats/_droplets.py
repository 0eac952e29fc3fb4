"""What the formats of single cells share."""

from dataclasses import replace
from typing import Any

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.text import as_text

_GENES = "Gene Expression"
_MANY_BARCODES, _COUNTS_OF_A_CELL = 10_000, 50


def texts(cells: Any) -> list[str]:
    return [as_text(cell) for cell in cells[:].tolist()]


def chosen_layer(label: str, layer: str | None, present: list[str], main: str) -> str:
    if (layer := layer or main) not in present:
        raise InputError(f'{label} has no layer "{layer}". --layer takes {examples(present, 20)}.')
    return layer


def genes_by_cells(found: Matrix, kinds: list[str], layer: str | None, notes: Notes) -> Matrix:
    """Keep one kind of feature: genes, unless --layer names antibodies, peaks or the like."""
    label, kinds = found.label, kinds or [_GENES] * len(found.rows)
    if found.values.shape != (len(found.rows), len(found.columns)) or len(kinds) != len(found.rows):
        raise InputError(
            f"{label} has a matrix of {found.values.shape[0]:,} by {found.values.shape[1]:,}, but "
            f"{len(found.rows):,} features and {len(found.columns):,} barcodes. Take all three "
            "from the same run."
        )
    present = list(dict.fromkeys(kinds)) or [_GENES]
    kind = chosen_layer(label, layer, present, _GENES if _GENES in present else present[0])
    if others := [name for name in present if name != kind]:
        notes.drop("features_of_other_kinds", lost := len(kinds) - kinds.count(kind))
        notes.warn(
            f'{label}: "{kind}" was read, and {counted(lost, "other feature")} left out '
            f"({examples(others)}). --layer chooses the kind."
        )
    found = found.select(np.array(kinds) == kind)
    totals = found.values.sum(axis=0)
    if len(totals) > _MANY_BARCODES and np.median(totals) < _COUNTS_OF_A_CELL:
        notes.warn(
            f"{label}: most of its {len(totals):,} barcodes have under {_COUNTS_OF_A_CELL} counts, "
            "as empty droplets do. Use the filtered matrix, not the raw one."
        )
    ids = next(iter(found.row_fields.values()), found.rows)
    return replace(found, rows=[name or other for name, other in zip(found.rows, ids, strict=True)])
