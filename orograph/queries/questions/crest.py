"""The highest ridge route between two peaks, put in order of travel."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from orograph.errors import QueryError
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.questions._faces import peak_facts


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    """The route climbs the crest tree from the start, then descends it to the end."""
    start, end = (peak_facts(terrain, parameters[name]) for name in ("start", "end"))
    if start["summit"] != end["summit"]:
        raise QueryError(
            f"Peaks {parameters['start']} and {parameters['end']} stand on separate pieces of "
            "land, so no ridge joins them. Choose two with the same `summit`."
        )
    here = start["crest_number"]
    ridges = terrain.cypher(cypher, {"here": here, "there": end["crest_number"]})
    first, last = (ridges[name].to_numpy().astype(int) for name in ("crest_first", "crest_last"))
    order = np.argsort(np.where((first <= here) & (here <= last), -first, first))
    route = ridges.drop_columns(["crest_first", "crest_last"]).take(order)
    route = route.add_column(0, "step", pa.array(np.arange(1, len(route) + 1)))
    for name, values in _walk(route, parameters["start"]).items():
        route = route.append_column(name, pa.array(values))
    return route


def _walk(route: pa.Table, start: int) -> dict[str, NDArray[Any]]:
    import shapely

    source, target = (route[name].to_numpy().astype(np.int64) for name in ("source", "target"))
    # Each ridge swaps one of its ends for the other.
    forward = target == start ^ np.bitwise_xor.accumulate(source ^ target)
    lines = shapely.from_wkb(route["wkb"].to_numpy(zero_copy_only=False))
    points, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    rise = np.diff(points[:, 2]) * np.where(forward, 1, -1)[line[1:]] * (line[1:] == line[:-1])
    return {
        "distance": route["length"].to_numpy().astype(np.float64).cumsum(),
        "ascent": np.bincount(line[1:], rise.clip(0), len(route)).cumsum(dtype=np.float64),
        "forward": forward,
    }
