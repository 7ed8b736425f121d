"""A terrain's polygons laid over a raster in any CRS, which is read a window at a time."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import shapely

from orograph.attachments.jobs import Numbers, bounds_of
from orograph.errors import InputError
from orograph.extract.shapes.coverage import (
    AREA,
    GREATEST,
    LEAST,
    VOID,
    Outlines,
    add_window,
    no_totals,
)
from orograph.graphdb.terrain import StoredTerrain
from orograph.ingest.rasters.mosaic import Box
from orograph.ingest.values.units import same_plane
from orograph.ingest.vectors.layers import Shapes
from orograph.ingest.vectors.projecting import project
from orograph.queries.rivers.grid import CellWindow
from orograph.surface.frame import GridFrame
from orograph.surface.ground import Bounds, Floats, as_crs
from orograph.surface.longitudes import full_turn, nearest_turn

_VERTICES_AT_ONCE = 16_000_000  # the raster is read again for each such lot of polygons
_SAMPLES = 17  # along each side of a box
_PIECES = 512  # into which a side as long as the terrain is cut, as it bends in another CRS


class Raster(NamedTuple):
    """Cells that are read by window, with NaN for a void."""

    frame: GridFrame
    read: Callable[[CellWindow], Floats]
    side: int = 1024  # of the windows that are asked for


class _Zones(NamedTuple):
    rows: Numbers  # to which each polygon's totals go
    outlines: Outlines
    laps: list[float]
    areas: Floats  # of those that reach beyond the raster, as it measures them, and else 0


class Overlay:
    """Takes a terrain's coordinates to a raster's."""

    def __init__(self, terrain: StoredTerrain, frame: GridFrame, name: str) -> None:
        self._frame, self._name, self._bounds = frame, name, bounds_of(terrain)
        self._crs = crs = as_crs(terrain.properties["crs"])
        self.is_reprojected = bool(crs and frame.crs and not same_plane(crs, frame.crs))
        self._turn, self._middle = full_turn(frame.crs), 0.0
        if self.is_reprojected:
            x, y = _lattice(self._bounds)
            project(x[:1], y[:1], frame.crs, crs, name)  # refuses a CRS of another planet
            self._middle = float(project(x, y, crs, frame.crs, name)[0][len(x) // 2])
            u, v = self._projected(x, y)
            back = project(u, v, frame.crs, crs, name)
            error = np.hypot(nearest_turn(back[0] - x, 0, full_turn(crs)), back[1] - y)
            jumps = np.abs(np.diff(u.reshape(_SAMPLES, -1))).max() > (self._turn or np.inf) / 4
            if jumps or not (error < (np.ptp(x) + np.ptp(y)) / _SAMPLES).all():
                raise InputError(
                    f"The CRS of {name} cannot map the whole of {terrain.name!r} in one piece. "
                    "Check that it is the right raster, or reproject it to the terrain's CRS."
                )

    def _projected(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """With no jump in longitude, so that a ring stays whole."""
        if not self.is_reprojected:
            return x, y
        u, v = project(x, y, self._crs, self._frame.crs, self._name)
        if turn := self._turn:
            near = x * turn / own if (own := full_turn(self._crs)) else self._middle
            u = u + turn * np.rint((near - u) / turn)
        return u, v

    def _laps(self, west: float, east: float) -> list[float]:
        """What must be added to some longitudes for them to meet the raster."""
        if not (turn := self._turn):
            return [0.0]
        low, _, high, _ = self._frame.bounds
        first, stop = math.floor((low - east) / turn) + 1, math.ceil((high - west) / turn)
        return [turn * lap for lap in range(first, stop)]

    def cells_under(self, bounds: Bounds, margin: int = 0) -> list[tuple[float, Box]]:
        """For each lap, the raster's cells under a box on the terrain, with a margin of cells."""
        u, v = self._projected(*_lattice(bounds))
        found, whole = [], Box(0, 0, *self._frame.shape)
        for lap in self._laps(np.nanmin(u), np.nanmax(u)):
            columns, rows = ~self._frame.transform @ (u + lap, v)
            top, left = (math.floor(np.nanmin(axis)) - margin for axis in (rows, columns))
            bottom, right = (math.ceil(np.nanmax(axis)) + margin for axis in (rows, columns))
            if box := Box(top, left, bottom, right).meet(whole):
                found.append((lap, box))
        return found

    def cells_along(self, frame: GridFrame) -> float:
        """How many of the raster's cells lie along one in the middle of a frame on the terrain."""
        row, column = np.divide(frame.shape, 2)
        corners = frame.centres(row - 1 + np.array([0, 0, 1]), column - 1 + np.array([0, 1, 0]))
        sides = np.array(~self._frame.transform @ self._projected(*corners))
        return math.sqrt(abs(np.linalg.det(sides[:, 1:] - sides[:, :1])))

    def totals(self, raster: Raster, zones: Iterable[tuple[Numbers, Shapes]], count: int) -> Floats:
        """The totals of `coverage` over each row's polygons. Land beyond the raster is void."""
        totals = no_totals(count)
        lot: list[_Zones] = []
        for rows, shapes in zones:
            if (has_land := shapely.get_num_coordinates(shapes) > 0).any():
                lot.append(self._zones(rows[has_land], shapes[has_land]))
            if sum(len(each.outlines.places) for each in lot) >= _VERTICES_AT_ONCE:
                _add_lot(totals, raster, lot)
                lot = []
        _add_lot(totals, raster, lot)
        return totals

    def _zones(self, rows: Numbers, shapes: Shapes) -> _Zones:
        frame, (west, south, east, north) = self._frame, self._bounds
        if self.is_reprojected or not frame.ground.is_uniform:
            shapes = shapely.segmentize(shapes, max(east - west, north - south) / _PIECES)
        parts, owner = shapely.get_parts(shapes, return_index=True)
        _, xy, (rings, shells) = shapely.to_ragged_array(parts, include_z=False)
        rings = rings.astype(np.int64)
        polygons = shells[np.searchsorted(owner, np.arange(len(shapes) + 1))].astype(np.int64)
        starts = rings[polygons[:-1]]
        u, v = self._projected(xy[:, 0], xy[:, 1])
        # A user's polygon may reach beyond the raster's map. It then covers nothing.
        is_lost = np.logical_or.reduceat(np.isnan(u), starts)
        if is_lost.any():
            is_off = is_lost.repeat(np.diff(starts, append=len(u)))
            u, v = (
                np.where(is_off, corner, axis)
                for corner, axis in zip(frame.bounds, (u, v), strict=False)
            )
        places = np.column_stack(~frame.transform @ (u, v))
        whole = np.rint(places)
        places = np.where(np.abs(places - whole) < 1e-7, whole, places)
        cell = frame.cell_sizes()[2]
        if not frame.ground.is_uniform:
            places[:, 1] = _by_area(frame, places[:, 1])
        # Down the rows, the area that a strip of one column has passed. It is linear within a row.
        passed = _linear(places[:, 1], np.arange(len(cell) + 1.0), np.append(0, np.cumsum(cell)))
        signed = _shoelace(places[:, 0], passed, rings)
        is_shell = np.zeros(len(signed), bool)
        is_shell[shells[:-1]] = True
        adds = np.where(is_shell, 1.0, -1.0)
        area = np.add.reduceat(np.abs(signed) * adds, polygons[:-1])
        bounds = np.hstack([end.reduceat(places, starts) for end in (np.minimum, np.maximum)])
        slivers = 1e-9 * np.minimum(area / cell.max(), 1)
        outlines = Outlines(places, rings, -np.sign(signed) * adds, polygons, bounds, slivers)
        laps, size = self._laps(u.min(), u.max()), np.array(frame.shape[::-1])
        is_within = np.full(len(rows), False)
        for lap in laps:
            moved = bounds + np.tile([lap / frame.transform.a, 0], 2)
            is_in = (moved[:, :2] >= 0) & (moved[:, 2:] <= size)
            is_in[:, 0] |= 0 < self._turn <= size[0] * frame.transform.a * (1 + 1e-9)
            is_within |= is_in.all(axis=1)
        return _Zones(rows, outlines, laps, np.where(is_lost, 1.0, area * ~is_within))


