import errno
import json
import os
import shutil
import signal
from dataclasses import fields

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jmodnet import InputError, load
from jmodnet.cli import main
from jmodnet.runtime.libraries import import_arviz
from jmodnet.store import columns, folders
from jmodnet.writing import write_whole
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


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def fill_disk_after(monkeypatch, files):
    room = iter(range(files))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)


def test_a_loaded_result_is_the_saved_one(result, tmp_path):
    result.save(tmp_path, report=False)
    loaded = load(tmp_path)
    for name, table in result._record.tables.items():
        pd.testing.assert_frame_equal(loaded._record.tables[name], table, check_exact=True)
    for part in ("dataset", "draws", "settings"):
        for field in fields(getattr(result, part)):
            np.testing.assert_equal(
                *(getattr(getattr(r, part), field.name) for r in (loaded, result))
            )
    assert loaded.summary == result.summary == json.loads((tmp_path / "summary.json").read_bytes())
    assert repr(loaded.program("M1")) == repr(result.program("M1"))


def test_every_table_has_its_declared_columns_and_types(result):
    tables = result.annotate(annotations={"first": ODD})._record.tables
    assert set(tables) == set(columns.TABLES)
    for name, table in tables.items():
        flat = table.reset_index() if table.index.name else table
        declared = columns.columns_of(name, table)
        assert declared[: len(columns.TABLES[name].columns)] == columns.TABLES[name].columns
        assert [column.name for column in declared] == list(flat.columns)
        for column in declared:
            assert {type(cell) for cell in flat[column.name].tolist()} <= {column.type}, column
    with pytest.raises(KeyError, match="not declared"):
        columns.columns_of("links", result.links.assign(new=1))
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


def test_a_result_is_replaced_only_when_asked_and_then_wholly(result, earlier, tmp_path):
    earlier.save(tmp_path, report=False)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="--overwrite"):
        result.save(tmp_path, report=False)
    assert contents(tmp_path) == before
    (tmp_path / ".posterior.nc.123.part").touch()
    result.save(tmp_path, overwrite=True, report=False)
    assert set(contents(tmp_path)) == set(folders.FILES) - {"enrichment.tsv", "pools.tsv"}


@pytest.mark.parametrize("files", [0, 1, 6])
def test_a_full_disk_leaves_an_earlier_result_whole(result, earlier, tmp_path, monkeypatch, files):
    earlier.save(tmp_path, report=False)
    before = contents(tmp_path)
    fill_disk_after(monkeypatch, files)
    with pytest.raises(InputError, match="No space left"):
        result.save(tmp_path, overwrite=True)
    if files:
        assert load(tmp_path / folders.RESCUED).summary == result.summary
        (tmp_path / folders.RESCUED).unlink()
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["posterior.nc", "parents.tsv", "enrichment.tsv", "results.xlsx"])
def test_a_file_that_is_open_elsewhere_leaves_no_mix_of_old_and_new(
    result, earlier, tmp_path, monkeypatch, name
):
    earlier.save(tmp_path, report=False)
    (tmp_path / "results.xlsx").write_text("of the earlier result")
    before, replace = contents(tmp_path), os.replace

    def as_on_windows(source, target):
        if tmp_path / name in (source, target):
            raise PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(InputError, match=rf"{name} cannot be replaced.*close it.*posterior.new"):
        result.save(tmp_path, overwrite=True)
    assert load(tmp_path / folders.RESCUED).summary == result.summary
    (tmp_path / folders.RESCUED).unlink()
    assert contents(tmp_path) == before


def test_exports_neither_outlive_their_result_nor_replace_a_file_unasked(result, tmp_path):
    (tmp_path / "modules.gmt").write_text("mine")
    with pytest.raises(InputError, match=r"modules.gmt.*--overwrite"):
        result.save(tmp_path)
    result.save(tmp_path, report=False)
    assert (tmp_path / "modules.gmt").exists()
    result.save(tmp_path, overwrite=True, report=False)
    assert not (tmp_path / "modules.gmt").exists()


def test_a_stop_while_writing_leaves_no_file_unexplained(result, earlier, tmp_path, monkeypatch):
    earlier.save(tmp_path, report=False)
    before, stage, stops = contents(tmp_path), folders._stage, [signal.SIGTERM]

    def stop_at_a_table(path, content):
        if path.name == "modules.tsv":
            if not stops:
                raise KeyboardInterrupt
            signal.raise_signal(stops.pop())
        return stage(path, content)

    monkeypatch.setattr(folders, "_stage", stop_at_a_table)
    assert main(["report", str(tmp_path)]) == 143
    assert contents(tmp_path) == before | {".lock": b""}
    with pytest.raises(KeyboardInterrupt, match=r"new samples are safe in .*posterior.new.nc"):
        result.save(tmp_path, overwrite=True)


def test_a_full_disk_leaves_the_samples(result, tmp_path, monkeypatch):
    fill_disk_after(monkeypatch, 2)
    with pytest.raises(InputError, match="samples are safe"):
        result.save(tmp_path)
    assert list(contents(tmp_path)) == ["posterior.nc"]
    assert load(tmp_path).summary == result.summary


def test_a_failed_write_keeps_the_earlier_file(tmp_path, monkeypatch):
    write_whole(tmp_path / "figure[1].svg", b"earlier")
    fill_disk_after(monkeypatch, 0)
    with pytest.raises(OSError, match="No space"):
        write_whole(tmp_path / "figure[1].svg", b"later")
    assert contents(tmp_path) == {"figure[1].svg": b"earlier"}


def test_a_failed_report_leaves_the_rest(result, tmp_path, monkeypatch):
    monkeypatch.setattr("jmodnet.report.report_files", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError, match="are whole"):
        result.save(tmp_path)
    assert load(tmp_path).summary == result.summary
    assert len(read(tmp_path / "links.tsv")) == len(result.links)
