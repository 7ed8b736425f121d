"""The user's choices for reading, checked once."""

import math
import re
from typing import Any, NamedTuple

import pyproj

from orograph.errors import InputError, argument
from orograph.ingest.values.lengths import METRES, length_in
from orograph.surface.ground import Bounds, as_crs


class Options(NamedTuple):
    """The keywords of `read`. None leaves the matter to the file."""

    crs: pyproj.CRS | None = None
    z_unit: str | None = None
    nodata: float | None = None
    band: int | str | None = None
    bounds: Bounds | None = None
    classes: Any = None
    max_edge: float | None = None
    cell_size: float | None = None
    z_direction: str | None = None
    is_plain: bool | None = None  # the values are no heights, and so are taken as they are

    def refuse(self, names: str, reason: str) -> None:
        """Raise InputError if any of the options in `names` was given."""
        for name in names.split():
            if getattr(self, name) is not None:
                raise InputError(f"{argument(name)} {reason}. Leave it out.")


def check_options(
    crs: Any, z_unit: Any, nodata: Any, band: Any, bounds: Any, z_direction: Any = None
) -> Options:
    """These options in their own types, though given as text."""
    unit = None if z_unit is None else getattr(length_in(str(z_unit)), "name", "")
    if unit is not None and unit not in METRES:
        raise InputError(f"{argument('z_unit')} must be m, ft, us-ft or km, not {z_unit!r}.")
    direction = None if z_direction is None else str(z_direction).strip().lower()
    if direction not in (None, "up", "down"):
        raise InputError(
            f"{argument('z_direction')} must be up, for heights, or down, for depths; "
            f"not {z_direction!r}."
        )
    try:
        nodata = None if nodata is None else float(nodata)
    except (TypeError, ValueError):
        raise InputError(f"{argument('nodata')} must be a number or nan, not {nodata!r}.") from None
    if band is not None:
        band = int(band) if str(band).isdecimal() else str(band)
    window = None if bounds is None else _as_bounds(bounds)
    return Options(as_crs(crs), unit, nodata, band, window, z_direction=direction)


def _as_bounds(given: Any) -> Bounds:
    edges = re.split(r"[,;\s]+", given.strip()) if isinstance(given, str) else given
    try:
        west, south, east, north = map(float, edges)
    except (TypeError, ValueError):
        west = south = east = north = math.nan
    # West may exceed east, across the antimeridian.
    if not (math.isfinite(west + south + east + north) and south < north and west != east):
        raise InputError(
            f"{argument('bounds')} must be west,south,east,north in the coordinates of the data, "
            f"not {given!r}."
        )
    return west, south, east, north
