"""What a drawing is made of, in points, with y downwards. paint.js reads the fields in order."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

from matplotlib.font_manager import FontProperties, findfont, get_font

from jmodnet.report.text import printable, shortened

WIDTH = 510  # 180 mm, a journal's two columns
FONTS = ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"]
INK, SOFT, GREY, PALE, NAVY = "#1c2733", "#5a6775", "#8793a0", "#e9edf1", "#16324a"
# Okabe and Ito's colours and two ColorBrewer scales, all safe for colour-blind readers.
BLUE, ORANGE, AMBER, SKY = "#0072b2", "#d55e00", "#e69f00", "#a9d3ec"
VALUES, ACTIVITIES, LIMIT = "RdBu_r", "PuOr_r", 2.5


class Text(NamedTuple):
    x: float
    y: float  # the middle of the first line
    lines: Sequence[str]
    anchor: str = "start"  # or "middle" or "end"
    colour: str = INK
    size: float = 5.5
    style: str = ""  # or "bold", "italic", or "turned" to read upwards
    leading: float = 8
    kind: str = "text"


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    fill: str
    rounding: float = 0
    outline: str = "none"
    kind: str = "box"


class Line(NamedTuple):
    points: Sequence[Sequence[float]]
    colour: str
    width: float = 0  # with none, the outline is filled
    curved: bool = False  # three points are then a quadratic Bézier curve
    dashed: bool = False
    kind: str = "line"


class Cells(NamedTuple):
    """Rows of a matrix, across the drawing's blocks. The page holds each matrix only once."""

    matrix: str  # "values", "activity" or "profiles"
    rows: Sequence[int]
    units: Sequence[float]  # by which to divide each row, or all of them
    y: float
    height: float
    colours: str  # a colour scale, or "" for bars that run from −1 to 1
    kind: str = "cells"


class Ramp(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    colours: str
    kind: str = "ramp"


class Group(NamedTuple):
    """Marks that stand for one module, regulator or node, or for an arrow between two."""

    marks: Sequence[Any]
    items: Sequence[tuple[str, str]]  # each a kind and an id
    tip: str = ""
    kind: str = "group"


class Block(NamedTuple):
    """A context's stretch of the heat map."""

    columns: Sequence[int]
    x: float
    width: float


class Drawing(NamedTuple):
    """The body runs from 0 to `height`. The page has its own words for what is above and below."""

    title: str
    marks: Sequence[Any]
    height: float
    top: float
    bottom: float
    blocks: Sequence[Block]


def framed(
    title: str, marks: list[Any], height: float, notes: list[str], blocks: Sequence[Block] = ()
) -> Drawing:
    """Put a title above the marks, and notes below them."""
    lines = [line for note in notes for line in wrapped(note, WIDTH - 12, 6)]
    title = shortened(title, 90)
    words = Text(4, -12, [title], size=9, style="bold"), Text(4, height + 8, lines, size=6)
    return Drawing(title, [*marks, *words], height, -22, height + 8 * len(lines) + 8, blocks)


def pill(x: float, y: float, name: str, fill: str = NAVY) -> list[Box | Text]:
    """A regulator's name on a rounded box."""
    name, ink = shortened(name, 20), "white" if fill == NAVY else "black"
    width = text_width(name, 6, "bold") + 7
    return [
        Box(x - width / 2, y - 5, width, 10, fill, 3),
        Text(x, y, [name], "middle", ink, 6, "bold"),
    ]


def wrapped(text: str, width: float, size: float = 5.5) -> list[str]:
    """Break a text into lines between its words only."""
    lines: list[str] = []
    used = width
    for word in printable(text).split():
        used += (more := text_width(" " + word, size))
        if used > width:
            lines.append(word)
            used = more
        else:
            lines[-1] += " " + word
    return lines


@lru_cache(4096)
def text_width(text: str, size: float = 5.5, weight: str = "normal") -> float:
    return size * sum(_advance(letter, weight) for letter in text)


@cache
def _advance(letter: str, weight: Any) -> float:
    """A letter that the font lacks is taken to be square, as Chinese ones are."""
    font = get_font(findfont(FontProperties(family=FONTS, weight=weight)))
    font.set_size(100, 72)
    known = font.get_char_index(ord(letter))
    return font.load_char(ord(letter)).linearHoriAdvance / 65536 / 100 if known else 1
