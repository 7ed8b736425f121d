"""A tile as drainage sees it: flat arrays with a rim of voids, and with holes closed over."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.arrays.trees import as_indices
from orograph.extract.grids.neighbours import COLUMN_STEP, ROW_STEP
from orograph.extract.kernels import (
    Flags,
    Floats,
    Indices,
    Offsets,
    Result,
    kernel,
    signed,
    together,
    unsigned,
)
from orograph.surface.frame import GridFrame
from orograph.surface.tiles import Tile

# Directions turn anticlockwise, so that the odd ones are diagonal.
EAST, NORTH_EAST, NORTH, NORTH_WEST, WEST, SOUTH_WEST, SOUTH, SOUTH_EAST = range(8)

_BAND_CELLS = 1 << 18


class Units(NamedTuple):
    """Sums are whole numbers of these, so they are the same in any order. None passes 2**62."""

    area: float  # m²
    volume: float  # m³
    length: float  # m

    def square_metres(self, areas: Offsets) -> Floats:
        return np.asarray(areas * self.area)

    def cubic_metres(self, volumes: Offsets) -> Floats:
        return np.asarray(volumes * self.volume)

    def at_least(self, area: float) -> int:
        """A threshold that a sum of cell areas meets in spite of rounding, and that 0 does not."""
        return max(math.ceil(min(area * (1 - 1e-9) / self.area, 1.5 * 2**62)), 1)


class Cells(NamedTuple):
    """A cell is known by its index in the tile's arrays. Arrays by row are padded as those are."""

    frame: GridFrame
    tile: Tile
    z: Floats  # NaN outside and at sea; a hole is level with the lowest point of its rim
    has_data: Flags
    units: Units
    row_area: Offsets  # in units, each a multiple of 8
    step_length: Floats  # by row and direction, in metres

    @property
    def stride(self) -> int:
        return self.tile.width

    @property
    def steps(self) -> Indices:
        return steps_of(self.stride)

    def rows_and_columns(self, cells: NDArray[np.integer]) -> tuple[Offsets, Offsets]:
        """Where cells lie in the whole grid."""
        return self.tile.rows_and_columns(cells)

    def locate(self, cells: Indices) -> Floats:
        """Rows of x, y, z."""
        return np.column_stack([*self.frame.centres(*self.rows_and_columns(cells)), self.z[cells]])

    def in_blocks(self, function: Callable[..., Result], *shared: Any) -> list[Result]:
        """Call `function(first_row, last_row, *shared)` on threads, for bands of padded rows.

        The bands are the same at any thread count.
        """
        stop = len(self.row_area) - 1
        step = max(1, _BAND_CELLS // self.stride)
        rows = range(1, stop, step)
        return together(*(partial(function, row, min(row + step, stop), *shared) for row in rows))


def steps_of(stride: int) -> Indices:
    """What to add to a cell's index to move in each direction."""
    return as_indices(ROW_STEP * stride + COLUMN_STEP)


def own_cells(tile: Tile, flags: Flags) -> Indices:
    """The flagged cells that a tile owns, in order."""
    cells = as_indices(np.flatnonzero(flags))
    return np.asarray(cells[tile.owns(cells)])


def no_cells() -> Offsets:
    return np.empty(0, np.int64)


def place_in(cells: NDArray[np.integer], wanted: NDArray[np.integer]) -> Indices:
    """The index of each of `wanted` in `cells`, which are sorted, or -1 if it is not there."""
    place = np.full(wanted.shape, -1, np.int32)
    if len(cells):
        known, sought = (np.require(each, np.int64, ["C", "W"]).ravel() for each in (cells, wanted))
        _find_places(known, sought, np.zeros(len(cells) + 2, np.int32), place.ravel())
    return place


@kernel
def _find_places(cells: Offsets, wanted: Offsets, starts: Indices, place: Indices) -> None:
    """Share the cells' range out among as many buckets, and search only within one."""
    least, most, shift = cells[0], cells[len(cells) - 1], 0
    while (most - least) >> shift >= len(cells):
        shift += 1
    for cell in cells:
        starts[((cell - least) >> shift) + 1] += 1
    for bucket in range(len(cells)):
        starts[bucket + 1] += starts[bucket]
    for index, cell in enumerate(wanted):
        if least <= cell <= most:
            bucket = (cell - least) >> shift
            low, size = signed(starts[bucket]), signed(starts[bucket + 1] - starts[bucket])
            while size > 1:
                low += (size >> 1) * (cells[unsigned(low + (size >> 1) - 1)] < cell)
                size -= size >> 1
            place[index] = low if cells[unsigned(low)] == cell else -1


def least_of_each(group: NDArray[np.integer], *keys: NDArray[Any]) -> Offsets:
    """For each group in order, the index of its member with the least keys, the first foremost."""
    order = np.lexsort((*keys[::-1], group))
    return np.asarray(order[np.diff(group[order], prepend=-1) != 0])
