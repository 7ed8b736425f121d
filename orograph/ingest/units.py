"""The unit of heights and the CRS: what the user says, else the file, else a stated assumption."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import pyproj

from orograph.errors import InputError
from orograph.ingest.names import words_of
from orograph.surface.ground import Bounds, horizontal_crs, is_angular

METRES = {
    "m": 1.0,
    "ft": 0.3048,
    "us-ft": 1200 / 3937,
    "km": 1000.0,
    "dm": 0.1,
    "cm": 0.01,
    "mm": 0.001,
    "fathom": 1.8288,
}
_SPELLINGS = {
    "us-ft": r"(us ?(survey )?|survey )(ft|foot|feet)|(ft|foot|feet) ?us|usft",
    "ft": r"ft|foot|feet",
    "km": r"km|kilomet(er|re)s?",
    "dm": r"dm|decimet(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "mm": r"mm|millimet(er|re)s?",
    "fathom": r"fathoms?",
    "m": r"m|met(er|re|ro)s?|masl|mamsl|gpm",
}

# Recorded, but too ordinary to warn of.
METRES_ASSUMED = "The heights have no stated unit, and were taken as metres (--z-unit)."


@dataclass
class Frame:
    """What a file says of its coordinates and heights. `name` is how messages call it."""

    name: str
    crs: pyproj.CRS | None = None
    z_unit: str | None = None
    in_degrees: bool = False
    is_depth: bool = False
    notes: list[str] = field(default_factory=list)


def notes_of(frames: Sequence[Frame]) -> list[str]:
    """What was assumed of all the files, with nothing said twice."""
    return list(dict.fromkeys(note for frame in frames for note in frame.notes))


def unit_named(text: str | None) -> str | None:
    """The unit of length that `text` mentions, as a key of METRES."""
    words = " ".join(words_of(text or ""))
    return next((unit for unit, p in _SPELLINGS.items() if re.search(rf"\b({p})\b", words)), None)


def plane_in(unit: str | None) -> pyproj.CRS | None:
    """A CRS that says only in which unit x and y are. Metres need none."""
    if unit is None or unit == "m":
        return None
    return pyproj.CRS(f'LOCAL_CS["Unknown, in {unit}",UNIT["{unit}",{METRES[unit]!r}]]')


def shared_crs(frames: Sequence[Frame], given: pyproj.CRS | None) -> pyproj.CRS | None:
    """The one CRS of some files, unless the user gives another. None if nothing says."""
    stated = [(frame, frame.crs) for frame in frames if frame.crs is not None]
    if given is not None:
        if not is_angular(given) and any(frame.in_degrees for frame in frames):
            raise InputError(
                f"The coordinates of {frames[0].name} are named longitude and latitude, but "
                f"{given.name} is a projection. --crs reprojects nothing: leave it out, or rename "
                "the coordinates x and y."
            )
        for frame, crs in stated:
            if not _same_plane(crs, given):
                frame.notes.append(
                    f"The file's CRS, {crs.name}, was replaced by {given.name}. "
                    "Nothing was reprojected."
                )
        return given
    if not stated:
        if not any(frame.in_degrees for frame in frames):
            return None
        frames[0].notes.append(
            "The coordinates are longitude and latitude with no stated datum, and were taken as "
            "WGS 84. Give --crs if they are on another datum or planet."
        )
        return pyproj.CRS("EPSG:4326")
    first, shared = stated[0]
    for frame in frames:
        if frame.crs is None:
            frame.notes.append(f"{frame.name} has no CRS, and was given that of {first.name}.")
        elif not _same_plane(frame.crs, shared):
            raise InputError(
                f"{first.name} is in {shared.name}, but {frame.name} is in {frame.crs.name}. "
                "Reproject them to one CRS, or give --crs if a file is mislabelled."
            )
    return shared


def guess_crs(frame: Frame, bounds: Bounds, spacing: float, relief: float) -> pyproj.CRS | None:
    """Tell degrees from metres where nothing says: as metres, degrees make a terrain a needle."""
    west, south, east, north = bounds
    could_be_degrees = max(-west, east) <= 361 and max(-south, north) <= 90.001
    could_be_swapped = max(-south, north) <= 361 and max(-west, east) <= 90.001
    steepness = relief / max(east - west, north - south, spacing, 1e-12)
    if max(abs(west), min(abs(south), abs(north))) <= spacing and east < 350:
        # Flumes and made-up terrains have a corner at the origin, where the Earth has only sea.
        is_needle = spacing < 1 and steepness > 500
    else:
        is_world = east - west > 350 and north - south > 100
        is_needle = (spacing < 1 or is_world) and steepness > (3 if spacing <= 0.25 else 20)
    if is_needle and could_be_swapped and not could_be_degrees:
        raise InputError(
            f"{frame.name} has no CRS, and its x looks like latitude and its y like longitude. "
            "If it is text, add a header line such as 'lat lon z'. Otherwise give --crs."
        )
    if is_needle and could_be_degrees:
        frame.notes.append(
            "There is no CRS. The coordinates look like longitude and latitude, and were taken as "
            "WGS 84. Give --crs if they are not."
        )
        return pyproj.CRS("EPSG:4326")
    frame.notes.append(
        "There is no CRS, so x and y were taken as metres. Give --crs to place the terrain"
        + (", or --crs EPSG:4326 if they are degrees." if could_be_degrees else ".")
    )
    return None


def height_unit(frame: Frame, crs: pyproj.CRS | None, given: str | None) -> tuple[str, float]:
    """The unit of a file's values, and the factor that makes them heights in metres."""
    axes = [axis for each in (crs, frame.crs) if each is not None for axis in each.axis_info]
    vertical = next((axis for axis in axes if axis.direction in ("up", "down")), None)
    sign = 1.0
    if frame.is_depth or (vertical is not None and vertical.direction == "down"):
        frame.notes.append("The values are depths, and were negated to give heights.")
        sign = -1.0
    if unit := given or unit_named(frame.z_unit):
        return unit, sign * METRES[unit]
    if vertical is not None:
        factor = vertical.unit_conversion_factor
        return _unit_of(factor) or vertical.unit_name, sign * factor
    if frame.z_unit and frame.z_unit.lower() not in ("unknown", "unspecified", "none", "1"):
        frame.notes.append(
            f"The values are in {frame.z_unit[:40]!r}, which is no known unit of length. "
            "Check that they are heights, and give --z-unit."
        )
    if crs is not None and axes and not is_angular(crs):
        unit = _unit_of(axes[0].unit_conversion_factor)
        if unit in ("ft", "us-ft"):
            frame.notes.append(
                f"The heights have no stated unit, and were taken as feet ({unit}), like x and y. "
                "Give --z-unit m if they are metres."
            )
            return unit, sign * METRES[unit]
    frame.notes.append(METRES_ASSUMED)
    return "m", sign