def _add_lot(totals: Floats, raster: Raster, lot: list[_Zones]) -> None:
    """Read each window that the polygons meet, once."""
    (height, width), side = raster.frame.shape, raster.side
    tops, lefts = map(np.ravel, np.mgrid[:height:side, :width:side])
    found = [no_totals(len(zones.rows)) for zones in lot]
    work = defaultdict(list)
    for zones, own in zip(lot, found, strict=True):
        tree = shapely.STRtree(shapely.box(*zones.outlines.bounds.T))
        for lap in zones.laps:
            shifted = lefts - lap / raster.frame.transform.a
            numbers, chosen = tree.query(shapely.box(shifted, tops, shifted + side, tops + side))
            numbers, starts = np.unique(numbers, return_index=True)
            for number, those in zip(numbers, np.split(chosen, starts[1:]), strict=False):
                work[number].append((own, zones.outlines, those, (shifted[number], tops[number])))
    cell = raster.frame.cell_sizes()[2]
    for number, parts in sorted(work.items()):
        top, left = int(tops[number]), int(lefts[number])
        rows, columns = slice(top, min(top + side, height)), slice(left, min(left + side, width))
        values = raster.read(CellWindow(rows, columns))
        for own, outlines, those, corner in parts:
            add_window(own, outlines, those, values, corner, cell[rows])
    for zones, own in zip(lot, found, strict=True):
        own[:, VOID] = np.maximum(own[:, VOID], zones.areas - own[:, AREA])
        np.add.at(totals[:, AREA:LEAST], zones.rows, own[:, AREA:LEAST])
        np.minimum.at(totals[:, LEAST], zones.rows, own[:, LEAST])
        np.maximum.at(totals[:, GREATEST], zones.rows, own[:, GREATEST])


def _lattice(bounds: Bounds) -> tuple[Floats, Floats]:
    x, y = map(np.ravel, np.meshgrid(*np.linspace(bounds[:2], bounds[2:], _SAMPLES).T))
    return x, y


def _by_area(frame: GridFrame, rows: Floats) -> Floats:
    """Fractional rows, moved so that a fraction of a cell is that fraction of its area."""

    def passed(at: Floats) -> Floats:
        return -frame.ground.equal_area(0.0, frame.centres(at - 0.5, 0)[1])[1]

    edges = np.arange(frame.shape[0] + 1.0)
    return _linear(passed(rows), passed(edges), edges)


def _linear(at: Floats, known: Floats, values: Floats) -> Floats:
    """Interpolate, and beyond either end go on with the slope there."""
    step = np.searchsorted(known, at, "right").clip(1, len(known) - 1) - 1
    with np.errstate(invalid="ignore", divide="ignore"):
        slope = np.nan_to_num(np.diff(values) / np.diff(known), posinf=0)
    return np.asarray(values[step] + (at - known[step]) * slope[step])


def _shoelace(x: Floats, y: Floats, rings: Numbers) -> Floats:
    """The signed area of each ring, reckoned from its first vertex so that no digits are lost."""
    x = x - x[rings[:-1]].repeat(np.diff(rings))
    strips = np.append((x[1:] + x[:-1]) * np.diff(y), 0)
    return np.asarray(np.add.reduceat(strips, rings[:-1]) / 2)
