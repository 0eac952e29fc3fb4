"""What a save may replace in a folder, and what is left when it fails or is killed."""

import errno
import os
import shutil
import signal
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from jmodnet import InputError, Result, fit, load, saving, simulate
from jmodnet.cli import main
from jmodnet.posterior.labels import annotations_of
from jmodnet.store import folders, storage
from jmodnet.writing import write_whole
from tests.release import surface
from tests.store.make_stored import STORED


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """It has no annotations and no pools."""
    stored = load(surface.unpack("paper", tmp_path_factory.mktemp("paper")))
    return Result(replace(stored._fit, annotations=annotations_of(stored.dataset, None)))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    load(surface.unpack("extended", folder)).save(folder / "again")
    return folder / "again"


@pytest.fixture
def folder(saved, tmp_path):
    """Another result, with its enrichment and its report."""
    return shutil.copytree(saved, tmp_path / "run")


def contents(folder):
    found = (path for path in folder.rglob("*") if path.name != ".lock")
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in found}


def fill_disk_after(monkeypatch, files):
    room = iter(range(files))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)


def test_a_result_is_replaced_only_when_asked_and_then_wholly(result, folder):
    before = contents(folder)
    with pytest.raises(InputError, match="--overwrite"):
        result.save(folder, report=False)
    assert contents(folder) == before
    result.save(folder, overwrite=True, report=False)
    assert set(contents(folder)) - {saving.MANIFEST} == set(folders.FILES) - {
        "enrichment.tsv",
        "pools.tsv",
    }


@pytest.mark.parametrize("listed", [True, False], ids=["with a manifest", "without"])
def test_a_users_files_under_the_names_of_results_stay(result, tmp_path, listed):
    result.save(tmp_path, report=False)
    for path in [] if listed else tmp_path.glob(".*"):
        path.unlink()
    mine = {"enrichment.tsv": b"module\tterm\n", "pools.tsv": b"cell\tpool\n"}
    for name, text in mine.items():
        (tmp_path / name).write_bytes(text)
    assert main(["report", str(tmp_path)]) == 0
    result.save(tmp_path, overwrite=True, report=False)
    assert contents(tmp_path).items() >= mine.items()
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize("name", ["links.tsv", "results.xlsx", "posterior.nc", "checkpoint.npz"])
def test_a_file_that_the_user_wrote_or_changed_is_never_replaced(result, folder, name):
    (folder / name).write_text("mine")
    before = contents(folder)
    with pytest.raises(InputError, match=f"{name} would be replaced.*Move or rename"):
        fit("absent.tsv", "absent.tsv", out=folder, overwrite=True)
    if name != "checkpoint.npz":
        with pytest.raises(InputError, match=f"{name} would be replaced"):
            result.save(folder, overwrite=True)
        assert main(["report", str(folder)]) == 2
    assert contents(folder) == before


def test_a_file_that_appears_during_the_work_is_not_replaced_either(result, tmp_path, monkeypatch):
    def report(_):
        (tmp_path / "links.tsv").write_text("mine")
        return []

    monkeypatch.setattr("jmodnet.report.report_files", report)
    with pytest.raises(InputError, match=r"(?s)links.tsv would be replaced.*samples are safe"):
        result.save(tmp_path)
    assert (tmp_path / "links.tsv").read_text() == "mine"


def test_exports_of_the_users_outlive_a_result_without_a_report(result, tmp_path):
    (tmp_path / "modules.gmt").write_text("mine")
    result.save(tmp_path, report=False)
    result.save(tmp_path, overwrite=True, report=False)
    (tmp_path / saving.MANIFEST).unlink()
    assert main(["report", str(tmp_path)]) == 2
    assert (tmp_path / "modules.gmt").read_text() == "mine"


def test_what_the_release_wrote_makes_way_and_is_kept(result, tmp_path):
    out = surface.unpack("extended", tmp_path)
    with (out / "links.tsv").open("a") as file:
        file.write("a line of mine\n")
    (out / "report.html").rename(out / ".report.html.123.old.part")  # as its killed save left it
    before = contents(out)
    with pytest.warns(UserWarning, match="make way are in .*earlier, unchanged"):
        result.save(out, overwrite=True, report=False)
    now = contents(out)
    assert all(data in (now.get(name), now.get(f"earlier/{name}")) for name, data in before.items())
    assert not {"enrichment.tsv", "results.xlsx", ".report.html.123.old.part"} & now.keys()
    assert load(out).summary == result.summary


def test_report_leaves_an_old_format_alone_or_keeps_it_and_says_so(tmp_path, capsys):
    old = shutil.copytree(STORED / "format_1", tmp_path / "old")
    stored = (old / "posterior.nc").read_bytes()
    assert main(["report", str(old)]) == 0
    assert (old / "posterior.nc").read_bytes() == stored
    capsys.readouterr()
    assert main(["report", str(old), "--words", "nodes"]) == 0
    [kept] = old.glob("*/posterior.nc")
    assert kept.read_bytes() == stored
    assert f"are in {kept.parent}, unchanged" in capsys.readouterr().err
    assert load(old).summary["words"] == "nodes"


def test_todays_format_is_kept_too_once_there_is_a_newer(result, folder, monkeypatch):
    stored = (folder / "posterior.nc").read_bytes()
    monkeypatch.setattr(storage, "FORMAT_VERSION", storage.FORMAT_VERSION + 1)
    with pytest.warns(UserWarning, match="older jmodnet"):
        result.save(folder, overwrite=True, report=False)
    assert contents(folder / "earlier") == {"posterior.nc": stored}


