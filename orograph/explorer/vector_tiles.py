"""Shapes become a Mapbox vector tile, through GDAL."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from affine import Affine
from numpy.typing import NDArray
from pyogrio.raw import write

from orograph.export.writers.layer import Shapes

EXTENT = 4096
BUFFER = 64
_TOLERANCE = 3  # of EXTENT: under a pixel, at the largest that a tile is shown

_STAIR = 44  # of EXTENT: shorter steps are the cells showing, and no shape of the land

_ONE_TILE = {
    "TILING_SCHEME": f"EPSG:3857,0,0,{EXTENT}",
    "MINZOOM": 0,
    "MAXZOOM": 0,
    "EXTENT": EXTENT,
    "BUFFER": BUFFER,
    "COMPRESS": "NO",
    "MAX_SIZE": 1 << 26,  # above this, GDAL would quietly drop features
}


def transformed(shapes: Shapes, transform: Affine) -> Shapes:
    """The shapes in other coordinates, without heights."""
    a, b, c, d, e, f = transform[:6]
    return np.asarray(shapely.transform(shapes, lambda xy: xy @ [[a, d], [b, e]] + [c, f]))


def _smoothed(lines: Shapes) -> Shapes:
    """Ease the stairs of lines that run from cell to cell. Their ends stay."""
    parts, owner = shapely.get_parts(lines, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    steps = np.diff(xy, axis=0)
    is_stair = (part[1:] == part[:-1]) & (np.hypot(*steps.T) < _STAIR)
    xy[1:-1] += np.diff(steps, axis=0) / 4 * (is_stair[1:] & is_stair[:-1])[:, None]
    eased = shapely.linestrings(xy, indices=part)
    return np.asarray(shapely.multilinestrings(eased, indices=owner, out=lines.copy()))


def encode(name: str, shapes: Shapes, fields: dict[str, NDArray[Any]]) -> bytes:
    """A tile of one layer, from shapes that run from 0 to `EXTENT`, y down."""
    shapes = transformed(shapes, Affine.scale(1, -1))
    # Polygons are left as they are: simplified one by one, neighbours would part.
    if shapely.get_dimensions(shapes[0]) == 1:
        shapes = shapely.simplify(_smoothed(shapes), _TOLERANCE, preserve_topology=False)
    with tempfile.TemporaryDirectory(prefix="orograph-") as folder:
        tiles = Path(folder) / "tiles"
        write(
            str(tiles),
            shapely.to_wkb(shapes),
            list(fields.values()),
            list(fields),
            layer=name,
            driver="MVT",
            geometry_type="Unknown",
            crs="EPSG:3857",
            dataset_options=_ONE_TILE,
        )
        tile = tiles / "0" / "0" / "0.pbf"
        return tile.read_bytes() if tile.exists() else b""
