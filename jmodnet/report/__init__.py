"""Plots, exports and the HTML page."""

from collections.abc import Iterator

from jmodnet.posterior.record import Record


def report_files(record: Record) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of report.html and of each export."""
    from jmodnet.report.exports import export_files
    from jmodnet.report.html import render

    yield "report.html", render(record).encode()
    yield from export_files(record)
