"""The hillshade under a map, with a tint for height."""

import math
from typing import Any

import numpy as np
from affine import Affine
from matplotlib.colors import LinearSegmentedColormap
from scipy import ndimage

from orograph.export.pictures.sheet import Sheet
from orograph.surface.grid import Grid
from orograph.surface.ground import Floats
from orograph.surface.tin import Tin
from orograph.surface.tin_raster import rasterise

_TINT = LinearSegmentedColormap.from_list(
    "height", ["#b9d4b4", "#d9e4c2", "#f3eecd", "#ecd9b4", "#e6cbb4", "#faf3ee"]
)
_SHADOW, _LIGHT = (0.10, 0.13, 0.24), (1.0, 0.99, 0.94)
# Azimuths and weights: mostly from the north-west, with enough from its sides to show every slope.
_LAMPS = ((315, 0.6), (270, 0.2), (0, 0.2))


def draw_relief(sheet: Sheet, surface: Grid | Tin, *, tinted: bool) -> None:
    """Lay light and shadow over whatever fills the map, and under its lines."""
    z = heights_on(sheet, surface)
    valid = ~np.isnan(z)
    if not valid.any():
        return
    west, south, east, north = sheet.window
    place = {"extent": (west, east, south, north), "aspect": "auto", "interpolation": "none"}
    light = hillshade(z, sheet.metres_per_inch / sheet.figure.dpi)
    veil = np.empty((*z.shape, 4), np.float32)
    veil[..., :3] = np.where(light[..., None] < 0, _SHADOW, _LIGHT)
    veil[..., 3] = np.abs(light) * np.where(light < 0, 0.56, 0.66)
    low, high = float(np.nanmin(z)), float(np.nanmax(z))
    if tinted:
        under = _TINT(((z - low) / (high - low or 1)).astype(np.float32))[..., :3]
        veil[..., :3] = under + veil[..., 3:] * (veil[..., :3] - under)
        veil[..., 3] = valid
        if high - low > 1e-6:
            sheet.add_height_ramp(_TINT, low, high)
    sheet.axes.imshow((veil * 255).round().astype(np.uint8), zorder=1.5, **place)


def hillshade(z: Floats, pixel: float) -> Floats:
    """Light from -1 to 1 on a north-up grid of square cells: 0 on level ground and in voids.

    Slopes are stretched until the steeper ones have good contrast, so that a plain shows its banks.
    """
    if min(z.shape) < 2:
        return np.zeros(z.shape)
    south, east = (np.nan_to_num(slope) for slope in np.gradient(z, pixel))
    slopes = np.hypot(south, east)[::3, ::3]
    slopes = slopes[slopes > 1e-9]
    stretch = np.clip(0.7 / np.quantile(slopes, 0.9), 0.5, 30) if len(slopes) else 1.0
    south, east = south * stretch, east * stretch
    to_east = sum(weight * math.sin(math.radians(azimuth)) for azimuth, weight in _LAMPS)
    to_north = sum(weight * math.cos(math.radians(azimuth)) for azimuth, weight in _LAMPS)
    # Lambert's law for a sun 45 degrees high, relative to level ground.
    lit = (1 - east * to_east + south * to_north) / np.sqrt(1 + east**2 + south**2)
    return np.asarray(np.tanh(np.where(lit > 1, 2.4, 1.25) * (lit - 1)) * ~np.isnan(z))


def heights_on(sheet: Sheet, surface: Grid | Tin) -> Floats:
    """The height at each pixel of the map, or NaN."""
    rows, columns = sheet.pixels
    west, south, east, north = sheet.window
    pixels = Affine((east - west) / columns, 0, west, 0, (south - north) / rows, north)
    if isinstance(surface, Tin):
        return rasterise(surface.points, surface.triangles, pixels, rows, columns)
    to_cells = ~surface.transform @ pixels
    z, to_cells = _coarsened(*_cropped(surface.z, to_cells, rows, columns))
    void = np.isnan(z)
    if void.all():
        return np.full((rows, columns), np.nan)
    if void.any():
        # A spline would spread each void, so they borrow the nearest height for now.
        z = z[tuple(ndimage.distance_transform_edt(void, None, False, True))]
    a, b, c, d, e, f = (Affine.translation(-0.5, -0.5) @ to_cells @ Affine.translation(0.5, 0.5))[
        :6
    ]

    def resampled(cells: Any, **how: Any) -> Any:
        return ndimage.affine_transform(cells, [[e, d], [b, a]], (f, c), (rows, columns), **how)

    # A spline through the heights would ring at a bank, and one that they only steer would blur.
    controls = (z + ndimage.spline_filter(z, order=2, mode="nearest")) / 2
    heights = resampled(controls, order=2, prefilter=False, mode="nearest")
    heights[resampled(void.view(np.uint8), order=0, mode="grid-constant", cval=1) > 0] = np.nan
    return np.asarray(heights)


def _cropped(z: Floats, to_cells: Affine, rows: int, columns: int) -> tuple[Floats, Affine]:
    corners = np.array([to_cells @ (x, y) for x in (0, columns) for y in (0, rows)])
    last = np.subtract(z.shape[::-1], 1)
    left, top = np.clip(corners.min(axis=0) - 2, 0, last).astype(int).tolist()
    right, bottom = np.clip(corners.max(axis=0) + 2, 0, last).astype(int).tolist()
    return z[top : bottom + 1, left : right + 1], Affine.translation(-left, -top) @ to_cells


def _coarsened(z: Floats, to_cells: Affine) -> tuple[Floats, Affine]:
    """Average blocks of cells that are smaller than a pixel, which would only add noise."""
    size = int(math.sqrt(abs(to_cells.determinant)) + 0.25)
    if size < 2:
        return z, to_cells
    starts = np.arange(0, z.shape[1], size)
    means = np.full((math.ceil(len(z) / size), len(starts)), np.nan)
    for row, mean in enumerate(means):
        band = z[row * size : (row + 1) * size]
        count = np.add.reduceat((~np.isnan(band)).sum(axis=0), starts)
        np.divide(np.add.reduceat(np.nansum(band, axis=0), starts), count, mean, where=count > 0)
    return means, Affine.scale(1 / size) @ to_cells
