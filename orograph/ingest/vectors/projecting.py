"""Coordinates from a vector file's CRS to a terrain's."""

import numpy as np
import pyproj

from orograph.errors import InputError, argument, warn
from orograph.ingest.values.units import degrees_crs
from orograph.surface.ground import Bounds, Floats, horizontal_crs
from orograph.surface.longitudes import full_turn, nearest_turn


def from_degrees(
    longitude: Floats, latitude: Floats, crs: pyproj.CRS | None, name: str
) -> tuple[Floats, Floats]:
    """Project WGS 84, or the longitude and latitude of the terrain's own planet."""
    if crs is None or (degrees := degrees_crs(horizontal_crs(crs))) is None:
        raise InputError(
            f"The terrain has no CRS, so the points of {name} cannot be placed on it. "
            f"Give them as x and y, or ingest the terrain again with {argument('crs')}."
        )
    return project(longitude, latitude, degrees, crs, name)


def project(
    x: Floats, y: Floats, source: pyproj.CRS | None, target: pyproj.CRS | None, name: str
) -> tuple[Floats, Floats]:
    """NaN where a point is no place in either CRS. With no `source`, it is in `target` already."""
    if source is None:
        return x, y
    if target is None:
        warn(f"The terrain has no CRS, so the coordinates of {name} are used as they are.")
        return x, y
    source, target = horizontal_crs(source), horizontal_crs(target)
    if source.equals(target, ignore_axis_order=True):
        east, north = x, y
    else:
        try:
            transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"{name} is in {source.name}, which cannot be turned into the terrain's "
                f"{target.name}. Give it in the terrain's coordinates."
            ) from None
        given = (x.tolist(), y.tolist()) if len(x) < 2 else (x, y)  # or it is taken for a number
        east, north = np.reshape(transformer.transform(*given), (2, -1))
    wrong = ~(np.isfinite(east) & np.isfinite(north))
    if turn := full_turn(source):
        wrong |= np.abs(y) > turn / 4
    return np.where(wrong, np.nan, east), np.where(wrong, np.nan, north)


def beside(x: Floats, bounds: Bounds | None, crs: pyproj.CRS | None) -> Floats:
    """Longitudes in the range that the terrain uses. Any other x stays as it is."""
    return x if bounds is None else nearest_turn(x, (bounds[0] + bounds[2]) / 2, full_turn(crs))
