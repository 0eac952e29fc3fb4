"""The module graph: a circle for each module, a pill for each regulator, an arrow for each edge."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyBboxPatch

from jmodnet.report.layout import Shape, arrange, route
from jmodnet.report.plots import style
from jmodnet.report.plots.style import AMBER, BLUE, GREY, INK, NAVY, ORANGE, SOFT
from jmodnet.report.reading import DIRECTIONS, display_names, module_labels, strongest_first
from jmodnet.report.text import shortened

if TYPE_CHECKING:
    from jmodnet.result import Result

SIDES = {1: ORANGE, -1: BLUE, 0: GREY}
DASHES = 0, (2, 2.5)
LINE, MARGIN = 6.3, 13  # points: of a label's line, and between shapes


def choose(result: "Result", regulator: str | None, top: int) -> tuple[list[str], pd.DataFrame]:
    """Return the modules to draw, and the edges into them.

    These are the largest modules that have a parent, or a regulator's strongest and its own.
    """
    edges = strongest_first(result.parents[result.parents["consensus"]])
    every = result.module_table["module"].tolist()
    if regulator is None:
        driven = set(edges["module"])
        modules = sorted(every, key=lambda module: module not in driven)[:top]
        parents = 5 if len(modules) <= 6 else 2 if len(edges) > 5 * len(every) else 3
        return modules, edges[edges["module"].isin(modules)].groupby("module").head(parents)
    own = edges["regulator"] == regulator
    home = result.modules["module"][result.modules["node"] == regulator]
    modules = list(dict.fromkeys([*edges["module"][own].head(top), *home]))
    shown = edges["module"].isin(modules)
    return modules, pd.concat([edges[shown & own], edges[shown & ~own].groupby("module").head(1)])


def draw(result: "Result", regulator: str | None, top: int) -> Figure:
    modules, edges = choose(result, regulator, top)
    focus = [] if regulator is None else [regulator]
    regulators = list(dict.fromkeys([*focus, *edges["regulator"]]))
    table = result.module_table.assign(label=module_labels(result)).set_index("module").loc[modules]
    names, homes = display_names(result), result.modules.set_index("node")["module"]

    labels = [_wrapped(label) for label in table["label"]]
    pills = [shortened(names[each], 20) for each in regulators]
    radii = np.maximum(8, 16 * np.sqrt(table["size"] / table["size"].max())).tolist()
    sizes = [(max(style.text_width(t, 5.5) for t in ls), LINE * len(ls) + 1) for ls in labels]
    sizes += [(style.text_width(pill, 6, "bold") + 7, 10) for pill in pills]
    radii += [0] * len(pills)
    module_at = {name: i for i, name in enumerate(modules)}
    regulator_at = {name: i for i, name in enumerate(regulators, len(modules))}
    ends = zip(edges["regulator"], edges["module"], strict=True)
    drives = [(regulator_at[parent], module_at[module]) for parent, module in ends]
    holds = [(module_at[homes[r]], regulator_at[r]) for r in regulators if homes.get(r) in modules]
    shapes, height = _placed(radii, sizes, drives + holds)

    figure, axes = style.sheet(height + 34)

    def path(a: int, b: int) -> np.ndarray:
        return route(shapes[a], shapes[b], [s for i, s in enumerate(shapes) if i not in (a, b)])

    for a, b in holds:
        axes.plot(*path(a, b).T, color=GREY, lw=0.6, ls=DASHES, zorder=1)
    for (a, b), sign, probability in zip(drives, edges["sign"], edges["probability"], strict=True):
        _arrow(axes, path(a, b), sign, 1.4 * probability - 0.35)
    for shape, module, lines, term in zip(shapes, modules, labels, table["top_term"], strict=False):
        _circle(axes, shape, module, lines, bool(term))
    for shape, name, text in zip(shapes[len(modules) :], regulators, pills, strict=True):
        _pill(axes, shape, text, name == regulator)
    _legend(axes, set(edges["sign"]), bool(holds), height)
    return figure


def _wrapped(label: str) -> list[str]:
    return textwrap.wrap(shortened(label, 200), 22, max_lines=3, placeholder=" …") or [""]


def _placed(
    radii: list[float], labels: list[tuple[float, float]], pairs: list[tuple[int, int]]
) -> tuple[list[Shape], float]:
    """Return the shapes in their places, and the height that they take."""
    radius, (width, depth) = np.array(radii), np.transpose(labels)
    extents = np.column_stack([np.maximum(2 * radius, width), 2 * radius + depth]) + MARGIN
    area = 2.3 * extents.prod(1).sum()
    across = float(np.clip(np.sqrt(2 * area), 220, style.WIDTH))
    height = max(120 if len(radii) > 2 else 80, area / across)
    centres = arrange(extents, pairs, (across, height))
    centres[:, 0] += (style.WIDTH - across) / 2
    centres[:, 1] -= (radius > 0) * depth / 2
    return [Shape(*parts) for parts in zip(centres, radii, labels, strict=True)], height


def _arrow(axes: Axes, points: np.ndarray, sign: str, width: float) -> None:
    colour, blunt, tip = SIDES[DIRECTIONS[sign][0]], sign == "represses", points[-1]
    along = (tip - points[-3]) / (np.hypot(*(tip - points[-3])) or 1)
    side = np.array([-along[1], along[0]])
    axes.plot(*(points if blunt else points[:-3]).T, color=colour, lw=width, zorder=1)
    if blunt:
        axes.plot(*np.transpose([tip - 3 * side, tip + 3 * side]), color=colour, lw=1.3, zorder=1)
    else:
        head = [tip + along, tip - 4 * along - 2.2 * side, tip - 4 * along + 2.2 * side]
        axes.fill(*np.transpose(head), color=colour, lw=0, zorder=1)


def _circle(axes: Axes, shape: Shape, name: str, lines: list[str], enriched: bool) -> None:
    (x, y), fill = shape.centre, "#cfe7f5" if enriched else "#eef1f4"
    axes.add_patch(Circle((x, y), shape.radius, fc=fill, ec="#7d98ad", lw=0.5, zorder=2))
    axes.text(x, y + 0.3, name, ha="center", va="center", fontsize=5.5)
    look: dict[str, Any] = {"color": INK} if enriched else {"color": SOFT, "style": "italic"}
    look["bbox"] = {"fc": "white", "alpha": 0.75, "lw": 0, "pad": 0.3}
    for i, text in enumerate(lines):
        axes.text(x, y + shape.radius + LINE * (i + 1) - 0.5, text, ha="center", size=5.5, **look)


def _pill(axes: Axes, shape: Shape, text: str, focused: bool) -> None:
    (x, y), (width, height) = shape.centre, shape.label
    fill, ink = (AMBER, "black") if focused else (NAVY, "white")
    corner, rounded = (x - width / 2, y - height / 2), "round,pad=0,rounding_size=3"
    axes.add_patch(FancyBboxPatch(corner, width, height, rounded, fc=fill, lw=0, zorder=2))
    axes.text(x, y + 0.3, text, ha="center", va="center", color=ink, size=6, fontweight="bold")


def _legend(axes: Axes, signs: set[str], dashed: bool, top: float) -> None:
    used = [meaning for sign, meaning in DIRECTIONS.items() if sign in signs]
    keys = [Line2D([], [], color=SIDES[side], lw=1, label=words) for side, words in used]
    if dashed:
        keys.append(Line2D([], [], color=GREY, lw=0.7, ls=DASHES, label="holds the regulator"))
    if keys:
        place: dict[str, Any] = {"bbox_to_anchor": (0, top + 2), "bbox_transform": axes.transData}
        axes.legend(handles=keys, loc="upper left", ncols=6, fontsize=6, columnspacing=1, **place)
    note = (
        "Circles are modules, sized by their members and labelled by their top term or, in "
        "italics, some members. Thicker arrows are surer."
    )
    axes.text(5, top + 27, note, color=SOFT, fontsize=6)
