"""The `jmodnet` command: parse, dispatch, and turn failures into messages."""

import argparse
import atexit
import errno
import gc
import io
import os
import pkgutil
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, TextIO

from jmodnet import commands
from jmodnet.errors import InputError, SamplingError
from jmodnet.runtime import signals
from jmodnet.version import __version__

_TAKE_NAMES = ("--between", "--conditions", "--keep-columns", "--drop-columns")
# How a lack of address space shows itself, besides a MemoryError.
_NO_ROOM = ("failed to map segment", "can't start new thread", "RESOURCE_EXHAUSTED")


class _Stopped(SystemExit):
    """A signal asked the command to stop. Unlike a KeyboardInterrupt, no fit carries on from it."""


class _Output(io.FileIO):
    """A pipe whose reader may leave, as `head` does. The command still does its work."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second on Windows
                raise
            return len(data)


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


def _parse(words: Sequence[str]) -> argparse.Namespace:
    """A group may be called -dox. With a space before it, argparse does not take it for a flag."""
    spaced, flag = [], ""
    for word in words:
        flag = word if word.startswith("--") else flag
        dashed = flag in _TAKE_NAMES and word.startswith("-") and word not in (flag, "-h")
        spaced.append(f" {word}" if dashed else word)
    args = build_parser().parse_args(spaced)
    for name in (flag[2:].replace("-", "_") for flag in _TAKE_NAMES):
        if isinstance(names := getattr(args, name, None), list):
            setattr(args, name, [each.strip() for each in names])
    return args


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Without `argv`, the process is the command's."""
    if argv is None:
        sys.stdout, sys.stderr = _output(sys.stdout), _output(sys.stderr)
    args = _parse(sys.argv[1:] if argv is None else argv)
    if argv is None:
        _prepare_process(args)
    stops: list[int] = []
    try:
        with _stop_on_signals(stops), signals.not_while_importing(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _tell(f"warning: {message}")
            args.run(args)
    except BaseException as error:
        if not stops:  # a library that is interrupted may raise an error of its own instead
            return _report(error)
        _tell(f"stopped by {signal.Signals(stops[0]).name}", error)
        if argv is None:
            os._exit(128 + stops[0])  # a normal exit would wait for the sweeps under way
        return 128 + stops[0]
    return 0


def _output(stream: TextIO | None) -> TextIO:
    """Return a standard stream that outlives its reader, and can spell every name."""
    if stream is None:  # closed before the command started
        return open(os.devnull, "w", encoding="utf-8", errors="ignore")
    raw = stream.buffer if stream.isatty() else _Output(stream.fileno(), "w", closefd=False)
    return io.TextIOWrapper(
        raw, stream.encoding, "backslashreplace", line_buffering=True, write_through=True
    )


def _prepare_process(args: argparse.Namespace) -> None:
    # The libraries make many lasting objects, which the collector would scan again and again.
    gc.set_threshold(100_000, 50, 100)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle BLAS threads spin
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
            signals.send_again(received.pop())
        else:
            hook(lost)

    caught = {n: h for n, h in signals.handlers().items() if h not in (signal.SIG_IGN, None)}
    hook, sys.unraisablehook = sys.unraisablehook, retry
    try:
        with signals.handled_by(stop, caught):
            yield
    finally:
        sys.unraisablehook = hook


def _report(error: BaseException) -> int:
    """Explain an error that users are meant to see, and return the exit status."""
    if isinstance(error, MemoryError) or (
        isinstance(error, ImportError | OSError | RuntimeError)
        and any(sign in str(error) for sign in _NO_ROOM)
    ):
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
