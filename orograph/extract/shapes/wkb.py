"""Well-known binary, written straight into Arrow columns (ISO flavour, little-endian)."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from orograph.arrow.blobs import blob_column
from orograph.extract.arrays.paths import offsets_of
from orograph.extract.kernels import Bytes, Floats, Offsets, inner, kernel
from orograph.extract.shapes.polygons import Polygons

_LINE, _POLYGON, _MULTIPOLYGON, _WITH_Z = 2, 3, 6, 1000
_HEADER = 9  # byte order, type and a count


def lines_wkb(coordinates: Floats, offsets: Offsets) -> pa.Array:
    """A line through each run of 2-D or 3-D coordinates, or null where there is only one point."""
    sizes, stride = np.diff(offsets), 8 * coordinates.shape[1]
    starts = offsets_of(np.where(sizes > 1, _HEADER + stride * sizes, 0))
    data = np.empty(starts[-1], np.uint8)
    kind = _LINE + (_WITH_Z if coordinates.shape[1] == 3 else 0)
    _write_lines(_as_bytes(coordinates), offsets, stride, kind, data)
    return blob_column(starts, data)


def polygons_wkb(polygons: Polygons) -> pa.Array:
    """A multipolygon for each face, or null where it has no area."""
    parts = polygons.face_offsets
    rings = polygons.part_offsets[parts]
    points = polygons.ring_offsets[rings]
    starts = _HEADER * (offsets_of(np.diff(parts) > 0) + parts) + 4 * rings + 16 * points
    data = np.empty(starts[-1], np.uint8)
    _write_polygons(
        _as_bytes(polygons.xy), polygons.ring_offsets, polygons.part_offsets, parts, data
    )
    return blob_column(starts, data)


def shapes_from(column: pa.Array) -> NDArray[np.object_]:
    """The Shapely geometries of a column, with None for null."""
    import shapely

    return np.asarray(shapely.from_wkb(column.to_numpy(zero_copy_only=False)))


def _as_bytes(coordinates: Floats) -> Bytes:
    return np.ascontiguousarray(coordinates, "<f8").ravel().view(np.uint8)


@inner
def _put_count(data: Bytes, cursor: int, count: int) -> int:
    """Write a 32-bit count. Like the other `_put` steps, it returns the next cursor."""
    for index in range(4):
        data[cursor + index] = (count >> (8 * index)) & 255
    return cursor + 4


@inner
def _put_type(data: Bytes, cursor: int, kind: int) -> int:
    data[cursor] = 1
    return _put_count(data, cursor + 1, kind)


@inner
def _put_points(data: Bytes, cursor: int, source: Bytes, first: int, last: int, stride: int) -> int:
    cursor = _put_count(data, cursor, last - first)
    # Unsigned indices spare the test for negative ones, so that the copy is vectorised.
    for index in range((last - first) * stride):
        data[np.uint64(cursor + index)] = source[np.uint64(first * stride + index)]
    return cursor + (last - first) * stride


@kernel
def _write_lines(source: Bytes, offsets: Offsets, stride: int, kind: int, data: Bytes) -> None:
    """Write each line of two points or more. `data` must have just the room for them."""
    cursor = 0
    for line in range(len(offsets) - 1):
        if offsets[line + 1] - offsets[line] > 1:
            cursor = _put_type(data, cursor, kind)
            cursor = _put_points(data, cursor, source, offsets[line], offsets[line + 1], stride)


@kernel
def _write_polygons(
    source: Bytes, rings: Offsets, parts: Offsets, faces: Offsets, data: Bytes
) -> None:
    """Write each face that has a part. `data` must have just the room for them."""
    cursor = 0
    for face in range(len(faces) - 1):
        if faces[face] == faces[face + 1]:
            continue
        cursor = _put_type(data, cursor, _MULTIPOLYGON)
        cursor = _put_count(data, cursor, faces[face + 1] - faces[face])
        for part in range(faces[face], faces[face + 1]):
            cursor = _put_type(data, cursor, _POLYGON)
            cursor = _put_count(data, cursor, parts[part + 1] - parts[part])
            for ring in range(parts[part], parts[part + 1]):
                cursor = _put_points(data, cursor, source, rings[ring], rings[ring + 1], 16)
