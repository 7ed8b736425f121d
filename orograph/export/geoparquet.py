"""GeoParquet 1.1."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import shapely

from orograph.export.layer import Layer, geometry_types, unused_name, wkb_column
from orograph.export.text import to_json
from orograph.graphdb.geoparquet import geo_metadata


def write_geoparquet(
    path: Path,
    layers: Iterable[Layer],
    crs: pyproj.CRS | None,
    terrain: dict[str, Any] | None = None,
) -> None:
    """Write the layers as one table, each in its own row groups, with null for what it lacks.

    If no layer has shapes, the file is plain Parquet. `terrain` goes in the file's metadata.
    """
    tables, boxes = [], []
    types: set[str] = set()
    column = None
    for layer in layers:
        table = layer.table
        if layer.shapes is not None:
            column = unused_name("geometry", table.column_names)
            table = table.append_column(column, wkb_column(layer.shapes))
            types.update(geometry_types(layer.shapes))
            boxes.append(shapely.bounds(layer.shapes))
        tables.append(table)
    schema = pa.unify_schemas([table.schema for table in tables], promote_options="permissive")
    metadata = {"terrain": to_json(terrain)} if terrain else {}
    if column is not None:
        box = _bounding_box(np.concatenate(boxes))
        metadata["geo"] = to_json(geo_metadata(column, types, crs, **box))
    schema = schema.with_metadata(metadata)
    with path.open("wb") as stream, pq.ParquetWriter(stream, schema, compression="zstd") as writer:
        for table in tables:
            whole = pa.concat_tables([schema.empty_table(), table], promote_options="permissive")
            writer.write_table(whole.replace_schema_metadata(metadata))


def _bounding_box(boxes: np.ndarray) -> dict[str, Any]:
    boxes = boxes[np.isfinite(boxes).all(axis=1)]
    if not len(boxes):
        return {}
    return {"bbox": [*boxes[:, :2].min(axis=0).tolist(), *boxes[:, 2:].max(axis=0).tolist()]}
