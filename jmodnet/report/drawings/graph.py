"""The module graph: a circle for each module, a pill for each regulator, an arrow for each edge."""

from typing import Any

import numpy as np

from jmodnet.posterior.fit import Fit
from jmodnet.posterior.programs import ROLES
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
    wrapped,
)
from jmodnet.report.reading import (
    DIRECTIONS,
    confident_links,
    module_labels,
    say,
    strongest_first,
    vocabulary,
)
from jmodnet.report.text import shortened

SIDES = {1: ORANGE, -1: BLUE, 0: GREY}
FAINT = "#b3bec9"
MOST_EDGES = 80
LEADING, MARGIN = 6.3, 13  # of a label's lines, and between shapes
NOTE = (
    "A circle is a module, sized by its members and labelled by your name for it, its top term or, "
    "in italics, some members. An arrow comes from a parent, and is thicker when surer. It is "
    "faint, with an open head, unless the values show that the parent drives the module."
)


class ModuleGraph:
    """Draws parts of one result's graph. An edge is a consensus row of the table of parents."""

    def __init__(self, fit: Fit) -> None:
        members = fit.tables["modules"][lambda table: ~table["alone"]]
        table = fit.tables["module_table"].assign(label=module_labels(fit))
        self.names, self.words = fit.display_names, vocabulary(fit)
        self.homes = dict(zip(members["node"].tolist(), members["module"].tolist(), strict=True))
        self.modules: dict[str, Any] = {row.module: row for row in table.itertuples()}
        self.edges: list[Any] = list(strongest_first(fit).query("consensus").itertuples())
        self.into: dict[str, list[Any]] = {module: [] for module in self.modules}
        self.edge = {(edge.regulator, edge.module): edge for edge in self.edges}
        for edge in self.edges:
            self.into[edge.module].append(edge)
        # The edge that carries each module's best confident link, whether or not it drives.
        self.best: dict[str, Any] = {}
        links = confident_links(fit)
        for parent, node in zip(links["regulator"].tolist(), links["target"].tolist(), strict=True):
            if parent != node and (edge := self.edge.get((parent, self.homes.get(node)))):
                self.best.setdefault(edge.module, edge)
        # Modules with a parent come first, since only they are linked to anything.
        by_size = sorted(self.modules, key=lambda module: not self.into[module])
        self.orders = {"links": list(dict.fromkeys([*self.best, *by_size])), "size": by_size}

    def leading(self, top: int, order: str, parents: int | None = None) -> Drawing:
        """The first modules in one of `orders`, each with its best link's and strongest parents.

        By default all parents are drawn, unless that makes more than MOST_EDGES arrows.
        """
        modules, edges = self.orders[order][:top], []
        counts = np.array([len(self.into[module]) for module in modules], int)
        fitting = (n for n in range(MOST_EDGES, 1, -1) if counts.clip(0, n).sum() <= MOST_EDGES)
        parents = parents or next(fitting, 1)
        for module in modules:
            first = [self.best[module]] if module in self.best else []
            edges += (first + [edge for edge in self.into[module] if edge not in first])[:parents]
        some = f" ({len(edges)} of {counts.sum()} edges)" * int(len(edges) < counts.sum())
        return self._draw(f"Leading modules and their parents{some}", modules, edges, [])

    def arrows(self, row: Any) -> list[tuple[str, Any]]:
        """Return a motif's (regulator, module) edges."""
        if row.motif == "autoregulation":
            return [(row.regulator, row.module)]
        first = row.regulator, self.homes.get(row.partner)
        if row.motif == "feedback":
            return [first, (row.partner, self.homes.get(row.regulator))]
        return [first, (row.regulator, row.module), (row.partner, row.module)]

    def motif(self, row: Any) -> Drawing:
        """A row of the table of motifs, alone."""
        edges = [self.edge[arrow] for arrow in self.arrows(row) if arrow in self.edge]
        names = " and ".join(self.names[r] for r in (row.regulator, row.partner) if r)
        modules = list(dict.fromkeys(edge.module for edge in edges))
        return self._draw(f"{row.motif.capitalize()} of {names}", modules, edges, [row.regulator])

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

        labels = list(map(_label, rows))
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
        shapes, height = _placed(np.array(sizes), pairs) if sizes else (np.zeros((0, 5)), 0)

        marks = []
        for i, ((a, b), curve) in enumerate(zip(pairs, route(shapes, pairs).tolist(), strict=True)):
            if i < len(edges):
                edge, (words, colour) = edges[i], self._look(edges[i])
                tip = f"{self.names[edge.regulator]} → {edge.module}: {words}"
                tip += f"\nProbability {edge.probability:.2f}"
                marks.append(Group(_arrow(curve, edge, colour), [items[a], items[b]], tip))
            else:
                marks.append(
                    Group([Line(_xy(*curve), GREY, 0.6, True, True)], [items[a], items[b]])
                )
        for item, shape, row, lines in zip(items, shapes.tolist(), rows, labels, strict=False):
            tip = f"{row.module} {row.module_name}\n{counted(row.size, 'member')}: {row.label}"
            marks.append(Group(_circle(shape, row, lines), [item], tip))
        for name, (x, y, *_) in zip(regulators, shapes[len(rows) :].tolist(), strict=True):
            shown = pill(x, y, self.names[name], AMBER if name in focus else NAVY)
            marks.append(Group(shown, [("regulator", name)], self.names[name]))
        keys = [(*look, False) for look in sorted(set(map(self._look, edges)))]
        keys += [(say("holds the regulator", self.words), GREY, True)] * bool(held)
        return framed(title, marks + _legend(keys, height + 8), height + 14, [NOTE])

    def _look(self, edge: Any) -> tuple[str, str]:
        """Return an edge's words and colour."""
        side, words = DIRECTIONS[edge.sign]
        return (
            (say(words, self.words), SIDES[side]) if edge.drives else (ROLES[edge.evidence], FAINT)
        )


