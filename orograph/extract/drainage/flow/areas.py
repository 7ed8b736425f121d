"""What follows from the flow directions alone: drainage areas, outlets, and the ways down."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from orograph.extract.drainage.flow.carrying import FlowSeams, at_seams, trace_seams
from orograph.extract.drainage.flow.walks import Flow
from orograph.extract.drainage.land.cells import Units, own_cells, place_in
from orograph.extract.drainage.land.holes import OUTSIDE, SEA
from orograph.extract.drainage.land.survey import Land
from orograph.extract.kernels import Flags, Floats, Indices, Offsets, in_bands
from orograph.surface.tiles import Tile, Tiling

DIRECTION, AREA = "drainage direction", "drainage area"

_TITLE = "Summing drainage areas"


class OutletCells(NamedTuple):
    """The global cells where water leaves, from the largest drainage area down."""

    cell: Offsets
    area: Offsets  # in units
    z: Floats
    meets_sea: Flags
    meets_outside: Flags
    by_cell: Offsets  # the rows in order of cell

    def rows_of(self, cells: Offsets) -> Indices:
        """The row of each outlet's cell, or -1 for cell 0."""
        rows = np.append(self.by_cell, -1).astype(np.int32)
        return rows.take(place_in(self.cell[self.by_cell], cells))


@dataclass(frozen=True, eq=False, repr=False)
class Drained:
    """A tiling whose rasters `DIRECTION` and `AREA` are made. Tasks get it without `seams`."""

    land: Land
    seams: FlowSeams
    outlets: OutletCells
    channel: Offsets  # sorted global cells

    direction = DIRECTION

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"seams": None}

    @property
    def tiling(self) -> Tiling:
        return self.land.tiling

    @property
    def units(self) -> Units:
        return self.land.units

    @property
    def heights(self) -> str:
        return self.land.heights

    def flow_in(self, tiling: Tiling, tile: Tile) -> Flow:
        return _flow_in(tiling, tile, self.land)

    def flag_below(self, cells: Offsets, name: str) -> None:
        """Put a raster that flags global `cells` and all that lies downstream of them."""
        own, title = self.land.by_tile(cells), "Following water down"
        entering = self.seams.carry_down(
            at_seams(self.tiling, title, _reach_ring, own, land=self.land)
        )
        self.tiling.map(title, _flag_below, own, entering, land=self.land, name=name)


def sum_areas(land: Land) -> tuple[FlowSeams, OutletCells]:
    """Put the raster `AREA`, given `DIRECTION`."""
    tiling = land.tiling
    seams = trace_seams(tiling, DIRECTION)
    entering = seams.carry_down(at_seams(tiling, _TITLE, _area_to_ring, land=land))
    found = tiling.map(_TITLE, _sum_areas, entering, land=land)
    cell, area, *others = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort((cell, -area))
    columns = [column[order] for column in (cell, area, *others)]
    return seams, OutletCells._make([*columns, np.argsort(cell[order])])


def _flow_in(tiling: Tiling, tile: Tile, land: Land) -> Flow:
    return Flow(land.cells_in(tiling, tile), tiling.get(tile, DIRECTION))


def _areas(flow: Flow, entering: Offsets | int) -> Offsets:
    cells = flow.cells
    area = np.zeros(len(cells.z), np.int64)
    by_row, has_data = area.reshape(cells.tile.shape), cells.has_data.reshape(cells.tile.shape)

    def fill(first_row: int, last_row: int) -> None:
        rows = slice(first_row, last_row)
        np.copyto(by_row[rows], cells.row_area[rows, None], where=has_data[rows])

    in_bands(fill, 0, len(by_row))
    area[cells.tile.halo()] = 0
    area[cells.tile.border()] += entering
    flow.inside().accumulate(area)
    return area


def _area_to_ring(tiling: Tiling, tile: Tile, land: Land) -> Offsets:
    return _areas(_flow_in(tiling, tile, land), 0)[tile.ring()]


def _sum_areas(tiling: Tiling, tile: Tile, entering: Offsets, land: Land) -> tuple[Any, ...]:
    flow = _flow_in(tiling, tile, land)
    cells, area = flow.cells, _areas(flow, entering)
    tiling.put(tile, AREA, area)
    outlets = own_cells(tile, (flow.direction == 0) & cells.has_data)
    beside = outlets[:, None] + cells.steps
    kind, is_void = land.void_kinds(tiling, tile, beside), np.isnan(cells.z[beside])
    meets = ((is_void & (kind == each)).any(axis=1) for each in (SEA, OUTSIDE))
    return tile.to_global(outlets), area[outlets], cells.z[outlets], *meets


def _reach_ring(tiling: Tiling, tile: Tile, cells: Indices, land: Land) -> Flags:
    return _flow_in(tiling, tile, land).inside().below(cells)[tile.ring()]


def _flag_below(
    tiling: Tiling, tile: Tile, cells: Indices, entering: Offsets, land: Land, name: str
) -> None:
    starts = np.concatenate([cells, tile.border()[entering > 0]])
    tiling.put(tile, name, _flow_in(tiling, tile, land).inside().below(starts))
