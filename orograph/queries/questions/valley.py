"""The floor of the valley along a reach."""

from typing import Any

import numpy as np
import pyarrow as pa

from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.rivers.doubts import Doubt, doubt_column
from orograph.queries.rivers.floors import floor_of
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.reaches import last_upstream, require_heights

_CUT = Doubt(
    "the floor meets the edge of the data or a void",
    "This floor meets the edge of the data or a void, so its area and width may be too small.",
)


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    require_heights(terrain, "valley")
    grid, reach = StoredGrid(terrain), parameters["reach"]
    last = last_upstream(terrain, reach)
    span = range(reach, (last if parameters["upstream"] else reach) + 1)
    shape, length, is_cut = floor_of(grid, span, parameters["height"])
    area = grid.ground.areas(np.array([shape]))
    return pa.table(
        {
            "reach": [reach],
            "area": area,
            "length": [length],
            "width": area / length,
            "doubt": doubt_column([_CUT] * is_cut),
            "wkb": pa.array([None if shape.is_empty else shape.wkb], pa.binary()),
        }
    )
