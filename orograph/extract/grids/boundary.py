"""The loops round the valid cells of a grid and round its holes."""

from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.paths import Paths, cycles, offsets_of
from orograph.extract.grids.neighbours import CARDINALS, COLUMN_STEP, ROW_STEP
from orograph.extract.grids.order import HeightOrder
from orograph.extract.kernels import Indices, Offsets
from orograph.surface.tiles import Tile


class Gaps(NamedTuple):
    """A gap is a valid cell with a cardinal direction in which it has no neighbour."""

    keys: Offsets  # 8 * global cell + direction, ascending
    following: Offsets  # the key of the next along its loop
    points: Indices  # its cell's point number


class Boundary(NamedTuple):
    """Loops through cell centres, with the terrain on the left and a point for each gap."""

    loops: Paths
    gaps: Offsets  # their keys
    gap_loop: Indices
    gap_place: Offsets  # in `loops.points`
    next_gap: Indices  # along its loop
    euler_characteristic: int  # with each loop capped: two for each piece


def trace_boundary(order: HeightOrder) -> Boundary:
    """The loops of a grid in memory."""
    return link_gaps(find_gaps(order))


def find_gaps(order: HeightOrder, tile: Tile | None = None) -> Gaps:
    """The gaps of a grid, or of a tile's own cells. A loop cuts across a void corner."""
    cells = np.flatnonzero((order.valid & CARDINALS != CARDINALS) & (order.z == order.z))
    cells = cells if tile is None else cells[tile.owns(cells)]
    index, side = np.nonzero(order.valid[cells, None] >> np.arange(0, 8, 2) & 1 == 0)
    points, direction = cells[index].astype(np.int32), 2 * side
    cells = cells[index] if tile is None else tile.to_global(points)

    step = ROW_STEP * (order.width if tile is None else tile.grid_width) + COLUMN_STEP
    valid, ahead, diagonal = order.valid[points], (direction + 2) % 8, direction + 1
    following = np.select(
        [valid >> ahead & 1 == 0, valid >> diagonal & 1 == 1],
        [8 * cells + ahead, 8 * (cells + step[diagonal]) + (direction - 2) % 8],
        8 * (cells + step[ahead]) + direction,
    )
    return Gaps(8 * cells + direction, following, points)


def link_gaps(gaps: Gaps) -> Boundary:
    """Link all the gaps of a grid into loops."""
    next_gap = np.searchsorted(gaps.keys, gaps.following).astype(np.int32)
    loop, travel = cycles(next_gap)
    offsets = offsets_of(np.bincount(loop) + 1)
    place = np.empty(len(loop), np.int64)
    place[travel] = np.arange(len(loop)) + loop[travel]
    points = np.empty(offsets[-1], np.int32)
    points[place] = gaps.points
    points[offsets[1:] - 1] = points[offsets[:-1]]
    # A piece has four more convex corners than concave ones, and a hole four fewer.
    turns = np.bincount((gaps.following - gaps.keys) % 8, minlength=8)
    characteristic = int(turns[2] - turns[6]) // 4 + len(offsets) - 1
    return Boundary(Paths(offsets, points), gaps.keys, loop, place, next_gap, characteristic)
