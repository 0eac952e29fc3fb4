"""AnnData, in memory or as an h5ad file: cells by genes, in X, in layers and in raw."""

import importlib.util
from typing import Any

import pandas as pd

from jmodnet.errors import InputError
from jmodnet.readers.formats._droplets import chosen_layer, texts
from jmodnet.readers.matrix import Matrix, as_numbers
from jmodnet.readers.notes import Notes, examples

HOLDS = "hdf5"


def matches(file: Any) -> bool:
    return {"obs", "var"} <= set(file) and "mod" not in file  # MuData has several AnnData in mod


def read(
    file: Any, notes: Notes, label: str, layer: str | None, cells: slice | None = None
) -> tuple[Matrix, str]:
    if importlib.util.find_spec("anndata") is None:
        raise InputError(f"To read {label}, run: pip install anndata")
    import anndata

    try:
        data = anndata.read_h5ad(file.filename, backed="r" if cells else None)
    except Exception as error:
        if type(error).__name__ != "IORegistryError":  # the class is not public
            raise
        raise InputError(
            f"{label} is stored in a way that this anndata does not know, probably by a newer one. "
            "Run: pip install --upgrade anndata"
        ) from None
    return from_anndata(data, label, layer, notes, cells), "columns"


def from_anndata(
    data: Any, label: str, layer: str | None, notes: Notes, cells: slice | None = None
) -> Matrix:
    """Return all the cells, or a block of them."""
    layers = {"X": data.X} | {name: data.layers[name] for name in data.layers if name}
    var = data.var
    if data.raw is not None and "raw" not in layers:
        layers["raw"] = data.raw.X
        var = data.raw.var if layer == "raw" else var
    present = [name for name, values in layers.items() if values is not None]
    layer = chosen_layer(label, layer, present, "X")
    notes.say(f'{label}: AnnData, layer "{layer}" of {examples(present, 20)}.')
    stored, obs = layers[layer], data.obs
    if cells:
        cells = slice(*cells.indices(len(obs))[:2])
        stored, obs = stored[cells], obs.iloc[cells]
    values = as_numbers(stored.to_memory() if hasattr(stored, "to_memory") else stored, label)

    def fields(frame: pd.DataFrame) -> dict[str, list[str]]:
        return {str(name): texts(cells) for name, cells in frame.items()}

    described = var.select_dtypes(exclude=["number", "bool"])
    names = texts(obs.index), texts(var.index)
    return Matrix(label, values, *names, fields(obs), fields(described))
