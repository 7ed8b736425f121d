"""A river's long profile, with the integral chi of Perron and Royden (2013)."""

from typing import Any

import numpy as np
import pyarrow as pa

from orograph.extract.kernels import Floats, Offsets
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.rivers.doubts import warn_of
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.profiles import River, river_above

_SMOOTHING = 5  # cells each way. Whole metres of height say little about a single step.


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    """Stream after stream, each from its source down."""
    river = river_above(StoredGrid(terrain), parameters["reach"], parameters["tributaries"])
    warn_of(river.doubts)
    cells, chi = river.cells, river.chi(parameters["concavity"])
    stream = river.stream_of(cells)
    source = cells[stream.searchsorted(stream, "right") - 1]
    columns = {
        "distance": river.outlet_distance[source] - river.outlet_distance[cells],
        **dict(zip("xyz", river.reaches.courses.xyz[cells].T, strict=True)),
        "area": river.area[cells],
        "chi": chi[cells],
        "reach": river.reaches.of_cells(river.reaches.id)[cells],
        "bed": river.bed[cells],
        "steepness": pa.array(_steepness(river, chi, cells, stream), from_pandas=True),
        "outlet_distance": river.outlet_distance[cells],
    }
    return pa.table(columns).take(np.lexsort([-cells, stream]))


def _steepness(river: River, chi: Floats, cells: Offsets, stream: Offsets) -> Floats:
    """The slope of the bed against chi, between cells of the same stream or the fork below it."""
    rows, bounds = np.arange(len(cells)), stream.searchsorted([stream, stream + 1])
    upper = cells[np.minimum(rows + _SMOOTHING, bounds[1] - 1)]
    lower = cells[np.maximum(rows - _SMOOTHING, bounds[0])]
    fork = river.parent[lower]
    lower = np.where((rows - _SMOOTHING < bounds[0]) & ~np.isnan(river.area[fork]), fork, lower)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray((river.bed[upper] - river.bed[lower]) / (chi[upper] - chi[lower]))
