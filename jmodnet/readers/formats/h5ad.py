"""Read AnnData, from memory or from an h5ad file.

The HDF5 library can crash or spin on a damaged file, so a file is read in a process of its own.
"""

import importlib.util
import os
import pickle
import subprocess
import sys
from typing import Any

import h5py
import pandas as pd

from jmodnet.errors import InputError
from jmodnet.readers import files
from jmodnet.readers.matrix import Matrix, as_numbers
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.text import as_text

HOLDS = "cells"
_READER = "from jmodnet.readers.formats.h5ad import _serve; _serve()"
_SECONDS, _BYTES_PER_SECOND = 180, 500_000  # far more time than a slow shared disk needs


def matches(path: Any) -> bool:
    return h5py.is_hdf5(os.path.expanduser(path))


def read(path: Any, notes: Notes, label: str, layer: str | None) -> Matrix:
    if importlib.util.find_spec("anndata") is None:
        raise InputError(f'To read {label}, run: pip install "jmodnet[h5ad]"')
    path = os.path.expanduser(path)
    try:
        reader = subprocess.run(
            [sys.executable, "-P", "-c", _READER],
            input=pickle.dumps((path, label, layer)),
            capture_output=True,
            check=True,
            timeout=_SECONDS + os.path.getsize(path) / _BYTES_PER_SECOND,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
    except subprocess.SubprocessError:
        raise InputError(
            f"{label} cannot be read as h5ad: the reader crashed or hung. The file is damaged, or "
            "too large for this job's memory. Copy it again, or ask for more memory."
        ) from None
    answer = pickle.loads(reader.stdout)  # written by _serve, never taken from the file
    if isinstance(answer, str):
        raise InputError(answer)
    found, understood = answer
    notes.understood += understood
    return found


def _serve() -> None:
    """Answer one request of `read`, with a matrix or a message."""
    path, label, layer = pickle.load(sys.stdin.buffer)
    out, sys.stdout = sys.stdout.buffer, sys.stderr
    notes = Notes()
    answer: object
    try:
        with files.reading(label, "h5ad"):
            import anndata

            answer = from_anndata(anndata.read_h5ad(path), label, layer, notes), notes.understood
    except InputError as error:
        answer = str(error)
    pickle.dump(answer, out, pickle.HIGHEST_PROTOCOL)
    out.flush()


def from_anndata(data: Any, label: str, layer: str | None, notes: Notes) -> Matrix:
    layers = {"X": data.X} | {name: data.layers[name] for name in data.layers if name}
    var = data.var
    if data.raw is not None and "raw" not in layers:
        layers["raw"] = data.raw.X
        var = data.raw.var if layer == "raw" else var
    present = [name for name, values in layers.items() if values is not None]
    layer = layer or "X"
    if layer not in present:
        raise InputError(f'{label} has no layer "{layer}". --layer takes {examples(present, 20)}.')
    notes.say(f'{label}: AnnData, layer "{layer}" of {examples(present, 20)}.')
    stored = layers[layer]
    values = as_numbers(stored.to_memory() if hasattr(stored, "to_memory") else stored, label)

    def texts(cells: Any) -> list[str]:
        return [as_text(cell) for cell in cells.tolist()]

    def fields(frame: pd.DataFrame) -> dict[str, list[str]]:
        return {str(name): texts(cells) for name, cells in frame.items()}

    described = var.select_dtypes(exclude=["number", "bool"])
    names = texts(data.obs.index), texts(var.index)
    return Matrix(label, values, *names, fields(data.obs), fields(described))
