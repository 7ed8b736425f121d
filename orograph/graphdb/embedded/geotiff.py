"""A GeoTIFF round tiles that are already compressed.

GDAL writes the header, of a file with no tiles, and this adds the tiles and says where they are.
Python does the writing, since GDAL only logs a full disk.
"""

import math
import struct
import warnings
from collections.abc import Mapping, Sequence
from typing import IO, Any

import numpy as np
import rasterio
from affine import Affine

from orograph.graphdb.surfaces.grids import transform_of
from orograph.graphdb.surfaces.layout import ChunkRun
from orograph.graphdb.surfaces.tiles import TILE_SIZE, predictor_of
from orograph.surface.vertical import crs_of_heights

_TILE_OFFSETS, _TILE_BYTE_COUNTS, _LONG8 = 324, 325, 16
_ENTRY = struct.Struct("<HHQQ")  # in a BigTIFF: tag, type, count, and the value or its offset


def header(name: str, layer: ChunkRun, properties: Mapping[str, Any]) -> bytes:
    """The start of the file of a raster layer of the `Terrain` with these properties."""
    assert layer.shape is not None
    dtype, crs = np.dtype(layer.dtype), crs_of_heights(properties["crs"])
    shift = (1 - layer.step) / 2  # an overview's cells keep their centres
    placing = Affine.translation(shift, shift) @ Affine.scale(layer.step)
    with warnings.catch_warnings(), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with memory.open(
            driver="GTiff",
            height=layer.shape[0],
            width=layer.shape[1],
            count=1,
            dtype=dtype.name,
            nodata=math.nan
            if dtype.kind == "f"
            else 255
            if name == "flow_direction"
            else layer.void,
            transform=transform_of(properties) @ placing,
            crs=crs and crs.to_wkt(),
            tiled=True,
            blockxsize=TILE_SIZE,
            blockysize=TILE_SIZE,
            compress="zstd",
            predictor=predictor_of(dtype),
            sparse_ok=True,
            bigtiff="yes",
            endianness="little",
        ) as dataset:
            if name.startswith("heights") and not name.endswith("rest"):
                dataset.scales, dataset.offsets = (layer.scale,), (layer.offset,)
                dataset.units = ("m",)
        return bytes(memory.getbuffer())


def point_to_tiles(
    file: IO[bytes], head: bytes, starts: Sequence[int], sizes: Sequence[int]
) -> None:
    """Finish a file that holds `head` and then tiles at these places."""
    (directory,) = struct.unpack_from("<Q", head, 8)
    (count,) = struct.unpack_from("<Q", head, directory)
    places = range(directory + 8, directory + 8 + count * _ENTRY.size, _ENTRY.size)
    entries = {_ENTRY.unpack_from(head, place)[0]: place for place in places}
    for tag, values in ((_TILE_OFFSETS, starts), (_TILE_BYTE_COUNTS, sizes)):
        file.write(bytes(file.seek(0, 2) % 2))  # offsets must be even
        where = file.tell()
        file.write(np.array(values, "<u8").tobytes())
        file.seek(entries[tag])
        file.write(_ENTRY.pack(tag, _LONG8, len(values), where if len(values) > 1 else values[0]))
