"""The cells and the coordinates of point numbers."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orograph.errors import InputError, argument
from orograph.extract.arrays.paths import group_by, offsets_of
from orograph.extract.kernels import Floats, Indices, Offsets
from orograph.extract.network.fragments import Fragment
from orograph.surface.frame import GridFrame
from orograph.surface.tiles import Tile, Tiling

_RECORD = "network points"


class CellPoints(NamedTuple):
    """With one tile, a point's number is its cell."""

    frame: GridFrame
    z: Floats  # in the shape of the grid

    def cells(self, points: Indices) -> Offsets:
        return points.astype(np.int64)

    def locate(self, points: Indices) -> Floats:
        width = self.frame.shape[1] + 2
        rows, columns = np.divmod(points - (width + 1), width)
        return np.column_stack([*self.frame.centres(rows, columns), self.z[rows, columns]])


class ListedPoints(NamedTuple):
    """With many, each tile keeps a list of the cells that it uses, so that 32 bits number them."""

    tiling: Tiling
    starts: Offsets  # the first number of each tile's list, and the end of the last

    def cells(self, points: Indices) -> Offsets:
        return self._look_up(points)[0]

    def locate(self, points: Indices) -> Floats:
        cells, z = self._look_up(points)
        return np.column_stack(
            [*self.tiling.frame.centres(*self.tiling.rows_and_columns(cells)), z]
        )

    def _look_up(self, points: Indices) -> tuple[Offsets, Floats]:
        cells, z = np.empty(len(points), np.int64), np.empty(len(points))
        owner = np.searchsorted(self.starts, points, "right") - 1
        offsets, members = group_by(owner.astype(np.int32), len(self.tiling))
        for number, (first, last) in enumerate(pairwise(offsets)):
            if first < last:
                tile, chosen = self.tiling.tile(number), members[first:last]
                its_cells, its_z = self.tiling.fetch(tile, _RECORD)
                rows = points[chosen] - self.starts[number]
                cells[chosen], z[chosen] = tile.to_global(its_cells[rows]), its_z[rows]
        return cells, z


def list_points(tiling: Tiling, tile: Tile, fragment: Fragment, z: Floats) -> int:
    """Keep a list of the cells that a fragment uses, and number its points by it. Count them."""
    is_used = np.zeros(len(z), bool)
    for points in fragment.point_arrays():
        is_used[points] = True
    cells = np.flatnonzero(is_used).astype(np.int32)
    tiling.keep(tile, _RECORD, (cells, z[cells]))
    number = np.empty(len(z), np.int32)
    number[cells] = np.arange(len(cells))
    for points in fragment.point_arrays():
        points[:] = number[points]
    return len(cells)


def number_as_one(tiling: Tiling, fragments: list[Fragment], counts: list[int]) -> ListedPoints:
    """Lay the tiles' lists end to end, and shift the fragments' points to match."""
    starts = offsets_of(np.array(counts))
    if starts[-1] > np.iinfo(np.int32).max:
        raise InputError(
            f"The network's lines have {starts[-1]:,} points, which is too many to number. Raise "
            f"{argument('min_persistence')}, or take a window with {argument('bounds')}."
        )
    for fragment, start in zip(fragments, starts.tolist(), strict=False):
        for points in fragment.point_arrays():
            points += start
    return ListedPoints(tiling, starts)
