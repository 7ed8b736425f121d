"""Voronoi-style polygons: the cells round a triangulation's vertices, cut along its breaklines.

Each triangle gives each of its corners the part between a centre and two points on its edges. The
parts tile the triangle wherever the centre lies inside it, so the polygons tile the domain and
follow every breakline exactly. The centre is the circumcentre, which makes true Voronoi cells,
unless that lies near an edge or beyond it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.mesh.segments import Floats, Integers, walks
from orograph.extract.mesh.triangles import FREE, HalfEdgeMesh, signed_areas

# No corner has less weight than this in a triangle's centre.
_LEAST_WEIGHT = 0.1
# A polygon that would wrap further round a bend or the tip of a breakline is cut in two.
_WIDEST_ANGLE = math.radians(235)


class Rings(NamedTuple):
    """Polygons as runs of rows of `polygon_corners`."""

    corner: Integers
    polygon: Integers  # the polygon that each item of `corner` belongs to, ascending
    on_breakline: NDArray[np.bool_]  # whether the side that leaves the corner is


def polygon_corners(mesh: HalfEdgeMesh, points: Floats) -> Floats:
    """The vertices as `points` has them, the triangles' centres and the half-edges' middles."""
    corners = points[mesh.triangles]
    weights = _centre_weights(mesh.points[mesh.triangles])
    centres = corners[:, 0] + (weights[:, :, None] * (corners - corners[:, :1])).sum(axis=1)
    return np.concatenate([points, centres, points[mesh.ends].mean(axis=1)])


def dual_rings(mesh: HalfEdgeMesh, places: Floats) -> Rings:
    """The anticlockwise ring of each polygon. Neighbours share the same corners along an edge.

    `places` are the `polygon_corners` of the mesh's own points.
    """
    corners = mesh.points[mesh.triangles]
    half = np.arange(mesh.triangles.size)
    previous = half.reshape(-1, 3)[:, [2, 0, 1]].ravel()
    # A half-edge also stands for the corner it starts at. This one is next round the same vertex.
    onward = mesh.twin[previous]
    fixed = mesh.kind != FREE
    opens = fixed | _bisectors(fixed, onward, _angles(corners))
    closes = (onward < 0) | opens[onward]

    vertex = mesh.triangles.ravel()
    first = np.unique(vertex, return_index=True)[1]
    is_surrounded = np.bincount(vertex[opens], minlength=len(first)) == 0
    is_start = opens.copy()
    is_start[first[is_surrounded]] = True
    walk, polygon = walks(is_start, onward)

    centres = places[len(mesh.points) :][: len(corners)]
    bends = opens | opens[mesh.twin] | ~_is_crossed_between_centres(mesh, centres)
    middle = len(mesh.points) + len(corners) + np.maximum(half, mesh.twin)
    steps = [
        np.where(opens, vertex, -1),
        np.where(bends, middle, -1),
        len(mesh.points) + half // 3,
        np.where(closes, middle[previous], -1),
    ]
    ring = np.column_stack(steps)[walk]
    never = np.zeros_like(fixed)
    on_breakline = np.column_stack([fixed, never, never, fixed[previous]])[walk]
    used = ring >= 0
    return Rings(ring[used], np.repeat(polygon, used.sum(axis=1)), on_breakline[used])


def _centre_weights(corners: Floats) -> Floats:
    """Barycentric weights of a point as far from the centroid toward the circumcentre as may be."""
    squared = ((corners[:, [1, 2, 0]] - corners[:, [2, 0, 1]]) ** 2).sum(axis=2)
    weights = squared * (squared.sum(axis=1, keepdims=True) - 2 * squared)
    total = np.maximum(weights.sum(axis=1, keepdims=True), 1e-9 * np.abs(weights).max(1)[:, None])
    away = weights - weights.mean(axis=1, keepdims=True)
    limit = -away.min(axis=1, keepdims=True) / (1 / 3 - _LEAST_WEIGHT)
    return np.asarray(1 / 3 + away / np.maximum(total, limit))


def _angles(corners: Floats) -> Floats:
    """The angle in radians at each corner, three to a triangle."""
    points = np.ascontiguousarray(corners).view(complex)[:, :, 0]
    turn = (points[:, [2, 0, 1]] - points) / (points[:, [1, 2, 0]] - points)
    return np.asarray(np.abs(np.angle(turn)).ravel())


def _bisectors(opens: NDArray[np.bool_], onward: Integers, angle: Floats) -> NDArray[np.bool_]:
    """Flag the half-edge that comes nearest to halving each fan that is too wide."""
    walk, fan = walks(opens, onward)
    first = np.flatnonzero(opens[walk])
    before = np.cumsum(angle[walk]) - angle[walk]
    width = np.bincount(fan, angle[walk])
    off_middle = np.abs(before - before[first][fan] - width[fan] / 2)
    best = walk[np.lexsort((off_middle, fan))[first]]
    flags = np.zeros(len(opens), np.bool_)
    flags[best[width > _WIDEST_ANGLE]] = True
    return flags


def _is_crossed_between_centres(mesh: HalfEdgeMesh, centres: Floats) -> NDArray[np.bool_]:
    """Whether the line between the centres on an edge's two sides crosses it well inside."""
    half = np.flatnonzero(mesh.twin > np.arange(len(mesh.twin)))
    near, far = centres[half // 3], centres[mesh.twin[half] // 3]
    start, end = (
        signed_areas(np.stack([near, far, mesh.points[vertex]], axis=1))
        for vertex in mesh.ends[half].T
    )
    margin = _LEAST_WEIGHT * np.abs(start - end)
    crossed = np.zeros(len(mesh.twin), np.bool_)
    crossed[half] = (start * end < 0) & (np.minimum(np.abs(start), np.abs(end)) > margin)
    crossed[mesh.twin[half]] = crossed[half]
    return crossed
