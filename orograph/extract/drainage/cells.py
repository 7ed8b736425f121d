"""The grid as drainage sees it: flat arrays with a rim of voids, and with holes closed over."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.kernels import Flags, Floats, Indices, Result, together
from orograph.extract.order import COLUMN_STEP, ROW_STEP
from orograph.extract.trees import as_indices
from orograph.surface import Grid

# Directions turn anticlockwise, so that the odd ones are diagonal.
EAST, NORTH_EAST, NORTH, NORTH_WEST, WEST, SOUTH_WEST, SOUTH, SOUTH_EAST = range(8)

_BLOCK_CELLS = 1 << 18


class Holes(NamedTuple):
    """Void cells enclosed by data, in order, and for each the lowest cell on its hole's rim."""

    cells: Indices
    rim: Indices


class Cells(NamedTuple):
    """A cell is known by its index in the padded grid. Arrays by row are padded too."""

    grid: Grid
    z: Floats  # NaN outside; a hole is level with the lowest point of its rim
    has_data: Flags
    holes: Holes
    row_area: Floats
    step_length: Floats  # by row and direction, in metres

    @property
    def stride(self) -> int:
        return int(self.grid.z.shape[1]) + 2

    @property
    def steps(self) -> Indices:
        """What to add to a cell's index to move in each direction."""
        return as_indices(ROW_STEP * self.stride + COLUMN_STEP)

    def rows_and_columns(self, cells: Indices) -> tuple[Indices, Indices]:
        rows, columns = np.divmod(cells, self.stride)
        return rows - 1, columns - 1

    def locate(self, cells: Indices) -> Floats:
        """Rows of x, y, z."""
        return np.column_stack([*self.grid.centres(*self.rows_and_columns(cells)), self.z[cells]])

    def with_data(self, cells: Indices) -> Indices:
        """Each cell, or for one in a hole the lowest on that hole's rim, which is level with it."""
        in_hole = ~self.has_data[cells]
        moved = cells.copy()
        moved[in_hole] = self.holes.rim[np.searchsorted(self.holes.cells, cells[in_hole])]
        return moved

    def unpad(self, values: NDArray[Any]) -> NDArray[Any]:
        """A view of an array by cell in the shape of the grid."""
        return values.reshape(-1, self.stride)[1:-1, 1:-1]

    def in_blocks(self, function: Callable[..., Result], *shared: Any) -> list[Result]:
        """Call `function(first_row, last_row, *shared)` on threads, for blocks of padded rows.

        The blocks are the same at any thread count.
        """
        stop = len(self.row_area) - 1
        step = max(1, _BLOCK_CELLS // self.stride)
        rows = range(1, stop, step)
        return together(*(partial(function, row, min(row + step, stop), *shared) for row in rows))


def lay_out(grid: Grid, z: Floats, holes: Holes) -> Cells:
    """Describe the padded heights `z` of `grid`."""
    has_data = z == z
    has_data[holes.cells] = False
    rows = np.arange(len(grid.z))[:, None]
    lengths = grid.ground.distance(
        *grid.centres(rows, 0), *grid.centres(rows + ROW_STEP, COLUMN_STEP)
    )
    row_area = np.pad(grid.cell_sizes()[2], 1, mode="edge")
    return Cells(grid, z, has_data, holes, row_area, np.pad(lengths, [(1, 1), (0, 0)], mode="edge"))


def no_holes() -> Holes:
    return Holes(np.empty(0, np.int32), np.empty(0, np.int32))


def close_holes(z: Floats) -> tuple[Floats, Holes]:
    """Give each enclosed void the height of the lowest cell on its rim.

    Water then enters it from all sides and leaves by the lowest way, as it would from a pit of any
    depth, so no spill level depends on the height chosen. Voids that touch at a corner are one.
    """
    void = np.isnan(z)
    if not void.any():
        return z, no_holes()
    from scipy import ndimage

    padded = np.pad(void, 1, constant_values=True)
    stride = padded.shape[1]
    label = ndimage.label(padded, np.ones((3, 3)))[0].ravel()
    cells = np.flatnonzero(label > 1)  # the outside is met first
    if not cells.size:
        return z, no_holes()
    hole = label[cells] - 2

    rims, owners = [], []
    for step in ROW_STEP * stride + COLUMN_STEP:
        ashore = label[cells + step] == 0
        rims.append(cells[ashore] + step)
        owners.append(hole[ashore])
    rim, owner = np.concatenate(rims), np.concatenate(owners)
    height = z[rim // stride - 1, rim % stride - 1]
    level = np.full(hole.max() + 1, np.inf)
    np.minimum.at(level, owner, height)
    lowest = np.zeros(len(level), dtype=rim.dtype)
    np.maximum.at(lowest, owner, np.where(height == level[owner], rim, 0))

    closed = z.copy()
    closed[cells // stride - 1, cells % stride - 1] = level[hole]
    return closed, Holes(as_indices(cells), as_indices(lowest[hole]))
