"""What the questions about streams share."""

from typing import Any

from orograph.errors import QueryError, warn
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import statement


def describe_streams(terrain: StoredTerrain) -> str:
    """Why a terrain has the streams it has, and how to get more."""
    return (
        f"Streams begin where {terrain.properties['min_area']:,.10g} m² drain. "
        "For smaller ones, ingest again with a lower --min-area."
    )


def require_reach(terrain: StoredTerrain, reach: int) -> None:
    if reach not in terrain.id_ranges.get("Reach", ()):
        raise QueryError(
            f"{terrain.name!r} has no reach with id {reach}. Find one with drainage_area."
        )


def reach_facts(terrain: StoredTerrain, reach: int) -> dict[str, Any]:
    """A reach's `area`, `touches_edge` and `last_upstream`."""
    require_reach(terrain, reach)
    return dict(terrain.cypher(statement("_reach"), {"reach": reach}).to_pylist()[0])


def require_outlet(terrain: StoredTerrain, outlet: int | None) -> None:
    if outlet is not None and outlet not in terrain.id_ranges.get("Outlet", ()):
        raise QueryError(f"{terrain.name!r} has no outlet with id {outlet}. Find one with outlets.")


def warn_of_edge() -> None:
    warn(
        "This basin touches the edge of the data, so it may be cut short and its area too small. "
        "To be sure, ingest a wider terrain."
    )
