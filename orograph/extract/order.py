"""The one order of heights that every stage uses on a grid.

Cells are ordered by height, then by distance across their flat from where it drains, then by
index. No height is altered. Every cell of a flat but its drains has a lower 4-neighbour.

Directions run anticlockwise on a north-up grid: 0 is east, 1 north-east, 2 north, and so on.
"""

from typing import NamedTuple

import numpy as np

from orograph.errors import InputError
from orograph.extract.kernels import Bytes, Floats, Indices, in_bands, inner, kernel

COLUMN_STEP = np.array([1, 1, 0, -1, -1, -1, 0, 1])
ROW_STEP = np.array([0, -1, -1, -1, 0, 1, 1, 1])
CARDINALS = 0b01010101

# 7 / 5 is close to the square root of two.
STRAIGHT_DISTANCE = 5
DIAGONAL_DISTANCE = 7
_UNREACHED = np.iinfo(np.int32).max
_COLLECTED = _UNREACHED - 1


class HeightOrder(NamedTuple):
    """Flat arrays over the grid and a rim of voids: cell = (row + 1) * width + column + 1.

    Bit `d` of a mask speaks of the neighbour in direction `d`. A void cell has no bit set.
    """

    z: Floats
    flat_distance: Indices
    lower: Bytes  # the valid neighbours that come earlier in the order
    valid: Bytes
    width: int


def height_order(z: Floats) -> HeightOrder:
    """Order the cells of a 2-D array of heights, in which NaN is void."""
    rows, width = z.shape[0], z.shape[1] + 2
    if (rows + 2) * width > _UNREACHED:
        raise InputError(
            f"A grid of {z.size:,} cells is past the limit of two billion. Read part of it with "
            "--bounds."
        )
    padded = np.empty((rows + 2, width))
    padded[[0, -1]] = padded[:, [0, -1]] = np.nan
    padded[1:-1, 1:-1] = z
    lower, valid, level = (np.zeros(padded.size, np.uint8) for _ in range(3))
    order = HeightOrder(padded.ravel(), np.zeros(padded.size, np.int32), lower, valid, width)
    span = width + 1, padded.size - width - 1
    flat_cells = sum(in_bands(_compare_heights, *span, order, level))
    queues = np.empty((3, flat_cells), np.int32)
    _measure_flats(order, level, queues[0], queues[1], queues[2])
    in_bands(_break_ties, *span, order, level)
    return order


@inner
def neighbour(cell: int, direction: int, width: int) -> int:
    """The cell one step away. Any integer is a direction, modulo eight."""
    return int(cell + ROW_STEP[direction & 7] * width + COLUMN_STEP[direction & 7])


@inner
def has(mask: int, direction: int) -> bool:
    """Whether a mask holds a direction, modulo eight."""
    return (mask >> (direction & 7)) & 1 != 0


@kernel
def _compare_heights(first: int, last: int, order: HeightOrder, level: Bytes) -> int:
    """Set the masks by height alone, and count the cells on flats."""
    z, lowers, valids, distances = order.z, order.lower, order.valid, order.flat_distance
    flat_cells = 0
    for cell in range(first, last):
        height = z[cell]
        if height != height:
            continue
        lower = valid = equal = 0
        for direction in range(8):
            other = z[np.uint64(neighbour(cell, direction, order.width))]
            lower |= (other < height) << direction
            valid |= (other == other) << direction
            equal |= (other == height) << direction
        lowers[cell], valids[cell], level[cell] = lower, valid, equal
        if equal & CARDINALS:
            flat_cells += 1
            if (lower | ~valid) & CARDINALS == 0:
                distances[cell] = _UNREACHED
    return flat_cells


@kernel
def _measure_flats(
    order: HeightOrder, level: Bytes, straight: Indices, diagonal: Indices, members: Indices
) -> None:
    distance = order.flat_distance
    drains = 0
    for cell in range(len(level)):
        if level[cell] & CARDINALS and distance[cell] == 0:
            straight[drains] = cell
            drains += 1
    _spread(order, level, straight, diagonal, drains)
    drains = 0
    for cell in range(len(level)):
        if distance[cell] == _UNREACHED:
            drains = _open_closed_flat(order, level, cell, members, straight, drains)
    _spread(order, level, straight, diagonal, drains)


@inner
def _spread(
    order: HeightOrder, level: Bytes, straight: Indices, diagonal: Indices, drains: int
) -> None:
    """Dijkstra's search from the drains in `straight`. With a queue per step it needs no heap."""
    distance = order.flat_distance
    straight_head, straight_tail, diagonal_head, diagonal_tail = 0, drains, 0, 0
    while straight_head < straight_tail or diagonal_head < diagonal_tail:
        if diagonal_head == diagonal_tail or (
            straight_head < straight_tail
            and distance[straight[straight_head]] <= distance[diagonal[diagonal_head]]
        ):
            cell = straight[straight_head]
            straight_head += 1
        else:
            cell = diagonal[diagonal_head]
            diagonal_head += 1
        equal, here = level[cell], distance[cell]
        for direction in range(8):
            if not has(equal, direction):
                continue
            other = neighbour(cell, direction, order.width)
            if direction & 1 == 0:
                if distance[other] > here + STRAIGHT_DISTANCE:
                    distance[other] = here + STRAIGHT_DISTANCE
                    straight[straight_tail] = other
                    straight_tail += 1
            elif (
                has(equal, direction - 1)
                and has(equal, direction + 1)
                and distance[other] > here + DIAGONAL_DISTANCE
            ):
                distance[other] = here + DIAGONAL_DISTANCE
                diagonal[diagonal_tail] = other
                diagonal_tail += 1


@inner
def _open_closed_flat(
    order: HeightOrder, level: Bytes, start: int, members: Indices, drains: Indices, count: int
) -> int:
    """Give a flat with no lower 4-neighbour its drains: a way out by a corner, or its middle."""
    distance, width = order.flat_distance, order.width
    members[0] = start
    distance[start] = _COLLECTED
    head, size, count_before = 0, 1, count
    row_sum = column_sum = 0
    while head < size:
        cell = members[head]
        head += 1
        row_sum += cell // width
        column_sum += cell % width
        if order.lower[cell]:
            distance[cell] = 0
            drains[count] = cell
            count += 1
        for direction in range(0, 8, 2):
            other = neighbour(cell, direction, width)
            if has(level[cell], direction) and distance[other] == _UNREACHED:
                distance[other] = _COLLECTED
                members[size] = other
                size += 1
    if count > count_before:
        return count
    middle, nearest = start, np.inf
    for index in range(size):
        cell = members[index]
        apart = (cell // width - row_sum / size) ** 2 + (cell % width - column_sum / size) ** 2
        if apart < nearest:
            middle, nearest = cell, apart
    distance[middle] = 0
    drains[count] = middle
    return count + 1


@kernel
def _break_ties(first: int, last: int, order: HeightOrder, level: Bytes) -> None:
    distance, lower = order.flat_distance, order.lower
    for cell in range(first, last):
        if level[cell] == 0:
            continue
        earlier = 0
        for direction in range(8):
            other = neighbour(cell, direction, order.width)
            earlier |= (distance[other] - distance[cell] < (other < cell)) << direction
        lower[cell] |= earlier & level[cell]
