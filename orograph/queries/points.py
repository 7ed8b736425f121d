"""The point that a question asks about, given as x and y or as lon and lat."""

from typing import Any

import numpy as np

from orograph.errors import QueryError, argument, parameter
from orograph.graphdb.terrain import StoredTerrain


def given_point(terrain: StoredTerrain, parameters: dict[str, Any]) -> tuple[float, float]:
    """The point in the terrain's CRS. On Earth, `lon` and `lat` are WGS 84."""
    names = [name for name in ("x", "y", "lon", "lat") if parameters[name] is not None]
    if names not in (["x", "y"], ["lon", "lat"]):
        raise QueryError(
            f"Give the point as {parameter('x')} and {parameter('y')}, "
            f"or else as {parameter('lon')} and {parameter('lat')}."
        )
    first, second = (parameters[name] for name in names)
    point = _placed(terrain, "lon" in names, first, second)
    if not _is_within(terrain, *point):
        try:
            swapped = _placed(terrain, "lon" in names, second, first)
        except QueryError:
            return point
        if _is_within(terrain, *swapped):
            raise QueryError(
                f"{names[0]}={first:.10g}, {names[1]}={second:.10g} is outside {terrain.name!r}, "
                f"but {names[0]}={second:.10g}, {names[1]}={first:.10g} is on it. "
                "Check that the two are not swapped."
            )
    return point


def _placed(terrain: StoredTerrain, in_degrees: bool, x: float, y: float) -> tuple[float, float]:
    from orograph.surface.ground import as_crs
    from orograph.surface.longitudes import full_turn, nearest_turn

    crs = as_crs(terrain.properties["crs"])
    if in_degrees:
        x, y = _project(terrain, crs, x, y)
    middle = (terrain.properties["min_x"] + terrain.properties["max_x"]) / 2
    return float(nearest_turn(np.array([x]), middle, full_turn(crs))[0]), y


def _is_within(terrain: StoredTerrain, x: float, y: float) -> bool:
    stored = terrain.properties
    return bool(stored["min_x"] <= x <= stored["max_x"] and stored["min_y"] <= y <= stored["max_y"])


def describe_extent(terrain: StoredTerrain) -> str:
    """Where the terrain lies, for a message about a point that misses it."""
    extent = "x runs from {min_x:.10g} to {max_x:.10g} and y from {min_y:.10g} to {max_y:.10g}"
    return extent.format_map(terrain.properties)


def none_lies_on(terrain: StoredTerrain, what: str) -> str:
    """The warning for a file of which every feature misses the terrain."""
    return (
        f"No {what} lies on {terrain.name!r}, where {describe_extent(terrain)}. Check the CRS, "
        "that x and y are not swapped, and that columns of degrees are named lon and lat."
    )


def _project(terrain: StoredTerrain, crs: Any, lon: float, lat: float) -> tuple[float, float]:
    import pyproj

    from orograph.ingest.values.units import degrees_crs
    from orograph.surface.ground import horizontal_crs

    plane = crs and horizontal_crs(crs)
    if plane is None or (source := degrees_crs(plane)) is None:
        raise QueryError(
            f"{terrain.name!r} has no CRS, so lon and lat cannot be placed on it. "
            f"Give x and y, or ingest it again with {argument('crs')}."
        )
    x, y = pyproj.Transformer.from_crs(source, plane, always_xy=True).transform(lon, lat)
    if abs(lat) > 90 or not np.isfinite(x + y):
        raise QueryError(
            f"Longitude {lon:g}, latitude {lat:g} is no place in {plane.name}. "
            "Check that the two are not swapped."
        )
    return x, y
