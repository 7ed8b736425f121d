"""The two doors: a `Grid` or a `Tin` becomes chunks, and chunks become one again."""

import json
from collections.abc import Mapping
from typing import Any

from orograph.graphdb.surfaces.grids import pack_grid, unpack_grid
from orograph.graphdb.surfaces.layout import Fetch, Packer, SurfaceLayout
from orograph.graphdb.surfaces.tiles import Cells
from orograph.graphdb.surfaces.tins import pack_tin, unpack_tin
from orograph.ingest.values.options import check_options
from orograph.surface import Grid, Tin
from orograph.surface.grid import Orientation
from orograph.surface.ground import as_crs
from orograph.surface.longitudes import full_turn, missed, place_window
from orograph.surface.tiles import Tiling
from orograph.types import Window


def pack(
    surface: Grid | Tin | Tiling,
    rasters: Mapping[str, Cells | str],
    orientation: Orientation | None = None,
) -> Packer:
    """Compress a surface, and the rasters that go with a grid. Tiles need an `orientation`."""
    packer = Packer()
    if isinstance(surface, Tin):
        pack_tin(surface, packer)
    else:
        turn = surface.orientation if isinstance(surface, Grid) else orientation or Orientation()
        pack_grid(Tiling.of(surface), rasters, turn, packer)
    return packer


def unpack(
    layout: SurfaceLayout, fetch: Fetch, properties: Mapping[str, Any], bounds: Window | None
) -> Grid | Tin:
    """The surface of the `Terrain` with these properties, or a window of it."""
    extent = (properties["min_x"], properties["min_y"], properties["max_x"], properties["max_y"])
    window = given = check_options(None, None, None, None, bounds).bounds
    if given is not None:
        window = place_window(given, extent, full_turn(as_crs(properties["crs"])))
    origin = {
        "crs": properties["crs"],
        "source": properties["source"],
        "source_z_unit": properties["z_unit"],
        "assumptions": properties["assumptions"].split("\n") if properties["assumptions"] else [],
    }
    surface: Grid | Tin | None
    if "tin" in layout.layers:
        surface = unpack_tin(layout, window, fetch, **origin)
    else:
        surface = unpack_grid(layout, properties, window, fetch, **origin)
    if surface is None:
        raise missed(given or extent, extent, f"the terrain {properties['terrain']!r}")
    surface.read_options = json.loads(properties["read_options"])
    if given is not None:
        surface.read_options["bounds"] = given
    return surface
