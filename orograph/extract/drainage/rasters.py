"""The drainage rasters, all of which follow from the heights, the directions and the channels."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orograph.extract.drainage.basins.spilling import raise_to_parents
from orograph.extract.drainage.flow.areas import AREA, DIRECTION, Drained, sum_areas
from orograph.extract.drainage.flow.carrying import at_seams, first_stops
from orograph.extract.drainage.land.cells import no_cells, own_cells
from orograph.extract.drainage.land.survey import survey
from orograph.extract.kernels import Bytes, Flags, Floats, Indices, Offsets, kernel
from orograph.extract.lazy import lazy
from orograph.surface import Grid
from orograph.surface.tiles import Tile, Tiling

_TITLE = "Deriving rasters"
_VOID_DIRECTION = 255

# From a direction's bit to its ESRI code, which turns the other way, and so also back again.
_CODES = np.zeros(256, dtype=np.uint8)
_CODES[1 << np.arange(8)] = 1 << -np.arange(8) % 8


@dataclass(frozen=True, eq=False, repr=False)
class DrainageRasters:
    """Each raster has the shape of `grid.z`, is made on first use, and treats the sea as a void."""

    grid: Grid
    min_area: float
    _drained: Drained

    @lazy
    def flow_direction(self) -> Bytes:
        """ESRI codes: 1 is the next column, 4 the next row, and so on clockwise to 128.

        An outlet is 0 and a void 255, but a void that water crosses has directions too.
        """
        return self._derive("flow_direction")

    @lazy
    def drainage_area(self) -> Floats:
        """The area in m² that drains through each cell, its own included. Voids are NaN."""
        return self._derive("drainage_area")

    @lazy
    def outlet_id(self) -> Indices:
        """The outlet that each cell drains to, from 1 for the largest. Voids are 0."""
        return self._derive("outlet_id")

    @lazy
    def fill_depth(self) -> Floats:
        """The metres of water on each cell when every depression is full. Voids are NaN."""
        return self._derive("fill_depth")

    @lazy
    def height_above_stream(self) -> Floats:
        """HAND: the metres from each cell down to the first stream cell that its water meets.

        Water that meets no stream counts from its outlet. The floor of a closed basin can lie
        below that stream, and is then negative. Voids are NaN. Source: Rennó et al. (2008).
        """
        return self._derive("height_above_stream")

    def _derive(self, name: str) -> NDArray[Any]:
        tiling, own_name = self._drained.tiling, f"{name} of thread {threading.get_ident()}"
        derive(self._drained, name, self.min_area, own_name)
        values = tiling.whole(own_name).copy()
        tiling.discard(own_name)
        return values


def stored_names(drained: Drained) -> list[str]:
    """The rasters that a store must keep."""
    return ["flow_direction", "channel"][: 2 if drained.channel.size else 1]


def derive(drained: Drained, name: str, min_area: float, into: str | None = None) -> None:
    """Put one of `DrainageRasters`, or `channel`, in the tiling: under its own name, or `into`."""
    tiling, land = drained.tiling, drained.land
    shared: dict[str, Any] = {"drained": drained}
    task: Callable[..., NDArray[Any]]
    each: list[list[NDArray[Any]]]
    match name:
        case "flow_direction":
            task, each = _flow_direction, []
        case "drainage_area":
            task, each = _drainage_area, []
        case "channel":
            task, each = _channel, [land.by_tile(drained.channel)]
        case "outlet_id":
            task, each = _outlet_id, [first_stops(tiling, DIRECTION, _outlets_in, **shared)]
        case "height_above_stream":
            shared["least"] = drained.units.at_least(min_area)
            task, each = _height_above, [first_stops(tiling, DIRECTION, _streams_in, **shared)]
        case "fill_depth":
            channel = land.by_tile(drained.channel)
            found = at_seams(tiling, _TITLE, _border_levels, channel, **shared)
            level = np.concatenate(found, dtype=np.float64)
            raise_to_parents(drained.seams.forest.parent, level)
            task, each = _fill_depth, [channel, drained.seams.on_rings(level)]
        case _:
            raise KeyError(name)
    tiling.map(_TITLE, _put, *each, task=task, into=into or name, given=shared)


def restore(tiling: Tiling, fill_holes: bool, has_channel: bool) -> Drained:
    """Make ready to `derive` from a tiling that has the rasters of `stored_names`."""
    land = survey(tiling, fill_holes)
    channel = np.sort(np.concatenate(tiling.map(_TITLE, _decode, has_channel=has_channel)))
    return Drained(land, *sum_areas(land), channel)


def _decode(tiling: Tiling, tile: Tile, has_channel: bool) -> Offsets:
    tiling.put(tile, DIRECTION, _CODES[tiling.get(tile, "flow_direction")])
    if not has_channel:
        return no_cells()
    return tile.to_global(own_cells(tile, tiling.get(tile, "channel") != 0))


def _put(
    tiling: Tiling, tile: Tile, *own: Any, task: Any, into: str, given: dict[str, Any]
) -> None:
    tiling.put(tile, into, task(tiling, tile, *own, **given))


def _flow_direction(tiling: Tiling, tile: Tile, drained: Drained) -> Bytes:
    codes: Bytes = _CODES[tiling.get(tile, DIRECTION)]
    codes[np.isnan(tiling.get(tile, drained.heights))] = _VOID_DIRECTION
    return codes


def _drainage_area(tiling: Tiling, tile: Tile, drained: Drained) -> Floats:
    area: Floats = tiling.get(tile, AREA) * drained.units.area
    area[~drained.land.cells_in(tiling, tile).has_data] = np.nan
    return area


def _channel(tiling: Tiling, tile: Tile, channel: Indices, drained: Drained) -> Bytes:
    flags = np.zeros(tile.shape, np.uint8).ravel()
    flags[channel] = 1
    return flags


def _outlets_in(tiling: Tiling, tile: Tile, drained: Drained) -> tuple[Indices, Indices]:
    cells = own_cells(tile, (tiling.get(tile, DIRECTION) == 0) & (tiling.get(tile, AREA) > 0))
    return cells, drained.outlets.rows_of(tile.to_global(cells)) + 1


def _outlet_id(tiling: Tiling, tile: Tile, on_ring: Indices, drained: Drained) -> Indices:
    flow, (outlets, ids) = drained.flow_in(tiling, tile), _outlets_in(tiling, tile, drained)
    label = np.zeros(len(flow.direction), np.int32)
    label[outlets], label[tile.ring()] = ids, on_ring
    flow.inside().spread(label)
    label *= flow.cells.has_data
    return label


def _streams_in(tiling: Tiling, tile: Tile, drained: Drained, least: int) -> tuple[Indices, Floats]:
    """The cells of streams and the outlets, and their heights."""
    area = tiling.get(tile, AREA)
    cells = own_cells(tile, (area >= least) | (tiling.get(tile, DIRECTION) == 0) & (area > 0))
    return cells, tiling.get(tile, drained.heights)[cells]


def _height_above(
    tiling: Tiling, tile: Tile, on_ring: Floats, drained: Drained, least: int
) -> Floats:
    flow, (streams, z) = drained.flow_in(tiling, tile), _streams_in(tiling, tile, drained, least)
    stops, label = np.concatenate([streams, tile.ring()]), np.zeros(len(flow.direction), np.int32)
    label[stops] = 1 + np.arange(len(stops))
    flow.inside().spread(label)
    label *= flow.cells.has_data
    height: Floats = np.concatenate([[np.nan], z, on_ring])[label]
    return np.subtract(flow.cells.z, height, out=height)


def _levels(
    tiling: Tiling, tile: Tile, channel: Indices, on_ring: Floats | float, drained: Drained
) -> Floats:
    """The highest ground on each cell's way down, apart from that over channels."""
    flow = drained.flow_in(tiling, tile).inside()
    level = flow.cells.z.copy()
    level[channel], level[tile.ring()] = -np.inf, on_ring
    way = np.empty(len(level), dtype=np.int32)
    _raise_to_highest_below(flow.direction, flow.moves, flow.direction == 0, way, level)
    return level


def _border_levels(tiling: Tiling, tile: Tile, channel: Indices, drained: Drained) -> Floats:
    return _levels(tiling, tile, channel, -np.inf, drained)[tile.border()]


def _fill_depth(
    tiling: Tiling, tile: Tile, channel: Indices, on_ring: Floats, drained: Drained
) -> Floats:
    cells = drained.land.cells_in(tiling, tile)
    depth = _levels(tiling, tile, channel, on_ring, drained)
    depth -= cells.z
    np.maximum(depth, 0.0, out=depth)
    depth[~cells.has_data] = np.nan
    return depth


@kernel
def _raise_to_highest_below(
    direction: Bytes, moves: Indices, is_done: Flags, way: Indices, level: Floats
) -> None:
    """Raise each level to the highest downstream of it. `is_done` starts true where flow ends."""
    for start in range(len(level)):
        cell, count = start, 0
        while not is_done[cell]:
            way[count] = cell
            count += 1
            cell += moves[direction[cell]]
        for index in range(count - 1, -1, -1):
            level[way[index]] = max(level[way[index]], level[cell])
            cell = way[index]
            is_done[cell] = True
