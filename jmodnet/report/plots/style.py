"""The look of every figure, applied without touching matplotlib's global settings."""

import io
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from jmodnet.report.drawings.marks import AMBER, BLUE, FONTS, INK, LIMIT, ORANGE, WIDTH
from jmodnet.report.text import shortened

CHAINS = BLUE, AMBER, "#009e73", "#cc79a7", "#56b4e9", ORANGE, "black", "#999999"

_SETTINGS: Any = {
    # A name such as $1 or a_b is text, never mathematics.
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "jmodnet",
    "savefig.dpi": 300,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.family": ["sans-serif", "DejaVu Sans"],
    "font.sans-serif": FONTS,
    **dict.fromkeys(["font.size", "axes.labelsize", "legend.fontsize"], 7),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize"], 6.5),
    **dict.fromkeys(["axes.linewidth", "xtick.major.width", "ytick.major.width"], 0.5),
    **dict.fromkeys(["xtick.major.size", "ytick.major.size"], 2),
    **dict.fromkeys(["axes.spines.top", "axes.spines.right", "axes.grid", "legend.frameon"], False),
    "axes.titlesize": 8,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "text.color": INK,
}


def journal() -> AbstractContextManager[None]:
    return matplotlib.rc_context(_SETTINGS)


class JournalFigure(Figure):
    """A figure that keeps its settings when it is drawn or saved later, and needs no pyplot."""

    def draw(self, renderer: Any) -> None:
        with journal():
            super().draw(renderer)

    def savefig(self, *args: Any, **options: Any) -> None:
        with journal():
            super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=130)
        return buffer.getvalue()


def new_figure(height: float, layout: Any = "constrained") -> Figure:
    figure = JournalFigure((WIDTH / 72, height / 72), dpi=130, layout=layout, facecolor="white")
    FigureCanvasAgg(figure)
    return figure


def heat(axes: Axes, values: np.ndarray, colours: str, **options: Any) -> Any:
    """Cells are enlarged before they are saved, since many readers of SVG and PDF blur them."""
    options |= {"vmin": -LIMIT, "vmax": LIMIT, "interpolation": "nearest"}
    return axes.imshow(values, colours, aspect="auto", **options)


def name_conditions(axes: Axes, conditions: Sequence[str]) -> None:
    step = -(-len(conditions) // 45)
    names = [shortened(name, 24) for name in conditions[::step]]
    axes.set_xticks(range(0, len(conditions), step), names, rotation=90, fontsize=5)
    axes.set_xlabel("Condition" if step == 1 else f"Condition (one in {step} is named)")
