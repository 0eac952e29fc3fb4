"""Cell Ranger's .h5: a compressed sparse column matrix of features by barcodes.

From version 3 it is in the group "matrix", and before that in one group for each genome.
"""

from typing import Any

from scipy import sparse

from jmodnet.errors import InputError
from jmodnet.readers.formats._droplets import chosen_layer, genes_by_cells, texts
from jmodnet.readers.matrix import Matrix, as_numbers
from jmodnet.readers.notes import Notes, examples

HOLDS = "hdf5"
_PARTS = {"barcodes", "data", "indices", "indptr", "shape"}


def _groups(file: Any) -> list[str]:
    return [name for name, item in file.items() if hasattr(item, "keys") and set(item) >= _PARTS]


def matches(file: Any) -> bool:
    return bool(_groups(file))


def read(file: Any, notes: Notes, label: str, layer: str | None) -> tuple[Matrix, str]:
    name, *others = _groups(file)
    if others and layer is None:
        genomes = examples([name, *others])
        raise InputError(f"{label} holds several genomes ({genomes}). Choose one with --layer.")
    if others:
        name, layer = chosen_layer(label, layer, [name, *others], name), None
    group = file[name]
    if "features" in group:
        features = group["features"]
        # In a matrix of probes, "name" is the probe's.
        symbols = features["gene_name" if "gene_name" in features else "name"]
        ids, kinds = features["id"], texts(features["feature_type"])
    else:
        ids, symbols, kinds = group["genes"], group["gene_names"], []
    parts = tuple(group[part][:] for part in ("data", "indices", "indptr"))
    stored = sparse.csc_array(parts, shape=tuple(group["shape"][:]))
    stored.check_format(full_check=True)
    notes.say(f"{label}: a matrix from Cell Ranger.")
    names = texts(symbols), texts(group["barcodes"])
    found = Matrix(label, as_numbers(stored, label), *names, {"gene_id": texts(ids)})
    return genes_by_cells(found, kinds, layer, notes), "rows"
