"""Keep an interrupt from striking while a library loads, which can crash the process."""

import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def handlers() -> dict[int, Any]:
    """Return the handler of each stop signal, if this thread may set them."""
    in_main = threading.current_thread() is threading.main_thread()
    return {number: signal.getsignal(number) for number in STOPS if in_main}


@contextmanager
def handled_by(handler: Any, before: dict[int, Any]) -> Iterator[None]:
    try:
        for number in before:
            signal.signal(number, handler)
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


def send_again(number: int) -> None:
    threading.Timer(0.05, signal.raise_signal, [number]).start()


@contextmanager
def not_while_importing() -> Iterator[None]:
    """Let Python's handlers of the stop signals wait until no import is under way."""
    before = {number: handler for number, handler in handlers().items() if callable(handler)}
    around = _imports(sys._getframe())  # the caller may itself be a module that is being imported

    def wait_or_handle(number: int, frame: FrameType | None) -> None:
        if _imports(frame) > around:
            send_again(number)
        else:
            before[number](number, frame)

    with handled_by(wait_or_handle, before):
        yield


def _imports(frame: FrameType | None) -> int:
    stack = traceback.walk_stack(frame)
    return sum(each.f_code.co_filename.startswith("<frozen importlib") for each, _ in stack)
