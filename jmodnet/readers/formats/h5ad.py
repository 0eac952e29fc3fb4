"""AnnData, in memory or as an h5ad file: cells by genes, in X, in layers and in raw."""

import importlib.util
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import pandas as pd

from jmodnet.errors import InputError
from jmodnet.readers.formats import _droplets
from jmodnet.readers.formats._droplets import check_stored, texts
from jmodnet.readers.matrix import MANY_CELLS, Matrix, as_numbers
from jmodnet.readers.notes import Notes, examples

_UNSCALED = "count", "raw", "log", "norm"  # in the names of layers, the best first
_TELLING = 20  # cells that show whether a layer is scaled, or mostly zero


def hdf5(
    file: Any, notes: Notes, label: str, layer: str | None, cells: slice | None
) -> Matrix | None:
    """Only the chosen layer is loaded."""
    if not {"obs", "var"} <= set(file) or "mod" in file:  # MuData has several AnnData in mod
        return None
    if importlib.util.find_spec("anndata") is None:
        raise InputError(f"To read {label}, run: pip install anndata")
    import anndata

    if "encoding-type" not in file["obs"].attrs:  # an early form, which is read only whole
        check_stored(label, file)
        return from_anndata(anndata.read_h5ad(file.filename), notes, label, layer, cells)
    frames = [file["obs"], file["var"], file.get("raw/var", file["var"])]
    check_stored(label, *frames)
    try:
        obs, var, raw_var = map(anndata.io.read_elem, frames)
    except Exception as error:
        if type(error).__name__ != "IORegistryError":  # the class is not public
            raise
        raise InputError(
            f"{label} is stored in a way that this anndata does not know, probably by a newer one. "
            "Run: pip install --upgrade anndata"
        ) from None
    raw, layers = SimpleNamespace(X=file.get("raw/X"), var=raw_var), file.get("layers", {})
    on_disk = SimpleNamespace(X=file.get("X"), obs=obs, var=var, raw=raw, layers=layers)
    return from_anndata(on_disk, notes, label, layer, cells)


def from_anndata(
    data: Any, notes: Notes, label: str, asked: str | None, cells: slice | None
) -> Matrix:
    """Return all the cells, or a block of them."""
    layers = {"X": data.X, "raw": getattr(data.raw, "X", None)} | dict(data.layers)
    layers = {name: stored for name, stored in layers.items() if name and stored is not None}
    obs, var = data.obs, data.var
    kind, asked = (asked, None) if asked in _droplets.feature_kinds(_fields(var)) else (None, asked)
    layer = _droplets.chosen_layer(label, asked, list(layers), "X")
    if asked is None and (len(layers) > 1 or len(obs) > MANY_CELLS):
        layer = _unscaled(layers, len(obs), label, notes)
    notes.say(f'{label}: AnnData, layer "{layer}" of {examples(layers, 20)}.')
    if layer == "raw" and "raw" not in data.layers:
        same = data.raw.var.index.equals(var.index)
        var = data.raw.var.assign(**{t: var[t] for t in var if same and t not in data.raw.var})
    shape = getattr(layers[layer], "shape", None) or layers[layer].attrs["shape"]
    _droplets.check_names(label, shape[::-1], var, obs)
    rows = range(len(obs))[cells or slice(None)]
    values, obs = _rows(layers[layer], rows, label), obs.iloc[rows.start : rows.stop]
    genes = _fields(var.select_dtypes(exclude=["number", "bool"]))
    found = Matrix(label, values.T, texts(var.index), texts(obs.index), genes, _fields(obs))
    return replace(_droplets.of_one_kind(found, kind, notes).transposed(), nodes_in="columns")


def _fields(frame: pd.DataFrame) -> dict[str, list[str]]:
    return {str(name): texts(cells) for name, cells in frame.items()}


def _unscaled(layers: dict[str, Any], size: int, label: str, notes: Notes) -> str:
    """scanpy's usual steps scale X, which then hides that its rows are single cells."""

    def negative(name: str) -> bool:
        return bool((_rows(layers[name], range(size)[:_TELLING], label) < 0).sum())

    kept = [name for word in _UNSCALED for name in layers if word in name.lower()]
    if not negative("X"):
        return "X"
    unscaled = next((name for name in kept if not negative(name)), "X")
    layer = unscaled if size > MANY_CELLS else "X"
    notes.warn(
        f'{label}: X has negative values, as after scaling, and "{layer}" was read. --layer '
        f"chooses among {examples(layers, 20)}. Scaled single cells need --pool."
    )
    return layer


def _rows(stored: Any, rows: range, label: str) -> Any:
    """Load some cells of a layer, which may be on disk."""
    if hasattr(stored, "keys"):
        from anndata.io import sparse_dataset

        by_cell = stored.attrs["encoding-type"] == "csr_matrix"
        check_stored(label, stored, share=len(rows) / len(stored["indptr"]) if by_cell else 1)
        stored = sparse_dataset(stored)
    elif hasattr(stored, "fletcher32"):  # a dense array of HDF5
        check_stored(label, stored, share=len(rows) / max(len(stored), 1))
        if 2 * (first := stored[:_TELLING]).astype(bool).sum() < first.size:
            return _droplets.without_zeros(label, stored, rows)
    return as_numbers(stored[rows.start : rows.stop], label)
