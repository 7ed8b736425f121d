"""The blocks of a tile, within each of which lines are steered with no regard to the others."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.trees import as_indices
from orograph.extract.grids.neighbours import COLUMN_STEP, ROW_STEP
from orograph.extract.grids.order import HeightOrder
from orograph.extract.kernels import Bytes, Indices, inner, signed, together, unsigned
from orograph.surface.tiles import Tile

Starts = tuple[Indices, Bytes]


class BlockMasks(NamedTuple):
    """For each row and each column of a tile's arrays, the directions that stay in the block."""

    by_row: Bytes
    by_column: Bytes


def blocks_of(tile: Tile, side: int) -> BlockMasks:
    """The tile's part of the blocks of `side` cells, which start at the grid's first cell."""

    def masks(seen: range, steps: np.ndarray) -> Bytes:
        place = np.arange(seen.start - 1, seen.stop + 1)[:, None] % side + steps
        return np.packbits((place >= 0) & (place < side), axis=1, bitorder="little").ravel()

    return BlockMasks(masks(tile.seen_rows, ROW_STEP), masks(tile.seen_columns, COLUMN_STEP))


@inner
def staying(blocks: BlockMasks, cell: int) -> int:
    """The directions in which a step from the cell stays in its block."""
    row, column = divmod(unsigned(cell), unsigned(len(blocks.by_column)))
    return signed(blocks.by_row[row] & blocks.by_column[column])


def entered_cells(
    tile: Tile, blocks: BlockMasks, order: HeightOrder, *, from_above: bool
) -> Indices:
    """The own cells that a line may enter from another block, lowest first."""
    rows, columns = (np.arange(span.start, span.stop) for span in tile.own)
    is_rim = blocks.by_row[rows] != 255
    sides = rows[~is_rim, None] * tile.width + columns[blocks.by_column[columns] != 255]
    cells = np.append(rows[is_rim, None] * tile.width + columns, sides)
    row, column = np.divmod(cells, tile.width)
    comes = order.valid[cells] & ~order.lower[cells] if from_above else order.lower[cells]
    cells = cells[comes & ~(blocks.by_row[row] & blocks.by_column[column]) != 0]
    return as_indices(cells[np.lexsort((cells, order.flat_distance[cells], order.z[cells]))])


def by_rows_of_blocks(
    tile: Tile, side: int, steer: Callable[[Indices, Bytes], None], arms: Starts, others: Starts
) -> None:
    """Steer from the arms, which are in order of cell, and then from the others, on threads."""

    def steer_row(top: int) -> None:
        first, last = top * tile.width, min(top + side, tile.shape[0]) * tile.width
        ours = slice(*np.searchsorted(arms[0], np.array([first, last], np.int32)))
        steer(arms[0][ours], arms[1][ours])
        chosen = (others[0] >= first) & (others[0] < last)
        steer(others[0][chosen], others[1][chosen])

    rows = tile.own[0]
    together(*(partial(steer_row, top) for top in range(rows.start, rows.stop, side)))
