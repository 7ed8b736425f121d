"""The one order of heights that every stage uses on a grid.

Cells are ordered by height, then by distance across their flat from where it drains, then by
index. No height is altered. Every cell of a flat but its drains has a lower 4-neighbour.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.grids.flats import UNREACHED, Flats, Seams, measure_flats, search_flats
from orograph.extract.grids.neighbours import CARDINALS, neighbour
from orograph.extract.kernels import Bytes, Floats, Indices, in_bands, inner, kernel
from orograph.surface.frame import GridFrame
from orograph.surface.tiles import Tile, Tiling

_TITLE = "Ordering the heights"


class HeightOrder(NamedTuple):
    """Flat arrays over a tile, or over a grid and a rim: cell = (row + 1) * width + column + 1.

    A void cell has no bit set. The masks are true in a halo too, so may point at its rim.
    """

    z: Floats
    flat_distance: Indices
    lower: Bytes  # the valid neighbours that come earlier in the order
    valid: Bytes
    width: int


def height_order(z: Floats) -> HeightOrder:
    """Order the cells of a 2-D array of heights, in which NaN is void."""
    tiling = Tiling(GridFrame(z.shape))
    tiling.put_whole("land", z)
    order_heights(tiling)
    return order_in(tiling, tiling.tile(0))


def order_heights(tiling: Tiling, name: str = "land") -> None:
    """Order the cells of a raster of heights, for `order_in`, unless that has been done."""
    if f"{name} order" in tiling.finished:
        return
    flats = f"{name} flats"
    measure_flats(tiling, flats, tiling.map(_TITLE, _compare, name=name))
    tiling.map(_TITLE, _share_distances, name=name)
    tiling.map(_TITLE, _order_flats, name=name)
    tiling.discard(f"{flats} closed", f"{flats} lower")
    tiling.finished.add(f"{name} order")


def order_in(tiling: Tiling, tile: Tile, name: str = "land") -> HeightOrder:
    """A tile's part of the order."""
    z, distance, lower, valid = (
        tiling.get(tile, raster) for raster in (name, *order_rasters(name))
    )
    return HeightOrder(z, distance, lower, valid, tile.width)


def discard_order(tiling: Tiling) -> None:
    """Free what `order_in` reads of the land."""
    tiling.discard(*order_rasters())
    tiling.finished.discard("land order")


def order_rasters(name: str = "land") -> tuple[str, str, str]:
    """The names of the rasters that `order_heights` adds."""
    return f"{name} flat distance", f"{name} lower", f"{name} valid"


def _span(tile: Tile) -> tuple[int, int]:
    return tile.width + 1, (tile.shape[0] - 1) * tile.width - 1


def _compare(tiling: Tiling, tile: Tile, name: str) -> Seams:
    z, halo = tiling.get(tile, name), tile.halo()
    lower, valid, level = (np.zeros(len(z), np.uint8) for _ in range(3))
    order = HeightOrder(z, np.zeros(len(z), np.int32), lower, valid, tile.width)
    size = sum(in_bands(_compare_heights, *_span(tile), order, level))
    level[halo], order.flat_distance[halo] = 0, UNREACHED
    flats = Flats(level, order.flat_distance, tile.width, size + len(halo))
    drains = np.empty(size + 1, np.int32)
    seams = search_flats(tile, flats, drains[: _find_drains(flats, drains)])
    tiling.keep(tile, f"{name} flats", flats)
    tiling.keep(tile, f"{name} flats lower", lower)
    tiling.put(tile, order_rasters(name)[2], valid)
    return seams


def _share_distances(tiling: Tiling, tile: Tile, name: str) -> None:
    tiling.put(tile, order_rasters(name)[0], tiling.fetch(tile, f"{name} flats closed").distance)


def _order_flats(tiling: Tiling, tile: Tile, name: str) -> None:
    level = tiling.fetch(tile, f"{name} flats closed").level
    lower = tiling.fetch(tile, f"{name} flats lower")
    distance = tiling.get(tile, order_rasters(name)[0])
    in_bands(_break_ties, *_span(tile), level, distance, tile.width, lower)
    tiling.put(tile, order_rasters(name)[1], lower)


@kernel
def _compare_heights(first: int, last: int, order: HeightOrder, level: Bytes) -> int:
    """Set the masks by height alone, and count the cells on flats."""
    # Slices from zero and no branches let the compiler take several cells at once.
    z, width, flat_cells = order.z, order.width, 0
    above, beside, below = z[first - width - 1 :], z[first - 1 :], z[first + width - 1 :]
    lowers, valids, levels = order.lower[first:], order.valid[first:], level[first:]
    distances = order.flat_distance[first:]
    for index in range(last - first):
        height = beside[index + 1]
        masks = _compared((0, 0, 0), height, beside[index + 2], 0)
        masks = _compared(masks, height, above[index + 2], 1)
        masks = _compared(masks, height, above[index + 1], 2)
        masks = _compared(masks, height, above[index], 3)
        masks = _compared(masks, height, beside[index], 4)
        masks = _compared(masks, height, below[index], 5)
        masks = _compared(masks, height, below[index + 1], 6)
        lower, valid, equal = _compared(masks, height, below[index + 2], 7)
        lowers[index], valids[index], levels[index] = lower, valid * (height == height), equal
        is_flat, drains = equal & CARDINALS != 0, (lower | ~valid) & CARDINALS != 0
        flat_cells += is_flat
        distances[index] = UNREACHED if is_flat & (not drains) else 0
    return flat_cells


@inner
def _compared(
    masks: tuple[int, int, int], height: float, other: float, direction: int
) -> tuple[int, int, int]:
    """The masks of the lower, the valid and the level neighbours, with one more."""
    return (
        masks[0] | (other < height) << direction,
        masks[1] | (other == other) << direction,
        masks[2] | (other == height) << direction,
    )


@kernel
def _find_drains(flats: Flats, drains: Indices) -> int:
    count = 0
    for cell in range(len(flats.level)):
        if flats.level[cell] & CARDINALS and flats.distance[cell] == 0:
            drains[count] = cell
            count += 1
    return count


@kernel
def _break_ties(
    first: int, last: int, level: Bytes, distance: Indices, width: int, lower: Bytes
) -> None:
    """Add to `lower` the level neighbours that come earlier, by distance and then by index."""
    for cell in range(first, last):
        if level[cell] == 0:
            continue
        earlier = 0
        for direction in range(8):
            other = neighbour(cell, direction, width)
            earlier |= (distance[other] - distance[cell] < (other < cell)) << direction
        lower[cell] |= earlier & level[cell]
