"""A module's program: the tree above a heat map by context, with activities and links."""

import textwrap
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from jmodnet.data.prepare import z_scores
from jmodnet.posterior.programs import Context, Program, Split
from jmodnet.readers.notes import counted
from jmodnet.report.plots import style
from jmodnet.report.plots.style import ACTIVITIES, GREY, INK, NAVY, PALE, SOFT, VALUES
from jmodnet.report.reading import DIRECTIONS, display_names
from jmodnet.report.text import shortened

if TYPE_CHECKING:
    from jmodnet.result import Result

LEFT, SPAN, GAP = 72, 372, 4  # points, as is all below
STOREY, STRIP, BARS, NAMED_ROWS = 26, 9, 30, 60
_LEFT_OF: dict[str, Any] = {"ha": "right", "va": "center", "fontsize": 6}


class _Block(NamedTuple):
    """A context's stretch of the heat map."""

    columns: np.ndarray
    left: float
    right: float


def draw(result: "Result", module: str) -> Figure:
    program, dataset, names = result.program(module), result.dataset, display_names(result)
    nodes = pd.Index(dataset.nodes).get_indexer(pd.Index(program.nodes))
    blocks = _blocks(program, pd.Index(dataset.conditions))
    depth = max(len(context.states) for context in program.contexts)
    caption = textwrap.wrap(shortened(program.logic, 400), 135)
    footer = _footer(program, dataset.links.size > 0)
    named = len(nodes) <= NAMED_ROWS
    row = (11 if len(nodes) < 12 else 7) if named else 220 / len(nodes)
    ticks = [shortened(name, 24) for name in dataset.conditions]
    if len(ticks) > style.NAMED_CONDITIONS:
        ticks = []

    tree_top = 28 + 9 * len(caption)
    strips = tree_top + (STOREY * depth + 32 if depth else 8)
    bars = strips + STRIP * len(program.parents) + 3
    top = bars + BARS + 4
    bottom = top + row * len(nodes)
    keys = bottom + 10 + max((style.text_width(tick, 5) for tick in ticks), default=0)
    figure, axes = style.sheet(keys + 26 + 9 * len(footer))

    term = result.module_table.set_index("module").loc[module, "top_term"]
    title = f"{module}: {counted(len(nodes), 'node')}" + (f", {term}" if term else "")
    axes.text(4, 10, shortened(title, 100), fontsize=9, fontweight="bold", va="center")
    axes.text(4, 18, "\n".join(caption), va="top")
    if depth:
        _tree(axes, program.tree, program, blocks, tree_top + 4, strips, names)
    else:
        order = "module mean"
        if program.parents:
            order = f"activity of {shortened(program.parents[0].name, 40)}"
        axes.text(LEFT, strips - 4, f"Conditions, by rising {order} →", color=SOFT, fontsize=6)

    for i, parent in enumerate(program.parents):
        activity, y = result.activity.loc[[parent.regulator]].to_numpy(), strips + STRIP * i
        activity = activity / (np.sqrt(np.square(activity).mean()) or 1)
        _heat(axes, activity, blocks, ACTIVITIES, y, y + STRIP - 1)
        axes.text(LEFT - 3, y + 4, shortened(parent.name, 18), fontweight="bold", **_LEFT_OF)
    _levels(axes, result.profiles.loc[module].to_numpy(), blocks, bars)
    _heat(axes, z_scores(dataset.values[nodes]), blocks, VALUES, top, bottom)
    labels = [names[node] for node in program.nodes] if named else [counted(len(nodes), "node")]
    for y, name in zip(_centres(top, bottom, len(labels)), labels, strict=True):
        axes.text(LEFT - 3, y, shortened(name, 19), **_LEFT_OF)
    if dataset.links.size:
        _linked(axes, result, program, nodes, top, row)
    for columns, left, right in blocks if ticks else []:
        for x, c in zip(_centres(left, right, len(columns)), columns, strict=True):
            axes.text(x, bottom + 2, ticks[c], rotation=90, ha="center", va="top", fontsize=5)

    _key(axes, LEFT, keys, VALUES, "Members' z-score", f"−{style.LIMIT}", f"+{style.LIMIT}")
    if program.parents:
        _key(axes, LEFT + 190, keys, ACTIVITIES, "Parents' activity", "low", "high")
    axes.text(4, keys + 16, "\n".join(footer), va="top", fontsize=6.5, linespacing=1.35)
    return figure


def _blocks(program: Program, conditions: pd.Index) -> list[_Block]:
    cell = (SPAN - GAP * (len(program.contexts) - 1)) / len(conditions)
    blocks, left = [], float(LEFT)
    for context in program.contexts:
        right = left + cell * len(context.conditions)
        blocks.append(_Block(conditions.get_indexer(pd.Index(context.conditions)), left, right))
        left = right + GAP
    return blocks


def _centres(start: float, stop: float, count: int) -> np.ndarray:
    return start + (np.arange(count) + 0.5) * (stop - start) / count


