"""Cell Ranger's .h5: a compressed sparse column matrix of features by barcodes.

From version 3 it is in the group "matrix", and before that in one group for each genome.
"""

from typing import Any

from scipy import sparse

from jmodnet.errors import InputError
from jmodnet.readers.formats import _droplets
from jmodnet.readers.formats._droplets import chosen_layer, genes_by_cells, texts
from jmodnet.readers.matrix import Matrix, as_numbers
from jmodnet.readers.notes import Notes, examples

_PARTS = {"barcodes", "data", "indices", "indptr", "shape"}


def hdf5(file: Any, notes: Notes, label: str, layer: str | None, _: slice | None) -> Matrix | None:
    groups = [name for name, item in file.items() if hasattr(item, "keys") and set(item) >= _PARTS]
    if not groups:
        return None
    name, *others = groups
    if others and layer is None:
        genomes = examples([name, *others])
        raise InputError(f"{label} holds several genomes ({genomes}). Choose one with --layer.")
    if others:
        name, layer = chosen_layer(label, layer, [name, *others], name), None
    group = file[name]
    _droplets.check_stored(label, group)
    if features := group.get("features"):
        # In a matrix of probes, "name" is the probe's.
        symbols = features["gene_name" if "gene_name" in features else "name"]
        about = {"gene_id": texts(features["id"]), "feature_type": texts(features["feature_type"])}
    else:
        symbols, about = group["gene_names"], {"gene_id": texts(group["genes"])}
    names, shape = (texts(symbols), texts(group["barcodes"])), tuple(group["shape"][:].tolist())
    _droplets.check_names(label, shape, *names)
    stored = sparse.csc_array(tuple(group[x][:] for x in ("data", "indices", "indptr")), shape)
    stored.check_format(full_check=True)
    notes.say(f"{label}: a matrix from Cell Ranger.")
    return genes_by_cells(Matrix(label, as_numbers(stored, label), *names, about), layer, notes)
