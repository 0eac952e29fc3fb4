"""The module graph: a circle for each module, a pill for each regulator, an arrow for each edge."""

import textwrap
from typing import Any

import numpy as np

from jmodnet.posterior.record import Record
from jmodnet.readers.notes import counted
from jmodnet.report.drawings.layout import arrange, route
from jmodnet.report.drawings.marks import (
    AMBER,
    BLUE,
    GREY,
    INK,
    NAVY,
    ORANGE,
    SOFT,
    WIDTH,
    Box,
    Drawing,
    Group,
    Line,
    Text,
    framed,
    pill,
    text_width,
)
from jmodnet.report.reading import DIRECTIONS, display_names, module_labels, strongest_first
from jmodnet.report.text import shortened

SIDES = {1: ORANGE, -1: BLUE, 0: GREY}
LEADING, MARGIN = 6.3, 13  # of a label's lines, and between shapes
NOTE = (
    "A circle is a module, sized by its members and labelled by its top term or, in italics, some "
    "members. Arrows come from parents of probability 0.5 or more, and are thicker when surer."
)


class ModuleGraph:
    """Draws parts of one result's graph. An edge is a consensus row of the table of parents."""

    def __init__(self, record: Record) -> None:
        parents, members = record.tables["parents"], record.tables["modules"]
        table = record.tables["module_table"].assign(label=module_labels(record))
        self.names = display_names(record)
        self.homes = dict(zip(members["node"].tolist(), members["module"].tolist(), strict=True))
        self.modules: dict[str, Any] = {row.module: row for row in table.itertuples()}
        self.edges: list[Any] = list(strongest_first(parents[parents["consensus"]]).itertuples())
        self.into: dict[str, list[Any]] = {module: [] for module in self.modules}
        for edge in self.edges:
            self.into[edge.module].append(edge)
        driven = {(edge.regulator, edge.module) for edge in self.edges}
        best = record.tables["links"].head(20_000)
        pairs = zip(best["regulator"].tolist(), best["target"].tolist(), strict=True)
        reached = [self.homes[n] for r, n in pairs if r != n and (r, self.homes[n]) in driven]
        # Modules with a parent come first, since only they are linked to anything.
        self.orders = {
            name: sorted(dict.fromkeys([*first, *self.modules]), key=lambda m: not self.into[m])
            for name, first in (("links", reached), ("size", []))
        }

    def leading(self, top: int, order: str, parents: int | None = None) -> Drawing:
        """The first modules in one of `orders`, each with its strongest parents."""
        modules = self.orders[order][:top]
        dense = len(self.edges) > 5 * len(self.modules)
        parents = parents or (5 if len(modules) <= 6 else 2 if dense else 3)
        edges = [edge for module in modules for edge in self.into[module][:parents]]
        return self._draw("Leading modules and their strongest parents", modules, edges, [])

    def around(self, regulator: str, top: int) -> Drawing:
        """A regulator's strongest modules and its own, each with one other parent."""
        own = [edge for edge in self.edges if edge.regulator == regulator]
        home = [self.homes[regulator]] if regulator in self.homes else []
        modules = list(dict.fromkeys([edge.module for edge in own[:top]] + home))
        edges = [edge for edge in own if edge.module in modules]
        for module in modules:
            edges += [edge for edge in self.into[module] if edge.regulator != regulator][:1]
        return self._draw(f"The modules of {self.names[regulator]}", modules, edges, [regulator])

    def _draw(self, title: str, modules: list[str], edges: list[Any], focus: list[str]) -> Drawing:
        regulators = list(dict.fromkeys(focus + [edge.regulator for edge in edges]))
        items = [("module", m) for m in modules] + [("regulator", r) for r in regulators]
        at, rows = {item: i for i, item in enumerate(items)}, [self.modules[m] for m in modules]
        pairs = [(at["regulator", edge.regulator], at["module", edge.module]) for edge in edges]
        held = [r for r in regulators if self.homes.get(r) in modules]
        pairs += [(at["module", self.homes[r]], at["regulator", r]) for r in held]

        labels = [_wrapped(row.label) for row in rows]
        biggest = max((row.size for row in rows), default=1)
        sizes = [
            (
                max(8, 16 * (row.size / biggest) ** 0.5),
                max(map(text_width, ls)),
                LEADING * len(ls) + 1,
            )
            for row, ls in zip(rows, labels, strict=True)
        ]
        sizes += [
            (0, text_width(shortened(self.names[r], 20), 6, "bold") + 7, 10) for r in regulators
        ]
        shapes, height = _placed(np.array(sizes), pairs)

        marks = []
        for i, ((a, b), curve) in enumerate(zip(pairs, route(shapes, pairs).tolist(), strict=True)):
            if i < len(edges):
                edge = edges[i]
                tip = f"{self.names[edge.regulator]} → {edge.module}: {DIRECTIONS[edge.sign][1]}"
                tip += f"\nProbability {edge.probability:.2f}"
                marks.append(Group(_arrow(curve, edge), [items[a], items[b]], tip))
            else:
                marks.append(
                    Group([Line(_xy(*curve), GREY, 0.6, True, True)], [items[a], items[b]])
                )
        for item, shape, row, lines in zip(items, shapes.tolist(), rows, labels, strict=False):
            tip = f"{row.module}, {counted(row.size, 'member')}\n{row.label}"
            marks.append(Group(_circle(shape, row, lines), [item], tip))
        for name, (x, y, *_) in zip(regulators, shapes[len(rows) :].tolist(), strict=True):
            shown = pill(x, y, self.names[name], AMBER if name in focus else NAVY)
            marks.append(Group(shown, [("regulator", name)], self.names[name]))
        legend = _legend({edge.sign for edge in edges}, bool(held), height + 8)
        return framed(title, marks + legend, height + 14, [NOTE])


