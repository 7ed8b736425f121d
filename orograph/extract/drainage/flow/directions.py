"""D8-LTD flow directions on unfilled heights (Orlandini and others, 2003).

A cell's steepest triangular facet offers a straight step and a diagonal one. Each misses the fall
line to one side. The cell takes the step that leaves the smaller sum of misses along its path, and
a fork inherits that sum from the tributary with the most cells.

Every step descends in the order of heights, and a diagonal step goes only to the lowest corner of
its square, so no two paths cross. The sums start afresh in each of the tiling's blocks, so that no
tile waits for another.
"""

import math
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import NDArray

from orograph.extract.drainage.flow.walks import DONE, count_donors, move_table, queue_ready
from orograph.extract.drainage.land.cells import (
    EAST,
    NORTH,
    NORTH_EAST,
    NORTH_WEST,
    SOUTH,
    SOUTH_EAST,
    SOUTH_WEST,
    WEST,
    steps_of,
)
from orograph.extract.grids.order import HeightOrder
from orograph.extract.kernels import (
    BATCH,
    Bytes,
    Floats,
    Indices,
    Offsets,
    inner,
    kernel,
    together,
    unsigned,
)
from orograph.surface.tiles import Tile, Tiling

Single = np.float32
Truth = bool | np.bool_
Singles = NDArray[Single]

_STRAIGHT, _DIAGONAL = 0b01010101, 0b10101010

# Misses are whole numbers, of which a cell's longer side has this many.
_RESOLUTION = 2.0**24

_NONE = Single(0)


def slope_directions(tiling: Tiling, tile: Tile, order: HeightOrder) -> Bytes:
    """The directions of a tile's own cells, down `order` to pits and to the edge of the land."""
    sides = np.column_stack(tiling.frame.cell_sizes()[:2])
    sides = np.pad(sides / sides.max(), [(1, 1), (0, 0)], mode="edge").astype(np.float32)
    direction = np.zeros(tile.shape, dtype=np.uint8)

    def steer(first_row: int, first_column: int) -> None:
        rows = range(first_row - 1, min(first_row + tiling.block, tile.rows.stop) + 1)
        columns = range(first_column - 1, min(first_column + tiling.block, tile.columns.stop) + 1)
        place = tile.place(rows, columns)
        block = [values.reshape(tile.shape)[place].ravel() for values in order[:4]]
        steps = _steer(HeightOrder._make([*block, len(columns)]), sides[first_row : rows.stop + 1])
        direction[place][1:-1, 1:-1] = steps.reshape(len(rows), -1)[1:-1, 1:-1]

    corners = product(tile.rows[:: tiling.block], tile.columns[:: tiling.block])
    together(*(partial(steer, *corner) for corner in corners))
    return direction.ravel()


def _steer(block: HeightOrder, sides: Singles) -> Bytes:
    """The directions in a block. Its rim holds the cells round it, which pass it no miss."""
    z, distance, lower, valid, stride = block
    size, steps = len(z), steps_of(stride)
    direction = np.zeros(size, dtype=np.uint8)
    straight_miss, diagonal_miss, upstream = np.zeros((3, size), dtype=np.int32)
    offers = direction, straight_miss, diagonal_miss
    _offer_on_slopes(stride, z, sides, *offers)
    _offer_on_flats(stride, z, distance, lower, valid, steps, sides, *offers)
    largest, queue = np.zeros(size, dtype=np.int64), np.empty(size + 2, dtype=np.int32)
    _choose(move_table(steps), count_donors(stride, direction), upstream, largest, queue, *offers)
    return direction


@inner
def _facet(
    straight: Single, diagonal: Single, allowed: Truth, along: Single, across: Single
) -> tuple[Single, Single]:
    """The two components of a facet's steepest slope, from the drops to its far corners."""
    forward = straight * (Single(1) / along)
    sideways = (diagonal - straight) * (Single(1) / across)
    on_diagonal = diagonal * (Single(1) / (along * along + across * across))
    beyond = sideways * along >= forward * across
    steepest_forward = on_diagonal * along if beyond else forward
    steepest_sideways = on_diagonal * across if beyond else sideways
    downhill = forward if forward > 0 else _NONE
    usable = allowed & (straight == straight)
    return (steepest_forward if usable else downhill), (steepest_sideways if usable else _NONE)


