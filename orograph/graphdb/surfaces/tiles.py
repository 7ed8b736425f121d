"""A raster as square tiles, each compressed exactly as a tiled TIFF holds it.

So the embedded store makes a GeoTIFF by putting a header before them, and `push` copies them as
they are. TIFF 6.0 (section 14) and Adobe's Technical Note 3 define the two predictors.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from orograph.graphdb.surfaces.layout import ChunkRun, Fetch

TILE_SIZE = 256

Cells = NDArray[Any]


def predictor_of(dtype: np.dtype[Any]) -> int:
    """TIFF's code: 1 for none, 2 for differences of integers, 3 for those of floats' bytes."""
    return 3 if dtype.kind == "f" else 2 if dtype.itemsize in (2, 4) else 1


def raster_layer(shape: tuple[int, int], form: ChunkRun, step: int = 1) -> ChunkRun:
    """The layer of every `step`th cell of a grid, with the numbers of `form`."""
    rows, columns = (-(-side // step) for side in shape)
    count = -(-rows // TILE_SIZE) * -(-columns // TILE_SIZE)
    return form._replace(first=0, stop=count, shape=(rows, columns), step=step)


def cut(cells: Cells) -> Iterator[Cells]:
    """The tiles, row by row. Those at the south and east edges repeat the last cell."""
    for top, left in product(*(range(0, length, TILE_SIZE) for length in cells.shape)):
        tile = cells[top : top + TILE_SIZE, left : left + TILE_SIZE]
        lacking = [(0, TILE_SIZE - length) for length in tile.shape]
        yield tile if tile.size == TILE_SIZE**2 else np.pad(tile, lacking, mode="edge")


def compress(tile: Cells) -> bytes:
    """One tile as a chunk."""
    predictor = predictor_of(tile.dtype)
    values = np.array(tile, tile.dtype.newbyteorder("<"), order="C")
    if predictor == 3:  # a row becomes its most significant bytes, then the next, and so on
        planes = values.view(np.uint8).reshape(TILE_SIZE, TILE_SIZE, -1)[:, :, ::-1]
        values = planes.swapaxes(1, 2).reshape(TILE_SIZE, -1)
    if predictor > 1:
        values[:, 1:] = np.diff(values)
    return bytes(pa.Codec("zstd", 1).compress(values.data.cast("B"), asbytes=True))


def _decompress(chunk: bytes, dtype: np.dtype[Any], rows: slice, columns: slice) -> Cells:
    plain = pa.decompress(chunk, TILE_SIZE**2 * dtype.itemsize, "zstd")
    predictor = predictor_of(dtype)
    values = np.frombuffer(plain, np.uint8 if predictor == 3 else dtype)
    values = values.reshape(TILE_SIZE, -1)[rows]
    if predictor > 1:
        values = np.cumsum(values, axis=1, dtype=values.dtype)
    if predictor < 3:
        return values[:, columns]
    planes = values.reshape(len(values), -1, TILE_SIZE)[:, ::-1, columns]
    return np.stack(list(planes.swapaxes(0, 1)), axis=-1).view(dtype)[:, :, 0]


def read_tiles(layer: ChunkRun, rows: range, columns: range, fetch: Fetch) -> Cells:
    """These rows and columns of a layer, from only the tiles that hold some of them."""
    assert layer.shape is not None
    dtype, across = np.dtype(layer.dtype), -(-layer.shape[1] // TILE_SIZE)
    parts = list(product(_by_tile(rows), _by_tile(columns)))
    ids = [layer.first + row[0] * across + column[0] for row, column in parts]
    cells = np.empty((len(rows), len(columns)), dtype)
    for (row, column), chunk in zip(parts, fetch(ids), strict=True):
        cells[row[2], column[2]] = _decompress(chunk, dtype, row[1], column[1])
    return cells


def _by_tile(wanted: range) -> Iterator[tuple[int, slice, slice]]:
    """Each tile along one axis, what is wanted of it, and where that goes in the answer."""
    done = 0
    while done < len(wanted):
        tile, start = divmod(wanted[done], TILE_SIZE)
        inside = range(start, TILE_SIZE, wanted.step)[: len(wanted) - done]
        yield tile, slice(start, inside[-1] + 1, wanted.step), slice(done, done + len(inside))
        done += len(inside)
