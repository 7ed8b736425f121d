"""Walks up and down a raster of ESRI flow directions, or a window of one."""

import numpy as np
from numpy.typing import ArrayLike

from orograph.extract.kernels import Bytes, Flags, Offsets, kernel

# By code: 1 is east, and so on clockwise to 128. Any other code leads nowhere.
ROW_MOVE, COLUMN_MOVE = np.zeros((2, 256), dtype=np.int64)
ROW_MOVE[1 << np.arange(8)] = 0, 1, 1, 1, 0, -1, -1, -1
COLUMN_MOVE[1 << np.arange(8)] = 1, 1, 0, -1, -1, -1, 0, 1


def upstream_cells(direction: Bytes, rows: ArrayLike, columns: ArrayLike) -> Flags:
    """Flag some cells and all that drains to them within the raster, voids on the way included."""
    seeds = np.unique(np.ravel_multi_index((np.ravel(rows), np.ravel(columns)), direction.shape))
    queue = np.empty(direction.size, dtype=np.int64)
    queue[: len(seeds)] = seeds
    reached = np.zeros(direction.shape, dtype=np.bool_)
    reached.flat[seeds] = True
    _flag_upstream(np.require(direction, np.uint8, ["C", "W"]), queue, len(seeds), reached)
    return reached


def way_down(direction: Bytes, row: int, column: int) -> tuple[Offsets, Offsets]:
    """The rows and columns from a cell to where its flow ends, or to the first cell outside."""
    way = np.empty((direction.size + 1, 2), dtype=np.int64)
    count = _follow(np.require(direction, np.uint8, ["C", "W"]), int(row), int(column), way)
    return way[:count, 0].copy(), way[:count, 1].copy()


@kernel
def _flag_upstream(direction: Bytes, queue: Offsets, tail: int, reached: Flags) -> None:
    """Search breadth first from the `tail` cells in the queue, which are flagged already."""
    rows, columns = direction.shape
    head = 0
    while head < tail:
        row, column = divmod(queue[head], columns)
        head += 1
        for power in range(8):
            code = 1 << power
            donor = row - ROW_MOVE[code], column - COLUMN_MOVE[code]
            is_inside = 0 <= donor[0] < rows and 0 <= donor[1] < columns
            if is_inside and direction[donor] == code and not reached[donor]:
                reached[donor] = True
                queue[tail] = donor[0] * columns + donor[1]
                tail += 1


@kernel
def _follow(direction: Bytes, row: int, column: int, way: Offsets) -> int:
    """Write the cells of a flow path into `way`, and count them."""
    rows, columns = direction.shape
    for count in range(len(way)):
        way[count, 0], way[count, 1] = row, column
        if not (0 <= row < rows and 0 <= column < columns):
            break
        code = direction[row, column]
        if ROW_MOVE[code] == 0 and COLUMN_MOVE[code] == 0:
            break
        row, column = row + ROW_MOVE[code], column + COLUMN_MOVE[code]
    return count + 1
