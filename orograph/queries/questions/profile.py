"""A river's long profile, with the integral chi of Perron and Royden (2013)."""

from typing import Any

import numpy as np
import pyarrow as pa

from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.rivers.doubts import from_outside, warn_of
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.reaches import joined_lines, last_upstream


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    """Chi is the integral upstream of (1 m² / area) ** concavity, by the trapezoid rule."""
    reach = parameters["reach"]
    stem = terrain.cypher(cypher, {"reach": reach, "last": last_upstream(terrain, reach)})
    grid, (x, y, z) = StoredGrid(terrain), joined_lines(stem).T
    along = np.append(0, grid.ground.distance(x[:-1], y[:-1], x[1:], y[1:]).cumsum())
    rows, columns = grid.cells_at(x, y)

    # A reach that is only its outlet's cell runs on by half a cell, to a point that is no centre.
    offset = np.hypot(*np.subtract(grid.centres(rows, columns), (x, y)))
    count = len(x) - int(offset[-1] > np.hypot(x[-1] - x[-2], y[-1] - y[-2]) / 2)
    which, cells = grid.streams_at(rows[:count], columns[:count])
    # Any other but the last runs on to the fork, which belongs to the reach below.
    which, cells = which[cells["reach"] >= reach], cells[cells["reach"] >= reach]
    if len(cells):
        row, column, _, _, touches_edge = cells[-1].item()
        warn_of(from_outside(touches_edge, grid.flag("below_inflow", row, column)))

    distance, area = along[which] - along[which[:1]], cells["area"]
    weight = area ** -parameters["concavity"]
    chi = np.zeros(len(area))
    chi[:-1] = (np.diff(distance) * (weight[:-1] + weight[1:]) / 2)[::-1].cumsum()[::-1]
    place = {"x": x[which], "y": y[which], "z": z[which]}
    return pa.table({"distance": distance, **place, "area": area, "chi": chi})
