"""The shapes of reaches and catchments, which are built only when they are asked for."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from orograph.extract.arrays.paths import Paths, offsets_of
from orograph.extract.drainage.flow.areas import AREA
from orograph.extract.drainage.flow.destinations import STOPS, Stops
from orograph.extract.drainage.land.cells import place_in
from orograph.extract.drainage.routing import Routing
from orograph.extract.drainage.streams.courses import courses_of
from orograph.extract.drainage.streams.falls import join_falls, measure_apart
from orograph.extract.drainage.streams.reaches import STREAMS, ReachTree, Streams
from orograph.extract.grids.neighbours import COLUMN_STEP, ROW_STEP
from orograph.extract.kernels import Flags, Floats, Offsets
from orograph.extract.seams.gathering import Parts, Vertices, gather, is_among
from orograph.extract.shapes.polygons import assemble
from orograph.extract.shapes.wkb import lines_wkb, polygons_wkb
from orograph.surface.frame import GridFrame
from orograph.surface.tiles import Tile, Tiling

_POINT = np.dtype(
    [("owners", "i4", (1,)), ("piece", "i4"), ("xyz", "f8", 3), ("area", "f8"), ("is_forced", "?")]
)
_CORNER = np.dtype([("owners", "i4", 4), ("row", "i4"), ("column", "i4")])
_NORTH_WEST, _NORTH_EAST, _SOUTH_WEST = range(3)  # among a corner's owners


def reach_lines(routing: Routing, reaches: ReachTree) -> tuple[dict[str, Any], Parts]:
    """The numbers that come from the reaches' lines, and their `wkb` in batches."""
    rows = np.arange(len(reaches.parent))
    is_source, find = reaches.last_upstream == rows, partial(_points_in, routing=routing)
    draw = partial(_draw_reaches, reaches.parent == rows, is_source, reaches.area)
    parts = gather(routing.tiling, "reaches", len(rows), find, draw, is_source)
    table = pa.concat_tables(part().drop_columns("wkb") for part in parts)
    apart = {name: np.array(table[name]) for name in table.column_names}
    lengths = {name: apart[name] for name in ("length", "channel_length")}
    return lengths | join_falls(reaches.parent, apart), [partial(_wkb_of, part) for part in parts]


def _wkb_of(part: Callable[[], pa.Table]) -> pa.Table:
    return part().select(["wkb"])


def catchment_polygons(routing: Routing, count: int) -> Parts:
    """Likewise the `area` and `wkb` of each catchment. Neighbours share all common vertices."""
    find = partial(_corners_in, routing=routing)
    return gather(routing.tiling, "catchments", count, find, _draw_polygons)


def draw_lines(frame: GridFrame, points: Vertices, span: range) -> pa.Table:
    """Join pieces into lines, and measure them in plan."""
    points, offsets, steps = _joined(frame, points, span)
    wkb = lines_wkb(points["xyz"].copy(), offsets)
    return pa.table({"length": np.add.reduceat(steps, offsets[:-1]), "wkb": wkb})


def _joined(frame: GridFrame, points: Vertices, span: range) -> tuple[Vertices, Offsets, Floats]:
    """The points in order, where each line begins, and the metres from each point to the next."""
    points = points.take(np.argsort(points["piece"], kind="stable"))
    offsets = offsets_of(np.bincount(points["owners"][:, 0] - span.start, minlength=len(span)))
    xyz, steps = points["xyz"], np.zeros(len(points))
    steps[:-1] = frame.ground.distance(*xyz[:-1, :2].T, *xyz[1:, :2].T)
    steps[offsets[1:] - 1] = 0
    return points, offsets, steps


def _draw_reaches(
    is_mouth: Flags, is_source: Flags, area: Floats, frame: GridFrame, points: Vertices, span: range
) -> pa.Table:
    points, offsets, steps = _joined(frame, points, span)
    xyz, own = points["xyz"].copy(), slice(span.start, span.stop)
    courses = courses_of(frame, xyz, offsets, is_mouth[own], is_source[own])
    in_channel = points["is_forced"] & np.roll(points["is_forced"], -1)
    return pa.table(
        {
            "length": np.add.reduceat(steps, offsets[:-1]),
            "channel_length": np.add.reduceat(steps * in_channel, offsets[:-1]),
            **measure_apart(courses, points["area"][courses.vertex], area[own]),
            "wkb": lines_wkb(xyz, offsets),
        }
    )


