"""The `jmodnet` command: parse, dispatch, and turn failures into messages."""

import argparse
import atexit
import gc
import io
import os
import pkgutil
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from jmodnet import commands
from jmodnet.errors import InputError, SamplingError
from jmodnet.version import __version__

_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


class _Stopped(SystemExit):
    """A signal asked the command to stop. Unlike a KeyboardInterrupt, no fit carries on from it."""


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="jmodnet",
        description="Learn module networks from node variables and a directed network.",
    )
    parser.add_argument("--version", action="version", version=f"jmodnet {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        if found.name.startswith("_"):
            continue
        command = import_module(f"{commands.__name__}.{found.name}")
        text = command.__doc__ or ""
        subparser = subparsers.add_parser(
            found.name, help=text.partition("\n")[0], description=text, allow_abbrev=False
        )
        command.configure(subparser)
        subparser.set_defaults(run=command.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Without `argv`, the process is the command's."""
    args = build_parser().parse_args(argv)
    if argv is None:
        _prepare_process(args)
    signals: list[int] = []
    try:
        with _stop_on_signals(signals), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _tell(f"warning: {message}")
            args.run(args)
    except BaseException as error:
        # A library that is interrupted while it loads may raise an error of its own instead.
        if not signals:
            return _report(error)
        _tell(f"stopped by {signal.Signals(signals[0]).name}", error)
        if argv is None:
            os._exit(128 + signals[0])  # a normal exit would wait for the sweeps under way
        return 128 + signals[0]
    return 0


def _prepare_process(args: argparse.Namespace) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    # The libraries make many lasting objects, which the collector would scan again and again.
    gc.set_threshold(100_000, 50, 100)
    atexit.register(gc.freeze)
    # Idle BLAS threads spin, and by default JAX takes most of the memory of every GPU it sees.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    if getattr(args, "device", None) == "cpu":
        os.environ["JAX_PLATFORMS"] = "cpu"


@contextmanager
def _stop_on_signals(received: list[int]) -> Iterator[None]:
    def stop(number: int, _: Any) -> None:
        # Job managers repeat their signal, which must not cut the last checkpoint short.
        if not received or number == signal.SIGINT:
            received.append(number)
            raise _Stopped

    def retry(lost: Any) -> None:
        """Python discards what is raised in a finaliser or a callback from C."""
        if isinstance(lost.exc_value, _Stopped):
            threading.Timer(0.05, signal.raise_signal, [received.pop()]).start()
        else:
            hook(lost)

    in_main = threading.current_thread() is threading.main_thread()
    heeded = [n for n in _STOPS if in_main and signal.getsignal(n) not in (signal.SIG_IGN, None)]
    before = {number: signal.signal(number, stop) for number in heeded}
    hook, sys.unraisablehook = sys.unraisablehook, retry
    try:
        yield
    finally:
        sys.unraisablehook = hook
        for number, handler in before.items():
            signal.signal(number, handler)


def _report(error: BaseException) -> int:
    """Explain an error that users are meant to see, and return the exit status."""
    if isinstance(error, MemoryError):
        _tell("out of memory. Ask for more, or use fewer nodes (--top-nodes) or --threads.", error)
    elif isinstance(error, InputError | SamplingError | OSError):
        _tell(str(error), error)
    else:
        raise error
    return 2 if isinstance(error, InputError) else 1


def _tell(text: str, error: BaseException | None = None) -> None:
    with suppress(OSError):  # the terminal may be gone, or the log's disk full
        lines = f"jmodnet: {text}", *getattr(error, "__notes__", ())
        print(*lines, sep="\n", file=sys.stderr, flush=True)
