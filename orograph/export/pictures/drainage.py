"""The map of streams, divides and the land that drains to each outlet."""

import numpy as np
import shapely

from orograph.export.layer import Shapes, floats, parse_wkb
from orograph.export.pictures import marks
from orograph.export.pictures.marks import BLUE, Symbol
from orograph.export.pictures.sheet import Sheet, area_text, round_below
from orograph.export.pictures.thinning import ids
from orograph.graphdb.terrain import StoredTerrain
from orograph.surface.ground import Floats

# Inches of line that a square inch has room for.
_STREAM_DENSITY, _DIVIDE_DENSITY = 4.0, 1.8
_MOST_BASINS = 25
_STREAM, _DIVIDE = (0.35, 3.6), (0.35, 1.3)  # the thinnest and thickest lines, in points
_BROWN = "#7a4526"
_OUTLET = Symbol("Outlet", "o", "white", "#0d3f78", 9, 5)
_BASIN = Symbol("Closed basin", "v", "#0d3f78", "white", 7.5, 4)


def draw_drainage(sheet: Sheet, terrain: StoredTerrain, detail: float) -> None:
    """Streams by drainage area and divides by dispersal area, over a colour for each outlet."""
    reaches = terrain.table("Reach", ["id", "area", "length", "outlet", "wkb"])
    lines, area = parse_wkb(reaches["wkb"]), floats(reaches["area"])
    shown = _largest(sheet, lines, area, _STREAM_DENSITY * detail)
    marks.draw_lines(sheet, lines[shown], marks.widths(area[shown], *_STREAM), BLUE, 3)
    sheet.subject = "drainage"
    sheet.note = "No stream is stored here. A smaller --min-area at ingest would give some."
    if shown.any():
        least, most = max(area[shown].min(), 1e-9), area[shown].max()
        keys = np.unique([round_below(most), *np.minimum([round_below(least * 2.5)], most)])
        for key, width in zip(keys, marks.widths(np.append(keys, most), *_STREAM), strict=False):
            label = f"Stream of {area_text(key)}" if key == keys[0] else area_text(key)
            marks.line_key(sheet, label, BLUE, width)
        sheet.note = (
            f"Streams that drain {area_text(least)} or more, and the main divides. "
            "Lines widen with drainage and dispersal area."
        )
    _draw_divides(sheet, terrain, detail)
    outlet = ids(reaches["outlet"])
    outlets = terrain.table("Outlet", ["id", "x", "y", "area"])
    is_wide = floats(outlets["area"]) * detail >= (0.5 * sheet.metres_per_inch) ** 2
    outlets = outlets.filter(is_wide & np.isin(ids(outlets["id"]), outlet[shown]))
    marks.draw_symbols(sheet, _OUTLET, *(floats(outlets[name]) for name in ("x", "y", "area")))
    _draw_basins(sheet, terrain, detail)
    catchments = terrain.table("Catchment", ["reach", "wkb"])
    of_catchment = outlet[np.searchsorted(ids(reaches["id"]), ids(catchments["reach"]))]
    coloured = np.isin(of_catchment, ids(outlets["id"]))
    _fill_by_outlet(sheet, parse_wkb(catchments["wkb"].filter(coloured)), of_catchment[coloured])


def _largest(sheet: Sheet, lines: Shapes, area: Floats, density: float) -> np.ndarray:
    """Flag the lines in view, from the greatest area down, until they fill the room."""
    seen = np.flatnonzero(marks.in_view(sheet, lines))
    seen = seen[np.argsort(-area[seen], kind="stable")]
    inches = shapely.length(shapely.clip_by_rect(lines[seen], *sheet.window))
    inches /= sheet.units_per_pixel * sheet.figure.dpi
    shown = np.zeros(len(lines), np.bool_)
    shown[seen[np.cumsum(inches) - inches < density * sheet.width * sheet.height]] = True
    return shown


def _draw_divides(sheet: Sheet, terrain: StoredTerrain, detail: float) -> None:
    divides = terrain.table("Divide", ["dispersal_area", "wkb"])
    lines, area = parse_wkb(divides["wkb"]), floats(divides["dispersal_area"])
    shown = _largest(sheet, lines, area, _DIVIDE_DENSITY * detail)
    marks.draw_lines(sheet, lines[shown], marks.widths(area[shown], *_DIVIDE), _BROWN, 2)
    if shown.any():
        marks.line_key(sheet, "Divide", _BROWN, 0.9)


def _draw_basins(sheet: Sheet, terrain: StoredTerrain, detail: float) -> None:
    """Mark the lowest points of the depressions whose water would be wide enough to see."""
    names = ["x", "y", "depression_area", "depression_volume"]
    basins = terrain.table("Basin", ["id", "depression", *names])
    x, y, area, volume = (floats(basins[name]) for name in names)
    wanted = (ids(basins["id"]) == ids(basins["depression"])) & sheet.holds(x, y)
    wanted &= area * detail >= (0.15 * sheet.metres_per_inch) ** 2
    order = np.flatnonzero(wanted)[np.argsort(-volume[wanted], kind="stable")]
    largest = order[: int(min(len(order), _MOST_BASINS * detail))]
    marks.draw_symbols(sheet, _BASIN, x[largest], y[largest], volume[largest])


def _fill_by_outlet(sheet: Sheet, catchments: Shapes, outlet: np.ndarray) -> None:
    shown = marks.in_view(sheet, catchments)
    catchments, outlet = catchments[shown], outlet[shown]
    one, other = shapely.STRtree(catchments).query(catchments)
    apart = outlet[one] != outlet[other]
    colours = marks.colour_apart(outlet, outlet[one[apart]], outlet[other[apart]])
    marks.fill_areas(sheet, catchments, colours, "Land of one outlet")
