"""GeoArrow metadata, by which GeoPandas, DuckDB and others know a column of shapes."""

import json
import re
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from orograph.arrow.blobs import blob_column

if TYPE_CHECKING:
    import pyproj


def with_geoarrow(table: pa.Table, crs: "pyproj.CRS | str | None") -> pa.Table:
    """Mark each binary column named `wkb`, or like `peak.wkb`, as shapes in a CRS (or its WKT).

    Only the fields' metadata changes, so the values stay bytes.
    """
    for index, field in enumerate(table.schema):
        if field.name.rpartition(".")[2] == "wkb" and field.type in (
            pa.binary(),
            pa.large_binary(),
        ):
            metadata = (field.metadata or {}) | {
                b"ARROW:extension:name": "geoarrow.wkb",
                b"ARROW:extension:metadata": _about(crs),
            }
            table = table.set_column(index, field.with_metadata(metadata), table.column(index))
    return table


def with_points(table: pa.Table, axes: str = "xyz") -> pa.Table:
    """If rows have `x` and `y` but no shapes, add their points as `wkb`, with any `z`."""
    if "wkb" in table.column_names or not {"x", "y"} <= set(table.column_names):
        return table
    columns = (table[axis].cast(pa.float64()) for axis in axes if axis in table.column_names)
    return table.append_column("wkb", points_wkb(*(axis.to_numpy() for axis in columns)))


@lru_cache(maxsize=16)
def _about(crs: "pyproj.CRS | str | None") -> str:
    # WKT with no vertical axis is passed on as it is, since importing PROJ would slow every query.
    if isinstance(crs, str) and not re.search(r"(?i),\s*(up|down)\b|VERT", crs):
        return json.dumps({"crs": crs})
    if crs is None:
        return "{}"
    from orograph.surface.vertical import crs_of_heights

    labelled = crs_of_heights(crs)
    return json.dumps({"crs": labelled and labelled.to_json_dict()})


def points_wkb(*axes: ArrayLike) -> pa.Array:
    """Points of x, y and any z as well-known binary, null where x is NaN."""
    places = np.column_stack(axes)
    is_located = ~np.isnan(places[:, 0])
    layout = np.dtype([("order", "u1"), ("type", "<u4"), ("place", "<f8", len(axes))])
    points = np.empty(np.count_nonzero(is_located), layout)
    points["order"], points["type"] = 1, 1001 if len(axes) == 3 else 1
    points["place"] = places[is_located]
    starts = np.concatenate([[0], np.cumsum(is_located)]) * layout.itemsize
    return blob_column(starts, points.view(np.uint8))
