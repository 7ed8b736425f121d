"""Lines taken apart into straight segments, to find the nearest one to many points."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

Shapes = NDArray[Any]  # of Shapely geometries
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class Nearest(NamedTuple):
    """For each of some points: the nearest line, the place on it, and how far that is."""

    line: Integers
    place: Floats
    distance: Floats


def segments(lines: Shapes, *, with_z: bool = False) -> tuple[Floats, Integers]:
    """The two ends of every segment, and the line that each belongs to."""
    points, line = shapely.get_coordinates(lines, include_z=with_z, return_index=True)
    first = np.flatnonzero(line[1:] == line[:-1])
    return np.stack([points[first], points[first + 1]], axis=1), line[first]


def nearest_on(lines: Shapes, points: Floats) -> Nearest:
    """Find the nearest place on any of `lines`, which must not be empty, with its height.

    Among lines at the same distance, the first wins.
    """
    ends, line = segments(lines, with_z=True)
    tree = shapely.STRtree(shapely.linestrings(ends[:, :, :2]))
    point, match = tree.query_nearest(shapely.points(points))
    best = np.full(len(points), len(line))
    np.minimum.at(best, point, match)
    place = project(points, ends[best])
    return Nearest(line[best], place, np.hypot(*(points - place[:, :2]).T))


def project(points: Floats, ends: Floats) -> Floats:
    """The place on each segment that is nearest in plan to its point."""
    start, step = ends[:, 0], ends[:, 1] - ends[:, 0]
    along = ((points - start[:, :2]) * step[:, :2]).sum(axis=1)
    squared = np.maximum((step[:, :2] ** 2).sum(axis=1), np.finfo(float).tiny)
    return np.asarray(start + np.clip(along / squared, 0, 1)[:, None] * step)


def merge_groups(lines: Shapes, group: Integers) -> tuple[Shapes, Integers]:
    """Join the lines of each group end to end. Return them, and for each the index of one part."""
    order = np.argsort(group, kind="stable")
    _, first, rank = np.unique(group[order], return_index=True, return_inverse=True)
    merged = shapely.line_merge(shapely.multilinestrings(lines[order], indices=rank))
    parts, owner = shapely.get_parts(merged, return_index=True)
    return parts, order[first[owner]]


def walks(is_start: NDArray[np.bool_], onward: Integers) -> tuple[Integers, Integers]:
    """Follow `onward` from each start to a start or to -1. Return the steps, and their walks.

    All walks advance together, so it suits many short ones.
    """
    step = np.flatnonzero(is_start)
    walk = np.arange(len(step))
    steps, owners = [step], [walk]
    while len(step):
        step = onward[step]
        goes_on = (step >= 0) & ~is_start[step]
        step, walk = step[goes_on], walk[goes_on]
        steps.append(step)
        owners.append(walk)
    order = np.argsort(np.concatenate(owners), kind="stable")
    return np.concatenate(steps)[order], np.concatenate(owners)[order]
