"""Compile host kernels with numba, and keep the machine code between runs."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import platformdirs

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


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
def _sources_digest() -> str:
    """Numba notices a change to a kernel's own file only, not to what it calls or its constants."""
    package = Path(__file__).parents[1]
    sources = [package / "model" / name for name in ("priors.py", "state.py")]
    sources += sorted(package.glob("kernels/fast/*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


class _Forgiving:
    """A numba cache whose damage, or a full disk, costs a compilation and nothing else."""

    def __init__(self, inner: Any) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def load_overload(self, *args: Any) -> Any:
        try:
            return self._inner.load_overload(*args)
        except Exception:  # unpickling damaged bytes can raise anything
            return None

    def save_overload(self, *args: Any) -> None:
        try:
            self._inner.save_overload(*args)
        except Exception:
            return


def kernel(function: Kernel) -> Kernel:
    """Compile on first use. The kernel releases the GIL, and may reorder sums to vectorise them."""
    import numba

    fastmath = {"reassoc", "contract", "nsz"}
    compiled: Any = numba.njit(function, nogil=True, error_model="numpy", fastmath=fastmath)
    config: Any = numba.config
    folder = cache_folder()
    if folder is None or config.DISABLE_JIT:
        return cast(Kernel, compiled)
    users_choice = config.CACHE_DIR
    config.CACHE_DIR = str(folder / "numba" / _sources_digest())
    try:
        compiled.enable_caching()
        compiled._cache = _Forgiving(compiled._cache)
    except RuntimeError:  # no file to key the cache on, or no place to put it
        pass
    finally:
        config.CACHE_DIR = users_choice
    return cast(Kernel, compiled)
