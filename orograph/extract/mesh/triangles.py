"""The constrained Delaunay triangulation of a domain at a chosen spacing."""

from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pythoncdt
import shapely
from scipy.spatial import KDTree

from orograph.extract.mesh.breaklines import BOUNDARY, Breaklines
from orograph.extract.mesh.segments import Floats, Integers, segments
from orograph.surface.tin_shape import components

FREE = -1

# In spacings: how near to a breakline a free vertex starts, and how near smoothing may take it.
_CLEARANCE, _LEAST_CLEARANCE = 0.62, 0.5
_SMOOTHING_ROUNDS = 2


class HalfEdgeMesh(NamedTuple):
    """Anticlockwise triangles. Half-edge 3t + k runs from corner k of triangle t to the next."""

    points: Floats
    triangles: Integers
    twin: Integers  # the opposite half-edge, or -1 on the boundary
    kind: Integers  # of the breakline that a half-edge lies on, or FREE

    @property
    def ends(self) -> Integers:
        """The vertices that each half-edge runs from and to."""
        return _ends(self.triangles)


def triangulate(
    domain: Any, breaklines: Breaklines, spacing: float, precision: float
) -> HalfEdgeMesh:
    """Triangulate `domain` so that every breakline in it is a chain of edges.

    `breaklines` must hold the domain's boundary, and meet only at their ends. Away from them the
    triangles are equilateral with sides of `spacing`. Near them vertices are smoothed. Thin
    triangles between close lines stay, because refining them only makes smaller ones.
    """
    ends, _ = segments(shapely.segmentize(breaklines.lines, spacing))
    places, vertex = np.unique(ends.view(complex), return_inverse=True)
    fixed = np.column_stack([places.real, places.imag])
    edges = np.unique(np.sort(vertex.reshape(-1, 2), axis=1), axis=0)
    along = KDTree(shapely.get_coordinates(shapely.segmentize(breaklines.lines, spacing / 4)))
    free = _lattice(domain, spacing)
    free = free[_is_clear(along, free, _CLEARANCE * spacing)]
    for _ in range(_SMOOTHING_ROUNDS if len(free) else 0):
        moved = _neighbour_means(_constrained(fixed, free, edges, precision))[-len(free) :]
        allowed = _is_clear(along, moved, _LEAST_CLEARANCE * spacing)
        allowed &= np.hypot(*(moved - free).T) < _LEAST_CLEARANCE * spacing
        free[allowed] = moved[allowed]
    library = _constrained(fixed, free, edges, precision)
    return _only(*_classified(library, domain, breaklines, precision))


def signed_areas(corners: Floats) -> Floats:
    """The area of each triangle from its three corners: positive if they run anticlockwise."""
    (ax, ay), (bx, by) = ((corners[:, k, :2] - corners[:, 0, :2]).T for k in (1, 2))
    return np.asarray((ax * by - ay * bx) / 2)


def _lattice(domain: Any, spacing: float) -> Floats:
    """The corners of equilateral triangles inside the domain, centred on its bounds."""
    west, south, east, north = domain.bounds
    x, y = np.meshgrid(_steps(west, east, spacing), _steps(south, north, spacing * 0.75**0.5))
    x[1::2] += spacing / 2
    inside = shapely.contains_xy(domain, x, y)
    return np.column_stack([x[inside], y[inside]])


def _steps(low: float, high: float, step: float) -> Floats:
    """Places `step` apart that span about `low` to `high`, centred between them."""
    count = round((high - low) / step)
    return np.asarray((low + high) / 2 + (np.arange(count + 1) - count / 2) * step, np.float64)


def _is_clear(tree: KDTree, points: Floats, distance: float) -> Any:
    """Flag the points that have none of the tree's within `distance`."""
    return np.isinf(tree.query(points, distance_upper_bound=distance)[0])


def _constrained(fixed: Floats, free: Floats, edges: Integers, precision: float) -> Any:
    """The constrained Delaunay triangulation of all the points. `edges` join rows of `fixed`."""
    # A vertex that rounding left beside an edge is taken to be on it, or a sliver would follow.
    library = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO,
        pythoncdt.IntersectingConstraintEdges.TRY_RESOLVE,
        4 * precision,
    )
    library.insert_vertices(np.concatenate([fixed, free]))
    library.insert_edges(edges.astype(np.uintc))
    return library


def _arrays(library: Any) -> tuple[Floats, Integers]:
    """Vertices and triangles, with the three far vertices that the library puts round them."""
    points = library.vertices_array().view(np.float64).reshape(-1, 2)
    return points, library.triangles_array()["vertices"].astype(np.int64)


def _ends(triangles: Integers) -> Integers:
    """The first and last vertex of each half-edge, three to a triangle."""
    return np.column_stack([triangles.ravel(), triangles[:, [1, 2, 0]].ravel()])


def _neighbour_means(library: Any) -> Floats:
    """The middle of each vertex's neighbours, where Laplacian smoothing would move it."""
    points, triangles = _arrays(library)
    start, end = _ends(triangles).T
    sums = [np.bincount(start, axis[end]) for axis in points.T]
    return np.asarray(np.column_stack(sums) / np.bincount(start)[:, None])


def _classified(
    library: Any, domain: Any, breaklines: Breaklines, precision: float
) -> tuple[HalfEdgeMesh, Any]:
    """The library's whole triangulation, and which of its triangles are inside the boundary."""
    points, triangles = _arrays(library)
    ends = _ends(triangles)
    key = ends.min(axis=1) * len(points) + ends.max(axis=1)
    order = np.argsort(key, kind="stable")
    pair = np.flatnonzero(key[order[1:]] == key[order[:-1]])
    twin = np.full(len(key), -1)
    twin[order[pair]], twin[order[pair + 1]] = order[pair + 1], order[pair]

    pairs = chain.from_iterable((edge.v1, edge.v2) for edge in library.fixed_edges_iter())
    fixed = np.fromiter(pairs, np.int64).reshape(-1, 2)
    half = order[np.searchsorted(key[order], fixed.min(axis=1) * len(points) + fixed.max(axis=1))]
    kind = np.full(len(key), FREE)
    kind[half] = kind[twin[half]] = breaklines.kind_at(points[fixed].mean(axis=1), 8 * precision)

    # The boundary has been simplified, so a region goes with where most of it lies.
    crossed = np.flatnonzero((twin >= 0) & (kind != BOUNDARY))
    region = components(len(triangles), crossed // 3, twin[crossed] // 3)
    corners = points[triangles]
    vote = np.where(shapely.contains_xy(domain, corners.mean(axis=1)), 1, -1)
    is_inside = np.bincount(region, vote * signed_areas(corners)) > 0
    is_inside[region[triangles.min(axis=1) < 3]] = False
    return HalfEdgeMesh(points, triangles, twin, kind), is_inside[region]


def _only(whole: HalfEdgeMesh, keep: Any) -> HalfEdgeMesh:
    """The flagged triangles, with their vertices and half-edges numbered afresh."""
    halves = np.repeat(keep, 3)
    # The extra last place takes a twin of -1 to itself.
    renumbered = np.append(np.where(halves, np.cumsum(halves) - 1, -1), -1)
    used, triangles = np.unique(whole.triangles[keep], return_inverse=True)
    twin = renumbered[whole.twin[halves]]
    return HalfEdgeMesh(whole.points[used], triangles.reshape(-1, 3), twin, whole.kind[halves])
