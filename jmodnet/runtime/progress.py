"""Progress and time left: a bar in a terminal or a notebook, plain lines in a batch log."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import Any, TextIO

from jmodnet.model.settings import Settings
from jmodnet.readers.notes import Notes

_FIRST_LINE_SECONDS, _LAST_LINE_SECONDS = 5.0, 300.0


class Progress:
    """Messages, and the count of sweeps. A closed or full stream never stops the run."""

    def __init__(self, shown: bool) -> None:
        notebook = _in_notebook()
        self._stream: TextIO | None = (sys.stdout if notebook else sys.stderr) if shown else None
        self._redraws = self._stream is not None and (notebook or self._stream.isatty())
        self._bar: Any = None

    def say(self, text: str) -> None:
        if self._stream is not None:
            with suppress(OSError, ValueError):
                print(text, file=self._stream, flush=True)

    def begin(self, settings: Settings, sweeps: list[int]) -> None:
        """Start counting from each chain's number of sweeps."""
        self._settings, self._first = settings, sweeps
        self._began = monotonic()
        self._timed_from: tuple[float, int] | None = None
        self._next_line = _FIRST_LINE_SECONDS
        if self._redraws:
            from tqdm import tqdm

            self._bar = tqdm(
                total=settings.chains * settings.sweeps,
                initial=sum(sweeps),
                file=self._stream,
                bar_format="{percentage:3.0f}% |{bar:20}| {desc}",
                miniters=0,
                mininterval=0.25,
            )

    def update(self, sweeps: list[int]) -> None:
        now, last = monotonic(), self._settings.sweeps
        # The first sweeps include starting and compiling, so they say nothing about the rest.
        pairs = zip(sweeps, self._first, strict=True)
        if self._timed_from is None and all(n > first or n == last for n, first in pairs):
            self._timed_from = now, sum(sweeps)
        spent = now - self._began
        if self._bar is not None:
            self._bar.set_description_str(self._status(sweeps, now), refresh=False)
            self._bar.update(sum(sweeps) - self._bar.n)
        elif spent >= self._next_line or min(sweeps) == last:
            self._next_line = spent + min(max(spent / 2, _FIRST_LINE_SECONDS), _LAST_LINE_SECONDS)
            self.say(f"{100 * sum(sweeps) // (len(sweeps) * last):3d}% {self._status(sweeps, now)}")

    def end(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _status(self, sweeps: list[int], now: float) -> str:
        settings, spent = self._settings, duration(now - self._began)
        if min(sweeps) == settings.sweeps:
            return f"sampled in {spent}"
        if self._timed_from is None or sum(sweeps) == self._timed_from[1]:
            return f"starting and compiling, {spent} so far"
        since, then = self._timed_from
        left = (len(sweeps) * settings.sweeps - sum(sweeps)) * (now - since) / (sum(sweeps) - then)
        # "drawing" tells the user that an interrupt has draws to return.
        stage = "drawing" if min(sweeps) > settings.warmup else "warm-up"
        return f"{stage}, sweep {min(sweeps)}/{settings.sweeps}, about {duration(left)} left"


def duration(seconds: float) -> str:
    whole = max(round(seconds), 1)
    if whole < 60:
        return f"{whole} s"
    if whole < 3600:
        return f"{whole // 60} min {whole % 60} s"
    return f"{whole // 3600} h {whole % 3600 // 60} min"


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def reported(shown: bool = True) -> Iterator[Notes]:
    """Collect notes, and then say what was understood and warn of what was doubted."""
    notes, display = Notes(), Progress(shown)
    yield notes
    for sentence in dict.fromkeys(notes.understood):
        display.say(sentence)
    for sentence in dict.fromkeys(notes.warnings):
        warnings.warn(sentence, stacklevel=4)
