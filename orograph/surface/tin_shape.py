"""The boundary of a set of triangles, and the proof that they lie flat in the plane."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.errors import InputError
from orograph.surface.ground import Floats

Numbers = NDArray[np.int64]

_ONE_HEIGHT = (
    "A terrain has one height at each x, y, with z up. Remove walls, undersides and overlaps, "
    "or triangulate the vertices anew with orograph.Tin(points)."
)


class Loops(NamedTuple):
    """Loop `i` is `vertices[offsets[i] : offsets[i + 1]]`, with the terrain on its left.

    It ends with its first vertex.
    """

    offsets: Numbers
    vertices: Numbers


def place(point: Floats) -> str:
    """Name a place for a message."""
    return f"x={point[0]:.12g}, y={point[1]:.12g}"


def overhang(point: Floats, what: str) -> InputError:
    """The error for a mesh that has two heights at `point`."""
    return InputError(f"The mesh has an overhang at {place(point)}: {what}. {_ONE_HEIGHT}")


def double_areas(x: Floats, y: Floats, triangles: NDArray[np.signedinteger]) -> Floats:
    """Twice the area of each triangle, negative if it is clockwise."""
    a, b, c = triangles.T
    x0, y0 = x[a], y[a]
    return np.asarray((x[b] - x0) * (y[c] - y0) - (y[b] - y0) * (x[c] - x0))


def edge_keys(triangles: Numbers, count: int) -> Numbers:
    """For the side that leaves each corner, a number that is the same in both directions."""
    ends = np.roll(triangles, -1, axis=1)
    keys: Numbers = np.minimum(triangles, ends) * count + np.maximum(triangles, ends)
    return keys


def boundary_edges(points: Floats, triangles: Numbers) -> Numbers:
    """Rows (start, end) of the sides that only one of the anticlockwise `triangles` has.

    Refuses an edge that has more than two triangles, or two on one side.
    """
    count = len(points)
    directed = 2 * edge_keys(triangles, count) + (triangles > np.roll(triangles, -1, axis=1))
    directed = np.sort(directed, axis=None)
    keys = directed >> 1
    crowded = keys[2:][keys[2:] == keys[:-2]]
    if crowded.size:
        start, end = points[list(divmod(crowded[0], count))]
        raise InputError(
            f"The mesh has a non-manifold edge from {place(start)} to {place(end)}: "
            f"{np.count_nonzero(keys == crowded[0])} triangles share it. {_ONE_HEIGHT}"
        )
    folded = keys[1:][directed[1:] == directed[:-1]]
    if folded.size:
        middle = points[list(divmod(folded[0], count))].mean(axis=0)
        raise overhang(middle, "it folds back over itself there")
    differs = np.concatenate([[True], keys[1:] != keys[:-1], [True]])
    single = directed[differs[:-1] & differs[1:]]
    edges = np.column_stack(np.divmod(single >> 1, count))
    return np.where((single & 1)[:, None], edges[:, ::-1], edges)


def components(count: int, first: Numbers, second: Numbers) -> Numbers:
    """Label the connected parts of a graph, in the order of their first nodes."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], np.int64)


def spread(counts: Numbers) -> tuple[Numbers, Numbers]:
    """For groups of these sizes laid end to end, each item's group and its position in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def split_pinches(triangles: Numbers, edges: Numbers, count: int) -> Numbers:
    """Where fans of triangles meet at a vertex alone, give each fan its own copy, in place.

    Returns the vertex that each copy repeats. The copies are numbered from `count`.
    """
    is_pinch = np.bincount(edges[:, 0], minlength=count) > 1
    if not is_pinch.any():
        return np.empty(0, np.int64)
    rows, corners = np.nonzero(is_pinch[triangles])
    centre = triangles[rows, corners]
    leaving = centre * count + triangles[rows, (corners + 1) % 3]
    arriving = centre * count + triangles[rows, (corners + 2) % 3]
    _, first, second = np.intersect1d(leaving, arriving, assume_unique=True, return_indices=True)
    fan = components(len(centre), first, second)
    vertex_of_fan = centre[np.unique(fan, return_index=True)[1]]
    is_copy = np.ones(len(vertex_of_fan), bool)
    is_copy[np.unique(vertex_of_fan, return_index=True)[1]] = False
    triangles[rows, corners] = np.where(is_copy, count + np.cumsum(is_copy) - 1, vertex_of_fan)[fan]
    return vertex_of_fan[is_copy]


def chain_loops(edges: Numbers) -> Loops:
    """Join boundary edges, of which no two start at one vertex, into loops."""
    from scipy.sparse import coo_array, csgraph

    starts, ends = edges[np.argsort(edges[:, 0])].T
    count = len(starts)
    own, following = np.arange(count), np.searchsorted(starts, ends)
    loop = components(count, own, following)
    _, first, lengths = np.unique(loop, return_index=True, return_counts=True)
    # With the end of each loop led to the start of the next, one walk visits them all in order.
    following = np.where(following == first[loop], np.roll(first, -1)[loop], following)
    graph = coo_array((np.ones(count, bool), (own, following)), shape=(count, count))
    walk = csgraph.breadth_first_order(graph, 0, return_predecessors=False)
    offsets = np.concatenate([[0], np.cumsum(lengths + 1)])
    return Loops(offsets, starts[np.insert(walk, np.cumsum(lengths), first)])


def refuse_overlaps(points: Floats, triangles: Numbers, loops: Loops) -> None:
    """Refuse anticlockwise triangles that cover any place twice.

    A place is covered as often as the boundary winds round it. So it is enough that the boundary
    does not cross itself, and winds once round the triangles that touch it.
    """
    import shapely

    xy = points[loops.vertices, :2]
    loop = np.repeat(np.arange(len(loops.offsets) - 1), np.diff(loops.offsets))
    steps = np.flatnonzero(loop[1:] == loop[:-1])
    sides = shapely.linestrings(np.stack([xy[steps], xy[steps + 1]], axis=1))
    if not shapely.is_simple(shapely.multilinestrings(sides)):
        first, second = shapely.STRtree(sides).query(sides, predicate="intersects")
        first, second = sides[first[first < second]], sides[second[first < second]]
        bad = np.flatnonzero(~shapely.relate_pattern(first, second, "FF*F*****"))[0]
        where = shapely.get_coordinates(shapely.intersection(first[bad], second[bad]))
        raise InputError(
            f"The mesh has an overhang or a crack at {place(where.mean(axis=0))}: edges meet "
            f"there without sharing a vertex. {_ONE_HEIGHT}"
        )
    on_boundary = np.zeros(len(points), bool)
    on_boundary[loops.vertices] = True
    probes = points[triangles[on_boundary[triangles].any(axis=1)], :2].mean(axis=1)
    rings = shapely.polygons(shapely.linearrings(xy, indices=loop))
    ring, probe = shapely.STRtree(shapely.points(probes)).query(rings, predicate="contains")
    x, y = (xy - xy[loops.offsets[loop]]).T
    sign = np.sign(np.bincount(loop[steps], x[steps] * y[steps + 1] - y[steps] * x[steps + 1]))
    covered = np.bincount(probe, sign[ring], len(probes))
    if (covered != 1).any():
        raise overhang(probes[np.argmax(covered != 1)], "one part lies over another there")
