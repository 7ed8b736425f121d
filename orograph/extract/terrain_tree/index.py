"""Renumber a mesh in the order of its leaves, so that a leaf's lists shrink to a few runs.

Source: Fellegara et al. 2023, "Terrain trees", section 5.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.paths import Paths, group_by, offsets_of
from orograph.extract.arrays.sorting import inverse
from orograph.extract.kernels import Floats, Indices, in_bands, inner, kernel
from orograph.extract.terrain_tree.blocks import subdivide

CAPACITY = 512


class Quadtree(NamedTuple):
    """All that is kept in place of adjacency."""

    frame: Floats  # west, south and the inverse of the side of the root block
    child: Indices  # the first of a block's four children (SW, SE, NW, NE), or else ~leaf
    first_vertex: Indices  # of each leaf, and then the number of vertices
    first_code: Indices  # of each leaf, and then the number of codes
    codes: Indices  # a lone triangle, or ~first of a run and then how many more follow it


class Index(NamedTuple):
    """A quadtree, the renumbered mesh that it indexes, and the way back to the old numbers."""

    tree: Quadtree
    triangles: Indices
    vertex_order: Indices  # the old number of each vertex
    triangle_order: Indices


def build_index(
    x: Floats, y: Floats, triangles: Indices, kind: str = "pr", capacity: int = CAPACITY
) -> Index:
    """Index anticlockwise triangles. The result does not depend on the number of threads."""
    frame = np.array([x.min(), y.min(), 1 / (max(np.ptp(x), np.ptp(y)) or 1)])
    xy = np.column_stack([(x - frame[0]) * frame[2], (y - frame[1]) * frame[2]])
    blocks = subdivide(xy, triangles, kind, capacity)

    group = np.zeros(len(triangles), np.int32)
    met_in, becomes, parent = np.empty((3, len(blocks.triangles.points) + 1), np.int32)
    group_count = _group_by_leaves(blocks.triangles, group, met_in, becomes, parent)
    groups = group_by(group, group_count)
    first_code, codes = _encode(
        groups, met_in[:group_count], parent[:group_count], blocks.triangles
    )

    vertices = blocks.vertices
    renumbered = np.empty_like(triangles)
    new_vertex = inverse(vertices.points)
    in_bands(_renumber, 0, len(triangles), triangles, groups.points, new_vertex, renumbered)
    tree = Quadtree(frame, blocks.child, vertices.offsets.astype(np.int32), first_code, codes)
    return Index(tree, renumbered, vertices.points, groups.points)


@inner
def read_run(codes: Indices, position: int) -> tuple[int, int, int]:
    """The range of triangles that starts at a position in the codes, and the next position."""
    code = int(codes[position])
    if code >= 0:
        return code, code + 1, position + 1
    return ~code, ~code + codes[position + 1] + 1, position + 2


@kernel
def _group_by_leaves(
    members: Paths, group: Indices, last_leaf: Indices, becomes: Indices, parent: Indices
) -> int:
    """Give triangles one group if they are in the same leaves, and count the groups.

    A group's leaves are its `last_leaf` and those of its `parent`. Group 0 has none.
    """
    count, becomes[0], last_leaf[0] = 1, 0, -1
    for leaf in range(len(members.offsets) - 1):
        for index in range(members.offsets[leaf], members.offsets[leaf + 1]):
            old = group[members.points[index]]
            if last_leaf[becomes[old]] != leaf:
                becomes[old], becomes[count] = count, 0
                last_leaf[count], parent[count] = leaf, old
                count += 1
            group[members.points[index]] = becomes[old]
    return count


def _encode(
    groups: Paths, last_leaf: Indices, parent: Indices, members: Paths
) -> tuple[Indices, Indices]:
    """The sequential range encoding of each leaf's triangles, once they are sorted by group."""
    group = ancestor = np.flatnonzero(np.diff(groups.offsets))
    pairs = []
    while len(group):
        pairs.append(last_leaf[ancestor].astype(np.int64) << 32 | group)
        has_more = parent[ancestor] != 0
        group, ancestor = group[has_more], parent[ancestor][has_more]
    leaf, group = np.divmod(np.sort(np.concatenate(pairs)), 1 << 32)
    start, stop = groups.offsets[group], groups.offsets[group + 1]
    breaks = (leaf[1:] != leaf[:-1]) | (start[1:] != stop[:-1])
    opens, closes = np.append(True, breaks), np.append(breaks, True)
    leaf, start, more = leaf[opens], start[opens], stop[closes] - start[opens] - 1
    codes = np.column_stack([np.where(more, ~start, start), more])
    is_written = np.column_stack([np.ones(len(more), bool), more > 0])
    sizes = np.bincount(leaf, 1 + (more > 0), len(members.offsets) - 1).astype(np.int64)
    return offsets_of(sizes).astype(np.int32), codes[is_written].astype(np.int32)


@kernel
def _renumber(
    first: int, last: int, triangles: Indices, order: Indices, new_vertex: Indices, result: Indices
) -> None:
    """Write a range of the triangles in their new order, with their vertices' new numbers."""
    for triangle in range(first, last):
        for corner in range(3):
            result[triangle, corner] = new_vertex[triangles[order[triangle], corner]]
