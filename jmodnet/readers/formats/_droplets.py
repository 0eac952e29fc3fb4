"""What the formats of single cells share."""

import re
from collections.abc import Sequence, Sized
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from jmodnet.errors import InputError
from jmodnet.readers import files
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.text import as_text, keyword

_GENES = re.compile("gene.expression|gex|rna", re.IGNORECASE)
_OTHER_KINDS = re.compile("peaks|atac|adt|hto|.*(capture|antibody.*)", re.IGNORECASE)
_MANY_BARCODES, _COUNTS_OF_A_CELL = 10_000, 50
_BLOCK_CELLS = 2**22


def texts(cells: Any) -> list[str]:
    return [as_text(cell) for cell in cells[:].tolist()]


def chosen_layer(label: str, layer: str | None, present: list[str], main: str) -> str:
    if (layer := layer or main) not in present:
        raise InputError(f'{label} has no layer "{layer}". --layer takes {examples(present, 20)}.')
    return layer


def check_stored(label: str, *items: Any, share: float = 1) -> None:
    """Refuse arrays of HDF5, or groups of them, by the size that they declare."""

    def needed(item: Any) -> int:
        if hasattr(item, "keys"):
            return sum(map(needed, item.values()))
        each = files.PER_NUMBER if item.dtype.kind in "fiub" else files.PER_LINE
        return int(item.size or 0) * max(each, item.dtype.itemsize)

    total = share * sum(map(needed, items))
    way_out = "Ask for more, or store the matrix as a sparse one, or fewer cells."
    files.check_memory(label, total, f"arrays that take {total / 1e9:.1f} GB", way_out)


def check_names(label: str, shape: Sequence[int], features: Sized, barcodes: Sized) -> None:
    if tuple(shape) != (len(features), len(barcodes)):
        raise InputError(
            f"{label} has a matrix of {shape[0]:,} by {shape[1]:,}, but {len(features):,} features "
            f"and {len(barcodes):,} barcodes. Take all three from the same run."
        )


def without_zeros(label: str, stored: Any, rows: range) -> sparse.csr_array:
    """Read rows of a dense array on disk as a sparse one, a few at a time."""
    tile = (stored.chunks or (1,))[0]
    step = max(1, _BLOCK_CELLS // max(stored.shape[1], 1) // tile) * tile
    files.check_memory(label, files.PER_NUMBER * step * stored.shape[1], f"tiles of {tile:,} rows")
    blocks, filled = [sparse.csr_array((0, stored.shape[1]))], 0
    for start in rows[::step]:
        blocks.append(sparse.csr_array(stored[start : min(start + step, rows.stop)].astype(float)))
        filled += blocks[-1].nnz
        # The rows that are left are taken to be half as full as those before them.
        expected = filled * (1 + len(rows) // min(start + step - rows.start, len(rows))) // 2
        files.check_memory(label, 2 * files.PER_NUMBER * expected, f"{expected:,} values or more")
    return sparse.vstack(blocks, "csr")


def feature_kinds(fields: dict[str, list[str]]) -> list[str]:
    """Return each feature's kind, such as Antibody Capture, if a description gives it."""
    titled = (x for title, x in fields.items() if re.match("featuretype|modality", keyword(title)))
    return next((x for x in titled if any(map(_OTHER_KINDS.fullmatch, set(x)))), [])


def of_one_kind(found: Matrix, layer: str | None, notes: Notes) -> Matrix:
    """Keep one kind of feature: genes, unless --layer names antibodies, peaks or the like."""
    kinds = feature_kinds(found.row_fields) or ["Gene Expression"] * len(found.rows)
    present = sorted(dict.fromkeys(kinds), key=lambda kind: not _GENES.fullmatch(kind)) or [""]
    kind = chosen_layer(found.label, layer, present, present[0])
    if others := [name for name in present if name != kind]:
        notes.drop("features_of_other_kinds", lost := len(kinds) - kinds.count(kind))
        notes.warn(
            f'{found.label}: "{kind}" was read, and {counted(lost, "other feature")} left out '
            f"({examples(others)}). --layer chooses the kind."
        )
    return found.select(np.array(kinds) == kind)


def genes_by_cells(found: Matrix, layer: str | None, notes: Notes) -> Matrix:
    """Return the genes of a matrix of droplets, by symbol or else by id."""
    found = of_one_kind(found, layer, notes)
    totals = found.values.sum(axis=0)
    if len(totals) > _MANY_BARCODES and np.median(totals) < _COUNTS_OF_A_CELL:
        notes.warn(
            f"{found.label}: most of its {len(totals):,} barcodes have under {_COUNTS_OF_A_CELL} "
            "counts, as empty droplets do. Use the filtered matrix, not the raw one."
        )
    ids = next(iter(found.row_fields.values()), found.rows)
    return replace(found, rows=[name or other for name, other in zip(found.rows, ids, strict=True)])