# The squared slope, its two components, and the steps offered.
Facet = tuple[Single, Single, Single, np.int32]


@inner
def _steeper(
    best: Facet, slope: tuple[Single, Single], straight: int, diagonal: int, descends: Truth
) -> Facet:
    forward, sideways = slope
    squared = forward * forward + sideways * sideways
    offered = np.int32((descends << straight) | ((sideways > 0) << diagonal))
    # The rest of the number says how the facet lies: turned to the right, and along a column.
    offered = np.int32(offered | ((diagonal - straight) % 8 == 7) << 8 | (straight & 2) << 8)
    wins = squared > best[0]
    return (
        squared if wins else best[0],
        forward if wins else best[1],
        sideways if wins else best[2],
        offered if wins else best[3],
    )


@inner
def _quadrant(
    best: Facet,
    drops: tuple[Single, Single, Single],
    headings: tuple[int, int, int],
    width: Single,
    height: Single,
) -> Facet:
    """Try the two facets of a square. Its corners come as: in the row, in the column, opposite."""
    in_row, in_column, opposite = drops
    lowest = (opposite > 0) & (not in_row >= opposite) & (not in_column >= opposite)
    slope = _facet(in_row, opposite, lowest, width, height)
    best = _steeper(best, slope, headings[0], headings[2], in_row > 0)
    slope = _facet(in_column, opposite, lowest, height, width)
    return _steeper(best, slope, headings[1], headings[2], in_column > 0)


@inner
def _offer(
    drop: tuple[Single, ...], width: Single, height: Single
) -> tuple[np.uint8, np.int32, np.int32]:
    """The steps that the steepest facet offers, and how far the straight and the diagonal miss."""
    east, north_east, north, north_west, west, south_west, south, south_east = drop
    best = (_NONE, _NONE, _NONE, np.int32(0))
    best = _quadrant(best, (east, north, north_east), (EAST, NORTH, NORTH_EAST), width, height)
    best = _quadrant(best, (west, north, north_west), (WEST, NORTH, NORTH_WEST), width, height)
    best = _quadrant(best, (west, south, south_west), (WEST, SOUTH, SOUTH_WEST), width, height)
    best = _quadrant(best, (east, south, south_east), (EAST, SOUTH, SOUTH_EAST), width, height)
    squared, forward, sideways, offered = best
    along, across = (height, width) if offered & 512 else (width, height)
    scale = Single(_RESOLUTION) / math.sqrt(squared)
    scale = -scale if offered & 256 else scale
    measurable = (squared > 0) & (squared < Single(np.inf))
    straight_miss = -along * sideways * scale if measurable else _NONE
    diagonal_miss = (across * forward - along * sideways) * scale if measurable else _NONE
    return np.uint8(offered), np.int32(straight_miss), np.int32(diagonal_miss)


@kernel
def _offer_on_slopes(
    stride: int,
    z: Floats,
    sides: Singles,
    offered: Bytes,
    straight_miss: Indices,
    diagonal_miss: Indices,
) -> None:
    """Write each cell's offer of steps, with their misses."""
    # Slices from zero and no branches let the compiler take several cells at once.
    for row in range(1, len(sides) - 1):
        start = row * stride
        above, level, below = z[start - stride :], z[start:], z[start + stride :]
        steps = offered[start + 1 :]
        straight, diagonal = straight_miss[start + 1 :], diagonal_miss[start + 1 :]
        width, height = sides[row, 0], sides[row, 1]
        for column in range(stride - 2):
            here = level[column + 1]
            drop = (
                Single(here - level[column + 2]),
                Single(here - above[column + 2]),
                Single(here - above[column + 1]),
                Single(here - above[column]),
                Single(here - level[column]),
                Single(here - below[column]),
                Single(here - below[column + 1]),
                Single(here - below[column + 2]),
            )
            steps[column], straight[column], diagonal[column] = _offer(drop, width, height)


