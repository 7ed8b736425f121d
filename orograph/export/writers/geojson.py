"""GeoJSON as RFC 7946 has it: WGS 84 longitude and latitude, cut at the antimeridian."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyproj
import shapely
from numpy.typing import NDArray

from orograph.errors import OutputError, argument, warn
from orograph.export.writers.layer import Layer, Shapes
from orograph.export.writers.text import batches, join, json_objects, to_json
from orograph.surface.ground import horizontal_crs, is_angular

# GDAL gives a feature 200 MB to be parsed in, which a shape of about this many vertices fills.
_MOST_VERTICES = 750_000


def write_geojson(
    path: Path,
    layers: Iterable[Layer],
    crs: pyproj.CRS | None,
    terrain: Mapping[str, object] | None = None,
) -> None:
    """Write the layers as one FeatureCollection. `terrain` becomes a member of it."""
    transformer = None
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        member = f'"terrain": {to_json(terrain)}, ' if terrain else ""
        stream.write(f'{{"type": "FeatureCollection", {member}"features": [')
        written = 0
        for layer in layers:
            shapes = np.full(layer.table.num_rows, None, dtype=object)
            if layer.shapes is not None:
                transformer = transformer or _to_degrees(crs)
                shapes = _in_degrees(layer.shapes, transformer)
            if shapely.get_num_coordinates(shapes).max(initial=0) > _MOST_VERTICES:
                warn(
                    f"{path.name} has a shape of over {_MOST_VERTICES:,} vertices, which GDAL and "
                    "QGIS may refuse. Write .gpkg or .parquet for shapes so large."
                )
            start = 0
            for batch in batches(layer.table):
                texts = shapely.to_geojson(shapes[start : start + batch.num_rows])
                start += batch.num_rows
                # Without an id of its own, GDAL would take the `id` property for one.
                numbers = pa.array(np.arange(written, written + batch.num_rows))
                features = join(
                    '\n{"type": "Feature", "id": ',
                    numbers.cast(pa.large_string()),
                    ', "properties": ',
                    json_objects(batch),
                    ', "geometry": ',
                    pa.array(texts, pa.large_string()).fill_null("null"),
                    "}",
                )
                stream.write("," * bool(written) + ",".join(features.to_pylist()))
                written += batch.num_rows
        stream.write("\n]}\n")


def _to_degrees(crs: pyproj.CRS | None) -> pyproj.Transformer:
    plane = crs and horizontal_crs(crs)
    if crs is None or plane is None or plane.ellipsoid is None:
        raise OutputError(
            "GeoJSON must be in longitude and latitude, and this terrain has no CRS that places "
            f"it on a globe. Write .gpkg or .parquet, or ingest it again with {argument('crs')}."
        )
    # A bound CRS carries its own datum shift, which must not be stripped.
    source = crs.sub_crs_list[0] if crs.is_compound and not crs.is_bound else crs
    with suppress(pyproj.exceptions.ProjError):
        return pyproj.Transformer.from_crs(source, "OGC:CRS84", always_xy=True)
    radii = {"a": plane.ellipsoid.semi_major_metre, "b": plane.ellipsoid.semi_minor_metre}
    own = pyproj.CRS({"proj": "longlat", **radii})
    try:
        # PROJ would swap the axes of a planetocentric system, whatever it is told.
        to_own = pyproj.Transformer.from_crs(
            own if is_angular(plane) else plane, own, always_xy=True
        )
    except pyproj.exceptions.ProjError:
        raise OutputError(
            "GeoJSON must be in longitude and latitude, and PROJ cannot work them out from "
            f"{plane.name}. Write .gpkg or .parquet, which keep the terrain's own coordinates."
        ) from None
    warn(
        f"{plane.name} cannot be transformed to WGS 84, so the GeoJSON holds longitude and "
        "latitude on its own ellipsoid. A GeoPackage would keep the CRS."
    )
    return to_own


def _in_degrees(shapes: Shapes, transformer: pyproj.Transformer) -> Shapes:
    """Reproject, keeping heights, valid polygons and the right-hand rule."""
    coordinates, owner = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    if not len(coordinates):
        return shapes
    longitude, latitude = transformer.transform(*coordinates[:, :2].T)
    if not np.isfinite(longitude + latitude).all():
        raise OutputError(
            "Some of the terrain has no longitude and latitude in its CRS. Write .gpkg instead."
        )
    boxes = shapely.bounds(shapes)
    _refuse_poles(boxes, transformer)
    middle, _ = transformer.transform(*((boxes[:, :2] + boxes[:, 2:]) / 2).T)
    coordinates[:, 0], coordinates[:, 1] = _without_jumps(longitude, middle, owner), latitude
    shapes = shapely.set_coordinates(shapes.copy(), coordinates)
    # Rounding can push a vertex across an edge that it touched.
    polygons = np.flatnonzero(shapely.get_dimensions(shapes) == 2)
    broken = polygons[~shapely.is_valid(shapes[polygons])]
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    for index in np.flatnonzero(shapely.bounds(shapes)[:, 2] > 180):
        shapes[index] = _cut(shapes[index])
    return np.asarray(shapely.orient_polygons(shapes))


def _refuse_poles(boxes: NDArray[Any], transformer: pyproj.Transformer) -> None:
    """A shape that goes round a pole has no outline in longitude and latitude."""
    poles = np.transpose(transformer.transform([0, 0], [90, -90], direction="INVERSE"))
    for pole in poles if transformer.source_crs and not is_angular(transformer.source_crs) else ():
        if ((boxes[:, :2] < pole) & (pole < boxes[:, 2:])).all(axis=1).any():
            raise OutputError(
                "GeoJSON cannot hold shapes that lie round a pole. Write .gpkg or .parquet instead."
            )


def _without_jumps(longitude: NDArray[Any], middle: NDArray[Any], owner: NDArray[Any]) -> Any:
    """Bring longitudes near those of their shapes' middles, with each west end in [-180, 180)."""
    turns = np.round((longitude - middle[owner]) / 360)
    west = np.full(len(middle), np.inf)
    np.minimum.at(west, owner, longitude - 360 * turns)
    return longitude - 360 * (turns + np.floor((west[owner] + 180) / 360))


def _cut(shape: Any) -> Any:
    """Split a shape that runs east past 180 degrees, and bring that part round to the west."""
    parts, dimension = [], int(shapely.get_dimensions(shape))
    for turn in range(int(shape.bounds[2] + 180) // 360 + 1):
        side = shapely.box(360 * turn - 180, -91, 360 * turn + 180, 91)
        shift = np.array([360.0 * turn, 0, 0])[: 2 + shape.has_z]
        part = shapely.intersection(shape, side)
        if turn and dimension == 1:  # a stretch along the cut is already in the part before
            part = part.difference(shapely.linestrings([360 * turn - 180] * 2, [-91, 91]))
        if not part.is_empty:
            moved = shapely.get_coordinates(part, include_z=shape.has_z) - shift
            parts += list(shapely.get_parts(shapely.set_coordinates(part, moved)))
    collect = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)[dimension]
    return collect([part for part in parts if shapely.get_dimensions(part) == dimension])
