"""A grid or a TIN as one kind of thing: indexed triangles that form a surface with a boundary."""

from typing import NamedTuple

import numpy as np

from orograph.errors import InputError
from orograph.extract.arrays.paths import Paths
from orograph.extract.arrays.sorting import inverse
from orograph.extract.forman.order import break_ties
from orograph.extract.forman.pairing import Heights
from orograph.extract.grids.boundary import trace_boundary
from orograph.extract.grids.order import HeightOrder, height_order
from orograph.extract.kernels import Flags, Floats, Indices
from orograph.extract.network.skeleton import lighter_remedy
from orograph.extract.terrain_tree import TerrainTree
from orograph.extract.terrain_tree.index import Index, build_index
from orograph.extract.terrain_tree.tree import index_of
from orograph.extract.triangulated.triangulation import triangulate
from orograph.surface import Grid
from orograph.surface.tin import MAX_POINTS, Tin, in_metres, loops_of
from orograph.system.memory import require_memory

# The peak of a whole ingest of a grid by this method.
_BYTES_PER_CELL = 330


class Sheet(NamedTuple):
    """Every number here is the index's."""

    mesh: Index
    xyz: Floats
    heights: Heights
    loops: Paths  # terrain on the left; no vertex comes twice, but for the end of a loop
    place: Indices  # for each vertex, the one that stands for all at its x, y
    in_collar: Flags  # the triangles with no area that were put round a grid
    mirrored: bool
    euler_characteristic: int  # with each loop capped


def sheet_of_tin(tin: Tin) -> Sheet:
    """Index a TIN. Its flats drain over the boundary too."""
    index = index_of(TerrainTree(tin))
    xyz = tin.points.take(index.vertex_order, axis=0)
    loops = Paths(loops_of(tin).offsets, inverse(index.vertex_order)[loops_of(tin).vertices])
    points = in_metres(tin.ground, xyz)
    heights = Heights(points, break_ties(index, points, loops.points))
    place = np.arange(len(xyz), dtype=np.int32)
    _, first, same = np.unique(xyz[loops.points, :2], True, True, axis=0)
    place[loops.points] = loops.points[first][same]
    loop_count = len(loops.offsets) - 1
    edge_count = (3 * len(tin.triangles) + len(loops.points) - loop_count) // 2
    characteristic = len(xyz) - edge_count + len(tin.triangles) + loop_count
    in_collar = np.zeros(len(tin.triangles), np.bool_)
    return Sheet(index, xyz, heights, loops, place, in_collar, False, characteristic)


def sheet_of_grid(grid: Grid) -> Sheet:
    """Index a grid, with the diagonals and the order of heights of the triangulated method.

    Strips one cell wide, lone cells and pinches are no surface. So each loop gets a collar of no
    width: a ring of copies of its cells, each just below its original in the order of heights.
    """
    order = height_order(grid.land)
    boundary = trace_boundary(order)
    offsets, rim = boundary.loops
    is_valid = ~np.isnan(order.z)
    count = int(is_valid.sum())
    if count + len(rim) > MAX_POINTS:
        raise InputError(
            f"The forman method takes at most {MAX_POINTS:,} cells. {lighter_remedy()}"
        )
    require_memory(
        count * _BYTES_PER_CELL,
        f"The grid has {count:,} cells, for which the forman method",
        lighter_remedy(),
    )
    vertex_of_cell = np.cumsum(is_valid, dtype=np.int32) - 1
    copies = np.empty(len(rim), np.int32)
    copies[boundary.gap_place] = count + np.arange(len(boundary.gaps))
    copies[offsets[1:] - 1] = copies[offsets[:-1]]
    steps, originals = boundary.gap_place, vertex_of_cell[rim]
    start, end = originals[steps], originals[steps + 1]
    inside = vertex_of_cell[grid_triangles(order)]
    triangles = np.concatenate(
        [
            inside,
            np.column_stack([end, start, copies[steps]])[start != end],
            np.column_stack([end, copies[steps], copies[steps + 1]]),
        ]
    )

    cells = np.concatenate([np.flatnonzero(is_valid), boundary.gaps >> 3])
    rows, columns = np.divmod(cells - (order.width + 1), order.width)
    index = build_index(columns.astype(np.float64), -rows.astype(np.float64), triangles)
    old, new = index.vertex_order, inverse(index.vertex_order)
    cells, rows, columns = cells[old], rows[old], columns[old]
    xyz = np.column_stack([*grid.centres(rows, columns), order.z[cells]])
    layer = np.concatenate([np.full(count, 4, np.int8), (boundary.gaps >> 1 & 3).astype(np.int8)])
    tie = 5 * (order.flat_distance[cells].astype(np.int64) * len(order.z) + cells) + layer[old]
    return Sheet(
        index,
        xyz,
        Heights(in_metres(grid.ground, xyz), tie),
        Paths(offsets, new[copies]),
        new[vertex_of_cell[cells]],
        index.triangle_order >= len(inside),
        grid.transform.determinant > 0,
        boundary.euler_characteristic,
    )


def grid_triangles(order: HeightOrder) -> Indices:
    """The triangles between valid cells, anticlockwise on a north-up grid."""
    links, width = triangulate(order).thalweg_links, order.width
    # Two triangles for each diagonal, from its upper end: south-east, and then south-west.
    halves = {
        7: ((0, width, width + 1), (0, width + 1, 1)),
        5: ((0, -1, width - 1), (0, width - 1, width)),
    }
    triangles = np.concatenate(
        [
            np.flatnonzero(links >> direction & 1).astype(np.int32)[:, None] + np.array(half, "i4")
            for direction, pair in halves.items()
            for half in pair
        ]
    )
    return np.asarray(triangles[~np.isnan(order.z)[triangles].any(axis=1)])
