"""Find the triangles that meet windows. A point is a window of no size.

The answer is exact for the coordinates as given: where rounding leaves the sign of a determinant
in doubt (Shewchuk 1997), Shapely's robust predicate decides.
"""

import numpy as np

from orograph.extract.kernels import Floats, Indices, Offsets, inner, kernel
from orograph.extract.terrain_tree.blocks import MAX_DEPTH, quadrants_of_box
from orograph.extract.terrain_tree.index import Index, Quadtree, read_run

_APART, _MEETS, _IN_DOUBT = 0, 1, 2
_DETERMINANT_ERROR = 4e-16


def search(index: Index, xy: Floats, windows: Floats) -> tuple[Offsets, Offsets]:
    """Pairs of a window and a triangle that meets it, in the index's numbers. A pair may repeat.

    `windows` has rows of west, south, east, north. Borders and edges count as inside.
    """
    stack = np.empty((3 * MAX_DEPTH + 2, 4))
    hits = np.empty((2 * len(windows) + 1024, 3), np.int64)
    while (count := _search(index.tree, index.triangles, xy, windows, stack, hits)) > len(hits):
        hits = np.empty((count, 3), np.int64)
    window, triangle, verdict = hits[:count].T
    meets = verdict == _MEETS
    if not meets.all():
        meets[~meets] = _meet_exactly(
            windows[window[~meets]], xy[index.triangles[triangle[~meets]]]
        )
    return window[meets], triangle[meets]


def _meet_exactly(windows: Floats, corners: Floats) -> Floats:
    import shapely

    low, high = windows[:, :2], windows[:, 2:]
    shapes = np.select(
        [(low == high).all(axis=1), (low == high).any(axis=1)],
        [shapely.points(low), shapely.linestrings(np.stack([low, high], axis=1))],
        shapely.box(*windows.T),
    )
    return np.asarray(shapely.intersects(shapes, shapely.polygons(corners)))


@kernel
def _search(
    tree: Quadtree, triangles: Indices, xy: Floats, windows: Floats, stack: Floats, hits: Offsets
) -> int:
    """Count the hits, and list as many as there is room for."""
    count, frame = 0, tree.frame
    for window in range(len(windows)):
        west, east = windows[window, 0], windows[window, 2]
        south, north = windows[window, 1], windows[window, 3]
        u0, u1 = (west - frame[0]) * frame[2], (east - frame[0]) * frame[2]
        v0, v1 = (south - frame[1]) * frame[2], (north - frame[1]) * frame[2]
        stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = 0, 0.5, 0.5, 0.5
        size = 1
        while size:
            size -= 1
            child = tree.child[int(stack[size, 0])]
            u, v, half = stack[size, 1], stack[size, 2], stack[size, 3]
            if child >= 0:
                reached = quadrants_of_box(u0 - u, v0 - v, u1 - u, v1 - v)
                for quadrant in range(4):
                    if reached >> quadrant & 1:
                        stack[size, 0], stack[size, 3] = child + quadrant, half / 2
                        stack[size, 1] = u + ((quadrant & 1) - 0.5) * half
                        stack[size, 2] = v + ((quadrant >> 1) - 0.5) * half
                        size += 1
                continue
            position = int(tree.first_code[~child])
            while position < tree.first_code[~child + 1]:
                start, stop, position = read_run(tree.codes, position)
                for triangle in range(start, stop):
                    verdict = _judge(triangles, xy, triangle, west, south, east, north)
                    if verdict != _APART:
                        if count < len(hits):
                            hits[count, 0], hits[count, 1] = window, triangle
                            hits[count, 2] = verdict
                        count += 1
    return count


@inner
def _judge(
    triangles: Indices,
    xy: Floats,
    triangle: int,
    west: float,
    south: float,
    east: float,
    north: float,
) -> int:
    """Convex shapes are apart just when a side of one has all of the other beyond it."""
    a, b, c = triangles[triangle, 0], triangles[triangle, 1], triangles[triangle, 2]
    if (
        (min(xy[a, 0], xy[b, 0], xy[c, 0]) > east)
        | (max(xy[a, 0], xy[b, 0], xy[c, 0]) < west)
        | (min(xy[a, 1], xy[b, 1], xy[c, 1]) > north)
        | (max(xy[a, 1], xy[b, 1], xy[c, 1]) < south)
    ):
        return _APART
    verdict = _MEETS
    for _ in range(3):
        dx, dy = xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1]
        left = dx * ((north if dx > 0 else south) - xy[a, 1])
        right = dy * ((west if dy > 0 else east) - xy[a, 0])
        error = _DETERMINANT_ERROR * (abs(left) + abs(right))
        if left - right < -error:
            return _APART
        if left - right < error:
            verdict = _IN_DOUBT
        a, b, c = b, c, a
    return verdict