def _points_in(tiling: Tiling, tile: Tile, routing: Routing) -> Vertices:
    """The cells of a tile's streams, and after the last of each reach the fork below it.

    A reach that is only its outlet's cell runs on to that cell's border, so that it is a line.
    In a sink it goes half as far, to keep clear of the divides.
    """
    streams: Streams = tiling.fetch(tile, STREAMS)
    flow, (pieces, places) = routing.flow_in(tiling, tile), streams
    cells, sizes, last = flow.cells, np.diff(pieces.offsets), pieces.points[pieces.offsets[1:] - 1]
    is_lone = places.is_first & (sizes == 1) & (flow.direction[last] == 0)
    goes_on = is_lone | (places.is_last & (flow.direction[last] != 0))
    way = np.insert(pieces.points, pieces.offsets[1:][goes_on], flow.receivers(last[goes_on]))
    sizes = sizes + goes_on

    points = np.zeros(len(way), _POINT)
    points["owners"][:, 0], points["piece"] = places.reach.repeat(sizes), places.rank.repeat(sizes)
    points["xyz"] = cells.locate(way)
    points["area"] = tiling.get(tile, AREA)[way] * routing.units.area
    points["area"][~cells.has_data[way]] = np.nan
    points["is_forced"] = place_in(routing.channel, tile.to_global(way)) >= 0

    rows, columns = cells.rows_and_columns(last[is_lone])
    heading, tips = flow.headings_out(last[is_lone]), np.cumsum(sizes)[is_lone] - 1
    part = np.where(np.isnan(cells.z[last[is_lone] + cells.steps[heading]]), 0.5, 0.25)
    tip = tiling.frame.centres(
        rows + part * ROW_STEP[heading], columns + part * COLUMN_STEP[heading]
    )
    points["xyz"][tips, :2], points["is_forced"][tips] = np.column_stack(tip), False
    return points


def _corners_in(tiling: Tiling, tile: Tile, routing: Routing) -> Vertices:
    """The corners that borders between catchments reach both along a row and along a column.

    A tile has the north-west corner of each own cell, and those on the far edges of the grid.
    """
    stops: Stops = tiling.fetch(tile, STOPS)
    label = stops.spread(tiling, tile, stops.met["reach"] + 1)
    label -= 1
    label *= routing.land.cells_in(tiling, tile).has_data
    spans = zip(tile.own, (tile.rows, tile.columns), tiling.frame.shape, strict=True)
    box = tuple(slice(own.start - 1, own.stop + (span.stop == end)) for own, span, end in spans)
    face = label.reshape(tile.shape)[box]
    in_row, in_column = face[:, 1:] != face[:, :-1], face[1:] != face[:-1]
    is_corner = (in_row[1:] | in_row[:-1]) & (in_column[:, 1:] | in_column[:, :-1])
    rows, columns = np.divmod(np.flatnonzero(is_corner), is_corner.shape[1])

    corners = np.empty(len(rows), _CORNER)
    north_west = (rows + box[0].start) * tile.width + columns + box[1].start
    corners["owners"] = label.take(north_west[:, None] + [0, 1, tile.width, tile.width + 1]) - 1
    corners["row"], corners["column"] = rows + tile.rows.start, columns + tile.columns.start
    return corners


def _draw_polygons(frame: GridFrame, corners: Vertices, span: range) -> pa.Table:
    """A border that arrives at a corner from the west or the north comes from the one before."""
    place = corners["row"].astype(np.int64) << 32 | corners["column"]
    corners = corners.take(np.argsort(place, kind="stable"))
    face = np.where(is_among(corners["owners"], span), corners["owners"] - span.start, -1)
    by_column = np.argsort(corners["column"], kind="stable")
    before = np.empty((len(corners), 2), np.int32)
    before[:, 0], before[by_column, 1] = np.arange(len(corners)) - 1, np.roll(by_column, 1)
    left = face[:, [_NORTH_WEST, _NORTH_EAST]].ravel()
    right = face[:, [_SOUTH_WEST, _NORTH_WEST]].ravel()
    if frame.transform.determinant > 0:
        left, right = right, left
    border = np.flatnonzero(left != right)
    ends = np.column_stack([before.ravel()[border], (border >> 1).astype(np.int32)])
    borders = Paths(2 * np.arange(len(border) + 1), ends.ravel())
    xy = np.column_stack(frame.centres(corners["row"] - 0.5, corners["column"] - 0.5))
    polygons = assemble(borders, xy, left[border], right[border], len(span))
    return pa.table({"area": polygons.areas(frame.ground), "wkb": polygons_wkb(polygons)})
