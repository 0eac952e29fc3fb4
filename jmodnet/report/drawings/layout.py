"""Place boxes so that linked ones lie near each other and none overlap, and join them by arcs."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import shortest_path

Edges = Sequence[tuple[int, int]]
BENDS = np.array([0.2, 0.45, -0.2, -0.45, 0.7, -0.7])


def arrange(extents: np.ndarray, edges: Edges, room: tuple[float, float]) -> np.ndarray:
    """Return the (n, 2) centres of boxes of the given (n, 2) widths and heights."""
    points = _spread(len(extents), tuple(edges))
    span = np.ptp(points, axis=0)
    by_position = (points - points.min(0)) / np.maximum(span, 1e-6)
    by_rank = points.argsort(0).argsort(0) / max(len(points) - 1, 1)
    # Half by position and half by rank, which opens up a crowded centre.
    shares = np.where(span > 1e-6, (by_position + by_rank) / 2, 0.5)
    return _parted(extents / 2 + shares * (room - extents), extents, room)


@lru_cache(256)
def _spread(size: int, edges: Edges) -> np.ndarray:
    """Majorise stress from classical scaling. Unlinked parts drift in until they meet."""
    linked, turns = np.zeros((size, size)), np.arange(size)
    for a, b in edges:
        linked[a, b] = 1
    lengths = shortest_path(linked, directed=False, unweighted=True)
    apart = np.isinf(lengths)
    centring = np.eye(size) - 1 / size
    spans, axes = np.linalg.eigh(-centring @ np.where(apart, 6, lengths) ** 2 @ centring / 2)
    axes = axes * np.sqrt(np.abs(spans))
    points = axes[:, -1] + 1j * axes[:, max(size - 2, 0)] + 0.1 * np.exp(2.4j * turns)
    for distance in (6, 1.3):
        wanted = np.where(apart, distance, lengths)
        weights = np.where(wanted > 0, np.maximum(wanted, 1) ** -2, 0)
        for _ in range(6 + size):
            offsets = points[:, None] - points
            stretch = wanted / (np.abs(offsets) + 1e-9) - 1
            pulls = weights * ~(apart & (stretch < 0))
            step = np.vecdot(pulls * stretch, offsets) - 0.03 * points
            points = points + 0.8 * step / (pulls.sum(1) + 0.03)
    return np.column_stack([points.real, points.imag])


def _parted(centres: np.ndarray, extents: np.ndarray, room: tuple[float, float]) -> np.ndarray:
    reach = (extents[:, None] + extents) / 2 * np.tri(len(extents), k=-1)[..., None]
    for step in range(590):
        depths = reach - np.abs(centres[:, None] - centres)
        a, b = np.nonzero(np.minimum(depths[..., 0], depths[..., 1]) > 0)
        if not len(a):
            break
        # Now and then part them the long way, which frees a row that is jammed between walls.
        axis = depths[a, b].argmax(1) if step % 50 == 49 else depths[a, b].argmin(1)
        push = np.copysign(depths[a, b, axis] / 2 + 0.5, centres[a, axis] - centres[b, axis])
        np.add.at(centres, (a, axis), push)
        np.add.at(centres, (b, axis), -push)
        centres = np.clip(centres, extents / 2, room - extents / 2)
    return centres


def covers(shapes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Say whether points, as x + iy, lie on shapes: (..., 5) of x, y, radius, and label size.

    A shape is a circle with a label beneath it or, with no radius, a label alone.
    """
    x, y, radius, width, height = np.moveaxis(shapes, -1, 0)
    dx, dy, drop = points.real - x, points.imag - y, (radius > 0) * (radius + height / 2)
    on_label = (np.abs(dx) < width / 2 + 1) & (np.abs(dy - drop) < height / 2 + 1)
    return on_label | (dx * dx + dy * dy < (radius + 1) ** 2)


def route(shapes: np.ndarray, edges: Edges) -> np.ndarray:
    """Return (edges, 3) Bézier points, as x + iy: the flattest arcs that avoid other shapes."""
    ends = np.array(edges, int).reshape(-1, 2).T
    start, end = (shapes[:, 0] + 1j * shapes[:, 1])[ends][..., None]

    def arc(bend: np.ndarray, s: np.ndarray, t: np.ndarray) -> np.ndarray:
        """The point at t if s = t, and else the control point of the stretch from s to t."""
        return start + (end - start) * ((s + t) / 2 + 1j * bend * ((s + t) / 2 - s * t))

    t = np.linspace(0, 1, 24)
    trials = arc(BENDS[:, None, None], t, t).astype("c8")  # (bends, edges, points)
    others = (np.arange(len(shapes)) != ends[..., None]).all(0)
    covered = covers(shapes.astype("f4"), trials[..., None]) & others[:, None]
    hidden = np.count_nonzero(covered, (2, 3)) + (trials.imag < 0).sum(2)
    bend, t = BENDS[hidden.argmin(0), None], np.linspace(0, 1, 120)
    on_start, on_end = covers(shapes[ends][:, :, None], arc(bend, t, t))
    first, last = t[-1 - on_start[:, ::-1].argmax(1), None], t[on_end.argmax(1), None]
    return arc(bend, np.hstack([first, first, last]), np.hstack([first, last, last]))
