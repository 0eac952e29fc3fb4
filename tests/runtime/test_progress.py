import io
import sys
from types import SimpleNamespace

import pytest

from jmodnet.model.settings import Settings
from jmodnet.runtime import progress
from jmodnet.runtime.progress import Progress, duration

SETTINGS = Settings("extended", 1, 20, None, chains=2, warmup=50, draws=50, thin=1, seed=0)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def play(monkeypatch):
    """Show a run that compiles for a minute, and then takes two seconds a sweep."""
    clock = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: clock[0])

    def play(shown=True, first=0):
        display = Progress(shown)
        display.say("Running.")
        display.begin(SETTINGS, [first] * 2)
        clock[0] += 58
        for sweep in range(first, 101):
            display.update([sweep] * 2)
            clock[0] += 2
        display.end()

    return play


def test_a_log_gets_few_plain_lines_and_an_estimate_that_leaves_out_compiling(play, capsys):
    play()
    out, err = capsys.readouterr()
    assert out == ""
    assert err.split("\n") == [
        "Running.",
        "  0% starting and compiling, 58 s so far",
        " 15% warm-up, sweep 15/100, about 2 min 50 s left",
        " 37% warm-up, sweep 37/100, about 2 min 6 s left",
        " 70% drawing, sweep 70/100, about 1 min 0 s left",
        "100% sampled in 4 min 18 s",
        "",
    ]


def test_a_resumed_run_is_timed_on_its_own_sweeps(play, capsys):
    play(first=60)
    assert " 75% drawing, sweep 75/100, about 50 s left" in capsys.readouterr().err


def test_a_terminal_gets_one_line_that_is_redrawn(play, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    play()
    _, bar, _ = terminal.getvalue().split("\n")
    assert bar.startswith("\r  0% |")
    assert "100% |" in bar.split("\r")[-1]


def test_a_notebook_gets_the_bar_in_its_plain_output(play, capsys, monkeypatch):
    shell = SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    play()
    out, err = capsys.readouterr()
    assert "\r100% |" in out
    assert err == ""


def test_progress_can_be_switched_off(play, capsys):
    play(shown=False)
    assert capsys.readouterr() == ("", "")


def test_a_full_log_does_not_stop_the_run(play, monkeypatch):
    tries = []

    class Full(io.StringIO):
        def write(self, text):
            tries.append(text)
            raise OSError("No space left on device")

    monkeypatch.setattr(sys, "stderr", Full())
    play()
    assert tries[-1].startswith("100%")


def test_durations():
    assert [duration(s) for s in (0.1, 59.6, 7500)] == ["1 s", "1 min 0 s", "2 h 5 min"]


def test_drawing_begins_when_every_chain_has_a_draw(play, capsys):
    play(first=35)
    assert "warm-up, sweep 50/100" in capsys.readouterr().err
