"""Longitudes that differ by whole turns name one meridian."""

import math

import numpy as np
import pyproj

from orograph.errors import InputError, argument
from orograph.surface.ground import Bounds, Floats, horizontal_crs, is_angular


def full_turn(crs: pyproj.CRS | None) -> float:
    """360 degrees in the unit of an angular CRS, and 0 for any other."""
    if crs is None or not is_angular(crs):
        return 0.0
    return round(2 * math.pi / horizontal_crs(crs).axis_info[0].unit_conversion_factor, 9)


def gather(longitudes: Floats, turn: float) -> Floats:
    """Move longitudes by whole turns so that they leave out their widest gap, not span it."""
    if not turn or np.ptp(longitudes) <= turn / 2:
        return longitudes
    ordered = np.unique(longitudes)
    gaps = np.diff(ordered)
    # The margin leaves data from all round the world as they are.
    if gaps.max() <= 1.5 * (turn - np.ptp(ordered)) or gaps.max() < turn / 12:
        return longitudes
    shifted = np.where(longitudes <= ordered[gaps.argmax()], longitudes + turn, longitudes)
    return shifted - turn if shifted.max() > turn else shifted


def nearest_turn(longitudes: Floats, middle: float, turn: float) -> Floats:
    """Move each longitude by whole turns to within half a turn of `middle`."""
    return longitudes + turn * np.rint((middle - longitudes) / turn) if turn else longitudes


def place_window(bounds: Bounds, extent: Bounds, turn: float) -> Bounds:
    """`bounds` with west below east, in the range of longitudes that the data use."""
    west, south, east, north = bounds
    if west > east:
        east += turn
    if west >= east:
        raise InputError(
            f"In {argument('bounds')}, west ({west:g}) must be less than east. "
            "Give them as west,south,east,north."
        )
    if turn:
        shift = turn * round((extent[0] + extent[2] - west - east) / 2 / turn)
        west, east = west + shift, east + shift
    return west, south, east, north


def missed(bounds: Bounds, extent: Bounds, name: str) -> InputError:
    """The error for a window that holds no data."""
    window, data = (",".join(f"{edge:.10g}" for edge in box) for box in (bounds, extent))
    return InputError(
        f"{argument('bounds')} {window} holds nothing of {name}, which covers {data}. "
        "Give west,south,east,north in those coordinates."
    )
