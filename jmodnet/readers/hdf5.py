"""Read an HDF5 file in a process of its own: the library can crash or spin on a damaged one."""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from jmodnet.errors import InputError
from jmodnet.readers import files, formats
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes, examples

SIGNATURE = b"\x89HDF"
_READER = "from jmodnet.readers.hdf5 import _serve; _serve()"
_SECONDS, _BYTES_PER_SECOND = 180, 500_000  # far more time than a slow shared disk needs


def read(path: Any, notes: Notes, label: str, layer: str | None, cells: slice | None) -> Matrix:
    """Of an h5ad file, a block of `cells` can be read alone."""
    path = os.path.expanduser(path)
    with open(path, "rb") as file:
        if file.read(len(SIGNATURE)) == SIGNATURE:
            return _read_apart(path, notes, label, layer, cells)
    with tempfile.TemporaryDirectory() as folder, files.unpacked(path) as content:
        with open(plain := Path(folder, "unpacked"), "wb") as copy:
            while copy.write(content.read(2**24)):
                what = f"over {copy.tell() / 1e6:,.0f} MB"
                files.check_memory(label, 4 * copy.tell(), what, "Unpack it, or ask for more.")
        return _read_apart(plain, notes, label, layer, cells)


def _read_apart(path: Any, notes: Notes, label: str, *choice: Any) -> Matrix:
    try:
        reader = subprocess.run(
            [sys.executable, "-P", "-c", _READER],
            input=pickle.dumps((path, notes, label, *choice)),
            capture_output=True,
            check=True,
            timeout=_SECONDS + os.path.getsize(path) / _BYTES_PER_SECOND,
            # Locks fail on many shared disks, and would make a sound file look damaged.
            env=os.environ
            | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
            | {"HDF5_USE_FILE_LOCKING": "FALSE"},
        )
    except subprocess.SubprocessError:
        raise InputError(
            f"{label} cannot be read as HDF5: the reader crashed or hung. The file is damaged, or "
            "too large for this job's memory. Copy it again, or ask for more memory."
        ) from None
    answer = pickle.loads(reader.stdout)  # written by _serve, never taken from the file
    if isinstance(answer, str):
        raise InputError(answer)
    vars(notes).update(vars(answer[1]))
    return answer[0]


def _serve() -> None:
    """Answer one request, with a matrix or a message."""
    request = pickle.load(sys.stdin.buffer)
    out, sys.stdout = sys.stdout.buffer, sys.stderr
    answer: object
    try:
        answer = read_here(*request), request[1]
    except InputError as error:
        answer = str(error)
    pickle.dump(answer, out, pickle.HIGHEST_PROTOCOL)
    out.flush()


def read_here(path: Any, notes: Notes, label: str, *choice: Any) -> Matrix:
    import h5py

    with files.reading(label, "HDF5"), h5py.File(path) as file:
        if found := formats.read("hdf5", file, notes, label, *choice):
            return found
        raise InputError(
            f"{label} is an HDF5 file that holds {examples(file, 8)}, and not h5ad, loom or a "
            "matrix from Cell Ranger. Save it as one of these, or as a table."
        )