def doubt_heights(frame: Frame, crs: pyproj.CRS | None, lowest: float, highest: float) -> None:
    """Note heights that the Earth does not have, which come of a wrong unit or of voids."""
    if crs is not None and is_on_earth(crs) and (lowest < -11_500 or highest > 9_000):
        frame.notes.append(
            f"The heights run from {lowest:g} to {highest:g} m, beyond any on Earth. "
            "Give --z-unit if the unit is wrong, or --nodata if one of these marks a void."
        )


def is_on_earth(crs: pyproj.CRS) -> bool:
    """Whether the ellipsoid of `crs` is of the Earth's size."""
    ellipsoid = horizontal_crs(crs).ellipsoid
    return ellipsoid is not None and abs(ellipsoid.semi_major_metre - 6.37e6) < 5e4


def degrees_crs(plane: pyproj.CRS) -> pyproj.CRS | None:
    """What a user's longitude and latitude mean: WGS 84 on Earth, and else the planet's own."""
    if plane.geodetic_crs is None:
        return None
    return pyproj.CRS("EPSG:4326") if is_on_earth(plane) else plane.geodetic_crs


def _unit_of(factor: float) -> str | None:
    return next((unit for unit, size in METRES.items() if abs(factor / size - 1) < 1e-7), None)


def _same_plane(one: pyproj.CRS, other: pyproj.CRS) -> bool:
    one, other = horizontal_crs(one), horizontal_crs(other)
    if one.equals(other, ignore_axis_order=True):
        return True
    # The .prj of a CRS spells it differently from its GeoTIFF keys.
    code = one.to_authority()
    return code is not None and code == other.to_authority()
