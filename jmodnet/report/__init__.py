"""Plots, exports and the HTML page."""

from collections.abc import Iterator

from jmodnet.posterior.fit import Fit


def report_files(fit: Fit) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of report.html and of each export."""
    from jmodnet.report.exports import export_files
    from jmodnet.report.html import render

    yield "report.html", render(fit).encode()
    yield from export_files(fit)
