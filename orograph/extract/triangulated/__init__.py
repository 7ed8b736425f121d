"""The surface network of a triangulated grid, after Guilbert (2021).

Read `triangulation`, `line_raster`, `steering` and `tracing`, and then `lines`, which runs them.
For tiles, read `blocks`, `ports` and `points`.
"""

from functools import partial

import numpy as np

from orograph.extract.grids.boundary import Boundary, find_gaps, link_gaps
from orograph.extract.grids.neighbours import CARDINALS
from orograph.extract.grids.order import HeightOrder, order_heights, order_in
from orograph.extract.kernels import Indices, together
from orograph.extract.network.coast import with_coast
from orograph.extract.network.fragments import OUTSIDE, Fragment, stitch
from orograph.extract.network.skeleton import Nodes, Skeleton, with_virtual_pits
from orograph.extract.network.thinning import thin
from orograph.extract.network.unfolding import ends_of
from orograph.extract.triangulated.lines import Entries, discard_lines, lines_in, trace_lines
from orograph.extract.triangulated.points import (
    CellPoints,
    ListedPoints,
    list_points,
    number_as_one,
)
from orograph.surface import Grid
from orograph.surface.tiles import Tile, Tiling


def triangulated_skeleton(grid: Grid | Tiling, min_persistence: float = 0.0) -> Skeleton:
    """Find the critical cells of a grid, and trace lines between them along its edges.

    Of several tiles, each first cancels what it can of the pairs within `min_persistence`. Once
    it is simplified that far, the skeleton is the same for any tiles.
    """
    tiling = Tiling.of(grid)
    order_heights(tiling)
    entries = trace_lines(tiling)
    found = tiling.map("Simplifying the tiles", _fragment_of, entries, least=min_persistence)
    discard_lines(tiling)
    points: CellPoints | ListedPoints
    if len(tiling) == 1:
        whole = found[0][0]
        points = CellPoints(tiling.frame, grid.z if isinstance(grid, Grid) else grid.whole("land"))
    else:
        fragments = [fragment for fragment, _ in found]
        points = number_as_one(tiling, fragments, [count for _, count in found])
        whole = stitch(fragments)
        del fragments, found
    return with_coast(_close(whole, points, tiling.frame.transform.determinant > 0), tiling)


def _fragment_of(
    tiling: Tiling, tile: Tile, entries: Entries, least: float
) -> tuple[Fragment, int]:
    """A tile's fragment, and the count of the points that it lists, if it is one of many."""
    order = order_in(tiling, tile)
    lines, nodes_at = lines_in(tiling, tile, entries), partial(_nodes, order)
    gaps, saddles, pits, peaks = together(
        partial(find_gaps, order, tile),
        *(partial(nodes_at, cells) for cells in (lines.saddles, lines.pits, lines.peaks)),
    )
    fragment = Fragment(
        saddles=saddles,
        arm_offsets=lines.arm_offsets,
        thalwegs=lines.thalwegs.forest(pits),
        ridges=lines.ridges.forest(peaks),
        ports=(lines.thalwegs.ports(), lines.ridges.ports()),
        gaps=gaps,
    )
    if len(tiling) == 1:
        return fragment, 0
    fragment = thin(fragment, least, nodes_at, tile.to_global)
    return fragment, list_points(tiling, tile, fragment, order.z)


def _nodes(order: HeightOrder, cells: Indices) -> Nodes:
    """Critical points at a tile's cells, with the ties that a `Fragment` needs."""
    tie = order.flat_distance.take(cells).astype(np.int64) << 32 | cells
    return Nodes(cells, order.z.take(cells), tie, order.valid.take(cells) & CARDINALS != CARDINALS)


def _close(whole: Fragment, points: CellPoints | ListedPoints, mirrored: bool) -> Skeleton:
    """Cap each loop of the boundary with a virtual pit. Those come before the real pits."""
    boundary, lineage = link_gaps(whole.gaps), whole.lineage
    loop_count = len(boundary.loops.offsets) - 1
    pits, target, _, end_turn, paths = whole.thalwegs
    leaving = np.flatnonzero(target == OUTSIDE)
    cells = points.cells(paths.points[paths.offsets[leaving + 1] - 1])
    gaps = np.searchsorted(boundary.gaps, 8 * cells + end_turn[leaving])
    target -= (target < 0) * np.int32(loop_count)
    target[leaving], end_turn[leaving] = ~boundary.gap_loop[gaps], boundary.gap_place[gaps]
    if lineage is not None:
        down, up = lineage.ranks
        lineage = lineage._replace(ranks=(np.insert(down, len(target), np.zeros(loop_count)), up))
    return Skeleton(
        saddles=whole.saddles,
        arm_offsets=whole.arm_offsets,
        thalwegs=whole.thalwegs._replace(extrema=with_virtual_pits(pits, boundary.loops)),
        ridges=whole.ridges,
        boundary=boundary.loops,
        lone_pieces=_lone_pieces(whole, boundary, points),
        locate=points.locate,
        mirrored=mirrored,
        euler_characteristic=boundary.euler_characteristic,
        lineage=lineage,
    )


def _lone_pieces(whole: Fragment, boundary: Boundary, points: CellPoints | ListedPoints) -> Indices:
    """A peak that no saddle's ridge reaches has the loop that comes next in its row."""
    peaks, target = whole.ridges.extrema.point, whole.ridges.target
    # A tile keeps the lines that enter it, though their saddles may have gone.
    ends = target if whole.lineage is None else ~ends_of(target)[: whole.arm_offsets[-1]]
    is_reached = np.zeros(len(peaks) + 1, bool)
    is_reached[np.maximum(-ends, 0)] = True
    alone = ~is_reached[1:]
    loops = boundary.gap_loop[np.searchsorted(boundary.gaps, 8 * points.cells(peaks[alone]))]
    return np.column_stack([np.flatnonzero(alone), loops]).astype(np.int32)
