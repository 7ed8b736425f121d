"""A `Tin` as blocks of neighbouring triangles, and any window of it back again.

Each chunk is a small Parquet file. The first lists the blocks' bounds. Then each block has two:
its points and its triangles, both with their numbers in the whole TIN.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from orograph.graphdb.surfaces.heights import checksum_of
from orograph.graphdb.surfaces.layout import ChunkRun, Fetch, Packer, SurfaceLayout
from orograph.surface.ground import Bounds, as_crs
from orograph.surface.tin import Tin, mended_tin
from orograph.surface.tin_ground import TinGround

BLOCK_TRIANGLES = 1 << 14

_EDGES = ("west", "south", "east", "north")


def pack_tin(tin: Tin, packer: Packer) -> None:
    """Add the layer "tin"."""
    chunks, boxes = [], []
    for numbers in _blocks(tin):
        triangles = tin.triangles[numbers]
        used = np.unique(triangles)
        x, y, z = tin.points[used].T
        fields = {f"field_{i}": values[used] for i, values in enumerate(tin.fields.values())}
        chunks.append(_to_parquet({"number": used, "x": x, "y": y, "z": z, **fields}))
        chunks.append(
            _to_parquet({"number": numbers, **dict(zip("abc", triangles.T, strict=True))})
        )
        boxes.append((x.min(), y.min(), x.max(), y.max()))
    index = _to_parquet(dict(zip(_EDGES, np.transpose(boxes), strict=True)))
    packer.add("tin", ChunkRun(0, 1 + len(chunks)), [index, *chunks].copy)
    packer.checksum = checksum_of(tin.points)
    packer.layout.details.update(
        fields=list(tin.fields), extent=list(map(float, tin.ground.bounds or ()))
    )


def _blocks(tin: Tin) -> Iterator[NDArray[np.intp]]:
    """The triangles' numbers, cut into strips from west to east and each strip into blocks."""
    x, y = tin.points[tin.triangles[:, 0], :2].T
    side = math.ceil(math.sqrt(len(x) / BLOCK_TRIANGLES))
    for strip in np.array_split(np.argsort(x, kind="stable"), side):
        for block in np.array_split(strip[np.argsort(y[strip], kind="stable")], side):
            yield np.sort(block)


def _to_parquet(columns: dict[str, NDArray[Any]]) -> bytes:
    ways = {"f": "BYTE_STREAM_SPLIT", "i": "DELTA_BINARY_PACKED"}
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.table({name: v.astype(v.dtype.newbyteorder("=")) for name, v in columns.items()}),
        sink,
        compression="zstd",
        use_dictionary=False,
        column_encoding={
            name: ways.get(values.dtype.kind, "PLAIN") if values.itemsize >= 4 else "PLAIN"
            for name, values in columns.items()
        },
    )
    return bytes(sink.getvalue())


def _from_parquet(chunks: list[bytes]) -> dict[str, NDArray[Any]]:
    table = pa.concat_tables(pq.ParquetFile(pa.BufferReader(chunk)).read() for chunk in chunks)
    return {name: table[name].to_numpy() for name in table.column_names}


def unpack_tin(
    layout: SurfaceLayout,
    bounds: Bounds | None,
    fetch: Fetch,
    *,
    crs: str | None,
    source: str | None,
    source_z_unit: str,
    assumptions: list[str],
) -> Tin | None:
    """The triangles whose own bounds meet `bounds`, in their order, or None if there are none."""
    first = layout.layers["tin"].first
    window = bounds or (-math.inf, -math.inf, math.inf, math.inf)
    blocks = np.flatnonzero(_meet(window, *_from_parquet(list(fetch([first]))).values()))
    if not len(blocks):
        return None
    points, triangles = (
        _from_parquet(list(fetch((first + part + 2 * blocks).tolist()))) for part in (1, 2)
    )
    numbers, rows = np.unique(points["number"], return_index=True)
    xyz = np.column_stack([points[axis][rows] for axis in "xyz"])
    corners = np.column_stack([triangles[corner] for corner in "abc"])
    corners = np.searchsorted(numbers, corners[np.argsort(triangles["number"])])
    if bounds is not None:
        plan = xyz[corners, :2]
        corners = corners[_meet(bounds, *plan.min(axis=1).T, *plan.max(axis=1).T)]
        if not len(corners):
            return None

    tin, used = mended_tin(xyz, corners)
    names = enumerate(layout.details["fields"])
    tin.fields = {name: points[f"field_{i}"][rows[used]] for i, name in names}
    tin.crs, tin.source, tin.z_unit = as_crs(crs), source, source_z_unit
    tin.ground = TinGround(tin.crs, tuple(layout.details["extent"]))
    tin.assumptions = tuple(assumptions)
    return tin


def _meet(window: Bounds, *edges: NDArray[np.float64]) -> NDArray[np.bool_]:
    west, south, east, north = edges
    return (west <= window[2]) & (east >= window[0]) & (south <= window[3]) & (north >= window[1])
