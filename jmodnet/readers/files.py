"""From a path to bytes and text."""

import bz2
import gzip
import io
import lzma
import os
import re
import warnings
import zipfile
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import charset_normalizer

from jmodnet.errors import InputError
from jmodnet.machine import available_memory
from jmodnet.readers.cells import Packed

_PACKED_SUFFIXES = (".gz", ".bgz", ".bz2", ".xz", ".zip")
_PACKERS = {b"\x1f\x8b": gzip, b"BZh.1AY&SY": bz2, b"\xfd7zXZ": lzma}
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
MAX_LINES = 50_000_000
# Bytes of memory that reading takes, with the copies that follow.
PER_BYTE, PER_NUMBER, PER_LINE, _PER_BYTE_OF_XML = 10, 24, 200, 5
_BLOCK, _LINES_IN_A_CELL = 2**19, 100


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def is_fit(source: Any) -> bool:
    if not is_path(source):
        return hasattr(source, "confident_links")
    return Path(source).suffix == ".nc" or Path(source, "posterior.nc").expanduser().exists()


def label_of(source: Any, role: str) -> str:
    """Return what messages call an input: its file name, or its role if it is in memory."""
    return (Path(source).name or str(source)) if is_path(source) else role


def unpacked_name(source: Any) -> Path:
    """Return the file's name without the suffix of its compression."""
    name = Path(Path(source).name)
    return Path(name.stem) if name.suffix.lower() in _PACKED_SUFFIXES else name


def suffix_of(source: Any) -> str:
    return unpacked_name(source).suffix.lower() if is_path(source) else ""


def check_memory(label: str, needed: float, what: str, way_out: str = "") -> None:
    """Refuse a file for the size that it declares, or has reached, before that is set aside."""
    if needed > (available := available_memory()):
        raise InputError(
            f"{label} holds {what}, too much to read in this job's memory of "
            f"{available / 1e9:.1f} GB. {way_out or 'Ask for more, or give a part of the file.'}"
        )


@contextmanager
def reading(label: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an InputError.

    A library's notice of a future change says nothing of the file, even where warnings are errors.
    """
    try:
        with warnings.catch_warnings():
            for notice in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
                warnings.simplefilter("ignore", notice)
            yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError:
        raise InputError(f"{label} does not fit in this job's memory. Ask for more.") from None
    except BaseException as error:  # a panic in a Rust reader is not an Exception
        cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise InputError(
            f"{label} cannot be read as {kind} ({cause}). It may be damaged or cut short: "
            "copy or export it again."
        ) from error


def _opened(source: Any) -> BinaryIO:
    try:
        return open(os.path.expanduser(source), "rb")
    except FileNotFoundError:
        hint = "Download it first." if "://" in str(source) else f"The folder is {Path.cwd()}."
        raise InputError(f"{source}: there is no such file. {hint}") from None
    except IsADirectoryError:
        raise InputError(f"{source} is a folder. Give the path of a file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{source} cannot be opened: {error}.") from None


@contextmanager
def unpacked(source: Any) -> Iterator[Any]:
    """Open a file's content; compression is told from the bytes, not from the name."""
    label = label_of(source, "")
    with _opened(source) as file, reading(label, "a compressed file"):
        yield _unpacker(_unpacker(file, label), label)  # browsers may compress a .gz again


def first_bytes(source: Any) -> bytes:
    """Return the start of a file's content, or nothing for a pipe, which can be read only once."""
    if not os.path.isfile(os.path.expanduser(source)):
        return b""
    with unpacked(source) as stream:
        return stream.read(64)


def read_blocks(source: Any, per_line: int = PER_LINE) -> Iterator[bytes]:
    """Return a file's content in blocks of whole lines, which wait compressed until used."""
    label, memory, waiting = label_of(source, ""), available_memory(), deque[Packed]()
    size = lines = 0
    with unpacked(source) as stream:
        while block := _whole_lines(stream, memory // PER_BYTE + 1 - size):
            size, lines = size + len(block), lines + max(map(block.count, b"\r\n"))
            if (needed := max(PER_BYTE * size, per_line * lines)) > memory:
                check_memory(label, needed, f"over {size / 1e6:,.0f} MB and {lines:,} lines")
            if per_line and lines > MAX_LINES:
                raise InputError(f"{label} is past the limit of {MAX_LINES:,} lines. Give a part.")
            waiting.append(Packed(block))
    return (waiting.popleft().unpack() for _ in range(len(waiting)))


def _whole_lines(stream: Any, most: int) -> bytes:
    block = bytearray(stream.read(_BLOCK))
    if 0 in block:  # UTF-16, or no text at all: the byte of a line end is no place to cut
        while len(block) < most and (more := stream.read(_BLOCK)):
            block += more
    quotes = block.count(b'"')
    for _ in range(_LINES_IN_A_CELL):
        block += (line := stream.readline(max(most - len(block), 0)))
        quotes += line.count(b'"')
        if quotes % 2 == 0:
            break
    return bytes(block)


def _unpacker(stream: Any, label: str) -> Any:
    start = stream.peek(10)
    for signature, library in _PACKERS.items():
        if re.match(signature, start):
            return library.open(stream)
    if not start.startswith(b"PK\x03\x04"):
        return stream
    data = stream.read(available_memory() // PER_BYTE + 1)
    check_memory(label, PER_BYTE * len(data), f"an archive of over {len(data) / 1e6:,.0f} MB")
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
    if {"[Content_Types].xml", "mimetype"} & set(members):  # a workbook
        size = sum(member.file_size for member in archive.infolist())
        check_memory(label, _PER_BYTE_OF_XML * size, f"sheets of {size / 1e6:,.0f} MB")
        return io.BufferedReader(io.BytesIO(data))
    if len(members) != 1:
        raise InputError(f"{label} is an archive of {len(members)} files. Unpack it and give one.")
    return archive.open(members[0])


def decode(data: bytes, label: str) -> tuple[str, str]:
    """Return the text, with \\n for every line end, and the name of its encoding."""
    # To the library's default threshold and ranking, names such as TNFα look garbled.
    readings = charset_normalizer.from_bytes(data, cp_isolation=_ENCODINGS, threshold=2)
    found = min(readings, key=lambda reading: reading.encoding != "utf_8", default=None)
    if found is None:
        raise InputError(
            f"{label} is not text, a workbook, Parquet or h5ad. Export it as one of these, text "
            "as UTF-8."
        )
    text = str(found).replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a"), found.encoding.replace("_", "-")
