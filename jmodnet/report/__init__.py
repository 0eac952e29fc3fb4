"""Plots, exports and the HTML page."""

from pathlib import Path
from typing import TYPE_CHECKING

from jmodnet.readers.files import write_whole
from jmodnet.report.exports import export_files
from jmodnet.report.html import render

if TYPE_CHECKING:
    from jmodnet.result import Result


def write_report(result: "Result", folder: Path) -> None:
    """Write report.html and the exports. Each file appears whole or not at all."""
    write_whole(folder / "report.html", render(result).encode())
    for name, content in export_files(result):
        write_whole(folder / name, content)
