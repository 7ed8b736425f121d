"""From heights to a flow forest in which every cell drains to an outlet.

With channels or sinks, water is routed twice: first over the heights alone, which tells what they
change, and then with the channels sunk into a copy of the heights. The copy only orders the cells.
Every height, level and volume comes from the true ones.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from orograph.extract.drainage.basins.ponds import BASINS, PONDS, measure_ponds
from orograph.extract.drainage.basins.spilling import Imposed, spill
from orograph.extract.drainage.basins.tree import BasinTree, TileBasins, depths_at
from orograph.extract.drainage.flow.areas import AREA, Drained, sum_areas
from orograph.extract.drainage.land.cells import no_cells, place_in
from orograph.extract.drainage.land.holes import FILLED, HAS_DATA, HOLE_RIMS, SEA, VOID_KINDS
from orograph.extract.drainage.land.survey import Land, survey
from orograph.extract.grids.order import order_rasters
from orograph.extract.kernels import Floats, Indices, Offsets
from orograph.surface.tiles import Tile, Tiling

Shapes = NDArray[np.object_]

BELOW_EDGE = "below edge"  # a raster: whether the drainage area reaches the edge of the data

_NATURAL_DIRECTION, _NATURAL_BASINS, _CARVED = "natural direction", "natural basins", "carved"


@dataclass(frozen=True, eq=False, repr=False)
class Routing(Drained):
    """Where water goes, and what it fills on the way. Cells are global, and sorted."""

    edge: Offsets  # beside the outside or a void that takes water, which the sea is not
    sinks: Offsets
    outlet_volume: Offsets  # of the depressions above each outlet, in units
    shared_basins: Offsets  # the names of those that reach a seam
    shared_area: Offsets
    notes: tuple[str, ...]

    def basins_in(self, tiling: Tiling, tile: Tile) -> TileBasins:
        tree: BasinTree = tiling.fetch(tile, BASINS)
        area = tiling.fetch(tile, PONDS).area.copy()
        area[tree.at_seam] = self.shared_area[place_in(self.shared_basins, tree.name[tree.at_seam])]
        outlet = self.outlets.rows_of(tree.outlet)
        return TileBasins(tree.label, tree.first_closed, tree.name, tree.level, outlet, area)

    def release(self) -> None:
        """Free all that the routing holds in its tiling but the directions, and so end its use."""
        self.tiling.discard(
            AREA, BASINS, PONDS, BELOW_EDGE, FILLED, HAS_DATA, HOLE_RIMS, VOID_KINDS
        )


def route(
    tiling: Tiling, fill_holes: bool, lines: Shapes | None = None, points: Shapes | None = None
) -> Routing:
    """Route water over the land, along any `lines`, and into the sinks at any `points`."""
    land = survey(tiling, fill_holes)
    heights, imposed, natural = land.heights, Imposed(), None
    notes: Callable[[], list[str]] = list
    if lines is not None or points is not None:
        edge, natural = spill(land, heights, imposed, "natural", ()), _NATURAL_BASINS
        imposed, notes = _impose(land, edge, lines, points)
        heights = _CARVED if imposed.channel.size else heights
    # The surface network needs the order of the land, but nothing needs the others again.
    spent = (*order_rasters(FILLED), *order_rasters(_CARVED))
    edge = spill(land, heights, imposed, "drainage", spent)
    tiling.discard(_NATURAL_DIRECTION, _CARVED)
    water, (seams, outlets) = tiling.side_by_side(
        partial(measure_ponds, land, natural, np.setdiff1d(imposed.channel, imposed.sinks)),
        partial(sum_areas, land),
    )
    tiling.discard(_NATURAL_BASINS)
    volume = np.zeros(len(outlets.cell), np.int64)
    np.add.at(volume, outlets.rows_of(water.outlet), water.volume)
    routing = Routing(
        land=land,
        seams=seams,
        outlets=outlets,
        channel=imposed.channel,
        edge=edge,
        sinks=imposed.sinks,
        outlet_volume=volume,
        shared_basins=water.shared,
        shared_area=water.shared_area,
        notes=tuple(notes()),
    )
    routing.flag_below(edge, BELOW_EDGE)
    return routing


def _impose(
    land: Land, edge: Offsets, lines: Shapes | None, points: Shapes | None
) -> tuple[Imposed, Callable[[], list[str]]]:
    """Place channels and sinks, given the natural flow, and put the carved heights.

    The function gives the notes on them, once the new drainage areas are known.
    """
    from orograph.extract.drainage.channels import reports
    from orograph.extract.drainage.channels.laying import idle_runs, lay_channels
    from orograph.extract.drainage.channels.ranking import find_outfalls, rank_channels
    from orograph.extract.drainage.channels.sinks import place_sinks

    channel, sinks, notes = no_cells(), no_cells(), []
    if lines is not None:
        channels = lay_channels(land, edge, lines, _NATURAL_BASINS)
        channel = channels.cells
        notes += reports.lines_outside(lines, channels.runs.line)
    if points is not None:
        placed, is_held = place_sinks(land, _NATURAL_BASINS, channel, points)
        sinks = np.unique(placed[placed > 0])
        notes += reports.stray_points(points, placed, is_held)
    if lines is None or not channel.size:
        return Imposed(sinks=sinks), notes.copy

    depth = land.look_up(depths_at, channel, land=land, record=_NATURAL_BASINS)
    is_outlet = np.isin(channel, sinks)
    if land.tiling.sea_level is not None:
        is_outlet |= (land.values(VOID_KINDS, land.around(channel), 0) == SEA).any(axis=1)
    rank, is_exit = rank_channels(land, channels, depth, is_outlet)
    near = np.sort(np.append(channel, land.around(channel)))  # far quicker than np.unique
    near = near[np.diff(near, prepend=-1) > 0]
    natural = land.values(_NATURAL_DIRECTION, near, 0)

    def all_notes() -> list[str]:
        is_idle = idle_runs(land, channels, near, natural, depth)
        return notes + reports.idle_lines(lines, channels.runs.line, is_idle)

    bed = land.lowest - 10 * (land.highest - land.lowest + 1) + rank / len(rank)
    beds = (bed[own] for own in land.tiling.split(channel))
    land.tiling.map("Laying channels", _carve, land.by_tile(channel), beds, heights=land.heights)
    exits = channel[is_exit]
    return Imposed(channel, exits, sinks, find_outfalls(land, channel, exits)), all_notes


def _carve(tiling: Tiling, tile: Tile, channel: Indices, bed: Floats, heights: str) -> None:
    z = tiling.get(tile, heights).copy()
    z[channel] = bed
    tiling.put(tile, _CARVED, z)
