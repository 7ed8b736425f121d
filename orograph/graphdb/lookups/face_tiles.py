"""A loose quadtree of hills and dales, whose tiles have ids that follow from a point's place.

A face is filed once: at the finest level whose tiles are as large as it is, in the tile that holds
its least corner. So the faces over a point are in four tiles of each level. Tiles are numbered
level by level from the root, and row by row.
"""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from orograph.graphdb.terrain import StoredTerrain

_ENTRY = np.dtype([("id", "<i8"), ("bounds", "<f8", 4)])
_FACES_PER_TILE = 64

Faces = tuple[NDArray[np.integer], NDArray[np.float64]]  # ids, and rows of bounds


def face_tiles(hills: Faces, dales: Faces, first_id: int) -> pa.Table:
    """The FaceTile table. A face with no bounds is left out."""
    entries = {"hills": _entries(*hills), "dales": _entries(*dales)}
    bounds = entries["hills"]["bounds"] if len(entries["hills"]) else np.array([[0.0, 0, 1, 1]])
    corner = bounds[:, :2].min(axis=0)
    extent = np.append(corner, (bounds[:, 2:] - corner).max()).astype("<f8")
    level_count = (len(bounds) // _FACES_PER_TILE).bit_length() // 2 + 1
    count = _tiles_before(level_count)
    columns = {name: _file(faces, extent, level_count) for name, faces in entries.items()}
    extents = pa.array([extent.tobytes()] + [None] * (count - 1), pa.large_binary())
    return pa.table({"id": first_id + np.arange(count), "extent": extents, **columns})


def candidates(
    terrain: StoredTerrain, cypher: str, column: str, x: ArrayLike, y: ArrayLike
) -> list[int]:
    """The faces whose bounds hold any of some points, smallest first.

    `cypher` fetches the tiles of $ids.
    """
    import shapely

    ids, places = terrain.id_ranges["FaceTile"], np.column_stack([x, y])
    root = terrain.cypher(cypher, {"ids": [ids.start]})
    extent = np.frombuffer(root["extent"][0].as_py(), "<f8")
    levels = np.arange((3 * len(ids) + 1).bit_length() // 2)[:, None]
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    square = _square(places[:, None, None], extent, levels[..., None]) - corners
    tiles = np.unique(_tile(np.maximum(square, 0), levels))
    packed = terrain.cypher(cypher, {"ids": ids.start + tiles})[column].to_pylist()
    faces = np.frombuffer(b"".join(filter(None, packed)), _ENTRY)
    west, south, east, north = faces["bounds"].T
    boxes = shapely.box(west, south, east, north)
    over = np.unique(shapely.STRtree(shapely.points(places)).query(boxes)[0])
    size = ((east - west) * (north - south))[over]
    return list(faces["id"][over][np.lexsort((faces["id"][over], size))].tolist())


def _entries(ids: NDArray[np.integer], bounds: NDArray[np.float64]) -> NDArray[np.void]:
    entries = np.empty(len(ids), _ENTRY)
    entries["id"], entries["bounds"] = ids, bounds
    return entries[~np.isnan(bounds[:, 0])]


def _file(faces: NDArray[np.void], extent: NDArray[np.float64], level_count: int) -> pa.Array:
    bounds = faces["bounds"]
    # The margin keeps a face within two tiles whatever the rounding.
    size = (bounds[:, 2:] - bounds[:, :2]).max(axis=1) * 1.001
    level = np.clip(np.log2(extent[2] / size), 0, level_count - 1).astype(np.int64)
    tile = _tile(_square(bounds[:, :2], extent, level[:, None]), level)
    order = np.argsort(tile, kind="stable")
    count = _tiles_before(level_count)
    offsets = np.searchsorted(tile[order], np.arange(count + 1)) * _ENTRY.itemsize
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(faces[order].tobytes())]
    return pa.Array.from_buffers(pa.large_binary(), count, buffers)


def _square(place: NDArray[np.float64], extent: NDArray[np.float64], level: Any) -> Any:
    """The column and row of the tile that holds each place."""
    side = 1 << level
    return np.clip((place - extent[:2]) / extent[2] * side, 0, side - 1).astype(np.int64)


def _tile(square: Any, level: Any) -> Any:
    return _tiles_before(level) + (square[..., 1] << level) + square[..., 0]


def _tiles_before(level: Any) -> Any:
    return (4**level - 1) // 3
