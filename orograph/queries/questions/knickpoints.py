"""The bends in the chi plots of the streams above a reach."""

from typing import Any

import numpy as np
import pyarrow as pa

from orograph.errors import parameter, warn
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.rivers.doubts import warn_of
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.knicks import find_knicks, usual_tolerance
from orograph.queries.rivers.profiles import river_above


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    river = river_above(StoredGrid(terrain), parameters["reach"])
    warn_of(river.doubts)
    chi, tolerance = river.chi(parameters["concavity"]), parameters["tolerance"]
    used = tolerance or usual_tolerance(river)
    cells, above, below, departure = find_knicks(river, chi, used)
    if tolerance is None and used and not len(cells):
        warn(
            f"No bed strays more than {used:.3g} m from a straight line in chi. For slighter "
            f"knickpoints, give a lower {parameter('tolerance', 'METRES')}."
        )
    columns = {
        **dict(zip("xyz", river.reaches.courses.xyz[cells].T, strict=True)),
        "reach": river.reaches.of_cells(river.reaches.id)[cells],
        "above": above,
        "below": below,
        "departure": departure,
        "chi": chi[cells],
        "area": river.area[cells],
        "tolerance": np.full(len(cells), used),
    }
    return pa.table(columns)
