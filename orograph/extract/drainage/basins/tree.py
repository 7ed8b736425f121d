"""The basins of a tile, and the water that they hold."""

from functools import partial
from typing import NamedTuple

import numpy as np

from orograph.extract.drainage.land.cells import Cells
from orograph.extract.drainage.land.survey import Land
from orograph.extract.kernels import Flags, Floats, Indices, Offsets, kernel, together, unsigned
from orograph.surface.tiles import Tile, Tiling


class BasinTree(NamedTuple):
    """Basin 0 is the outside. Next come those that end on the edge or in a sink, then the rest."""

    label: Indices  # by cell, in the tile and its ring
    first_closed: int
    name: Offsets  # the global cell where its slopes end
    at_seam: Flags
    parent: Indices  # the basin it spills into; itself if its water leaves the data or the tile
    saddle: Offsets  # the global cell it spills over; `name` if it is open; -1 in another tile
    saddle_z: Floats  # -inf unless it spills in this tile
    level: Floats  # to which it fills; -inf if it is not closed
    outlet: Offsets  # the global cell


class TileBasins(NamedTuple):
    """What later passes need of a `BasinTree`."""

    label: Indices
    first_closed: int
    name: Offsets
    level: Floats
    outlet: Indices  # its row among the outlets; -1 for the outside
    area: Offsets  # in units, in all tiles


class Totals(NamedTuple):
    """Sums over the cells with data in each zone, in units."""

    area: Offsets
    flooded_area: Offsets
    volume: Offsets


def totals(cells: Cells, basins: BasinTree | TileBasins, zone: Indices, count: int) -> Totals:
    """Add up a tile's own cells of zones 0 to `count - 1`."""
    rows, columns = cells.tile.own
    heights = basins.label, basins.level, cells.z, cells.has_data, cells.row_area

    def add_up(first_row: int, last_row: int) -> Offsets:
        sums, to_volume = np.zeros((count, 3), np.int64), cells.units.area / cells.units.volume
        _add_up(first_row, last_row, columns.start, columns.stop, zone, *heights, to_volume, sums)
        return sums

    # Two halves at any thread count, since each needs its own sums.
    middle = (rows.start + rows.stop) // 2
    sums, others = together(partial(add_up, rows.start, middle), partial(add_up, middle, rows.stop))
    sums += others
    return Totals(*sums.T)


def closed_basins_at(tiling: Tiling, tile: Tile, cells: Indices, record: str) -> Offsets:
    """The name of each cell's basin, or 0 if that is open."""
    tree: BasinTree = tiling.fetch(tile, record)
    return np.where(tree.label[cells] >= tree.first_closed, tree.name[tree.label[cells]], 0)


def depths_at(tiling: Tiling, tile: Tile, cells: Indices, land: Land, record: str) -> Floats:
    """The metres of water on each cell when every depression is full."""
    tree: BasinTree = tiling.fetch(tile, record)
    depth: Floats = tree.level[tree.label[cells]] - tiling.get(tile, land.heights)[cells]
    return np.maximum(depth, 0.0)


@kernel
def _add_up(
    first_row: int,
    last_row: int,
    first_column: int,
    last_column: int,
    zone: Indices,
    basin: Indices,
    level: Floats,
    z: Floats,
    has_data: Flags,
    row_area: Offsets,
    to_volume: float,
    sums: Offsets,
) -> None:
    """Add each cell's area, flooded area and volume of water to its zone's row of `sums`."""
    stride = len(z) // len(row_area)
    for row in range(first_row, last_row):
        area, volume = row_area[row], row_area[row] * to_volume
        for index in range(row * stride + first_column, row * stride + last_column):
            cell = unsigned(index)
            if has_data[cell]:
                depth, own = level[unsigned(basin[cell])] - z[cell], unsigned(zone[cell])
                sums[own, 0] += area
                if depth > 0:
                    sums[own, 1] += area
                    sums[own, 2] += np.int64(volume * depth + 0.5)
