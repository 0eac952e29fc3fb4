"""Compile host kernels with numba, and keep the machine code between runs."""

import gzip
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import platformdirs

from jmodnet.writing import write_whole

Kernel = TypeVar("Kernel", bound=Callable[..., Any])
_SOURCES = "kernels/*.py", "model/*.py", "paper/*.py"  # all that a kernel may call or take from
_FASTMATH = {"reassoc", "contract", "nsz"}
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": _FASTMATH, "no_cfunc_wrapper": True}


@cache
def cache_folder() -> Path | None:
    """Return the folder for compiled code, or None if it cannot be written."""
    folder = Path(os.environ.get("JMODNET_CACHE") or platformdirs.user_cache_dir("jmodnet"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


@cache
def kernel_folder() -> Path | None:
    """Return the folder of this version's kernels: any change to their sources makes another."""
    import llvmlite
    import numba
    import numpy

    if (root := cache_folder()) is None:
        return None
    package = Path(__file__).parents[1]
    texts = [path.read_bytes() for pattern in _SOURCES for path in sorted(package.glob(pattern))]
    versions = sys.version, numba.__version__, llvmlite.__version__, numpy.__version__
    return root / "numba" / _digest(texts, versions)


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


class _Cache:
    """One kernel's machine code, in a gzip file for each signature and kind of processor.

    Numba's own cache has no checksum, so it runs damaged code, and it misses a change to a routine
    in another file. Here any failure costs a compilation and nothing else. This rests on private
    parts of numba, which is why pyproject.toml bounds its version.
    """

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._function, self.cache_path = function, folder

    def _file(self, signature: Any, context: Any) -> Path:
        function, code = self._function, self._function.__code__
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        source = Path(code.co_filename).read_bytes(), code.co_firstlineno, function.__module__
        key = _digest(source, enclosed, str(signature), context.codegen().magic_tuple())
        return self.cache_path / f"{function.__name__}-{key}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            from numba.core.compiler import CompileResult

            context.refresh()
            stored = pickle.loads(gzip.decompress(self._file(signature, context).read_bytes()))
            return CompileResult._rebuild(context, *stored)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            from numba.core.serialize import dumps

            if not compiled.library.has_dynamic_globals:  # addresses in this process
                self.cache_path.mkdir(parents=True, exist_ok=True)
                file = self._file(signature, compiled.target_context)
                write_whole(file, gzip.compress(dumps(compiled._reduce()), 1))


def is_cached(name: str) -> bool:
    """Say whether some form of the kernel of this name is kept."""
    folder = kernel_folder()
    return folder is not None and any(folder.glob(f"{name}-*"))


def kernel(function: Kernel) -> Kernel:
    """Compile on first use. The kernel releases the GIL, and may reorder sums to vectorise them."""
    import numba

    compiled: Any = numba.njit(function, nogil=True, **_OPTIONS)
    if folder := kernel_folder():
        compiled._cache = _Cache(function, folder)
    return cast(Kernel, compiled)


def routine(function: Kernel, **options: Any) -> Kernel:
    """A part of kernels, which Python cannot call. It counts no references, so makes no array."""
    import numba

    own: dict[str, Any] = {"no_cpython_wrapper": True, "_nrt": False}
    return cast(Kernel, numba.njit(function, **own | options, **_OPTIONS))


def allocating(function: Kernel) -> Kernel:
    """A routine that may make arrays."""
    return routine(function, _nrt=True)


def inlined(function: Kernel) -> Kernel:
    """A routine that is copied into its caller, whose loop can then be vectorised."""
    return routine(function, forceinline=True)
