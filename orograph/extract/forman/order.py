"""The order of heights on a TIN: height, distance across a flat from its drain, then number."""

import numpy as np

from orograph.extract.kernels import Flags, Floats, Indices, Offsets, in_bands, kernel
from orograph.extract.terrain_tree.index import Index
from orograph.surface.tin_shape import components


def break_ties(index: Index, points: Floats, outlets: Indices | None = None) -> Offsets:
    """A number for each vertex that orders those of equal height. No two are equal.

    A flat drains at its vertices that have a lower neighbour or are `outlets`, and a closed flat
    at its middle. Each of its other vertices then has an earlier neighbour on a shortest way there.
    `points` are rows of east, north, z in the index's order.
    """
    count = len(points)
    tie = index.vertex_order.astype(np.int64)
    drains = np.zeros(count, np.bool_)
    if outlets is not None:
        drains[outlets] = True
    is_level = np.empty(index.triangles.shape, np.bool_)
    z = np.ascontiguousarray(points[:, 2])
    in_bands(_compare_corners, 0, len(is_level), index.triangles, z, drains, is_level)
    triangle, corner = np.divmod(np.flatnonzero(is_level), 3)
    ends = index.triangles[triangle, np.stack([corner, (corner + 1) % 3])]
    ends = ends[:, ~drains[ends].all(axis=0)]
    if ends.size:
        # Taken in their old order, so that the result is the same for every kind of tree.
        members = np.flatnonzero(np.bincount(ends.ravel()))
        members = members[np.argsort(tie[members])]
        position = np.empty(count, np.int64)
        position[members] = np.arange(len(members))
        distance = _flat_distances(position[ends], points[members, :2], drains[members])
        tie[members] += np.unique(distance, return_inverse=True)[1] * count
    return tie


def _flat_distances(ends: Offsets, xy: Floats, drains: Flags) -> Floats:
    """How far along level edges each vertex is from where its flat drains (Dijkstra 1959)."""
    from scipy.sparse import csgraph, csr_array

    flat = components(len(xy), *ends)
    sizes = np.bincount(flat)
    closed = np.flatnonzero(np.bincount(flat, drains)[flat] == 0)
    middles = np.column_stack([np.bincount(flat, axis) / sizes for axis in xy.T])
    closed = closed[np.lexsort((np.hypot(*(xy[closed] - middles[flat[closed]]).T), flat[closed]))]
    sources = np.append(np.flatnonzero(drains), closed[np.diff(flat[closed], prepend=-1) != 0])
    # An edge is listed at most once in each direction, so no lengths are added up.
    graph = csr_array((np.hypot(*(xy[ends[0]] - xy[ends[1]]).T), tuple(ends)), (len(xy),) * 2)
    return np.asarray(csgraph.dijkstra(graph, directed=False, indices=sources, min_only=True))


@kernel
def _compare_corners(
    first: int, last: int, triangles: Indices, z: Floats, drains: Flags, is_level: Flags
) -> None:
    """Flag the level sides of a range of triangles, and each vertex with a lower neighbour."""
    for triangle in range(first, last):
        a, b, c = triangles[triangle, 0], triangles[triangle, 1], triangles[triangle, 2]
        lowest = min(z[a], z[b], z[c])
        for corner in range(3):
            is_level[triangle, corner] = z[a] == z[b]
            if not drains[a] and z[a] > lowest:
                drains[a] = True
            a, b, c = b, c, a