def _tree(
    axes: Axes,
    tree: Split | Context,
    program: Program,
    blocks: list[_Block],
    y: float,
    floor: float,
    names: dict[str, str],
) -> tuple[float, float]:
    """Draw a branch, and return the point at which its parent's line ends."""
    middle: dict[str, Any] = {"ha": "center", "va": "center"}
    if isinstance(tree, Context):
        i = program.contexts.index(tree)
        x, (_, left, right) = _centres(LEFT, LEFT + SPAN, len(blocks))[i], blocks[i]
        colour = style.scale(VALUES).to_rgba(np.array(1.2 * np.clip(tree.level, -1, 1)))
        funnel = [x - 22, x + 22, right, left], [floor - 13, floor - 13, floor - 1, floor - 1]
        axes.fill(*funnel, color=PALE, lw=0)
        axes.add_patch(Rectangle((x - 22, floor - 31), 44, 18, fc=colour, ec=GREY, lw=0.4))
        level = f"{'abcdefgh'[i]}: level {_signed(tree.level)}"
        axes.text(x, floor - 25.5, level, fontweight="bold", fontsize=6, **middle)
        axes.text(x, floor - 18, counted(len(tree.conditions), "condition"), fontsize=5.5, **middle)
        return x, floor - 31
    (x0, y0), (x1, y1) = (
        _tree(axes, side, program, blocks, y + STOREY, floor, names)
        for side in (tree.low, tree.high)
    )
    axes.plot([x0, x0, x1, x1], [y0, y, y, y1], color=GREY, lw=0.7)
    at = _signed(tree.threshold).lstrip("+")
    for x, before, after in ((x0, f"< {at}", "low"), (x1, "high", f"≥ {at}")):
        axes.text(x - 2, y + 11, before, ha="right", va="center", color=SOFT, fontsize=5.5)
        axes.text(x + 2, y + 11, after, ha="left", va="center", color=SOFT, fontsize=5.5)
    pill = {"boxstyle": "round,pad=0.3", "fc": NAVY, "lw": 0}
    name = shortened(names[tree.regulator], 16)
    axes.text((x0 + x1) / 2, y, name, color="white", fontweight="bold", bbox=pill, **middle)
    return (x0 + x1) / 2, y


def _signed(value: float) -> str:
    return f"{value:+z.2f}".replace("-", "−")


def _heat(
    axes: Axes, values: np.ndarray, blocks: list[_Block], colours: str, top: float, bottom: float
) -> None:
    for columns, left, right in blocks:
        style.heat(axes, values[:, columns], colours, extent=(left, right, bottom, top))


def _levels(axes: Axes, profile: np.ndarray, blocks: list[_Block], top: float) -> None:
    zero = top + BARS / 2
    heights = zero - profile / max(np.abs(profile).max(), 0.1) * BARS / 2
    for columns, left, right in blocks:
        axes.add_patch(Rectangle((left, top), right - left, BARS, fc="#f5f7f9", lw=0))
        edges = np.linspace(left, right, len(columns) + 1)
        axes.stairs(heights[columns], edges, baseline=zero, fill=True, color="#5f7285", lw=0)
    axes.text(LEFT - 3, zero, "Module mean", color=SOFT, **_LEFT_OF)


def _linked(
    axes: Axes, result: "Result", program: Program, nodes: np.ndarray, top: float, row: float
) -> None:
    links, gap = result.dataset.links, 0.7 if row > 3 else 0
    for j, parent in enumerate(program.parents):
        x, index = LEFT + SPAN + 6 + 10 * j, result.dataset.candidates.index(parent.regulator)
        axes.add_patch(Rectangle((x, top), 7, row * len(nodes), fc="#f0f3f6", lw=0))
        for i in np.flatnonzero(np.isin(nodes, links[links[:, 0] == index, 1])):
            corner = x + 0.7, top + i * row + gap
            axes.add_patch(Rectangle(corner, 5.6, row - 2 * gap, fc=INK, lw=0))
        name = shortened(parent.name, 16)
        axes.text(x + 4, top - 2, name, rotation=90, ha="center", va="bottom", fontsize=6)


def _key(axes: Axes, x: float, y: float, colours: str, title: str, low: str, high: str) -> None:
    ramp = np.linspace(-style.LIMIT, style.LIMIT, 41)[None]
    style.heat(axes, ramp, colours, extent=(x + 72, x + 132, y + 5, y))
    for left, text, side in ((x, title, "left"), (x + 70, low, "right"), (x + 134, high, "left")):
        axes.text(left, y + 2.7, text, ha=side, va="center", color=SOFT, fontsize=6)


def _footer(program: Program, has_network: bool) -> list[str]:
    lines = []
    for parent in program.parents:
        slope = f"slope {_signed(parent.effect)}"
        if parent.switch:
            slope = f"slope {_signed(parent.gamma_lo)} when low"
            slope += f" and {_signed(parent.gamma_hi)} when high"
        linked = f"linked to {parent.bound} of {len(program.nodes)}; " * has_network
        lines.append(
            f"{shortened(parent.name, 30)}: probability {parent.probability:.2f}; {linked}{slope}; "
            f"{DIRECTIONS[parent.sign][1]}."
        )
    if rest := program.other_parents:
        listed = ", ".join(f"{shortened(p.name, 30)} ({p.probability:.2f})" for p in rest[:16])
        more = f", and {len(rest) - 16} more" * (len(rest) > 16)
        lines += textwrap.wrap(f"Weaker parents: {listed}{more}.", 140)
    if has_network and program.parents:
        lines.append("Marks at the right show the members that the network links each parent to.")
    return lines
