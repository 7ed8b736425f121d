"""Rows with their shapes: what every GIS format is written from."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

Shapes = NDArray[Any]  # of Shapely geometries and None


class Layer(NamedTuple):
    """A table, and a shape or None for each of its rows. A plain table has no `shapes`.

    Writers take layers of one name that follow each other for the parts of one.
    """

    name: str
    table: pa.Table
    shapes: Shapes | None = None
    description: str = ""
    geometry_type: str | None = None  # of all its shapes, if that is known beforehand


def parse_wkb(column: pa.ChunkedArray) -> Shapes:
    """The shapes in a column of WKB."""
    return np.asarray(shapely.from_wkb(column.to_numpy(zero_copy_only=False)), dtype=object)


def wkb_column(shapes: Shapes) -> pa.Array:
    """ISO WKB, which unlike GEOS's default is what GeoParquet and GeoPackage prescribe."""
    return pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.large_binary())


def wkt_column(shapes: Shapes) -> pa.Array:
    """WKT with every digit."""
    return pa.array(shapely.to_wkt(shapes, rounding_precision=-1), pa.large_string())


def floats(column: pa.ChunkedArray) -> NDArray[np.float64]:
    """A column of numbers, with NaN for null."""
    return np.asarray(column.cast(pa.float64(), safe=False).to_numpy(), dtype=np.float64)


def points(x: pa.ChunkedArray, y: pa.ChunkedArray, z: pa.ChunkedArray | None = None) -> Shapes:
    """A point for each row that has coordinates. They are 3D if all of them have a height."""
    coordinates = np.column_stack([floats(axis) for axis in (x, y, z) if axis is not None])
    located = np.isfinite(coordinates[:, :2]).all(axis=1)
    if not np.isfinite(coordinates[located]).all():
        coordinates = coordinates[:, :2]
    shapes = np.full(len(coordinates), None, dtype=object)
    shapes[located] = shapely.points(coordinates[located])
    return shapes


def geometry_types(shapes: Shapes) -> list[str]:
    """The types among `shapes`, named as in GeoParquet and GDAL: "LineString Z", say."""
    codes = 2 * shapely.get_type_id(shapes) + shapely.has_z(shapes)
    examples = (shapes[np.argmax(codes == code)] for code in np.unique(codes[codes >= 0]))
    names = (shape.geom_type + " Z" * shape.has_z for shape in examples)
    return sorted({name.replace("LinearRing", "LineString") for name in names})


def unused_name(wanted: str, taken: list[str]) -> str:
    """`wanted`, numbered if need be so that it differs from `taken` by more than its case."""
    folded = {name.casefold() for name in taken}
    name, number = wanted, 1
    while name.casefold() in folded:
        number += 1
        name = f"{wanted}_{number}"
    return name
