"""The saddles over which water could pass from one basin to another, or out of the data.

A basin spills diagonally only where both other corners of the square are higher, so that no paths
cross, and may spill outside from any cell on the edge.
"""

import numpy as np

from orograph.extract.drainage.land.cells import EAST, SOUTH, SOUTH_EAST, SOUTH_WEST, Cells
from orograph.extract.grids.order import HeightOrder
from orograph.extract.kernels import Bytes, Floats, Indices, Offsets, inner, kernel, unsigned
from orograph.surface.tiles import Tile

# A saddle is one number that sorts as the saddles at one height should: the distance across a flat
# of its higher cell, then that cell, then the way on from it: `direction + 1`, or 0 for out.
_CELL_SHIFT, _DISTANCE_SHIFT = 4, 35
_WAY_MASK, _CELL_MASK, _FARTHEST = 2**4 - 1, 2**31 - 1, 2**28 - 1

_RECENT_PAIRS = 1 << 14


def find_saddles(cells: Cells, order: HeightOrder, label: Indices, first_closed: int) -> Offsets:
    """A tile's own saddles: the lowest between each two basins, and a few higher ones."""
    heights = cells.z, order.flat_distance, order.lower
    found = cells.in_blocks(_find_saddles, cells.steps, label, first_closed, order.valid, *heights)
    saddles: Offsets = np.concatenate(found)
    if not cells.tile.halo().size:
        return saddles
    high, low = cells_of(saddles, cells.steps)
    return np.asarray(saddles[cells.tile.owns(np.where(low > 0, np.minimum(high, low), high))])


def saddles_at(high: Indices, heading: Offsets) -> Offsets:
    """The saddles that lead on from cells in these directions."""
    return np.asarray(high.astype(np.int64) << _CELL_SHIFT | 1 + heading)


def cells_of(saddles: Offsets, steps: Indices) -> tuple[Indices, Indices]:
    """The higher cell of each saddle, and the lower. Cell 0 is outside."""
    high, way = (saddles >> _CELL_SHIFT & _CELL_MASK).astype(np.int32), saddles & _WAY_MASK
    return high, (high + steps.take(way - 1)) * (way != 0)


def global_order(tile: Tile, saddles: Offsets) -> Offsets:
    """A row for each saddle, by which those of all tiles sort as one tile's do."""
    high = tile.to_global(saddles >> _CELL_SHIFT & _CELL_MASK)
    return np.column_stack([saddles >> _DISTANCE_SHIFT, high << _CELL_SHIFT | saddles & _WAY_MASK])


@inner
def _crossings(
    start: int,
    stop: int,
    heading: int,
    steps: Indices,
    label: Indices,
    lower: Bytes,
    cells: Indices,
) -> int:
    """List the cells of a row from which water could spill one way into another basin."""
    step, count = steps[heading], 0
    # The square's other corners must each be above both cells. A straight step has no such rule.
    one, other = (heading - 1) % 8, (heading + 1) % 8
    both = (heading & 1) * (1 << (one + 4) % 8 | 1 << other)
    both_again = (heading & 1) * (1 << (other + 4) % 8 | 1 << one)
    to_one, to_other = steps[one], steps[other]
    for cell in range(start, stop):
        cells[unsigned(count)] = cell
        count += (
            (label[unsigned(cell)] != label[unsigned(cell + step)])
            & (lower[unsigned(cell + to_one)] & both == both)
            & (lower[unsigned(cell + to_other)] & both_again == both_again)
        )
    return count


@inner
def _saddle(high: int, way: int, distance: Indices) -> int:
    across_flat = min(int(distance[unsigned(high)]), _FARTHEST)
    return across_flat << _DISTANCE_SHIFT | high << _CELL_SHIFT | way


@inner
def _note(
    saddle: int, one: int, other: int, z: Floats, recent: Offsets, saddles: Offsets, count: int
) -> int:
    """Add a saddle between two basins, or keep the lower if that pair has been seen lately."""
    pair = max(one, other) << 32 | min(one, other)
    slot = unsigned((max(one, other) * 40503 + min(one, other)) & (_RECENT_PAIRS - 1))
    is_new = recent[slot, 0] != pair
    place = unsigned(count if is_new else recent[slot, 1])
    recent[slot, 0], recent[slot, 1] = pair, place
    saddles[unsigned(count)] = saddle
    known = saddles[place]
    height = z[unsigned(saddle >> _CELL_SHIFT & _CELL_MASK)]
    known_height = z[unsigned(known >> _CELL_SHIFT & _CELL_MASK)]
    is_lower = (height < known_height) | ((height == known_height) & (saddle < known))
    saddles[place] = known + is_lower * (saddle - known)
    return int(count + is_new)


@kernel
def _find_saddles(
    first_row: int,
    last_row: int,
    steps: Indices,
    label: Indices,
    first_closed: int,
    valid: Bytes,
    z: Floats,
    distance: Indices,
    lower: Bytes,
) -> Offsets:
    """List the lowest way between each closed basin and each neighbour, and a few higher ones."""
    stride = int(steps[SOUTH])
    saddles = np.empty(4 * (last_row - first_row) * stride, np.int64)
    count = 0
    cells = np.empty(stride, np.int32)
    recent = np.empty((_RECENT_PAIRS, 2), np.int64)  # a pair of basins, and its place in `saddles`
    for slot in range(_RECENT_PAIRS):
        recent[slot, 0] = -1
    for row in range(first_row, last_row):
        start, stop = row * stride + 1, (row + 1) * stride - 1
        for cell in range(start, stop):
            if valid[unsigned(cell)] != 255 and label[cell] >= first_closed:
                count = _note(_saddle(cell, 0, distance), label[cell], 0, z, recent, saddles, count)
        for heading in (EAST, SOUTH_EAST, SOUTH, SOUTH_WEST):
            step = steps[heading]
            for index in range(_crossings(start, stop, heading, steps, label, lower, cells)):
                cell = cells[unsigned(index)]
                own, other = label[unsigned(cell)], label[unsigned(cell + step)]
                if min(own, other) > 0 and max(own, other) >= first_closed:
                    climbs = ~lower[unsigned(cell)] >> heading & 1
                    saddle = _saddle(cell + climbs * step, 1 + (heading ^ 4 * climbs), distance)
                    count = _note(saddle, own, other, z, recent, saddles, count)
    return saddles[:count].copy()
