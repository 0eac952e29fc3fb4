"""Place boxes so that linked ones lie near each other and none overlap. As the page does."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

Edges = Sequence[tuple[int, int]]


class Shape(NamedTuple):
    """A circle with a label beneath it or, with no radius, a label alone. y runs downwards."""

    centre: np.ndarray
    radius: float
    label: tuple[float, float]  # width and height

    def covers(self, points: np.ndarray) -> np.ndarray:
        (dx, dy), (width, height) = (points - self.centre).T, self.label
        drop = self.radius + height / 2 if self.radius else 0
        on_label = (np.abs(dx) < width / 2 + 1) & (np.abs(dy - drop) < height / 2 + 1)
        return on_label | (np.hypot(dx, dy) < self.radius + 1)


def arrange(extents: np.ndarray, edges: Edges, room: tuple[float, float]) -> np.ndarray:
    """Return the (n, 2) centres of boxes of the given (n, 2) widths and heights."""
    points = _spread(len(extents), edges)
    span = np.ptp(points, axis=0)
    by_position = (points - points.min(0)) / np.maximum(span, 1e-6)
    by_rank = points.argsort(0).argsort(0) / max(len(points) - 1, 1)
    # Half by position and half by rank, which opens up a crowded centre.
    shares = np.where(span > 1e-6, (by_position + by_rank) / 2, 0.5)
    return _parted(extents / 2 + shares * (room - extents), extents, room)


def _spread(size: int, edges: Edges) -> np.ndarray:
    """Majorise stress from a spiral. Unlinked parts move apart, then drift in until they meet."""
    linked = np.zeros((size, size))
    for a, b in edges:
        linked[a, b] = 1
    lengths = shortest_path(linked, directed=False, unweighted=True)
    apart = np.isinf(lengths)
    turns = np.arange(size)
    points = np.sqrt(turns) * np.exp(2.4j * turns)
    for step in range(250):
        wanted = np.where(apart, 6 if step < 100 else 1.3, lengths)
        weights = np.where(wanted > 0, np.maximum(wanted, 1) ** -2, 0)
        for i in range(size):
            offsets = points[i] - points
            gaps = np.maximum(np.abs(offsets), 1e-9)
            pulls = weights[i] * ~(apart[i] & (gaps > wanted[i]))
            if pulls.any():
                points[i] = pulls @ (points + wanted[i] * offsets / gaps) / (pulls.sum() + 0.03)
    return np.column_stack([points.real, points.imag])


def _parted(centres: np.ndarray, extents: np.ndarray, room: tuple[float, float]) -> np.ndarray:
    reach = (extents[:, None] + extents) / 2
    for step in range(590):
        touching = (np.abs(centres[:, None] - centres) < reach).all(2)
        pairs = np.argwhere(np.tril(touching, -1))
        if not len(pairs):
            break
        for a, b in pairs:
            depth = reach[a, b] - np.abs(centres[a] - centres[b])
            # Now and then part them the long way, which frees a row that is jammed between walls.
            axis = depth.argmax() if step % 50 == 49 else depth.argmin()
            if depth[axis] > 0:
                push = (depth[axis] / 2 + 0.5) * (-1 if centres[a, axis] < centres[b, axis] else 1)
                centres[a, axis] += push
                centres[b, axis] -= push
        centres = np.clip(centres, extents / 2, room - extents / 2)
    return centres


def route(start: Shape, end: Shape, others: Sequence[Shape]) -> np.ndarray:
    """Return the (n, 2) points of the flattest arc between two shapes that avoids the others."""
    offset = end.centre - start.centre
    t = np.linspace(0, 1, int(np.hypot(*offset)) + 3)[:, None]
    arcs = []
    for bend in (0.2, 0.45, -0.2, -0.45, 0.7, -0.7):
        arc = start.centre + t * offset + bend * t * (1 - t) * [-offset[1], offset[0]]
        free = arc[np.flatnonzero(start.covers(arc))[-1] + 1 : end.covers(arc).argmax()]
        hidden = sum(other.covers(free).sum() for other in others) + (free[:, 1] < 0).sum()
        arcs.append((hidden, free if len(free) > 2 else arc))
    return min(arcs, key=lambda arc: arc[0])[1]
