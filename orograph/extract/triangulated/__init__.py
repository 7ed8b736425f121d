"""The surface network of a triangulated grid, after Guilbert (2021)."""

from functools import partial

import numpy as np

from orograph.extract.kernels import Floats, Indices, in_bands, together
from orograph.extract.network.skeleton import Forest, Nodes, Skeleton, with_virtual_pits
from orograph.extract.order import CARDINALS, HeightOrder, height_order
from orograph.extract.paths import offsets_of
from orograph.extract.triangulated import tracing
from orograph.extract.triangulated.boundary import Boundary, count_pieces, trace_boundary
from orograph.extract.triangulated.steering import Relief, step_lengths
from orograph.extract.triangulated.trails import OUTSIDE, Lines, blank_trails, read_lines
from orograph.extract.triangulated.triangulation import PEAK, PIT, triangulate
from orograph.surface import Grid


def triangulated_skeleton(grid: Grid) -> Skeleton:
    """Find the critical cells of a grid, and trace lines between them along its edges."""
    order = height_order(grid.z)
    triangulation = triangulate(order)
    critical = np.flatnonzero(triangulation.role > 1).astype(np.int32)
    role = triangulation.role[critical]
    saddles, pits, peaks = critical[role < PIT], critical[role == PIT], critical[role == PEAK]
    arm_counts = role[role < PIT]
    arm_offsets, arm_cells = offsets_of(arm_counts).astype(np.int32), saddles.repeat(arm_counts)
    relief = Relief(order.z, order.flat_distance, step_lengths(*grid.cell_sizes()[:2]), order.width)
    descents = np.empty(len(arm_cells), np.uint8)
    site = tracing.Site(order, triangulation, relief, saddles, arm_offsets, descents)
    down, up = (blank_trails(len(order.z), len(arm_cells), follows) for follows in (False, True))
    read = partial(read_lines, arm_cells=arm_cells, valid=order.valid, width=order.width)

    in_bands(tracing.start_thalwegs, 0, len(saddles), site)
    steps, boundary, pieces, nodes = together(
        lambda: tracing.trace_thalwegs(site, down, up.walls),
        lambda: trace_boundary(order),
        lambda: count_pieces(grid.z),
        lambda: [_nodes(order, cells) for cells in (saddles, pits, peaks)],
    )
    in_bands(tracing.start_ridges, 0, len(saddles), site, down, up)
    thalwegs, ridges = together(
        lambda: _leave_by_gaps(read(down, extrema=pits, step_count=steps), boundary),
        lambda: read(up, extrema=peaks, step_count=tracing.trace_ridges(site, up)),
    )
    return Skeleton(
        saddles=nodes[0],
        arm_offsets=arm_offsets,
        thalwegs=Forest(with_virtual_pits(nodes[1], boundary.loops), *thalwegs),
        ridges=Forest(nodes[2], *ridges),
        boundary=boundary.loops,
        lone_pieces=_lone_pieces(peaks, ridges, boundary),
        locate=partial(_locate, grid),
        mirrored=grid.transform.determinant > 0,
        euler_characteristic=2 * pieces,
    )


def _nodes(order: HeightOrder, cells: Indices) -> Nodes:
    tie = order.flat_distance[cells].astype(np.int64) << 32 | cells
    return Nodes(cells, order.z[cells], tie, order.valid[cells] & CARDINALS != CARDINALS)


def _leave_by_gaps(thalwegs: Lines, boundary: Boundary) -> Lines:
    """Send the thalwegs that leave the data to the virtual pits, which come before real ones."""
    target, _, end_turn, paths = thalwegs
    leaving = np.flatnonzero(target == OUTSIDE)
    cells = paths.points[paths.offsets[leaving + 1] - 1].astype(np.int64)
    gaps = np.searchsorted(boundary.gaps, 8 * cells + end_turn[leaving])
    target -= (target < 0) * np.int32(len(boundary.loops.offsets) - 1)
    target[leaving], end_turn[leaving] = ~boundary.gap_loop[gaps], boundary.gap_place[gaps]
    return thalwegs


def _lone_pieces(peaks: Indices, ridges: Lines, boundary: Boundary) -> Indices:
    """A peak that no ridge reaches has the loop that comes next in its row."""
    alone = np.ones(len(peaks), bool)
    alone[~ridges.target[ridges.target < 0]] = False
    loops = boundary.gap_loop[np.searchsorted(boundary.gaps, 8 * peaks[alone].astype(np.int64))]
    return np.column_stack([np.flatnonzero(alone), loops]).astype(np.int32)


def _locate(grid: Grid, cells: Indices) -> Floats:
    width = grid.z.shape[1] + 2
    rows, columns = np.divmod(cells - (width + 1), width)
    return np.column_stack([*grid.centres(rows, columns), grid.z[rows, columns]])
