"""The packed form of `StreamTile` nodes. It is part of the stored format.

A tile's id follows from its place in the grid, so a point's streams are found with no search.
"""

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from orograph.blobs import blob_column

TILE_SIZE = 64

STREAM_CELL = np.dtype(
    [("row", "<i4"), ("column", "<i4"), ("reach", "<i8"), ("area", "<f8"), ("touches_edge", "?")]
)


def tile_shape(rows: int, columns: int) -> tuple[int, int]:
    """How many tiles a grid has down and across."""
    return -(-rows // TILE_SIZE), -(-columns // TILE_SIZE)


def pack_tiles(void: NDArray[np.bool_], streams: NDArray[np.void]) -> dict[str, pa.Array]:
    """The columns of the tiles of a grid, from its `STREAM_CELL` records."""
    down, across = tile_shape(*void.shape)
    tile = streams["row"] // TILE_SIZE * across + streams["column"] // TILE_SIZE
    sizes = np.bincount(tile, minlength=down * across) * STREAM_CELL.itemsize
    records = streams.take(np.argsort(tile, kind="stable"))

    bits = np.zeros((down * TILE_SIZE, across * TILE_SIZE // 8), dtype=np.uint8)
    packed = np.packbits(void, axis=1)
    bits[: len(packed), : packed.shape[1]] = packed
    bits = bits.reshape(down, TILE_SIZE, across, -1).swapaxes(1, 2).reshape(down * across, -1)
    has_voids = bits.any(axis=1)
    return {
        "voids": _runs_of_bytes(bits[has_voids].ravel(), has_voids * bits.shape[1]),
        "streams": _runs_of_bytes(records.view(np.uint8), sizes),
    }


def stream_cells(streams: list[bytes | None]) -> NDArray[np.void]:
    """The `STREAM_CELL` records of some tiles."""
    return np.frombuffer(b"".join(filter(None, streams)), dtype=STREAM_CELL)


def is_void(voids: bytes | None, row: int, column: int) -> bool:
    """Whether a cell of the grid has no data, given the `voids` of its tile."""
    if not voids:
        return False
    bits = np.unpackbits(np.frombuffer(voids, dtype=np.uint8)).reshape(TILE_SIZE, TILE_SIZE)
    return bool(bits[row % TILE_SIZE, column % TILE_SIZE])


def _runs_of_bytes(data: NDArray[np.uint8], sizes: ArrayLike) -> pa.Array:
    return blob_column(np.concatenate([[0], np.cumsum(sizes)]), data)