def _wrapped(label: str) -> list[str]:
    return textwrap.wrap(shortened(label, 200), 22, max_lines=3, placeholder=" …") or [""]


def _placed(sizes: np.ndarray, pairs: list[tuple[int, int]]) -> tuple[np.ndarray, float]:
    """Return the shapes, given their radii and label sizes, and the height that they take."""
    radius, width, depth = sizes.T
    extents = np.column_stack([np.maximum(2 * radius, width), 2 * radius + depth]) + MARGIN
    area = 2.3 * float(extents.prod(1).sum())
    across = min(max((2 * area) ** 0.5, 220), WIDTH)
    height = max(120 if len(sizes) > 2 else 80, area / across)
    x, y = arrange(extents, pairs, (across, height)).T
    return np.column_stack([x + (WIDTH - across) / 2, y - (radius > 0) * depth / 2, sizes]), height


def _xy(*points: complex) -> list[tuple[float, float]]:
    return [(point.real, point.imag) for point in points]


def _arrow(curve: list[complex], edge: Any) -> list[Line]:
    (start, control, tip), colour = curve, SIDES[DIRECTIONS[edge.sign][0]]
    along = (tip - control) / (abs(tip - control) or 1)
    shaft = Line(
        _xy(start, control, tip - 1.5 * along), colour, 1.4 * edge.probability - 0.35, True
    )
    if edge.sign == "represses":
        return [shaft, Line(_xy(tip - (1 + 3j) * along, tip - (1 - 3j) * along), colour, 1.3)]
    return [shaft, Line(_xy(tip, tip - (5 + 2.2j) * along, tip - (5 - 2.2j) * along), colour)]


def _circle(shape: list[float], row: Any, lines: list[str]) -> list[Box | Text]:
    x, y, radius, width, height = shape
    fill, ink, style = ("#cfe7f5", INK, "") if row.top_term else ("#eef1f4", SOFT, "italic")
    return [
        Box(x - width / 2, y + radius + 1, width, height - 1, "white"),
        Box(x - radius, y - radius, 2 * radius, 2 * radius, fill, radius, "#7d98ad"),
        Text(x, y, [row.module], "middle"),
        Text(x, y + radius + 4, lines, "middle", ink, style=style, leading=LEADING),
    ]


def _legend(signs: set[str], dashed: bool, y: float) -> list[Any]:
    keys = [(words, SIDES[side], False) for s, (side, words) in DIRECTIONS.items() if s in signs]
    marks, x = [], 4.0
    for words, colour, dashes in keys + [("holds the regulator", GREY, True)] * dashed:
        marks += [Line([(x, y), (x + 11, y)], colour, 1, dashed=dashes), Text(x + 14, y, [words])]
        x += text_width(words) + 24
    return marks
