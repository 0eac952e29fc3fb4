"""Replace the files of a folder together, and only those that jmodnet wrote there.

A manifest has the checksum of each file that was written. A save is staged in a hidden folder. The
old files step aside, and then the first new file takes its place: a save that is cut short before
that moment is undone, and one that is cut short after it is finished.
"""

import errno
import hashlib
import json
import os
import shutil
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from jmodnet.errors import InputError
from jmodnet.writing import synced

LOCK, MANIFEST, STAGE, EARLIER = ".lock", ".jmodnet-files.json", ".jmodnet-saving", "earlier"
Content = bytes | memoryview | Iterator[bytes]
Files = Iterable[tuple[str, Content]]
# What file systems without locks answer, such as some mounts of Lustre, NFS and SMB.
_NO_LOCKS = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL


def _lock(folder: Path) -> FileLock:
    # A soft lock would outlive a killed run, and so shut out the run that resumes it.
    return FileLock(folder / LOCK, timeout=0, fallback_to_soft=False)


@contextmanager
def lock_folder(folder: Path) -> Iterator[None]:
    """Create the folder and hold it. The operating system frees the lock when its process dies."""
    lock = _lock(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another run is using {folder}. Wait for it to end, or choose another --out."
        ) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise unwritable(folder, error) from None
        warnings.warn(f"{folder} cannot be locked. Do not start a second run in it.", stacklevel=1)
    try:
        _settle(folder)
        yield
    finally:
        lock.release()


def unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(f"{folder} cannot be written to ({error.strerror}). Choose another --out.")


def recover(folder: Path) -> None:
    """Finish or undo a save that was cut short, unless the folder is in use or read-only."""
    if os.path.isdir(folder / STAGE):
        with suppress(OSError), _lock(folder):
            _settle(folder)


def listed(folder: Path) -> dict[str, str]:
    """Return the checksum that each file had when jmodnet wrote it."""
    try:
        return dict(json.loads((folder / MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def written(folder: Path, names: Iterable[str]) -> set[str]:
    """Return those of the files that are as jmodnet wrote them."""
    sums = listed(folder)
    return {name for name in names if name in sums and _checksum(folder / name) == sums[name]}


def _checksum(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def check_own(folder: Path, names: Iterable[str], own: Collection[str]) -> None:
    """Refuse to write `names` if one of them is there already, and is not among `own`."""
    if found := [name for name in names if name not in own and os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder / found[0]} would be replaced, but it is not a file of jmodnet's, or it has "
            "been changed since it was written. Move or rename it, or choose another folder."
        )


def replace_files(
    folder: Path, files: Files, own: Collection[str], keep: Collection[str], rescue: str = ""
) -> None:
    """Write `files` in a locked folder, in place of those that are `own`: all of them, or none.

    The files to `keep` make way too, but are moved to a folder of their own. After a failure the
    first new file, if it was written, is left under the name `rescue`.
    """
    stage, sums = folder / STAGE, dict[str, str | None]()
    try:
        for part in ("first", "new", "old", "kept"):
            (stage / part).mkdir(parents=True)
        for name, content in files:
            sums[name] = _stage(stage / ("new" if sums else "first") / name, content)
        same = {name for name in keep if _checksum(folder / name) == sums.get(name, "")}
        own, keep, first = {*own, *same}, {*keep} - same, next(iter(sums))
        check_own(folder, sums, own | keep)
        others = {name: value for name, value in listed(folder).items() if name not in own | keep}
        _stage(stage / "new" / MANIFEST, json.dumps(others | sums, indent=0).encode())
        # On Windows a file that is open cannot step aside. The first is replaced where it lies,
        # so that a reader never misses it.
        for name in (own - {first}) | keep | {MANIFEST}:
            if os.path.lexists(folder / name):
                (folder / name).replace(stage / ("kept" if name in keep else "old") / name)
        (stage / "first" / first).replace(folder / first)
    except BaseException as error:
        if rescue and sums and (unplaced := stage / "first" / next(iter(sums))).exists():
            _undo(folder)
            error.add_note(
                f"The new samples are safe in {unplaced.replace(_unused(folder / rescue))}, which "
                "jmodnet.load opens. That file is not needed once the result has been saved."
            )
        raise
    finally:
        _settle(folder)


def _stage(path: Path, content: Content) -> str | None:
    with synced(path) as file:
        file.writelines(content if isinstance(content, Iterator) else [content])
    return _checksum(path)


def _settle(folder: Path) -> None:
    """Undo or finish a save. It can itself be cut short at any point, and run again."""
    stage, kept = folder / STAGE, None
    if any(stage.glob("first/*")):
        _undo(folder)
    for path in list(stage.glob("new/*")):
        if not os.path.lexists(folder / path.name):  # else the user has since put a file there
            path.replace(folder / path.name)
    if any(stage.glob("kept/*")):
        kept = (stage / "kept").replace(_unused(folder / EARLIER))
    if stage.is_dir():
        shutil.rmtree(stage)
    if kept:
        warnings.warn(
            f"The files that had to make way are in {kept}, unchanged: they may hold changes of "
            "yours, or be needed by an older jmodnet. Delete that folder if you do not need them.",
            stacklevel=1,
        )


def _undo(folder: Path) -> None:
    stage = folder / STAGE
    for path in list(stage.glob("new/*")):
        path.unlink()
    for path in [*stage.glob("old/*"), *stage.glob("kept/*")]:
        if not os.path.lexists(folder / path.name):
            path.replace(folder / path.name)


def _unused(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}-{n}") if n > 1 else path for n in count(1))
    return next(name for name in names if not os.path.lexists(name))
