"""What the questions about streams share."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from orograph.errors import QueryError, argument, warn
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import statement


def describe_streams(terrain: StoredTerrain) -> str:
    """Why a terrain has the streams it has, and how to get more."""
    return (
        f"Streams begin where {terrain.properties['min_area']:,.10g} m² drain. "
        f"For smaller ones, ingest again with a lower {argument('min_area')}."
    )


def require_heights(terrain: StoredTerrain, asker: str) -> None:
    if not terrain.has_surface:
        raise QueryError(
            f"{asker} needs the heights and flow directions, and an earlier release stored "
            f"{terrain.name!r} without them. Ingest it again with {argument('replace', True)}."
        )


def require_reach(terrain: StoredTerrain, reach: int) -> None:
    if reach not in terrain.id_ranges.get("Reach", ()):
        raise QueryError(
            f"{terrain.name!r} has no reach with id {reach}. "
            "Find one with the question drainage_area."
        )


def by_stream_order(
    if_empty: str, terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]
) -> pa.Table:
    """The rows of a question about the streams of all outlets or of one, or else a warning."""
    outlet = parameters["outlet"]
    if outlet is not None and outlet not in terrain.id_ranges.get("Outlet", ()):
        raise QueryError(
            f"{terrain.name!r} has no outlet with id {outlet}. Find one with the question outlets."
        )
    rows = terrain.cypher(cypher, parameters)
    if not len(rows):
        warn(f"{if_empty} {describe_streams(terrain)}")
    return rows


def last_upstream(terrain: StoredTerrain, reach: int) -> int:
    """The last id among the reaches above one that a user named."""
    require_reach(terrain, reach)
    return int(terrain.cypher(statement("_reaches"), {"ids": [reach]})["last_upstream"][0].as_py())


def joined_lines(reaches: pa.Table) -> NDArray[np.float64]:
    """The x, y and z along reaches that follow each other downstream, with each fork once."""
    import shapely

    lines = shapely.from_wkb(reaches["wkb"].to_numpy(zero_copy_only=False))
    points, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    return np.asarray(points[np.append(line[1:] == line[:-1], True)])
