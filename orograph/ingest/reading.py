"""The one way in for files and arrays."""

import math
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from orograph.errors import InputError, OrographWarning
from orograph.ingest import mosaic, points
from orograph.ingest.archives import find_files, stem_of
from orograph.ingest.arrays import open_array, open_xarray
from orograph.ingest.formats import open_file
from orograph.ingest.options import Options, check_options
from orograph.ingest.points import Cloud
from orograph.ingest.raw_grid import RawGrid, window_of
from orograph.ingest.units import METRES_ASSUMED, Frame
from orograph.sample import SAMPLE_SOURCE, sample_grid
from orograph.surface import Grid, Tin
from orograph.surface.tin import require_room_for_points

# A URL, one of GDAL's virtual paths, or a dataset such as NETCDF:"file.nc":z.
_GDAL_ADDRESS = re.compile(r"[a-z][a-z0-9+]+://|/vsi|[A-Z][A-Z0-9_]+:")


def read(
    source: Any,
    *,
    crs: Any = None,
    z_unit: str | None = None,
    nodata: float | None = None,
    band: int | str | None = None,
    bounds: Sequence[float] | str | None = None,
    classes: Any = None,
    max_edge: float | None = None,
    cell_size: float | None = None,
) -> Grid | Tin:
    """Read an elevation model as a north-up Grid, or as a Tin, with heights in metres.

    `source` is a path, the paths of several tiles, a NumPy or xarray array, a Grid or a Tin.
    What had to be assumed is warned of, and kept in the result's `assumptions`.

    - `crs` and `z_unit` (m, ft, us-ft or km) replace what the source says. Nothing is reprojected.
    - `nodata` marks voids, besides the source's own tag. NaN keeps an untagged -9999 as a height.
    - `band` chooses a band, variable or column, by its name or its number from 1.
    - `bounds` is (west, south, east, north): only cell centres and points within it are read.
    - `classes` are the LAS classes to keep, by default the ground.
    - `max_edge` drops triangles with a longer edge, and `cell_size` interpolates points or a mesh
      to a Grid. Both are in metres.
    """
    options = check_options(crs, z_unit, nodata, band, bounds)._replace(
        classes=classes, max_edge=max_edge, cell_size=cell_size
    )
    source = list(source) if isinstance(source, Iterator) else source
    names = _names_in(source)
    if names == [SAMPLE_SOURCE]:
        source, names = sample_grid(), None
    with warnings.catch_warnings():
        # Each is among the assumptions, which are told below, once and in order.
        warnings.simplefilter("ignore", OrographWarning)
        surface = _read_files(names, options) if names else _read_memory(source, options)
    told = source.assumptions if isinstance(source, Grid | Tin) else ()
    for assumption in surface.assumptions:
        if assumption not in (*told, METRES_ASSUMED):
            warnings.warn(assumption, OrographWarning, stacklevel=2)
    return surface


def default_name(source: Any) -> str | None:
    """The stem of a source's first file: N42E001 for N42E001.hgt.zip. None for an array."""
    if isinstance(source, Grid | Tin):
        source = source.source and source.source.splitlines()
    names = _names_in(source)
    return stem_of(names[0].removeprefix("sample:")) if names else None


def _names_in(source: Any) -> list[str] | None:
    paths = source if isinstance(source, list | tuple) else [source]
    if paths and all(isinstance(path, str | os.PathLike) for path in paths):
        return list(dict.fromkeys(os.fspath(path) for path in paths))
    return None


def _read_files(names: list[str], options: Options) -> Grid | Tin:
    parts: list[RawGrid | Cloud] = []
    places = []
    with TemporaryDirectory(prefix="orograph-") as scratch:
        try:
            for name in names:
                if _GDAL_ADDRESS.match(name) and not Path(name).exists():
                    from orograph.ingest.rasters import open_raster

                    parts.append(open_raster(name, name, options))
                    places.append(name)
                else:
                    for file in find_files(name, Path(scratch)):
                        parts.append(open_file(file, options))
                        _require_room_for_lidar(parts)
                    places.append(str(Path(name).expanduser().absolute()))
        except OSError as error:
            raise InputError(
                f"{name} cannot be read: {error.strerror or error}. Check the file and its "
                "permissions."
            ) from None
        grids = [part for part in parts if isinstance(part, RawGrid)]
        clouds = [part for part in parts if isinstance(part, Cloud)]
        if grids and clouds:
            raise InputError(
                f"{grids[0].frame.name} is a raster and {clouds[0].frame.name} holds points, so "
                "they cannot make one terrain. Give files of one kind."
            )
        if grids:
            return mosaic.assemble(grids, options, "\n".join(places))
        return points.assemble(clouds, options, "\n".join(places))


def _require_room_for_lidar(parts: list[RawGrid | Cloud]) -> None:
    """Tiles that each fit may not fit together. Only lidar is cut to its window this early."""
    counts = [len(part.points) for part in parts if isinstance(part, Cloud) and part.extent]
    if len(counts) > 1:
        require_room_for_points(sum(counts), f"The first {len(counts)} files give")


def _read_memory(source: Any, options: Options) -> Grid | Tin:
    if isinstance(source, Grid | Tin):
        return _read_surface(source, options)
    if source is None or (isinstance(source, list | tuple) and not source):
        raise InputError("There is nothing to read. Give a path, an array, a Grid or a Tin.")
    is_xarray = hasattr(source, "dims") and hasattr(source, "coords")
    raw = open_xarray(source, options) if is_xarray else open_array(source, options)
    return mosaic.assemble([raw], options, None, is_placed=is_xarray)


def _read_surface(surface: Grid | Tin, options: Options) -> Grid | Tin:
    """Apply options to a surface. It has been read or built once, so nothing more is guessed."""
    options.refuse("band classes", "applies to files")
    is_turned = isinstance(surface, Grid) and any(mosaic.north_up_turn(surface.transform))
    if not is_turned and all(option is None for option in options):
        return surface
    if (
        isinstance(surface, Tin)
        and options.cell_size
        and options == Options(cell_size=options.cell_size)
    ):
        return points.interpolate(surface, options.cell_size)
    frame = Frame("The terrain", surface.crs, "m", notes=list(surface.assumptions))
    if options.nodata is None:
        options = options._replace(nodata=math.nan)
    result: Grid | Tin
    if isinstance(surface, Tin):
        cloud = Cloud(frame, surface.points.copy(), surface.triangles, dict(surface.fields))
        result = points.assemble([cloud], options, surface.source, is_placed=False)
    else:
        cells, transform = surface.as_in_source(surface.z)
        raw = RawGrid(frame, (cells.shape[0], cells.shape[1]), transform, window_of(cells))
        result = mosaic.assemble([raw], options, surface.source, is_placed=False)
    if options.z_unit is None:
        result.z_unit = surface.z_unit
    return result
