"""A matrix of numbers with the names of its rows and columns, and whatever else describes them."""

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse

from jmodnet.errors import InputError
from jmodnet.readers.cells import row_blocks

MANY_CELLS = 1000  # fewer columns are never taken for single cells


@dataclass(frozen=True, eq=False)
class Matrix:
    label: str
    values: Any  # float64, NaN where missing; dense, or a SciPy sparse array
    rows: list[str]
    columns: list[str]
    row_fields: dict[str, list[str]] = field(default_factory=dict)  # what else describes the rows
    column_fields: dict[str, list[str]] = field(default_factory=dict)
    corner: str = ""  # the title above the row names
    lines: np.ndarray | None = None  # each row's line in the file
    numbered: tuple[bool, bool] = (False, False)  # the rows, the columns had no names
    nodes_in: str = "rows"  # where its file has them, or its kind of file usually does

    def transposed(self) -> "Matrix":
        sides = self.columns, self.rows, self.column_fields, self.row_fields
        return Matrix(self.label, self.values.T, *sides, numbered=self.numbered[::-1])

    def select(self, rows: np.ndarray | None = None, columns: np.ndarray | None = None) -> "Matrix":
        """Keep the rows and the columns that are marked True."""
        found = self
        if rows is not None and not rows.all():
            values = self.values.tocsr() if sparse.issparse(self.values) else self.values
            found = replace(
                found,
                values=values[rows],
                rows=list(compress(self.rows, rows)),
                row_fields={name: [*compress(x, rows)] for name, x in self.row_fields.items()},
                lines=None if self.lines is None else self.lines[rows],
            )
        if columns is not None and not columns.all():
            found = replace(
                found,
                values=found.values[:, columns],
                columns=list(compress(self.columns, columns)),
                column_fields={k: [*compress(x, columns)] for k, x in self.column_fields.items()},
            )
        return found


def as_numbers(source: Any, label: str) -> Any:
    """Return an array or a sparse matrix as float64, in a copy that may be changed."""
    try:
        if hasattr(source, "tocsr"):
            values = sparse.csr_array(source, dtype=np.float64, copy=True)
            values.check_format(full_check=True)
            values.sum_duplicates()
        elif np.iscomplexobj(source):
            raise TypeError("it holds complex numbers")
        else:
            values = np.ma.filled(np.ma.array(source, np.float64, copy=True), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{label} must be a path, a DataFrame, an AnnData or an array of numbers ({error})."
        ) from None
    if values.ndim != 2:
        raise InputError(f"{label} must have two axes, and its shape is {values.shape}.")
    return values if hasattr(values, "tocsr") else np.asarray(values)


def compact(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the chosen rows and columns in the memory of `values`, which is spoilt."""
    kept = np.flatnonzero(rows)
    result = values.reshape(-1)[: len(kept) * columns.sum()].reshape(len(kept), columns.sum())
    for block in row_blocks(*result.shape):
        result[block] = values[kept[block]][:, columns]
    return result