@inner
def _drop_on_flat(z: Floats, distance: Indices, cell: int, step: int) -> Single:
    is_level = z[cell + step] == z[cell]
    return Single(distance[cell] - distance[cell + step]) if is_level else Single(-1)


@kernel
def _offer_on_flats(
    stride: int,
    z: Floats,
    distance: Indices,
    lower: Bytes,
    valid: Bytes,
    steps: Indices,
    sides: Singles,
    offered: Bytes,
    straight_miss: Indices,
    diagonal_miss: Indices,
) -> None:
    """Let cells with no slope descend the distance across their flat, unless they can leave."""
    for row in range(1, len(sides) - 1):
        for cell in range(row * stride + 1, (row + 1) * stride - 1):
            if offered[cell] or lower[cell] == 0 or valid[cell] != 255:
                continue
            drop = (
                _drop_on_flat(z, distance, cell, steps[0]),
                _drop_on_flat(z, distance, cell, steps[1]),
                _drop_on_flat(z, distance, cell, steps[2]),
                _drop_on_flat(z, distance, cell, steps[3]),
                _drop_on_flat(z, distance, cell, steps[4]),
                _drop_on_flat(z, distance, cell, steps[5]),
                _drop_on_flat(z, distance, cell, steps[6]),
                _drop_on_flat(z, distance, cell, steps[7]),
            )
            offer = _offer(drop, sides[row, 0], sides[row, 1])
            offered[cell], straight_miss[cell], diagonal_miss[cell] = offer
            if offered[cell]:
                continue
            lowest = (z[cell], distance[cell], cell)
            for heading in range(8):
                other = cell + steps[heading]
                if (z[other], distance[other], other) < lowest:
                    lowest = (z[other], distance[other], other)
                    offered[cell] = 1 << heading


@kernel
def _choose(
    moves: Indices,
    waiting: Bytes,
    upstream: Indices,
    largest: Offsets,
    queue: Indices,
    direction: Bytes,
    straight_miss: Indices,
    diagonal_miss: Indices,
) -> None:
    """Settle each cell once all that could step to it are settled, which needs no sort.

    `largest` packs a tributary's cell count above its sum of misses, so that the maximum is the
    same in whatever order tributaries arrive.
    """
    for start in range(0, len(direction), BATCH):
        stop = min(start + BATCH, len(direction))
        head, tail = 0, queue_ready(start, stop, waiting, queue)
        while head < tail:
            cell = unsigned(queue[unsigned(head)])
            head += 1
            waiting[cell] = DONE
            straight, diagonal = (
                np.uint8(direction[cell] & _STRAIGHT),
                np.uint8(direction[cell] & _DIAGONAL),
            )
            inherited = np.int32(largest[cell])
            by_straight = inherited + straight_miss[cell]
            by_diagonal = inherited + diagonal_miss[cell]
            has_choice = (straight != 0) & (diagonal != 0)
            turns = (straight == 0) | (has_choice & (abs(by_diagonal) < abs(by_straight)))
            missed = inherited + has_choice * (
                by_straight + turns * (by_diagonal - by_straight) - inherited
            )
            direction[cell] = straight + turns * (np.int64(diagonal) - straight)
            receiver = unsigned(cell + moves[direction[cell]])
            count = upstream[cell] + 1
            upstream[receiver] += count
            largest[receiver] = max(largest[receiver], count << 32 | missed & 0xFFFFFFFF)
            for step in (straight, diagonal):
                offered = unsigned(cell + moves[step])
                waiting[offered] -= 1
                queue[unsigned(tail)] = offered
                tail += (waiting[offered] == 0) & (offered < stop)
