"""Compiled code, kept between runs. Whatever goes wrong with it costs time only."""

import hashlib
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from jmodnet.kernels.compiled import cache_folder, is_cached, kernel_folder

MAX_BYTES = 500_000_000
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


def compile_notice(kernel: str) -> str | None:
    """Say why a run will be slow to start, if this kernel is not compiled yet."""
    if kernel_folder() is None:
        return (
            "Compiled code cannot be kept, so every run compiles, which can take a minute. Set "
            "JMODNET_CACHE to a folder that can be written to."
        )
    if not is_cached(kernel):
        return "The first run compiles the sampler, once, which takes up to a minute."
    return None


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
