"""The loops round the valid cells of a grid and round its holes."""

from typing import NamedTuple

import numpy as np

from orograph.extract.kernels import Floats, Indices, Offsets
from orograph.extract.order import CARDINALS, COLUMN_STEP, ROW_STEP, HeightOrder
from orograph.extract.paths import Paths, cycles, offsets_of


class Boundary(NamedTuple):
    """Loops through cell centres, with the terrain on the left and a point for each gap.

    A gap is a valid cell with a cardinal direction in which it has no neighbour.
    """

    loops: Paths
    gaps: Offsets  # 8 * cell + direction, ascending
    gap_loop: Indices
    gap_place: Offsets  # in `loops.points`


def trace_boundary(order: HeightOrder) -> Boundary:
    """Find each loop. One that passes a void corner of a square takes the diagonal."""
    cells = np.flatnonzero((order.valid & CARDINALS != CARDINALS) & (order.z == order.z))
    index, side = np.nonzero(order.valid[cells, None] >> np.arange(0, 8, 2) & 1 == 0)
    cells, direction = cells[index], 2 * side
    gaps = 8 * cells + direction

    step, valid = ROW_STEP * order.width + COLUMN_STEP, order.valid[cells]
    ahead, diagonal = (direction + 2) % 8, direction + 1
    following = np.select(
        [valid >> ahead & 1 == 0, valid >> diagonal & 1 == 1],
        [8 * cells + ahead, 8 * (cells + step[diagonal]) + (direction - 2) % 8],
        8 * (cells + step[ahead]) + direction,
    )
    loop, travel = cycles(np.searchsorted(gaps, following).astype(np.int32))
    offsets = offsets_of(np.bincount(loop) + 1)
    place = np.empty(len(gaps), np.int64)
    place[travel] = np.arange(len(gaps)) + loop[travel]
    points = np.empty(offsets[-1], np.int32)
    points[place] = cells
    points[offsets[1:] - 1] = points[offsets[:-1]]
    return Boundary(Paths(offsets, points), gaps, loop, place)


def count_pieces(z: Floats) -> int:
    """The number of 4-connected pieces of valid cells, found without the network."""
    valid = z == z
    if valid.all():
        return 1
    from scipy import ndimage

    return int(ndimage.label(valid)[1])
