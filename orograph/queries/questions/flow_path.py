"""The way down from any cell."""

from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import question
from orograph.queries.points import given_point
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.reaches import joined_lines
from orograph.queries.rivers.slopes import trace_down
from orograph.queries.rivers.snapping import land_cell, require_directions
from orograph.surface.ground import Floats

_COLUMNS = pa.schema(
    {"reach": pa.int64(), "outlet": pa.int64(), "length": pa.float64(), "wkb": pa.binary()}
)


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    grid, place = StoredGrid(terrain), given_point(terrain, parameters)
    points, reach = _to_stream(grid, *place)
    x, y = points[-1, :2]
    if reach is None:
        below = terrain.cypher(cypher, {"x": x, "y": y})
    else:
        below = terrain.cypher(question("downstream").text, {"reach": reach})
        river = joined_lines(below)
        points = np.vstack([points[:-1], river[np.hypot(*(river[:, :2] - (x, y)).T).argmin() :]])
    length = grid.ground.distance(*points[:-1, :2].T, *points[1:, :2].T).sum()
    points = points[~np.isnan(points[:, 2])]  # the line goes straight over a void
    wkb = shapely.to_wkb(shapely.LineString(points), flavor="iso") if len(points) > 1 else None
    row = {"reach": reach, "outlet": below["outlet"][0].as_py(), "length": length, "wkb": wkb}
    return pa.Table.from_pylist([row], _COLUMNS)


def _to_stream(grid: StoredGrid, x: float, y: float) -> tuple[Floats, int | None]:
    """The x, y and z of each cell down to the first on a stream, whose z may be NaN."""
    row, column = land_cell(grid, x, y)
    if len(streams := grid.streams_at(row, column)[1]):
        return np.array([[*grid.centres(row, column), np.nan]]), int(streams["reach"][0])
    require_directions(grid, x, y)
    rows, columns, reach = trace_down(grid, row, column)
    return np.column_stack([*grid.centres(rows, columns), grid.heights_at(rows, columns)]), reach
