"""Put scores into an AnnData or an h5ad file, where scanpy looks for them."""

import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from jmodnet.errors import InputError
from jmodnet.posterior.new_samples import Scores
from jmodnet.readers.text import as_text
from jmodnet.writing import whole_file

MODULE = "jmodnet_module"


def annotate(data: Any, scores: Scores) -> None:
    """Set obsm["jmodnet_activity"], obsm["jmodnet_profiles"] and var["jmodnet_module"]."""
    data.obsm.update(_by_cell(scores, data.obs))
    data.var[MODULE] = _modules(scores, data.var)


def write_h5ad(source: Path, out: Path, scores: Scores) -> None:
    """Write a copy of `source` with the scores in it. Its matrices are never loaded."""
    import h5py
    from anndata.io import read_elem, write_elem

    with whole_file(out) as file:
        with source.open("rb") as original:
            shutil.copyfileobj(original, file)
        file.flush()
        with h5py.File(file.name, "r+") as copy:
            if "encoding-type" not in copy["obs"].attrs:
                raise InputError(f"{source} is in an early form of h5ad. Save it again by anndata.")
            if "obsm" not in copy:
                write_elem(copy, "obsm", {})
            for name, table in _by_cell(scores, read_elem(copy["obs"])).items():
                # HDF5 would take a slash in a regulator's name for a folder.
                write_elem(copy["obsm"], name, table.rename(columns=lambda r: r.replace("/", "|")))
            var = read_elem(copy["var"])
            write_elem(copy, "var", var.assign(**{MODULE: _modules(scores, var)}))


def _by_cell(scores: Scores, obs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if list(scores.tables["activity"].columns) != [as_text(name) for name in obs.index]:
        raise InputError(
            "The AnnData has its nodes in obs, so obsm cannot hold scores. Give its .T"
        )
    return {
        f"jmodnet_{name}": pd.DataFrame(t.to_numpy().T, obs.index, list(t.index), copy=False)
        for name, t in scores.tables.items()
    }


def _modules(scores: Scores, var: pd.DataFrame) -> pd.Categorical:
    modules = scores.modules
    if len(modules) != len(var):  # the raw layer has nodes of its own
        modules = modules[~modules.index.duplicated()].reindex(list(map(as_text, var.index)))
    return pd.Categorical(modules, list(scores.tables["profiles"].index))