def test_a_simulation_replaces_only_a_simulation(tmp_path):
    (tmp_path / "network.tsv").write_text("mine")
    assert main(["simulate", "--out", str(tmp_path), "--overwrite"]) == 2
    assert contents(tmp_path) == {"network.tsv": b"mine"}
    (tmp_path / "network.tsv").unlink()
    simulate(seed=1).save(tmp_path)
    first = (tmp_path / "network.tsv").read_bytes()
    (tmp_path / saving.MANIFEST).unlink()  # as the release left it
    with pytest.warns(UserWarning, match="earlier, unchanged"):
        simulate(seed=2).save(tmp_path, overwrite=True)
    assert (tmp_path / "earlier" / "network.tsv").read_bytes() == first


def moments(monkeypatch, folder, act):
    """Return a copy of the folder as a kill would leave it, before each step of `act`."""
    copies = []

    def copying(step):
        def call(*args, **keywords):
            copies.append(shutil.copytree(folder, f"{folder}-{len(copies)}"))
            return step(*args, **keywords)

        return call

    with monkeypatch.context() as patch:
        for name in ("fsync", "replace", "unlink", "rmdir"):
            patch.setattr(os, name, copying(getattr(os, name)))
        act()
    return list(map(Path, copies))


@pytest.mark.filterwarnings("ignore:The files that had to make way")
@pytest.mark.parametrize("listed", [True, False], ids=["with a manifest", "without"])
def test_a_killed_save_is_finished_or_undone_by_the_next_command(
    result, folder, monkeypatch, listed
):
    for path in [] if listed else folder.glob(".*"):
        path.unlink()
    before = contents(folder)
    exports = [("report.html", b"new")]
    monkeypatch.setattr("jmodnet.report.report_files", lambda _: exports)
    copies = moments(monkeypatch, folder, lambda: result.save(folder, overwrite=True))
    monkeypatch.setattr(storage, "read_fit", lambda _: None)  # which takes most of the time
    ends = [before, contents(folder)]
    assert ends[1]["report.html"] == b"new"
    found = []
    for number, copy in enumerate(copies):
        # The command that mends it may be killed in turn.
        mending = [] if number % 9 else moments(monkeypatch, copy, partial(load, copy))[::5]
        for each in (copy, *mending):
            load(each)
            found.append(ends.index(contents(each)))
    assert found == sorted(found)
    assert set(found) == {0, 1}


def test_a_reader_leaves_a_save_that_is_under_way_alone(result, folder, monkeypatch):
    def report(_):
        yield "report.html", load(folder).settings.model.encode()

    monkeypatch.setattr("jmodnet.report.report_files", report)
    result.save(folder, overwrite=True)
    assert (folder / "report.html").read_text() == "extended"
    assert load(folder).settings.model == "paper"


@pytest.mark.parametrize("files", [0, 1, 6])
def test_a_full_disk_leaves_an_earlier_result_whole(result, folder, monkeypatch, files):
    (folder / folders.RESCUED).write_text("rescued before")
    before = contents(folder)
    fill_disk_after(monkeypatch, files)
    with pytest.raises(InputError, match="No space left"):
        result.save(folder, overwrite=True)
    if files:
        assert load(folder / "posterior.new-2.nc").summary == result.summary
        (folder / "posterior.new-2.nc").unlink()
    assert contents(folder) == before


@pytest.mark.parametrize("name", ["posterior.nc", "parents.tsv", "enrichment.tsv", "results.xlsx"])
def test_a_file_that_is_open_elsewhere_leaves_no_mix_of_old_and_new(
    result, folder, monkeypatch, name
):
    before, replace = contents(folder), os.replace

    def as_on_windows(source, target):
        if folder / name in (source, target):
            raise PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(InputError, match=rf"{name} cannot be replaced.*close it.*posterior.new"):
        result.save(folder, overwrite=True, report=False)
    assert load(folder / folders.RESCUED).summary == result.summary
    (folder / folders.RESCUED).unlink()
    assert contents(folder) == before


def test_a_stop_while_writing_leaves_no_file_unexplained(result, folder, monkeypatch):
    before, stage, stops = contents(folder), saving._stage, [signal.SIGTERM]

    def stop_at_a_table(path, content):
        if path.name == "modules.tsv":
            if not stops:
                raise KeyboardInterrupt
            signal.raise_signal(stops.pop())
        return stage(path, content)

    monkeypatch.setattr(saving, "_stage", stop_at_a_table)
    assert main(["report", str(folder)]) == 143
    assert contents(folder) == before
    with pytest.raises(KeyboardInterrupt, match=r"new samples are safe in .*posterior.new.nc"):
        result.save(folder, overwrite=True)


def test_a_full_disk_leaves_the_samples(result, tmp_path, monkeypatch):
    fill_disk_after(monkeypatch, 2)
    with pytest.raises(InputError, match="samples are safe"):
        result.save(tmp_path)
    assert list(contents(tmp_path)) == ["posterior.nc"]
    assert load(tmp_path).summary == result.summary


def test_a_failed_write_keeps_the_earlier_file(tmp_path, monkeypatch):
    for name in (".figure[1].svg.123.part", ".figure[1].svg.mine.part"):
        (tmp_path / name).touch()
    write_whole(tmp_path / "figure[1].svg", b"earlier")
    fill_disk_after(monkeypatch, 0)
    with pytest.raises(OSError, match="No space"):
        write_whole(tmp_path / "figure[1].svg", b"later")
    assert contents(tmp_path) == {"figure[1].svg": b"earlier", ".figure[1].svg.mine.part": b""}


def test_a_failed_report_leaves_the_rest(result, tmp_path, monkeypatch):
    monkeypatch.setattr("jmodnet.report.report_files", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError, match="are whole"):
        result.save(tmp_path)
    assert load(tmp_path).summary == result.summary
    assert len((tmp_path / "links.tsv").read_text().splitlines()) == 1 + len(result.links)
