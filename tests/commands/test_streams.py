import os
import subprocess
import sys

import pytest

from jmodnet import api
from jmodnet.cli import main
from tests.sampling.small import ROOT


def with_a_closed_pipe(*arguments):
    """Return the status of a command whose reader has left, as in `jmodnet ... 2>&1 | head`."""
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        command = [sys.executable, "-m", "jmodnet", *map(str, arguments)]
        return subprocess.run(command, stdout=pipe, stderr=pipe, cwd=ROOT).returncode


def test_a_closed_pipe_changes_neither_the_work_nor_the_status(tmp_path):
    (tmp_path / "events.csv").write_text("node,time\na,2020-01-01\nb,2020-01-02\n")
    assert with_a_closed_pipe("bin", tmp_path / "events.csv", "--out", tmp_path / "n.tsv") == 0
    assert (tmp_path / "n.tsv").exists()
    assert with_a_closed_pipe("fit", "--help") == 0
    assert with_a_closed_pipe("plot", tmp_path, "--out", "figure.gif") == 2


@pytest.mark.parametrize(
    "error",
    [
        ImportError("libarrow.so: failed to map segment from shared object"),
        RuntimeError("can't start new thread"),
    ],
    ids=lambda error: type(error).__name__,
)
def test_a_lack_of_address_space_is_called_what_it_is(monkeypatch, capsys, error):
    def fit(**_):
        raise error

    monkeypatch.setattr(api, "fit", fit)
    assert main(["fit", "x", "--out", "o"]) == 1
    assert "out of memory" in capsys.readouterr().err
