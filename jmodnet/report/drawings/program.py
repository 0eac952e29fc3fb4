"""A module's program: the tree above a heat map by context, with activities and links."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from jmodnet.posterior.fit import Fit
from jmodnet.posterior.programs import Context, Program, Split
from jmodnet.readers.notes import counted
from jmodnet.report.drawings.marks import (
    ACTIVITIES,
    GREY,
    INK,
    LIMIT,
    PALE,
    SOFT,
    VALUES,
    Block,
    Box,
    Cells,
    Drawing,
    Group,
    Line,
    Ramp,
    Text,
    framed,
    pill,
    text_width,
)
from jmodnet.report.text import shortened

LEFT, SPAN, GAP = 72, 372, 4
STOREY, STRIP, BARS = 24, 8, 26
NAMED = 60  # the most rows, and conditions, that are named


class ProgramSheets:
    """Draws the programs of one result, over all its conditions or some of them."""

    def __init__(self, fit: Fit, conditions: Sequence[str]) -> None:
        dataset, table = fit.dataset, fit.tables["module_table"]
        self.names, self.bound = fit.display_names, dataset.bound()
        self.has_network = len(dataset.links) > 0
        self.columns, self.rows, self.candidates, self.modules = (
            {name: i for i, name in enumerate(names)}
            for names in (conditions, dataset.nodes, dataset.candidates, table["module"])
        )
        self.ticks = [shortened(name, 24) for name in conditions if len(conditions) <= NAMED]
        self.terms = table["top_term"].tolist()
        self.spreads = np.sqrt(np.square(fit.tables["activity"].to_numpy()).mean(1)).tolist()
        self.peaks = np.abs(fit.tables["profiles"].to_numpy()).max(1).clip(0.1).tolist()

    def draw(self, program: Program, name_all: bool = False) -> Drawing:
        blocks, index = self._blocks(program), self.modules[program.module]
        drivers = [parent for parent in program.parents if parent.drives]
        depth = max(len(context.states) for context in program.contexts)
        y: float = STOREY * depth + 32 if depth else 10
        if depth:
            marks = self._tree(program.tree, program, blocks, 6, y)[2]
        else:
            order = f"activity of {shortened(drivers[0].name, 40)}" if drivers else "module mean"
            marks = [Text(LEFT, 4, [f"Conditions, by rising {order} →"], colour=SOFT)]
        for parent in drivers:
            r = self.candidates[parent.regulator]
            marks.append(Cells("activity", [r], [self.spreads[r] or 1], y, STRIP - 1, ACTIVITIES))
            marks.append(self._row_name(y + 3.5, "regulator", parent.regulator, "bold"))
            y += STRIP
        marks += [Box(block.x, y + 3, block.width, BARS, "#f5f7f9") for block in blocks]
        marks.append(Cells("profiles", [index], [self.peaks[index]], y + 3, BARS, ""))
        marks.append(Text(LEFT - 3, y + 3 + BARS / 2, ["Module mean"], "end", SOFT))
        members, y = self._members(program, y + BARS + 7, name_all)
        marks += members
        for columns, x, width in blocks if self.ticks else []:
            step, ticks = width / max(len(columns), 1), [self.ticks[c] for c in columns]
            marks.append(Text(x + step / 2, y + 2, ticks, "end", SOFT, 5, "turned", step))
        y += 10 + max((text_width(tick, 5) for tick in self.ticks), default=0)

        marks += _key(LEFT, y, VALUES, "Members' z-score", f"≤ −{LIMIT}", f"≥ +{LIMIT}")
        if drivers:
            marks += _key(LEFT + 150, y, ACTIVITIES, "Parents' activity", "low", "high")
        if program.parents and self.has_network:
            marks.append(Box(LEFT + 290, y - 2.5, 5, 5, INK))
            marks.append(Text(LEFT + 298, y, ["Your network links the two"], colour=SOFT))
        term = self.terms[index] * (self.terms[index] not in program.name)
        title = f"{program.module} {shortened(program.name, 50)}".strip()
        title += f": {counted(len(program.nodes), 'member')}{term and ', '}{term}"
        notes = [shortened(note, 400) for note in (program.logic, *program.about_parents())]
        return framed(title, marks, y + 6, notes, blocks)

    def _blocks(self, program: Program) -> list[Block]:
        cell = (SPAN - GAP * (len(program.contexts) - 1)) / len(self.columns)
        blocks, x = [], float(LEFT)
        for context in program.contexts:
            columns = [self.columns[name] for name in context.conditions if name in self.columns]
            blocks.append(Block(columns, x, cell * len(columns)))
            x += cell * len(columns) + GAP
        return blocks

    def _row_name(self, y: float, kind: str, node: str, style: str = "") -> Group:
        name = Text(LEFT - 3, y, [shortened(self.names[node], 19)], "end", style=style)
        return Group([name], [(kind, node)])

    def _members(self, program: Program, top: float, name_all: bool) -> tuple[list[Any], float]:
        """Return the heat map with its names and the network's links, and where it ends."""
        rows = [self.rows[node] for node in program.nodes]
        named = name_all or len(rows) <= NAMED
        step = (9 if len(rows) < 12 else 6.5) if named else 190 / len(rows)
        height, gap = step * len(rows), 0.7 * named
        marks: list[Any] = [Cells("values", rows, [1], top, height, VALUES)]
        for i, node in enumerate(program.nodes if named else ()):
            marks.append(self._row_name(top + (i + 0.5) * step, "node", node))
        if not named:
            marks.append(Text(LEFT - 3, top + height / 2, [counted(len(rows), "member")], "end"))
        for j, parent in enumerate(program.parents if self.has_network else ()):
            x, linked = (
                LEFT + SPAN + 6 + 10 * j,
                self.bound[self.candidates[parent.regulator], rows],
            )
            marks.append(Text(x + 3.5, top - 2, [shortened(parent.name, 14)], style="turned"))
            marks.append(Box(x, top, 7, height, "#f0f3f6"))
            for i in np.flatnonzero(linked).tolist():
                marks.append(Box(x + 0.7, top + i * step + gap, 5.6, step - 2 * gap, INK))
        return marks, top + height

    def _tree(
        self, tree: Split | Context, program: Program, blocks: list[Block], y: float, floor: float
    ) -> tuple[float, float, list[Any]]:
        """Return the point at which a branch is joined to its parent, and its marks."""
        if isinstance(tree, Context):
            i = program.contexts.index(tree)
            x, (_, left, width) = LEFT + (i + 0.5) * SPAN / len(blocks), blocks[i]
            colour = to_hex(colormaps[VALUES](0.5 + 0.24 * min(max(tree.level, -1), 1)))
            funnel = [(x - 22, floor - 13), (x + 22, floor - 13)]
            level = f"{'abcdefgh'[i]}: level {_signed(tree.level)}"
            marks: list[Any] = [
                Line([*funnel, (left + width, floor - 1), (left, floor - 1)], PALE),
                Box(x - 22, floor - 31, 44, 18, colour, 2, GREY),
                Text(x, floor - 25.5, [level], "middle", style="bold"),
                Text(x, floor - 18, [counted(len(tree.conditions), "condition")], "middle"),
            ]
            return x, floor - 31, marks
        (x0, y0, low), (x1, y1, high) = (
            self._tree(side, program, blocks, y + STOREY, floor) for side in (tree.low, tree.high)
        )
        at, middle = _signed(tree.threshold).lstrip("+"), (x0 + x1) / 2
        marks = [Line([(x0, y0), (x0, y), (x1, y), (x1, y1)], GREY, 0.7), *low, *high]
        for x, before, after in ((x0, f"< {at}", "low"), (x1, "high", f"≥ {at}")):
            marks += [
                Text(x - 2, y + 11, [before], "end", SOFT),
                Text(x + 2, y + 11, [after], colour=SOFT),
            ]
        name = pill(middle, y, self.names[tree.regulator])
        return middle, y, [*marks, Group(name, [("regulator", tree.regulator)])]


def _signed(value: float) -> str:
    return f"{value:+z.2f}".replace("-", "−")


def _key(x: float, y: float, colours: str, title: str, low: str, high: str) -> list[Any]:
    return [
        Text(x + 66, y, [f"{title}:  {low}"], "end", SOFT),
        Ramp(x + 68, y - 2.5, 44, 5, colours),
        Text(x + 114, y, [high], colour=SOFT),
    ]
