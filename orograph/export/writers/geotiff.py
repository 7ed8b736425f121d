"""Cloud-optimised GeoTIFFs of any size, written a window at a time."""

import warnings
import zlib
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray
from rasterio._err import CPLE_BaseError
from rasterio.windows import Window

from orograph.surface.frame import GridFrame
from orograph.surface.grid import Orientation, turn
from orograph.surface.vertical import crs_of_heights

# From rows and columns of the north-up grid to its values there.
Read = Callable[[range, range], NDArray[Any]]

_SIDE = 2048
_CACHE_BYTES = 128 << 20
# Beyond this many cells, the room that the draft saves is worth the time to compress it.
_MOST_PLAIN_CELLS = 1 << 26


class Band(NamedTuple):
    nodata: float
    unit: str
    meaning: str


def windows(shape: tuple[int, int]) -> Iterator[tuple[range, range]]:
    """Rows and columns that cover a grid."""
    rows, columns = (
        [range(start, min(start + _SIDE, side)) for start in range(0, side, _SIDE)]
        for side in shape
    )
    return product(rows, columns)


def write_geotiff(
    path: Path, frame: GridFrame, orientation: Orientation, read: Read, band: Band
) -> None:
    """Write a raster with its cells in the source's own order. It uses the folder for a draft."""
    draft = path.with_name(f"draft of {path.name}")
    try:
        with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            checksums, dtype = _write_draft(draft, frame, orientation, read, band)
            rasterio.shutil.copy(
                draft,
                path,
                driver="COG",
                compress="deflate",
                level=1,
                # The mean of some codes or ids means nothing.
                resampling="average" if dtype.kind == "f" else "nearest",
                num_threads="all_cpus",
                bigtiff="if_safer",
            )
            # GDAL only logs some failures, such as a disk that fills as a file is closed.
            with rasterio.open(path, num_threads="all_cpus") as file:
                if any(zlib.crc32(file.read(1, window=at)) != crc for at, crc in checksums):
                    raise OSError("the file was cut short")
    except (rasterio.errors.RasterioError, CPLE_BaseError) as error:
        raise OSError(str(error.__cause__ or error)[-200:]) from error
    rasterio.shutil.delete(draft)


def _write_draft(
    path: Path, frame: GridFrame, orientation: Orientation, read: Read, band: Band
) -> tuple[list[tuple[Window, int]], np.dtype[Any]]:
    """GDAL can only copy to a cloud-optimised file. Returns a checksum for each window."""
    is_transposed, flips = orientation.transposed, orientation._replace(transposed=False)

    def as_in_source(cells: NDArray[Any]) -> tuple[NDArray[Any], rasterio.Affine]:
        return turn(*turn(cells, frame.transform, flips), Orientation(is_transposed))

    whole, transform = as_in_source(np.broadcast_to(read(range(1), range(1)), frame.shape))
    crs, checksums = crs_of_heights(frame.crs), []
    with rasterio.open(
        path,
        "w",
        "GTiff",
        *whole.shape[::-1],
        count=1,
        dtype=whole.dtype,
        nodata=band.nodata,
        transform=transform,
        crs=crs and crs.to_wkt(),
        tiled=True,
        bigtiff="if_safer",
        **({"compress": "deflate", "zlevel": 1} if whole.size > _MOST_PLAIN_CELLS else {}),
    ) as file:
        file.descriptions, file.units = (band.meaning,), (band.unit,)
        for spans in windows(frame.shape):
            cells = np.ascontiguousarray(as_in_source(read(*spans))[0])
            corner = [
                side - span.stop if is_flipped else span.start
                for span, side, is_flipped in zip(spans, frame.shape, flips[1:], strict=True)
            ]
            window = Window(*(corner if is_transposed else corner[::-1]), *cells.shape[::-1])
            file.write(cells, 1, window=window)
            checksums.append((window, zlib.crc32(cells.data)))
    return checksums, whole.dtype
