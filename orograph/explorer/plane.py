"""Lays any terrain on the web map's world, which has no base map to match.

The terrain is drawn as it lies in its own coordinates, stretched so that a metre is as long in
every direction at its middle. It fills one tile beside the equator, where the web map's projection
is true to 0.002%. So no CRS, another planet, a pole and the antimeridian need nothing special.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from affine import Affine

from orograph.errors import InputError
from orograph.surface.ground import Bounds, Ground

HOME_ZOOM = 10  # at which the terrain fills one tile


class MapTile(NamedTuple):
    """A tile of the web map: one of 2^zoom by 2^zoom."""

    zoom: int
    column: int
    row: int

    @property
    def level(self) -> int:
        """How many times the terrain's square has been halved to make it."""
        return self.zoom - HOME_ZOOM


HOME = MapTile(HOME_ZOOM, 2 ** (HOME_ZOOM - 1), 2 ** (HOME_ZOOM - 1))


class Plane:
    """`to_world` takes the terrain's coordinates to the world, which runs from 0 to 1, y down."""

    def __init__(self, properties: Mapping[str, Any]) -> None:
        west, south, east, north = (properties[key] for key in ("min_x", "min_y", "max_x", "max_y"))
        self.bounds: Bounds = (west, south, east, north)
        self.ground = Ground(properties["crs"], self.bounds)
        width, height = east - west, north - south
        u, v = self.ground.local([west, east, west], [south, south, north])
        along_x, along_y = np.array([u[1:] - u[0], v[1:] - v[0]]).T / [[width], [height]]
        self.to_metres = Affine(along_x[0], along_y[0], 0, along_x[1], along_y[1], 0)
        left, bottom, right, top = bounds_through(self.to_metres, self.bounds)
        self.side = max(right - left, top - bottom)  # of its square, in metres
        self.coverage = min(properties["area"] / self.side**2, 1.0)
        self.to_world = (
            Affine.scale(0.5**HOME_ZOOM)
            @ Affine.translation(HOME.column + 0.5, HOME.row + 0.5)
            @ Affine.scale(1 / self.side, -1 / self.side)
            @ Affine.translation(-(left + right) / 2, -(bottom + top) / 2)
            @ self.to_metres
        )

    def from_pixels(self, tile: MapTile, size: int) -> Affine:
        """The map from a tile of `size` pixels a side to the terrain's coordinates."""
        if not (0 <= tile.zoom <= 30 and max(tile.column, tile.row) < 2**tile.zoom):
            raise InputError(f"There is no tile {tile.zoom}/{tile.column}/{tile.row}.")
        corner = Affine.scale(0.5**tile.zoom) @ Affine.translation(tile.column, tile.row)
        return inverse(self.to_world) @ corner @ Affine.scale(1 / size)

    def stretches(self) -> list[float]:
        """True metres in one of the plane's, along x, at even steps from south to north."""
        west, south, east, north = self.bounds
        x, y, step = (west + east) / 2, np.linspace(south, north, 65), (east - west) / 1000
        drawn = step * np.hypot(self.to_metres.a, self.to_metres.d)
        return list(map(float, self.ground.distance(x, y, x + step, y) / drawn))


def inverse(transform: Affine) -> Affine:
    """The inverse, however small the determinant."""
    return Affine(*np.linalg.inv(np.reshape(tuple(transform), (3, 3)))[:2].ravel().tolist())


def bounds_through(transform: Affine, bounds: Bounds) -> Bounds:
    """The bounds of a rectangle's image."""
    x, y = zip(*(transform @ (x, y) for x in bounds[::2] for y in bounds[1::2]), strict=True)
    return min(x), min(y), max(x), max(y)
