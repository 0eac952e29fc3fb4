"""The rows of one sheet of a workbook."""

import inspect
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from jmodnet.errors import InputError
from jmodnet.readers import files
from jmodnet.readers.notes import Notes, examples

MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)><(?:\w+:)?[vif]')
# The library sets aside memory for every cell from the first to the last, filled or not.
_HARMLESS_AREA, _AREA_PER_CELL, _PER_CELL = 2_000_000, 100, 80


def read_sheet(data: bytes, label: str, sheet: str | None, notes: Notes) -> list[list[Any]]:
    """Read the named sheet, or else the first that is at least half the size of the largest."""
    from python_calamine import CalamineWorkbook

    with files.reading(label, "a workbook"):
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(MARKS[0]) else None
        if archive and (damaged := archive.testzip()):
            raise zipfile.BadZipFile(f"bad checksum in {damaged}")
        if archive and "content.xml" in archive.namelist():
            cells = _ods_area(archive.read("content.xml"))
            files.check_memory(label, _PER_CELL * cells, f"sheets of {cells:,} cells")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"{label}: its sheets are {examples(book.sheet_names, 20)}.")
        names = book.sheet_names if sheet is None else [sheet]
        strays = {name: (cell, size) for name, cell, size in _stray_cells(archive, names)}
        # A merged title stays in its first cell either way. The option is new in version 0.12.
        known = inspect.signature(book.get_sheet_by_name).parameters
        plain = {"load_merged_cells": False} if "load_merged_cells" in known else {}
        sheets = {n: book.get_sheet_by_name(n, **plain) for n in names if n not in strays}
        sizes = {name: s.height * (s.width - 0.9) for name, s in sheets.items()}
        sizes |= {name: size for name, (_, size) in strays.items()}
        large = [name for name in names if sizes[name] >= max(sizes.values()) / 2]
        chosen = (large or names)[0]
        if chosen in strays:
            raise InputError(
                f'{label}, sheet "{chosen}" has something in cell {strays[chosen][0]}, far from '
                "its table. Delete that cell, or copy the table to a new sheet."
            )
        rows = sheets[chosen].to_python(skip_empty_area=False)
    notes.say(f'{label}: sheet "{chosen}" of a workbook.')
    if len(large) > 1:
        notes.warn(
            f'{label} has several large sheets ({examples(large)}), and "{chosen}" was read. '
            f"To choose another, write {label}#{large[1]}."
        )
    return rows


def _ods_area(content: bytes) -> int:
    """Count the cells up to each sheet's last filled one, with the repeats that ods declares."""
    area = 0
    for sheet in content.split(b"<table:table "):
        row = column = height = width = 0
        for tag in re.finditer(rb"<table:table-(row|cell)\b[^>]*", sheet):
            times = int(x[1]) if (x := re.search(rb'-repeated="(\d+)', tag[0])) else 1
            row, column = (row + times, 0) if tag[1] == b"row" else (row, column + times)
            if b"value-type" in tag[0]:
                height, width = row, max(width, column)
        area += height * width
    return area


def _stray_cells(
    archive: zipfile.ZipFile | None, names: list[str]
) -> Iterator[tuple[str, str, int]]:
    """Yield each xlsx sheet that is vast and nearly empty, its outermost cell and its cells."""
    if archive is None or "xl/workbook.xml" not in archive.namelist():
        return
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.attrib["Target"] for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        name, key = sheet.attrib["name"], next(k for k in sheet.attrib if k.endswith("}id"))
        part = posixpath.join("xl", targets[sheet.get(key)]).lstrip("/")
        if name not in names or part not in archive.namelist():
            continue
        count, lowest, rightmost = 0, (0, 0, ""), (0, 0, "")
        content = archive.read(part)
        last_rows = {}
        for cell in _FILLED.finditer(content):
            last_rows[cell[1]] = cell[2]
            count += 1
        for letters, row in last_rows.items():
            column = sum((c - 64) * 26**k for k, c in enumerate(reversed(letters)))
            lowest = max(lowest, (int(row), column, (letters + row).decode()))
            rightmost = max(rightmost, (column, int(row), (letters + row).decode()))
        if lowest[0] * rightmost[0] > max(_HARMLESS_AREA, _AREA_PER_CELL * count):
            # A sheet has 64 times as many rows as columns.
            yield name, (lowest if lowest[0] > 64 * rightmost[0] else rightmost)[2], count
