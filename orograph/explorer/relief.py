"""Picture tiles: shaded relief with a tint for height, and the heights themselves for 3D."""

import io
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor

from orograph.explorer.heights import Heights
from orograph.explorer.plane import HOME, MapTile, Plane, bounds_through
from orograph.surface.shading import SEA, TINTS, light_on, stretch_of, veil

SIZE = 512
ELEVATION_SIZE = 256
ELEVATION_SPAN = 4000  # an elevation tile runs from 0 at the lowest height to this at the greatest

_STEPS = 255  # of height and of light, in the table of colours


class Relief:
    """Contrast and tints are set once, from the whole terrain, so that tiles meet with no seam."""

    def __init__(self, heights: Heights, plane: Plane, low: float, high: float) -> None:
        self._heights, self._plane = heights, plane
        self._low, self._range = low, (high - low) or 1.0
        pixels = plane.from_pixels(HOME, SIZE)
        z = heights.sample(pixels, SIZE)
        z[heights.sea(pixels, SIZE)] = np.nan
        rows, columns = np.nonzero(~np.isnan(z))
        land, self._frame = np.array([low, high]), bounds_through(plane.to_world, plane.bounds)
        if len(rows):
            land, frame = (
                z[rows, columns],
                (int(columns.min()), int(rows.min()), int(columns.max()) + 1, int(rows.max()) + 1),
            )
            self._frame = bounds_through(plane.to_world @ pixels, frame)
        self._stretch = stretch_of(*np.gradient(z, plane.side / SIZE))
        # Halfway between even steps and equal areas: a plain gets some tints, and a summit too.
        shares = np.linspace(0.002, 0.998, len(TINTS))
        by_area = np.quantile(land, shares)
        self._stops = (by_area + np.linspace(by_area[0], by_area[-1], len(TINTS))) / 2
        self._colours = _colour_table()

    def describe(self) -> dict[str, Any]:
        """Its tints, where in the world the land is, and an exaggeration that suits it."""
        tints = zip(self._stops.tolist(), TINTS, strict=True)
        fitting = min(self._stretch, 0.11 * self._plane.side / self._range)
        return {
            "tints": [{"z": z, "colour": colour} for z, colour in tints],
            "land": self._frame,
            "exaggeration": max(fitting, min(0.3 * self._plane.side / self._range, 1.0)),
            "elevation_unit": self._range / ELEVATION_SPAN,
        }

    def shaded(self, tile: MapTile) -> bytes:
        """A PNG of the land, lit from the north-west, and clear where there is no data."""
        pixels = self._plane.from_pixels(tile, SIZE)
        # Slopes steepen as detail appears, so their stretch eases off.
        stretch = 0.85 ** min(max(tile.level, 0), 3) * self._stretch
        scale = stretch * SIZE * 2.0**tile.level / self._plane.side
        z, light = self._heights.lit(pixels, SIZE, partial(light_on, scale))
        tint = np.interp(z, self._stops, np.linspace(0, _STEPS - 1, len(TINTS)))
        sea = self._heights.sea(pixels, SIZE)
        tint[sea] = _STEPS
        light[sea] *= 0.35
        shade = ((np.nan_to_num(light) + 1) * (_STEPS / 2)).astype(np.intp)
        picture = self._colours[np.nan_to_num(tint).astype(np.intp), shade]
        picture[np.isnan(z)] = 0
        return _png(picture.view(np.uint8).reshape(SIZE, SIZE, 4))

    def elevation(self, tile: MapTile) -> bytes:
        """A PNG in Terrarium's encoding. Voids lie at the lowest height."""
        z = self._heights.sample(self._plane.from_pixels(tile, ELEVATION_SIZE), ELEVATION_SIZE)
        share = np.clip(np.nan_to_num((z - self._low) / self._range), 0, 1)
        code = np.round((share * ELEVATION_SPAN + 32768) * 256).astype(">u4")
        return _png(code.view(np.uint8).reshape(*z.shape, 4)[..., 1:])


def _colour_table() -> NDArray[np.uint32]:
    """RGBA for each step of height, then for the sea, under each step of light."""
    *tints, sea = (np.array(ImageColor.getrgb(colour)) / 255 for colour in (*TINTS, SEA))
    steps = np.linspace(0, len(tints) - 1, _STEPS)
    land = np.column_stack([np.interp(steps, range(len(tints)), b) for b in np.transpose(tints)])
    light = np.tile(np.linspace(-1, 1, _STEPS + 1), (_STEPS + 1, 1))
    table = (255 * veil(light, np.vstack([land, sea])[:, None])).round().astype(np.uint8)
    return table.view(np.uint32)[..., 0]


def _png(pixels: NDArray[np.uint8]) -> bytes:
    # Over loopback, compressing takes longer than sending.
    stream = io.BytesIO()
    Image.fromarray(np.ascontiguousarray(pixels)).save(stream, "PNG", compress_level=0)
    return stream.getvalue()