def _label(row: Any) -> list[str]:
    """A name that the user gave takes the label's place. A parent's stands beside it anyway."""
    label = row.module_name if row.name_basis == "given" else row.label
    lines = [shortened(line, 36) for line in wrapped(label, 62)]
    return (lines if len(lines) <= 4 else [*lines[:3], lines[3] + " …"]) or [""]


def _placed(sizes: np.ndarray, pairs: list[tuple[int, int]]) -> tuple[np.ndarray, float]:
    """Return the shapes, given their radii and label sizes, and the height that they take."""
    radius, width, depth = sizes.T
    extents = np.column_stack([np.maximum(2 * radius, width), 2 * radius + depth]) + MARGIN
    area = 2.3 * float(extents.prod(1).sum())
    across = min(max((2 * area) ** 0.5, 220), WIDTH)
    height = max(120 if len(sizes) > 2 else 64, area / across)
    x, y = arrange(extents, pairs, (across, height)).T
    return np.column_stack([x + (WIDTH - across) / 2, y - (radius > 0) * depth / 2, sizes]), height


def _xy(*points: complex) -> list[tuple[float, float]]:
    return [(point.real, point.imag) for point in points]


def _arrow(curve: list[complex], edge: Any, colour: str) -> list[Line]:
    start, control, tip = curve
    along = (tip - control) / (abs(tip - control) or 1)
    shaft = Line(
        _xy(start, control, tip - 1.5 * along), colour, 1.4 * edge.probability - 0.35, True
    )
    head = _xy(tip - (5 + 2.2j) * along, tip, tip - (5 - 2.2j) * along)
    if not edge.drives:
        return [shaft, Line(head, colour, 0.8)]
    if edge.sign == "represses":
        return [shaft, Line(_xy(tip - (1 + 3j) * along, tip - (1 - 3j) * along), colour, 1.3)]
    return [shaft, Line(head, colour)]


def _circle(shape: list[float], row: Any, lines: list[str]) -> list[Box | Text]:
    x, y, radius, width, height = shape
    worded = row.top_term or row.name_basis == "given"
    fill, ink, style = ("#cfe7f5", INK, "") if worded else ("#eef1f4", SOFT, "italic")
    return [
        Box(x - width / 2, y + radius + 1, width, height - 1, "white"),
        Box(x - radius, y - radius, 2 * radius, 2 * radius, fill, radius, "#7d98ad"),
        Text(x, y, [row.module], "middle"),
        Text(x, y + radius + 4, lines, "middle", ink, style=style, leading=LEADING),
    ]


def _legend(keys: list[tuple[str, str, bool]], y: float) -> list[Any]:
    """Each key has its words, its colour, and whether it is dashed."""
    marks, x = [], 4.0
    for words, colour, dashed in keys:
        marks += [Line([(x, y), (x + 9, y)], colour, 1, dashed=dashed), Text(x + 11, y, [words])]
        x += text_width(words) + 18
    return marks
