"""Scores added to an h5ad file."""

import gzip
import shutil

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from anndata.io import write_elem

from jmodnet import InputError
from jmodnet.posterior.new_samples import NewScores
from jmodnet.store.scanpy import write_h5ad

CELLS, GENES = ["c1", "c2", "c3"], ["g1", "g2"]


def scores(regulators=("r1",)):
    activity = np.arange(3.0 * len(regulators)).reshape(-1, 3)
    tables = {
        "activity": pd.DataFrame(activity, list(regulators), CELLS),
        "profiles": pd.DataFrame(np.ones((1, 3)), ["M1"], CELLS),
    }
    return NewScores(tables, pd.Series(["M1", np.nan], GENES))


@pytest.fixture
def source(tmp_path):
    data = anndata.AnnData(pd.DataFrame(np.eye(3, 2), CELLS, GENES), uns={"note": "mine"})
    data.var["symbol"], data.obsm["X_pca"] = ["a", "b"], np.ones((3, 2))
    data.write_h5ad(tmp_path / "in.h5ad")
    return tmp_path / "in.h5ad"


def held(path):
    """Return every array and attribute of a file."""
    found = {}

    def note(name, item):
        found.update({f"{name}@{key}": str(value) for key, value in item.attrs.items()})
        found[name] = str(item[()]) if isinstance(item, h5py.Dataset) else ""

    with h5py.File(path) as file:
        file.visititems(note)
    return found


def test_a_file_keeps_all_that_it_held_with_names_as_anndata_0_14_writes_them(source):
    with h5py.File(source, "r+") as file:
        for key, names in (("obs/_index", CELLS), ("var/_index", GENES), ("var/symbol", "ab")):
            del file[key]
            write_elem(file.create_group(key), "values", np.array(list(names), object))
            write_elem(file[key], "mask", np.zeros(len(names), bool))
            file[key].attrs["encoding-type"] = "nullable-string-array"
            file[key].attrs["encoding-version"] = "0.1.0"
        file["var"].attrs["note"] = "of another program"
    source.chmod(0o600)
    before, mode = held(source), source.stat().st_mode
    del before["var@column-order"]
    for _ in range(2):
        write_h5ad(source, source, scores())
    assert held(source).items() >= before.items()
    assert source.stat().st_mode == mode
    data = anndata.read_h5ad(source)
    assert list(data.var) == ["symbol", "jmodnet_module"]
    assert data.var["jmodnet_module"].dropna().to_dict() == {"g1": "M1"}
    assert data.obsm["jmodnet_activity"]["r1"].to_dict() == {"c1": 0, "c2": 1, "c3": 2}


def test_regulators_get_names_that_the_file_can_hold_and_that_stay_distinct(source):
    write_h5ad(source, source, scores(["a/b", "a|b", "a|b-2", "c/d", "_index", "."]))
    first = anndata.read_h5ad(source).obsm["jmodnet_activity"].iloc[0].to_dict()
    assert first == {"a|b-3": 0, "a|b": 3, "a|b-2": 6, "c|d": 9, "_index-2": 12, ".-2": 15}


def test_no_lock_is_needed(source, monkeypatch):
    fcntl, copy = pytest.importorskip("fcntl"), shutil.copyfileobj

    def deny_locks(original, file):
        fcntl.flock(file, fcntl.LOCK_EX)
        copy(original, file)

    monkeypatch.setattr(shutil, "copyfileobj", deny_locks)
    write_h5ad(source, source, scores())
    assert "jmodnet_activity" in anndata.read_h5ad(source).obsm


def test_a_compressed_file_is_refused_and_stays(source):
    source.write_bytes(packed := gzip.compress(source.read_bytes()))
    with pytest.raises(InputError, match="Unpack it"):
        write_h5ad(source, source, scores())
    assert [path.read_bytes() for path in source.parent.iterdir()] == [packed]
