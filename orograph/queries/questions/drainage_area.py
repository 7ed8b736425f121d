"""Snaps a point to the nearest stream cell, reading only the tiles round it."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
from affine import Affine

from orograph.errors import QueryError, warn
from orograph.graphdb.stream_tiles import TILE_SIZE, is_void, stream_cells, tile_shape
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.questions._points import describe_extent, given_point
from orograph.queries.questions._streams import describe_streams, warn_of_edge
from orograph.surface.ground import Ground

# Unless the user sets a distance, a snap of more cells than these is doubted, and then refused.
_DOUBTFUL_CELLS, _MOST_CELLS = 10, 50

# A stream this many times larger, and at most so many cells farther, may be the one that was meant.
_RIVAL_FACTOR, _RIVAL_CELLS = 10, 3


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    stored = terrain.properties
    x, y = given_point(terrain, parameters)
    place = f"x={x:.10g}, y={y:.10g}"
    transform = Affine(*(stored[f"transform_{letter}"] for letter in "abcdef"))
    row, column = _cell_at(terrain, transform, x, y)
    inner_corners = (0.5, stored["columns"] - 0.5), (0.5, stored["rows"] - 0.5)
    xs, ys = _apply(transform, *np.meshgrid(*inner_corners))
    ground = Ground(
        stored["crs"],
        (xs.min(), ys.min(), xs.max(), ys.max()),
        uniform=not transform.b == transform.d == 0,
    )
    a, b, _, d, e, _ = transform[:6]
    sides = ground.distance(x, y, [x + a, x + b], [y + d, y + e])
    cell = float(sides.max())
    given = parameters["max_distance"]
    limit = _MOST_CELLS * cell if given is None else given

    radius = _DOUBTFUL_CELLS * cell
    while True:
        margins = (radius + (_RIVAL_CELLS + 2) * cell) / np.maximum(sides, 1e-9 * cell)
        ids = _tiles_round(terrain, row, column, *margins[::-1])
        tiles = terrain.cypher(cypher, {"ids": ids}).to_pydict()
        [own] = _tiles_round(terrain, row, column, 0, 0)
        if is_void(tiles["voids"][tiles["id"].index(own)], row, column):
            raise QueryError(f"{place} is in a void of {terrain.name!r}. Give a point on the data.")
        streams = stream_cells(tiles["streams"])
        xs, ys = _apply(transform, streams["column"] + 0.5, streams["row"] + 0.5)
        distance = ground.distance(x, y, xs, ys)
        snap = float(distance.min(initial=np.inf))
        if snap <= radius or radius >= limit or len(ids) == len(terrain.id_ranges["StreamTile"]):
            break
        radius = min(4 * radius, limit)
    if snap > limit:
        raise QueryError(
            f"No stream is within {limit:,.4g} m of {place}. Give a point nearer to one, or raise "
            f"-p max_distance=METRES. {describe_streams(terrain)}"
        )

    nearest = int(np.argmax(np.where(distance == snap, streams["area"], -1)))
    found = streams[nearest]
    if given is None and snap > _DOUBTFUL_CELLS * cell:
        warn(
            f"The nearest stream is {snap:,.1f} m away, so its area says little about {place}. "
            f"{describe_streams(terrain)}"
        )
    rival = int(np.argmax(np.where(distance <= snap + _RIVAL_CELLS * cell, streams["area"], -1)))
    if streams["area"][rival] >= _RIVAL_FACTOR * found["area"]:
        warn(
            f"A much larger stream, of {streams['area'][rival]:,.0f} m², passes "
            f"{distance[rival]:,.1f} m away. If you meant it, give x={xs[rival]:.10g}, "
            f"y={ys[rival]:.10g}."
        )
    if found["touches_edge"]:
        warn_of_edge()
    snapped = {"x": float(xs[nearest]), "y": float(ys[nearest]), "snap_distance": snap}
    facts = {name: found[name].item() for name in ("reach", "area", "touches_edge")}
    return pa.Table.from_pylist([snapped | facts])


def _apply(transform: Affine, first: Any, second: Any) -> tuple[Any, Any]:
    a, b, c, d, e, f = transform[:6]
    return a * first + b * second + c, d * first + e * second + f


def _cell_at(terrain: StoredTerrain, transform: Affine, x: float, y: float) -> tuple[int, int]:
    """The row and column that hold a point. The grid's outer edge counts as inside."""
    rows, columns = terrain.properties["rows"], terrain.properties["columns"]
    column, row = _apply(~transform, x, y)
    if not (-1e-6 <= row <= rows + 1e-6 and -1e-6 <= column <= columns + 1e-6):
        raise QueryError(
            f"x={x:.10g}, y={y:.10g} is outside {terrain.name!r}, where "
            f"{describe_extent(terrain)}. Check the order of the two, and give degrees as lon and "
            "lat."
        )
    return min(int(row), rows - 1), min(int(column), columns - 1)


def _tiles_round(
    terrain: StoredTerrain, row: int, column: int, rows: float, columns: float
) -> list[int]:
    """The ids of the tiles within so many rows and columns of a cell."""
    down, across = tile_shape(terrain.properties["rows"], terrain.properties["columns"])

    def span(middle: int, margin: float, count: int) -> range:
        first, last = (math.floor((middle + side * margin) / TILE_SIZE) for side in (-1, 1))
        return range(max(first, 0), min(last + 1, count))

    ids = np.add.outer(np.array(span(row, rows, down)) * across, span(column, columns, across))
    return list(map(int, terrain.id_ranges["StreamTile"].start + ids.ravel()))
