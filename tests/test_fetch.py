"""Build a data set from a local git repository that stands in for its source."""

import gzip
import hashlib
import importlib
import re
import subprocess

import pandas as pd
import pytest

import jmodnet
from jmodnet.cli import main
from jmodnet.datasets import NAMES, bsubtilis

GENES = [f"g{i}" for i in range(12)]
ARRAYS = "\theat_1\theat_2\tcold_1\n" + "".join(
    f"{g}\t1\t{3 + 2 * i}\t2\n" for i, g in enumerate(GENES)
)
CURATED = "g0\n" + "".join(f"{g}\t{int(i < 4)}\n" for i, g in enumerate(GENES))


@pytest.fixture
def source(tmp_path, monkeypatch):
    """The pinned commit has the tables above, and a later one spoils them."""
    pinned = bsubtilis.SOURCES["inferelator"]
    repository, config = tmp_path / "remote", tmp_path / "gitconfig"
    (repository / "data" / "bsubtilis").mkdir(parents=True)
    config.write_text(
        f'[url "{repository.as_uri()}"]\ninsteadOf = {pinned.address}\n'
        "[uploadpack]\nallowFilter = true\n[user]\nname = test\nemail = test@example.org\n"
    )
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", str(config))
    monkeypatch.setenv("JMODNET_DATA", str(tmp_path / "data"))

    def git(*words):
        return subprocess.check_output(["git", *words], cwd=repository, text=True).strip()

    git("init", "--quiet")
    for contents in (ARRAYS, CURATED), ("spoilt", "spoilt"):
        for path, content in zip(pinned.paths, contents, strict=True):
            (repository / path).write_bytes(gzip.compress(content.encode()))
        (repository / "unwanted").write_text("large")
        git("add", ".")
        git("commit", "--quiet", "--message", "tables")
    pinned = pinned._replace(commit=git("rev-parse", "HEAD~1"))
    monkeypatch.setitem(bsubtilis.SOURCES, "inferelator", pinned)
    return pinned


@pytest.fixture
def built(source):
    with pytest.warns(UserWarning, match="the documented figures are for"):
        return jmodnet.fetch("bsubtilis")


def test_a_data_set_is_built_from_the_pinned_commit(source, capsys, built, tmp_path):
    assert built == tmp_path / "data" / "bsubtilis"
    assert list(built.parent.iterdir()) == [built]
    values, gold, network = (
        pd.read_csv(built / name, sep="\t")
        for name in ("expression.tsv.gz", "gold.tsv", "network.tsv")
    )
    assert values.iloc[2].to_dict() == {"gene": "g2", "heat": 1.0, "cold": -1.0}
    assert gold["target"].tolist() == ["g1", "g2", "g3"]
    assert network["target"].isin(gold["target"]).value_counts().to_dict() == {True: 2, False: 6}
    printed = capsys.readouterr().err
    checksum = hashlib.sha256((built / "gold.tsv").read_bytes()).hexdigest()
    for text in printed, (built / "SOURCES.txt").read_text():
        assert "Licence: BSD-2-Clause" in text
        assert source.commit in text
    assert f"{checksum}  gold.tsv" in printed


@pytest.mark.parametrize("hashes", ["sha1", "sha256"])
def test_only_the_named_files_are_downloaded(source, tmp_path, monkeypatch, hashes):
    monkeypatch.setenv("GIT_DEFAULT_HASH", hashes)
    folder = source.check_out(tmp_path / "checkout")
    assert {path.name for path in folder.iterdir()} == {".git", "data"}


def test_a_built_data_set_is_checked_and_needs_no_connection(built, monkeypatch, capsys):
    monkeypatch.setenv("GIT_ALLOW_PROTOCOL", "none")
    assert main(["fetch", "bsubtilis"]) == 0
    printed = capsys.readouterr()
    assert printed.out == f"{built}\n"
    assert "Licence" in printed.err
    (built / "gold.tsv").write_text("regulator\ttarget\n")
    with pytest.raises(jmodnet.InputError, match=r"gold\.tsv is missing or has changed"):
        jmodnet.fetch("bsubtilis")


def test_a_failed_download_leaves_nothing(source, monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(bsubtilis.SOURCES, "inferelator", source._replace(commit="1" * 40))
    assert main(["fetch", "bsubtilis", "--folder", str(tmp_path / "other")]) == 1
    assert "could not be downloaded" in capsys.readouterr().err
    assert not list((tmp_path / "other").iterdir())


def test_a_folder_of_the_user_is_taken_as_it_is(tmp_path):
    (tmp_path / "mtb").mkdir()
    assert jmodnet.fetch("mtb", tmp_path) == tmp_path / "mtb"
    with pytest.raises(jmodnet.InputError, match="Choose among mtb"):
        jmodnet.fetch("../mtb", tmp_path)


@pytest.mark.parametrize("name", NAMES)
def test_every_recipe_is_pinned(name):
    recipe = importlib.import_module(f"jmodnet.datasets.{name}")
    assert re.fullmatch("[0-9a-f]{64}", recipe.CHECKSUM)
    assert all(re.fullmatch("[0-9a-f]{40}", source.commit) for source in recipe.SOURCES.values())
