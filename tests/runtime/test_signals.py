import signal
import sys
import time

import pytest

import jmodnet
from jmodnet import api
from jmodnet.cli import main

# An extension that is interrupted while it starts up can crash the process. This one tells.
LIBRARY = "import signal\nsignal.raise_signal(signal.{})\nloaded = True\n"


@pytest.fixture
def signal_in_an_import(tmp_path, monkeypatch):
    def load(_):
        __import__("fragile")
        for _ in range(1000):
            time.sleep(0.01)
        raise AssertionError("the signal was lost")

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(api, "read_dataset", load)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda name: (tmp_path / "fragile.py").write_text(LIBRARY.format(name))
    signal.signal(signal.SIGINT, before)
    assert sys.modules.pop("fragile").loaded


def test_a_command_stops_only_when_the_import_is_over(signal_in_an_import, tmp_path, capsys):
    signal_in_an_import("SIGTERM")
    assert main(["fit", "x", "--out", str(tmp_path / "out")]) == 143
    assert "stopped by SIGTERM" in capsys.readouterr().err


def test_so_does_a_fit_in_python(signal_in_an_import):
    signal_in_an_import("SIGINT")
    with pytest.raises(KeyboardInterrupt):
        jmodnet.fit("x")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
