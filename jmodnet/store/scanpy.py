"""Put scores into an AnnData or an h5ad file, where scanpy looks for them."""

import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from jmodnet.errors import InputError
from jmodnet.posterior.new_samples import NewScores
from jmodnet.readers.hdf5 import SIGNATURE
from jmodnet.readers.text import as_text
from jmodnet.writing import whole_file

MODULE = "jmodnet_module"


def annotate(data: Any, scores: NewScores) -> None:
    """Set obsm["jmodnet_activity"], obsm["jmodnet_profiles"] and var["jmodnet_module"]."""
    data.obsm.update(_by_cell(scores, data.obs.index))
    data.var[MODULE] = _modules(scores, data.var.index)


def write_h5ad(source: Path, out: Path, scores: NewScores) -> None:
    """Write a copy of `source` with the scores added. Nothing else in it is rewritten."""
    import h5py
    from anndata.io import read_elem, write_elem

    def names(axis: Any) -> pd.Index:
        if "encoding-type" not in axis.attrs:
            raise InputError(f"{source} is in an early form of h5ad. Save it again by anndata.")
        # As objects, which every version of anndata can write.
        return pd.Index(read_elem(axis[axis.attrs["_index"]]), object)

    with whole_file(out) as file, source.open("rb") as original:
        if original.read(len(SIGNATURE)) != SIGNATURE:
            raise InputError(f"{source} is compressed, or no h5ad file. Unpack it to add scores.")
        original.seek(0)
        shutil.copyfileobj(original, file)
        with h5py.File(file, "r+") as copy:  # given a path, HDF5 would need a lock on it
            if "obsm" not in copy:
                write_elem(copy, "obsm", {})
            for name, table in _by_cell(scores, names(copy["obs"])).items():
                write_elem(copy["obsm"], name, table.set_axis(_keys(table.columns), axis=1))
                # anndata wants the very names of obs there, down to their type.
                del copy[f"obsm/{name}/_index"]
                copy.copy(copy["obs"][copy["obs"].attrs["_index"]], f"obsm/{name}/_index")
            var = copy["var"]
            write_elem(var, MODULE, _modules(scores, names(var)))
            var.attrs["column-order"] = [*dict.fromkeys([*var.attrs["column-order"], MODULE])]
        if out.exists():
            shutil.copymode(out, file.name)


def _keys(names: pd.Index) -> list[str]:
    """Return distinct names that HDF5 takes for no path, and anndata not for its own index."""
    keys, reserved = [], {".", "_index"}
    for name in names:
        key = wanted = name.replace("/", "|").replace("\0", " ")
        number = 1
        while key in reserved or (key != name and key in names):
            key = f"{wanted}-{(number := number + 1)}"
        keys.append(key)
        reserved.add(key)
    return keys


def _by_cell(scores: NewScores, obs: pd.Index) -> dict[str, pd.DataFrame]:
    if list(scores.tables["activity"].columns) != [as_text(name) for name in obs]:
        raise InputError(
            "The AnnData has its nodes in obs, so obsm cannot hold scores. Give its .T"
        )
    return {
        f"jmodnet_{name}": pd.DataFrame(t.to_numpy().T, obs, list(t.index), copy=False)
        for name, t in scores.tables.items()
    }


def _modules(scores: NewScores, var: pd.Index) -> pd.Categorical:
    modules = scores.modules
    if len(modules) != len(var):  # the raw layer has nodes of its own
        modules = modules[~modules.index.duplicated()].reindex(list(map(as_text, var)))
    return pd.Categorical(modules, list(scores.tables["profiles"].index))
