"""Four maps of a TIN on one page: slope, curvature, roughness and the multifield measure."""

import warnings
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from affine import Affine

from orograph.export.pictures.sheet import FAINT, PAPER, STYLE, add_heading, new_page
from orograph.extract.morphometry import Morphometry
from orograph.ingest import default_name
from orograph.surface.ground import Floats
from orograph.surface.tin_raster import rasterise

_PIXELS = 1600
# In inches: the side of a map, the left margin, the gap between maps, and the room above and below.
_SIDE, _LEFT, _GAP, _ABOVE, _BELOW = 4.5, 0.42, 0.28, 0.3, 0.55


def draw_measures(measures: Morphometry, path: Path) -> None:
    """Draw the maps, north up. The most extreme values share the last colour."""
    tin = measures.tin
    west, south, east, north = tin.bounds
    across, up = (float(np.ptp(axis)) for axis in tin.ground.local([west, east], [south, north]))
    width, height = (max(_SIDE * side / max(across, up), 0.1) for side in (across, up))
    row_height = _ABOVE + height + _BELOW
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = new_page(_PIXELS, 2 * row_height + 0.85)
        note = f"{len(tin.points):,} vertices over {across:,.0f} m by {up:,.0f} m"
        add_heading(figure, default_name(tin) or "TIN", "Morphometry", note)
        rows, columns = round(height * figure.dpi), round(width * figure.dpi)
        pixels = Affine((east - west) / columns, 0, west, 0, (south - north) / rows, north)

        def image(xy: Floats, values: Floats, triangles: Any) -> Floats:
            return rasterise(np.column_stack([xy, values]), triangles, pixels, rows, columns)

        # For one value all over a triangle, each gets corners of its own.
        xy, own = tin.points[:, :2], np.arange(tin.triangles.size).reshape(-1, 3)
        slope = image(xy[tin.triangles.ravel()], measures.triangle_slope.repeat(3), own)
        curvature, roughness, multifield = (
            image(xy, values, tin.triangles)
            for values in (measures.curvature, measures.roughness, measures.multifield)
        )
        maps = (
            ("Slope, degrees", slope, "YlOrBr"),
            ("Concentrated curvature, radians", curvature, "RdBu_r"),
            ("Roughness, m", roughness, "Purples"),
            (f"Multifield measure of {', '.join(measures.fields)[:48]}", multifield, "YlGnBu"),
        )
        inches = np.tile(figure.get_size_inches(), 2)
        for number, (title, values, colours) in enumerate(maps):
            left = _LEFT + number % 2 * (_SIDE + _GAP)
            bottom = _BELOW + (number < 2) * row_height
            axes = figure.add_axes(tuple((left, bottom, width, height) / inches))
            axes.set(xticks=[], yticks=[], facecolor=PAPER)
            axes.set_title(title, loc="left", size=10)
            limits = _limits(values, signed=values is curvature)
            shown = axes.imshow(values, colours, aspect="auto", interpolation="none", **limits)
            ramp = figure.add_axes(tuple((left, bottom - 0.2, 2.6, 0.09) / inches))
            figure.colorbar(shown, ramp, orientation="horizontal").outline.set_edgecolor(FAINT)
            ramp.locator_params(nbins=4)
        figure.savefig(path, format=path.suffix.lower()[1:])


def _limits(values: Floats, *, signed: bool) -> dict[str, Any]:
    sizes = np.abs(values[~np.isnan(values)])
    high = float(np.quantile(sizes, 0.9 if signed else 0.98)) if sizes.size else 0.0
    high = max(high, 1e-9)
    return {"vmin": -high if signed else 0.0, "vmax": high}
