"""A `Grid` and its rasters as layers of tiles, and any window of it back again."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from affine import Affine

from orograph.graphdb.surfaces.heights import pack_heights, read_heights
from orograph.graphdb.surfaces.layout import ChunkRun, Fetch, Packer, SurfaceLayout
from orograph.graphdb.surfaces.tiles import Cells, compress, cut, raster_layer, read_tiles
from orograph.graphdb.surfaces.windows import CellSpan, keep_chunks, kept_chunks, on_windows
from orograph.surface.grid import Grid, Orientation
from orograph.surface.ground import Bounds
from orograph.surface.tiles import Tiling

# The flow direction of a void, and so of the sea where there is a height.
_NO_DIRECTION = 255


def pack_grid(
    tiling: Tiling, rasters: Mapping[str, Cells | str], orientation: Orientation, packer: Packer
) -> None:
    """Add the heights, and rasters given as arrays or by their names in the tiling.

    Only "flow_direction" records the sea.
    """
    pack_heights(tiling, packer)
    for name, cells in rasters.items():
        dtype, *_ = on_windows(tiling, _pack_window, name=name, cells=cells)
        layer = raster_layer(tiling.frame.shape, ChunkRun(0, 0, None, dtype))
        packer.add(name, layer, partial(kept_chunks, tiling, name, 1))
    packer.layout.details.update(
        orientation=list(map(bool, orientation)), rasters=["heights", *rasters]
    )
    if len(tiling) == 1:  # its scratch is memory, which the load needs
        packer.gather()


def _pack_window(tiling: Tiling, window: CellSpan, name: str, cells: Cells | str) -> str:
    part = tiling.window(cells, *window) if isinstance(cells, str) else cells[window.slices]
    part = part.view(np.uint8) if part.dtype == np.bool_ else part
    keep_chunks(tiling, window, name, list(map(compress, cut(part))), 1)
    return str(part.dtype.newbyteorder("<").str)


def transform_of(properties: Mapping[str, Any]) -> Affine:
    """The transform that a `Terrain` records."""
    return Affine(*(properties[f"transform_{letter}"] for letter in "abcdef"))


def unpack_grid(
    layout: SurfaceLayout,
    properties: Mapping[str, Any],
    bounds: Bounds | None,
    fetch: Fetch,
    **origin: Any,
) -> Grid | None:
    """The cells whose centres lie within `bounds`, or None if none of those has a height."""
    transform = transform_of(properties)
    rows, columns = range(properties["rows"]), range(properties["columns"])
    if bounds is not None:
        corners = [~transform @ (x, y) for x in bounds[::2] for y in bounds[1::2]]
        columns, rows = map(_centres_among, (columns, rows), zip(*corners, strict=True))
        transform @= Affine.translation(columns.start, rows.start)
    z = read_heights(layout, rows, columns, fetch)
    if not z.size or np.isnan(np.fmax.reduce(z, axis=None)):
        return None
    sea, sea_level = None, properties.get("sea_level")
    if sea_level is not None:
        sea = read_tiles(layout.layers["flow_direction"], rows, columns, fetch) == _NO_DIRECTION
    return Grid(
        z,
        transform,
        nodata=math.nan,
        orientation=Orientation(*layout.details["orientation"]),
        sea=sea,
        sea_level=sea_level or 0.0,
        **origin,
    )


def _centres_among(cells: range, places: tuple[float, ...]) -> range:
    first, stop = math.ceil(min(places) - 0.5 - 1e-6), math.floor(max(places) + 0.5 + 1e-6)
    return cells[max(first, 0) : max(stop, 0)]
