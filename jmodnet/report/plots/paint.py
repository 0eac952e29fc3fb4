"""Paint the graph and the programs with matplotlib."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, PathPatch
from matplotlib.path import Path

from jmodnet.data.prepare import z_scores
from jmodnet.posterior.fit import Fit
from jmodnet.posterior.programs import build_program
from jmodnet.report.drawings.graph import ModuleGraph
from jmodnet.report.drawings.marks import (
    LIMIT,
    SOFT,
    WIDTH,
    Block,
    Box,
    Cells,
    Drawing,
    Group,
    Line,
    Ramp,
    Text,
)
from jmodnet.report.drawings.program import ProgramSheets
from jmodnet.report.plots import style

_SIDES = {"start": "left", "middle": "center", "end": "right"}
_STYLES: dict[str, Any] = {"": {}, "bold": {"weight": "bold"}, "italic": {"style": "italic"}}
_STYLES["turned"] = {"rotation": 90, "rotation_mode": "anchor"}


def graph(fit: Fit, regulator: str | None, top: int) -> Figure:
    whole = ModuleGraph(fit)
    return _paint(
        whole.leading(top, "links") if regulator is None else whole.around(regulator, top)
    )


def program(fit: Fit, module: str) -> Figure:
    dataset, tables = fit.dataset, fit.tables
    drawing = ProgramSheets(fit, dataset.conditions).draw(build_program(fit, module))
    matrices = {name: tables[name].to_numpy() for name in ("activity", "profiles")}
    return _paint(drawing, values=z_scores(dataset.values), **matrices)


def _paint(drawing: Drawing, **matrices: np.ndarray) -> Figure:
    figure = style.new_figure(drawing.bottom - drawing.top, layout=None)
    limits: dict[str, Any] = {"xlim": (0, WIDTH), "ylim": (drawing.bottom, drawing.top)}
    axes = figure.add_axes((0, 0, 1, 1), autoscale_on=False, **limits)
    axes.set_axis_off()
    for mark in _flat(drawing.marks):
        match mark:
            case Text(x, y, lines, anchor, colour, size, look, leading):
                for i, line in enumerate(lines):
                    down = i * leading + 0.35 * size
                    at = (x + down, y) if look == "turned" else (x, y + down)
                    axes.text(*at, line, c=colour, size=size, ha=_SIDES[anchor], **_STYLES[look])
            case Box(x, y, width, height, fill, rounding, outline):
                shape = f"round,pad=0,rounding_size={rounding}"
                axes.add_patch(
                    FancyBboxPatch((x, y), width, height, shape, fc=fill, ec=outline, lw=0.5)
                )
            case Line(points, colour, width, curved, dashed):
                path = Path(points, [Path.MOVETO, Path.CURVE3, Path.CURVE3] if curved else None)
                dashes = (0, (3, 4)) if dashed else "-"
                axes.add_patch(PathPatch(path, color=colour, fill=not width, lw=width, ls=dashes))
            case Ramp(x, y, width, height, colours):
                ramp = np.linspace(-LIMIT, LIMIT, 41)[None]
                style.heat(axes, ramp, colours, extent=(x, x + width, y + height, y))
            case Cells():
                _cells(axes, mark, matrices[mark.matrix], drawing.blocks)
    return figure


def _flat(marks: Sequence[Any]) -> Iterator[Any]:
    for mark in marks:
        yield from mark.marks if isinstance(mark, Group) else [mark]


def _cells(axes: Axes, cells: Cells, matrix: np.ndarray, blocks: Sequence[Block]) -> None:
    values, zero = matrix[cells.rows] / np.c_[cells.units], cells.y + cells.height / 2
    for columns, x, width in blocks:
        if cells.colours:
            extent = x, x + width, cells.y + cells.height, cells.y
            style.heat(axes, values[:, columns], cells.colours, extent=extent)
        else:
            tops = zero - values[0, columns] * cells.height / 2
            edges = np.linspace(x, x + width, len(columns) + 1)
            axes.stairs(tops, edges, baseline=zero, fill=True, color=SOFT, lw=0)
