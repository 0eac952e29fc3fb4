"""Compiled code, kept between runs. Whatever goes wrong with it costs time only."""

import hashlib
import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from subprocess import DEVNULL, Popen
from typing import Any

from jmodnet.kernels.compiled import cache_folder, is_cached, kernel_folder

MAX_BYTES = 500_000_000
_SLOWEST = {"extended": "_split_or_merge", "paper": "_visit_pivots"}  # kernels to compile
_COMPLAINT = re.compile(r"Error (?:reading|writing) persistent compilation cache entry for '(.*?)'")


@contextmanager
def compile_cache() -> Iterator[None]:
    """Switch the cache on for a while, unless one is on already or none can be written."""
    import jax

    folder = own_folder()
    if folder is None or jax.config.values["jax_compilation_cache_dir"]:
        yield
        return
    ours = {
        "jax_compilation_cache_dir": str(folder),
        "jax_persistent_cache_min_compile_time_secs": 0,
    }
    callers = {name: jax.config.values[name] for name in ours}
    trim(folder, MAX_BYTES)
    show = warnings.showwarning

    # JAX writes entries in place and never replaces one, so a killed run or a full disk would
    # leave one that fails for ever. A warning is the only sign that it gives.
    def mend_or_show(message: Any, *args: Any, **kwargs: Any) -> None:
        if complaint := _COMPLAINT.match(str(message)):
            with suppress(OSError):
                for entry in folder.iterdir():
                    if entry.name.startswith(f"{complaint[1]}-"):
                        entry.unlink()
        else:
            show(message, *args, **kwargs)

    warnings.showwarning = mend_or_show
    try:
        _configure(ours)
        yield
    finally:
        _configure(callers)
        warnings.showwarning = show


def _configure(settings: dict[str, Any]) -> None:
    import jax
    from jax.experimental.compilation_cache.compilation_cache import reset_cache

    for name, value in settings.items():
        jax.config.update(name, value)
    reset_cache()  # JAX holds on to the folder that it first used


def compile_notice(model: str) -> str | None:
    """Say why a run will be slow to start, if nothing is compiled yet."""
    if kernel_folder() is None:
        return (
            "Compiled code cannot be kept, so every run compiles, which can take a minute. Set "
            "JMODNET_CACHE to a folder that can be written to."
        )
    if not is_cached(_SLOWEST[model]):
        return "The first run compiles the sampler, once, which takes up to a minute."
    return None


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """On a first run of the default model, let a second process compile some of its kernels."""
    with ExitStack() as running:
        if kernel_folder() and not is_cached(_SLOWEST["extended"]):
            command = [sys.executable, "-P", "-m", "jmodnet.kernels.fast.ahead"]
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
            with suppress(OSError):
                helper = Popen(
                    command, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL, env=environment
                )
                running.enter_context(helper)
                running.callback(helper.kill)
        yield


@cache
def own_folder() -> Path | None:
    """One folder for each kind of processor, since the machines of a cluster share a home."""
    from llvmlite import binding

    root, kind = cache_folder(), binding.get_host_cpu_name()
    if root is None:
        return None
    with suppress(RuntimeError):
        kind += binding.get_host_cpu_features().flatten()
    folder = root / "jax" / hashlib.sha256(kind.encode()).hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder


def trim(folder: Path, limit: int) -> None:
    """Delete the oldest entries past `limit` bytes. JAX's own limit would make runs queue."""
    with suppress(OSError):  # another run may be trimming too
        entries = [(entry.stat(), entry) for entry in folder.glob("*-cache")]
        for status, entry in sorted(entries, key=lambda pair: -pair[0].st_mtime):
            limit -= status.st_size
            if limit < 0:
                entry.unlink()
