"""Build a data set once, whole or not at all, and check it whenever it is used."""

import gzip
import hashlib
import os
import shutil
import sys
import tempfile
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd
import platformdirs

from jmodnet.datasets import NAMES
from jmodnet.errors import InputError

SUMS, CREDITS = "SHA256SUMS", "SOURCES.txt"


def fetch(name: str, folder: str | os.PathLike[str] | None = None) -> Path:
    """Return the folder of a public data set, such as "mtb"; the first call builds it.

    The data sets are kept in `folder`, or else in $JMODNET_DATA, or else in the user's cache.
    Building needs git, prints each source's licence, and raises OSError without a connection.
    """
    if name not in NAMES:
        raise InputError(f'There is no data set "{name}". Choose among {", ".join(NAMES)}.')
    home = Path(folder or default_folder()).expanduser() / name
    if not home.is_dir():
        _build(name, home)
        describe(home)
    elif (home / SUMS).exists():  # a folder that the user filled has none
        _verify(home)
    return home


def default_folder() -> Path:
    return Path(os.environ.get("JMODNET_DATA") or platformdirs.user_cache_path("jmodnet") / "data")


def describe(home: Path) -> None:
    """Print a built data set's sources, licences and checksums."""
    for path in filter(Path.exists, (home / CREDITS, home / SUMS)):
        print(path.read_text("utf-8"), file=sys.stderr, flush=True)


def _build(name: str, home: Path) -> None:
    try:
        recipe = import_module(f"jmodnet.datasets.{name}")
    except ModuleNotFoundError as error:
        raise OSError(f"Building {name} needs {error.name}: pip install {error.name}") from None
    if shutil.which("git") is None:
        raise OSError(f"Building {name} needs git. Install it, and try again.")
    credits = "".join(f"{source}\n" for source in recipe.SOURCES.values())
    print(f"Building {name} in {home} ...", file=sys.stderr, flush=True)
    home.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{name}.", dir=home.parent) as scratch:
        folders = {key: s.check_out(Path(scratch, key)) for key, s in recipe.SOURCES.items()}
        built = Path(scratch, "built")
        built.mkdir()
        digest = hashlib.sha256()
        for file, content in sorted(recipe.build(**folders).items()):
            digest.update(_write(content, built / file))
        if digest.hexdigest() != recipe.CHECKSUM:
            warnings.warn(
                f"{name} has the checksum {digest.hexdigest()}, and the documented figures are for "
                f"{recipe.CHECKSUM}. The sources are the same, so a library has changed a value.",
                stacklevel=3,
            )
        sums = "".join(f"{_sha256(path)}  {path.name}\n" for path in sorted(built.iterdir()))
        (built / SUMS).write_bytes(sums.encode())
        (built / CREDITS).write_bytes(f"{recipe.__doc__}\n{credits}".encode())
        try:
            built.rename(home)
        except OSError:
            if not home.is_dir():  # else another run has just built it
                raise


def _write(content: Any, path: Path) -> bytes:
    """Write a table or an AnnData. Return its values as bytes that no library's version changes."""
    if not isinstance(content, pd.DataFrame):
        content.write_h5ad(path, compression="gzip")
        parts = content.X.indptr, content.X.indices, content.X.data
        return b"".join(part.astype("<f8").tobytes() for part in parts)
    named = content.index.name is not None
    text = content.to_csv(sep="\t", index=named, lineterminator="\n").encode()
    path.write_bytes(gzip.compress(text, 6, mtime=0) if path.suffix == ".gz" else text)
    return text


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _verify(home: Path) -> None:
    for line in (home / SUMS).read_text(errors="replace").splitlines():
        wanted, _, file = line.partition("  ")
        if not (home / file).is_file() or _sha256(home / file) != wanted:
            raise InputError(
                f"{home / file} is missing or has changed since it was built. Move or delete "
                f"{home}, and it will be built again."
            )
