"""Water on a flat goes toward its drain and away from its banks, and so gathers in one stream.

The method is that of Garbrecht and Martz (1997), as Barnes, Lehman and Mulla (2014) improved it:
a cell's place in the order is twice its distance from the drain, less its distance from the banks.
A step toward the drain gains more of the first than it can lose of the second, so no pit arises.
"""

import numpy as np

from orograph.extract.grids.flats import UNREACHED, Flats, Seams, search_flats, settle
from orograph.extract.grids.neighbours import neighbour
from orograph.extract.grids.order import HeightOrder, order_in, order_rasters
from orograph.extract.kernels import Bytes, Floats, Indices, inner, kernel
from orograph.surface.tiles import Tile, Tiling

_TITLE = "Gathering water on flats"

# A flattened river falls in steps. Level ground no more metres higher than this is the step above.
_HIGHEST_STEP = 0.5

# East and south banks count as a little farther, or a river of even width would have two middles.
_HEAD_START = 2

_FARTHEST_BANK = 1 << 20


def order_by_banks(tiling: Tiling, heights: str, name: str) -> None:
    """Order the flats of a raster whose heights are ordered, for `gathered_order`."""
    search = f"{name} banks"
    settle(tiling, search, tiling.map(_TITLE, _search, heights=heights, search=search))
    tiling.map(_TITLE, _combine, heights=heights, search=search, name=name)
    tiling.discard(search)
    tiling.map(_TITLE, _reorder, heights=heights, name=name)


def gathered_order(tiling: Tiling, tile: Tile, heights: str, name: str) -> HeightOrder:
    """A tile's order of heights, with the same pits and drains, but with its flats gathered."""
    rasters = heights, *gathered_rasters(name), order_rasters(heights)[2]
    z, distance, lower, valid = (tiling.get(tile, raster) for raster in rasters)
    return HeightOrder(z, distance, lower, valid, tile.width)


def gathered_rasters(name: str) -> tuple[str, str]:
    """The names of the rasters that `order_by_banks` adds."""
    return f"{name} gathered distance", f"{name} gathered lower"


def _inside_flats(tile: Tile, distance: Indices) -> Indices:
    """A tile's own cells that lie on a flat, and are not its drains."""
    cells = np.flatnonzero(distance != 0).astype(np.int32)
    return np.asarray(cells[tile.owns(cells)]) if tile.halo().size else cells


def _search(tiling: Tiling, tile: Tile, heights: str, search: str) -> Seams:
    order, halo = order_in(tiling, tile, heights), tile.halo()
    cells, size = _inside_flats(tile, order.flat_distance), len(order.z)
    reach = len(cells) + len(halo)
    flats = Flats(np.zeros(size, np.uint8), np.zeros(size, np.int32), tile.width, reach)
    _find_banks(cells, order.z, order.flat_distance, flats)
    flats.distance[halo] = UNREACHED
    start = flats.distance[cells]
    seams = search_flats(
        tile, flats, np.concatenate([cells[start == 0], cells[start == _HEAD_START]])
    )
    tiling.keep(tile, search, flats)
    return seams


def _combine(tiling: Tiling, tile: Tile, heights: str, search: str, name: str) -> None:
    from_drain = tiling.get(tile, order_rasters(heights)[0])
    combined = tiling.fetch(tile, search).distance
    cells = _inside_flats(tile, from_drain)
    from_bank = np.minimum(combined[cells], _FARTHEST_BANK)
    combined[cells] = 2 * from_drain[cells] + _FARTHEST_BANK - from_bank
    tiling.put(tile, gathered_rasters(name)[0], combined)


def _reorder(tiling: Tiling, tile: Tile, heights: str, name: str) -> None:
    z, distance = tiling.get(tile, heights), tiling.get(tile, gathered_rasters(name)[0])
    lower = tiling.get(tile, order_rasters(heights)[1]).copy()
    _find_lower(_inside_flats(tile, distance), z, distance, tile.width, lower)
    tiling.put(tile, gathered_rasters(name)[1], lower)


@inner
def _is_bank(z: Floats, cell: int, direction: int, width: int) -> bool:
    """Whether a neighbour is higher ground, and not the step of a river above."""
    other = neighbour(cell, direction, width)
    if not z[other] > z[cell]:
        return False
    if z[other] - z[cell] <= _HIGHEST_STEP:
        for side in range(0, 8, 2):
            if (
                z[neighbour(other, side, width)] == z[other]
                and z[neighbour(other, side + 1, width)] == z[other]
                and z[neighbour(other, side + 2, width)] == z[other]
            ):
                return False
    return True


@kernel
def _find_banks(cells: Indices, z: Floats, from_drain: Indices, flats: Flats) -> None:
    """Link each cell to its like, and give those beside a bank their distance."""
    width = flats.width
    for cell in cells:
        level = banks = 0
        for direction in range(8):
            other = neighbour(cell, direction, width)
            if z[other] == z[cell] and from_drain[other] > 0:
                level |= 1 << direction
            elif direction % 2 == 0 and _is_bank(z, cell, direction, width):
                banks |= 1 << direction
        east, north, west = banks & 1, banks & 4, banks & 16
        start = 0 if west or (north and not east) else _HEAD_START
        flats.level[cell], flats.distance[cell] = level, start if banks else UNREACHED


@kernel
def _find_lower(cells: Indices, z: Floats, distance: Indices, width: int, lower: Bytes) -> None:
    for cell in cells:
        earlier = 0
        for direction in range(8):
            other = neighbour(cell, direction, width)
            is_nearer = distance[other] - distance[cell] < (other < cell)
            if z[other] < z[cell] or (z[other] == z[cell] and is_nearer):
                earlier |= 1 << direction
        lower[cell] = earlier
