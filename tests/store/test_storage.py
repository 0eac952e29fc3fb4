import json
import shutil
from dataclasses import fields

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jmodnet import InputError, load
from jmodnet.posterior import columns
from jmodnet.runtime.libraries import import_arviz
from tests.posterior.planted import scatter, study, unrefitted
from tests.store.make_stored import STORED

ODD = ["NA", "007", "1E5", "=1+1", 'a&b"c', "<script>alert(1)</script>", '"q', "a\tb", "señal"]


@pytest.fixture(scope="module")
def result():
    truth = study(names={f"g{n:02}": name for n, name in enumerate(ODD)} | {"r0": "nan"})
    return unrefitted(truth.dataset, scatter(truth))


@pytest.fixture(scope="module")
def earlier():
    return load(STORED / "format_1")


def read(path):
    return pd.read_csv(path, sep="\t", dtype=str, na_filter=False)


def test_a_loaded_result_is_the_saved_one(result, tmp_path):
    result.save(tmp_path, report=False)
    loaded = load(tmp_path)
    for name, table in result._fit.tables.items():
        pd.testing.assert_frame_equal(loaded._fit.tables[name], table, check_exact=True)
    for part in ("dataset", "draws", "settings"):
        for field in fields(getattr(result, part)):
            np.testing.assert_equal(
                *(getattr(getattr(r, part), field.name) for r in (loaded, result))
            )
    assert loaded.summary == result.summary == json.loads((tmp_path / "summary.json").read_bytes())
    assert repr(loaded.program("M1")) == repr(result.program("M1"))


def test_every_table_has_its_declared_columns_and_types(result):
    tables = result.annotate(annotations={"first": ODD})._fit.tables
    assert set(tables) == {*columns.TABLES, *columns.MATRICES}
    for name, (_, part) in columns.TABLES.items():
        assert [column.name for column in part.columns()] == list(tables[name].columns)
        for title, holds, _ in part.columns():
            kind = str if holds in columns.AXES else holds
            assert {type(cell) for cell in tables[name][title].tolist()} <= {kind}, (name, title)
    assert "in_network: Whether your network" in type(result).links.__doc__


def test_tables_keep_names_verbatim_and_a_formula_is_warned_of(result, tmp_path):
    result.save(tmp_path, report=False)
    assert read(tmp_path / "modules.tsv")["node"].tolist() == result.modules["node"].tolist()
    assert '\na&b"c\tM1\t' in (tmp_path / "modules.tsv").read_text("utf-8")
    assert read(tmp_path / "activity.tsv")["regulator"][0] == "nan"
    assert any("formulas: =1+1" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize("folder", sorted(STORED.iterdir()), ids=lambda folder: folder.name)
def test_every_stored_format_opens_with_its_numbers(folder, tmp_path):
    stored = load(folder)
    stored.save(tmp_path, report=False)
    for path in folder.glob("*.tsv"):
        then = read(path)
        pd.testing.assert_frame_equal(read(tmp_path / path.name)[then.columns], then)
    assert json.loads((folder / "summary.json").read_bytes()).items() <= stored.summary.items()
    assert stored.program("M2").parents[0].sign == "against"
    assert stored.diagnostics.verdict


def test_a_stored_readout_still_scores_its_cells_as_it_did():
    stored = load(STORED / "format_2")
    scores = stored.activity_of(STORED / "format_2" / "cells.csv")
    np.testing.assert_allclose(scores, stored.activity[scores.columns], atol=1e-5)


def test_arviz_opens_the_file_and_both_kinds_of_draws(earlier):
    az = import_arviz()
    opened = az.from_netcdf(STORED / "format_1" / "posterior.nc")
    np.testing.assert_array_equal(opened.posterior["n_edges"], earlier.draws.traces["n_edges"])
    assert list(az.summary(earlier.to_arviz(), var_names=["log_density"]).index) == ["log_density"]
    means = az.summary(earlier.to_arviz("refit"), var_names=["z"], round_to="none")["mean"]
    edge = earlier.parents.iloc[0]
    assert means[f"z[M1:{edge['regulator']}]"] == pytest.approx(edge["z"], abs=1e-5)


def test_a_newer_format_a_foreign_file_and_no_file_are_told_apart(tmp_path):
    with pytest.raises(InputError, match="no result at"):
        load(tmp_path)
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "posterior.nc", engine="h5netcdf")
    with pytest.raises(InputError, match="not a result of jmodnet"):
        load(tmp_path)
    shutil.copy(STORED / "format_1" / "posterior.nc", tmp_path)
    with h5py.File(tmp_path / "posterior.nc", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        load(tmp_path)


@pytest.mark.parametrize("damage", ["emptied", "cut short", "one value", "one name"])
def test_a_damaged_file_is_refused(earlier, tmp_path, damage):
    data = bytearray((STORED / "format_1" / "posterior.nc").read_bytes())
    if damage.startswith("one"):
        data[
            data.index(b'"g02"' if "name" in damage else earlier.dataset.values[3].tobytes()) + 2
        ] ^= 1
    else:
        del data[0 if damage == "emptied" else len(data) // 2 :]
    (tmp_path / "posterior.nc").write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        load(tmp_path)
