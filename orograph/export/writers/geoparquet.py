"""GeoParquet 1.1."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import shapely

from orograph.arrow.geoparquet import geo_metadata
from orograph.export.writers.layer import Layer, geometry_types, unused_name, wkb_column
from orograph.export.writers.text import to_json
from orograph.surface.ground import Floats


def write_geoparquet(
    path: Path,
    like: Sequence[Layer],
    layers: Iterable[Layer],
    crs: pyproj.CRS | None,
    terrain: Mapping[str, object] | None = None,
) -> None:
    """Write the layers as one table, each in its own row groups, with null for what it lacks.

    `like` has the columns of all the layers, and needs no rows. If none has shapes, the file is
    plain Parquet. `terrain` goes in the file's metadata.
    """
    column = unused_name("geometry", [name for each in like for name in each.table.column_names])
    geometry = pa.field(column, pa.large_binary())
    schemas = [
        each.table.schema if each.shapes is None else each.table.schema.append(geometry)
        for each in like
    ]
    schema = pa.unify_schemas(schemas, promote_options="permissive").remove_metadata()
    types: set[str] = set()
    corners = np.empty((0, 3))
    # Readers would prefer a stored Arrow schema's metadata to what is only known at the end.
    options = {"compression": "zstd", "store_schema": False}
    with path.open("wb") as stream, pq.ParquetWriter(stream, schema, **options) as writer:
        for layer in layers:
            table = layer.table.replace_schema_metadata()
            if layer.shapes is not None:
                table = table.append_column(geometry, wkb_column(layer.shapes))
                types.update(geometry_types(layer.shapes))
                points = shapely.get_coordinates(layer.shapes, include_z=True)
                corners = _extremes(np.concatenate([corners, points]))
            tables = [schema.empty_table(), table]
            writer.write_table(pa.concat_tables(tables, promote_options="permissive"))
        metadata = {"terrain": to_json(terrain)} if terrain else {}
        if column in schema.names:
            metadata["geo"] = to_json(geo_metadata(column, types, crs, **_bounding_box(corners)))
        writer.add_key_value_metadata(metadata)


def _extremes(points: Floats) -> Floats:
    """A row of the least x, y and z, and one of the greatest. NaN where no point has one."""
    return np.array([end.reduce(points, initial=np.nan) for end in (np.fmin, np.fmax)])


def _bounding_box(corners: Floats) -> dict[str, list[float]]:
    """The range of each dimension that the shapes have, as GeoParquet asks."""
    box = _extremes(corners)
    box = box[:, :2] if np.isnan(box[0, 2]) else box
    return {"bbox": box.ravel().tolist()} if np.isfinite(box).all() else {}
