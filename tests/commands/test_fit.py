import json
import os
import re
import signal
import sys

import pytest

from jmodnet import api
from jmodnet.cli import main
from jmodnet.runtime.checkpoint import read_checkpoint
from jmodnet.runtime.progress import Progress
from jmodnet.saving import LOCK, MANIFEST
from tests.sampling import small


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_run_that_is_killed_again_and_again_ends_as_an_unbroken_one(tmp_path, capsys):
    small.result().save(tmp_path / "unbroken", report=False)
    command, out = [*small.command(tmp_path), "--resume"], tmp_path / "out"
    signalled, stored = ["-m", "tests.runtime.signalled"], out / "checkpoint.npz"

    def sweeps():
        return [chain.sweeps for chain in read_checkpoint(stored, small.result().dataset).chains]

    # In warm-up, from no checkpoint. The process holds the folder for as long as it lives.
    with small.start_python(*signalled, "SIGSTOP", "3", *command, "--threads=1") as process:
        try:
            assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1]), process.stdout.read()
            assert main(command) == 2
            assert "Another run is using" in capsys.readouterr().err
        finally:
            process.kill()
    assert 0 < min(sweeps()) < small.RUN["warmup"]

    before = stored.read_bytes()
    status, output = small.run_python(*signalled, "SIGKILL", "checkpoint", *command)
    assert status == -signal.SIGKILL, output
    assert list(out.glob(".checkpoint.npz.*.part"))
    assert stored.read_bytes() == before

    status, output = small.run_python(*signalled, "SIGTERM", "7", *command, "--threads=1")
    assert status == 143, output
    assert "stopped by SIGTERM" in output
    assert "Continue it with --resume" in output
    assert "Traceback" not in output
    assert 7 <= min(sweeps()) < 16

    # Ctrl-C takes the same way out, so it needs no process of its own.
    def ctrl_c(_, done):
        if min(done) >= 11:
            signal.raise_signal(signal.SIGINT)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Progress, "update", ctrl_c)
        inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
        status = main([*command, "--threads=1"])
        signal.signal(signal.SIGINT, inherited)
    assert status == 130
    assert re.search("(?s)Continue it with --resume.*stopped by SIGINT", capsys.readouterr().err)
    assert 11 <= min(sweeps()) < 16
    assert main(command[:-1]) == 2
    assert "holds an unfinished run" in capsys.readouterr().err

    status, output = small.run_python(*signalled, "SIGKILL", "tables", *command)
    assert status == -signal.SIGKILL, output
    assert sweeps() == [16] * 4
    assert not (out / "links.tsv").exists()

    assert main(command) == 0
    assert "report.html" in capsys.readouterr().out
    for name in ("links.tsv", "modules.tsv", "parents.tsv", "activity.tsv"):
        assert (out / name).read_bytes() == (tmp_path / "unbroken" / name).read_bytes()
    assert [path.name for path in out.glob(".*") if path.name not in (LOCK, MANIFEST)] == []


def test_help_and_refusals_come_before_jax(tmp_path):
    command = small.command(tmp_path)
    (tmp_path / "others.tsv").write_text("node\tname\nx\ty\nz\tw\n")
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken" / "regulators.tsv").write_text("mine")
    (tmp_path / "damaged").mkdir()
    (tmp_path / "damaged" / "checkpoint.npz").write_text("half")
    refusals = {
        "--chains must be": ["--chains=0"],
        "--modules must be": ["--modules=9-3"],
        "41 modules of 40 nodes": ["--modules=41"],
        "--threads must be": ["--threads=0"],
        "needs about": ["--draws=1000000000000"],
        "names none of the nodes": ["--names", tmp_path / "others.tsv"],
        "annotates none of the nodes": ["--annotations", tmp_path / "others.tsv"],
        "is not a folder": ["--out", tmp_path / "others.tsv" / "out"],
        "not a file of jmodnet's": ["--out", tmp_path / "taken", "--resume"],
        "cannot be read as a checkpoint": ["--out", tmp_path / "damaged", "--resume"],
    }
    commands = [[*command, *map(str, extra)] for extra in refusals.values()]
    script = (
        "import json, sys; from jmodnet.cli import build_parser, main\n"
        "build_parser().format_help(); assert 'numpy' not in sys.modules\n"
        "assert {main(command) for command in json.loads(sys.argv[1])} == {2}\n"
        "assert 'jax' not in sys.modules"
    )
    status, output = small.run_python("-c", script, json.dumps(commands))
    assert status == 0, output
    for expected, message in zip(refusals, output.split("jmodnet: ")[1:], strict=True):
        assert expected in message
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("text", "modules"), [("30", 30), ("25-35", (25, 35)), ("free", "free")])
def test_flags_reach_fit_under_their_own_names(monkeypatch, capsys, text, modules):
    given = {}

    def fit(**options):
        given.update(options)
        raise MemoryError

    monkeypatch.setattr(api, "fit", fit)
    flags = f"--modules {text} --start-modules 28 --no-progress --scheduler S --top-nodes 9"
    assert main(["fit", "x.tsv", "--out", "o", *flags.split()]) == 1
    assert "out of memory" in capsys.readouterr().err
    assert given == {
        **{"variables": "x.tsv", "out": "o"},
        **{"modules": modules, "start_modules": 28, "progress": False},
        **{"client": "S", "top_nodes": 9},
    }
