"""The whole grid as drainage sees it, and lookups of its cells by their global numbers."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.drainage.land.cells import Cells, Units, place_in, steps_of
from orograph.extract.drainage.land.holes import (
    FILLED,
    HAS_DATA,
    HOLE_RIMS,
    VOID_KINDS,
    close_holes,
)
from orograph.extract.grids.neighbours import COLUMN_STEP, ROW_STEP
from orograph.extract.kernels import Bytes, Flags, Floats, Offsets
from orograph.surface.frame import GridFrame
from orograph.surface.tiles import Tile, Tiling


class Land(NamedTuple):
    """Nothing here grows faster than the grid's rows."""

    tiling: Tiling
    heights: str  # the raster in which holes are closed
    has_void_kinds: bool  # whether any void is more than the outside
    mean_cell_area: float
    lowest: float
    highest: float
    units: Units
    row_area: Offsets
    step_length: Floats

    @property
    def cell_size(self) -> float:
        """The side of a square of the mean cell's area, in metres."""
        return math.sqrt(self.mean_cell_area)

    def cells_in(self, tiling: Tiling, tile: Tile) -> Cells:
        z, rows = tiling.get(tile, self.heights), tile.padded_rows
        has_data = tiling.get(tile, HAS_DATA)
        return Cells(
            tiling.frame, tile, z, has_data, self.units, self.row_area[rows], self.step_length[rows]
        )

    def void_kinds(self, tiling: Tiling, tile: Tile, cells: NDArray[np.integer]) -> Bytes:
        """What each of a tile's cells is, if it is a void: `OUTSIDE`, `HOLE` or `SEA`."""
        if not self.has_void_kinds:
            return np.zeros(cells.shape, np.uint8)
        return np.asarray(tiling.get(tile, VOID_KINDS)[cells])

    def at(self, rows: NDArray[Any], columns: NDArray[Any]) -> Offsets:
        """The cell in each row and column of the grid."""
        return np.asarray((rows.astype(np.int64) + 1) * self.tiling.width + columns + 1)

    def under(self, x: Floats, y: Floats) -> Offsets:
        """The cell that holds each point, or cell 0, which is a void, for a point off the grid."""
        rows, columns = rows_and_columns_of(self.tiling.frame, x, y)
        height, width = self.tiling.frame.shape
        is_inside = (rows >= 0) & (rows <= height) & (columns >= 0) & (columns <= width)
        cells = np.zeros(len(rows), dtype=np.int64)
        cells[is_inside] = self.at(
            np.minimum(rows[is_inside], height - 1).astype(np.int64),
            np.minimum(columns[is_inside], width - 1).astype(np.int64),
        )
        return cells

    def around(self, cells: Offsets) -> Offsets:
        """The eight neighbours of each cell, by direction, along a new last axis."""
        return cells[..., None] + steps_of(self.tiling.width)

    def centres(self, cells: Offsets) -> tuple[Floats, Floats]:
        return self.tiling.frame.centres(*self.tiling.rows_and_columns(cells))

    def z(self, cells: Offsets) -> Floats:
        return self.values(self.heights, cells, np.nan)

    def values(self, raster: str, cells: Offsets, on_rim: float) -> NDArray[Any]:
        """A raster at cells, which may be in an array of any shape, and may lie on the rim."""
        rows, columns = self.tiling.rows_and_columns(cells)
        height, width = self.tiling.frame.shape
        is_inside: Flags = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        found = self.tiling.at(raster, cells[is_inside])
        values = np.full(cells.shape, on_rim, found.dtype)
        values[is_inside] = found
        return values

    def look_up(self, task: Callable[..., NDArray[Any]], cells: Offsets, **shared: Any) -> Any:
        """What `task(tiling, tile, its_local_cells, **shared)` says of each cell of the grid."""
        tiling, chosen = self.tiling, self.tiling.split(cells)
        tiles = [tile for tile in tiling if len(chosen[tile.number])] or [tiling.tile(0)]
        asked = (tile.to_local(cells[chosen[tile.number]]) for tile in tiles)
        found = np.concatenate(tiling.map("Looking up cells", task, asked, tiles=tiles, **shared))
        return found[np.argsort(np.concatenate(chosen))]

    def by_tile(self, cells: Offsets) -> list[NDArray[np.int32]]:
        """For each tile, the local numbers of those `cells` that it owns."""
        parts = zip(self.tiling, self.tiling.split(cells), strict=True)
        return [tile.to_local(cells[chosen]) for tile, chosen in parts]

    def with_data(self, cells: Offsets) -> Offsets:
        """Each cell, or for one in a hole the lowest on that hole's rim, which is level with it."""
        return self.look_up(_with_data, cells) if self.heights == FILLED else cells


def survey(tiling: Tiling, fill_holes: bool) -> Land:
    """Close the holes of the raster `land` if asked, and measure the grid."""
    found, frame = close_holes(tiling, fill_holes), tiling.frame
    rows = np.arange(frame.shape[0])[:, None]
    lengths = frame.ground.distance(
        *frame.centres(rows, 0), *frame.centres(rows + ROW_STEP, COLUMN_STEP)
    )
    area = frame.cell_sizes()[2]
    share = 2.0 ** (math.prod(frame.shape).bit_length() - 62)  # of a sum, for one cell
    units = Units(
        float(area.max()) * share,
        _power_of_two(area.max() * (found.highest - found.lowest)) * share,
        _power_of_two(2 * np.nanmax(lengths)) * share,
    )
    row_area = 8 * np.maximum(np.rint(area / units.area / 8), 1).astype(np.int64)
    return Land(
        tiling=tiling,
        heights=FILLED if found.has_holes else "land",
        has_void_kinds=found.has_void_kinds,
        mean_cell_area=math.fsum(found.row_counts * area) / found.row_counts.sum(),
        lowest=found.lowest,
        highest=found.highest,
        units=units,
        row_area=np.pad(row_area, 1, mode="edge"),
        step_length=np.pad(lengths, [(1, 1), (0, 0)], mode="edge"),
    )


def rows_and_columns_of(frame: GridFrame, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """How many cells down and across from the grid's first corner each point lies."""
    a, b, c, d, e, f = frame.transform[:6]
    x, y, determinant = x - c, y - f, frame.transform.determinant
    return (a * y - d * x) / determinant, (e * x - b * y) / determinant


def _power_of_two(least: float) -> float:
    return math.ldexp(1, math.frexp(least)[1])


def _with_data(tiling: Tiling, tile: Tile, cells: NDArray[np.int32]) -> Offsets:
    holes, rims = tiling.fetch(tile, HOLE_RIMS)
    place, moved = place_in(holes, cells), tile.to_global(cells)
    moved[place >= 0] = rims[place[place >= 0]]
    return moved
