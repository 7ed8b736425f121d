"""Simplify many lines at once (Douglas and Peucker 1973), so that none crosses another.

GEOS can do this, but in time that grows with the square of the number of lines. Here a shortcut
that meets another line gets its farthest vertex back, until none does.
"""

import numpy as np
import shapely
from numpy.typing import NDArray

from orograph.extract.mesh.segments import Floats, Integers, Shapes, project

Flags = NDArray[np.bool_]


def simplify_apart(lines: Shapes, tolerance: float, clearance: float) -> Shapes:
    """Simplify lines that meet only at their ends, and keep them so.

    Each stays within `tolerance` of what it was, and no shortcut passes within `clearance` of a
    vertex, where it would leave a sliver.
    """
    points, line = shapely.get_coordinates(lines, return_index=True)
    kept = (np.diff(line, prepend=-1) > 0) | (np.diff(line, append=len(lines)) > 0)
    spans, forced = _shortcuts(_spans(kept, line)), False
    while True:
        while len(spans):
            vertex, distance = _farthest(points, spans)
            far = (distance > tolerance) | forced
            kept[vertex[far]], forced = True, False
            halves = np.column_stack([spans[far, 0], vertex[far], vertex[far], spans[far, 1]])
            spans = _shortcuts(halves.reshape(-1, 2))
        spans = _spans(kept, line)
        spans, forced = _shortcuts(spans[_in_conflict(points, spans, clearance)]), True
        if not len(spans):
            return np.asarray(shapely.linestrings(points[kept], indices=line[kept]))


def _spans(kept: Flags, line: Integers) -> Integers:
    """Pairs of kept vertices that follow each other on a line."""
    vertex = np.flatnonzero(kept)
    return np.asarray(np.column_stack([vertex[:-1], vertex[1:]])[np.diff(line[vertex]) == 0])


def _shortcuts(spans: Integers) -> Integers:
    """The spans that skip a vertex."""
    return np.asarray(spans[spans[:, 1] - spans[:, 0] > 1])


def _farthest(points: Floats, spans: Integers) -> tuple[Integers, Floats]:
    """The skipped vertex that is farthest from each shortcut, and how far."""
    counts = spans[:, 1] - spans[:, 0] - 1
    first = np.cumsum(counts) - counts
    span = np.repeat(np.arange(len(spans)), counts)
    vertex = spans[span, 0] + 1 + np.arange(len(span)) - first[span]
    distance = np.hypot(*(points[vertex] - project(points[vertex], points[spans[span]])).T)
    greatest = np.maximum.reduceat(distance, first)
    # The steps of a staircase tie. Taking the first each time would need a round for every step.
    tied = np.flatnonzero(distance >= greatest[span] * 0.999)
    ties = np.bincount(span[tied])
    return vertex[tied[np.cumsum(ties) - ties + ties // 2]], greatest


def _in_conflict(points: Floats, spans: Integers, clearance: float) -> Flags:
    """Flag the spans that cross or repeat another, pass too near a vertex, or have no length."""
    places, ends = np.unique(points[spans].view(complex), return_inverse=True)
    ends = np.sort(ends.reshape(-1, 2), axis=1)
    _, same, copies = np.unique(ends @ [len(places), 1], return_inverse=True, return_counts=True)
    conflict = (copies[same] > 1) | (ends[:, 0] == ends[:, 1])
    pieces = shapely.linestrings(points[spans])
    tree = shapely.STRtree(pieces)
    one, other = tree.query(pieces)
    apart = (one < other) & (ends[one, :, None] != ends[other, None, :]).all(axis=(1, 2))
    one, other = one[apart], other[apart]
    crossing = shapely.intersects(pieces[one], pieces[other])
    conflict[one[crossing]] = conflict[other[crossing]] = True
    place, span = tree.query(shapely.points(places.real, places.imag), "dwithin", clearance)
    conflict[span[(ends[span] != place[:, None]).all(axis=1)]] = True
    return np.asarray(conflict)
