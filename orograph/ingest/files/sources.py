"""Files, tiles, arrays and surfaces are opened and assembled into one surface."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from orograph.addresses import without_secrets
from orograph.errors import InputError, argument
from orograph.ingest.files.archives import find_files, place_of, stem_of
from orograph.ingest.files.formats import open_file
from orograph.ingest.points import cloud as points
from orograph.ingest.points.cloud import Cloud, NoPointsError
from orograph.ingest.rasters.arrays import open_array, open_xarray
from orograph.ingest.rasters.filling import fill
from orograph.ingest.rasters.mosaic import Mosaic, lay_out, north_up_turn
from orograph.ingest.rasters.raw_grid import RawGrid, reader_of
from orograph.ingest.values import heights
from orograph.ingest.values.options import Options
from orograph.ingest.values.units import Frame
from orograph.sample import SAMPLE_SOURCE, sample_grid
from orograph.surface import Grid, Tin
from orograph.surface.tiles import Tiling
from orograph.surface.tin import require_room_for_points
from orograph.system.files import share_with_group

# A URL, one of GDAL's virtual paths, or a dataset such as NETCDF:"file.nc":z.
_GDAL_ADDRESS = re.compile(r"[a-z][a-z0-9+]+://|/vsi|[A-Z][A-Z0-9_]+:")


@contextmanager
def opened(source: Any, options: Options, unpack_in: Path | None) -> Iterator[Mosaic | Grid | Tin]:
    """The surface in a source, or for a raster its layout, which can be read during the block."""
    names = _names_in(source)
    if names == [SAMPLE_SOURCE]:
        source, names = sample_grid(), None
    elif names and names[0].startswith("sample:") and not Path(names[0]).exists():
        raise InputError(f"There is no {names[0]}. The one sample is {SAMPLE_SOURCE}, by itself.")
    if not names:
        yield _read_memory(source, options)
        return
    with TemporaryDirectory(prefix="orograph-scratch-", dir=unpack_in) as folder:
        found = _read_files(names, options, Path(folder))
        if unpack_in is not None:
            share_with_group([Path(folder), *Path(folder).rglob("*")])
        yield found


def default_name(source: Any) -> str | None:
    """The stem of a source's first file: N42E001 for N42E001.hgt.zip. None for an array."""
    if isinstance(source, Grid | Tin):
        source = source.source and source.source.splitlines()
    names = _names_in(source)
    return stem_of(without_secrets(names[0]).removeprefix("sample:")) if names else None


def places_of(source: Any) -> list[str]:
    """Where a source's files are, as a terrain records it. Empty for an array."""
    return list(map(_place_of, _names_in(source) or ()))


def _place_of(name: str) -> str:
    return without_secrets(name) if _is_address(name) else place_of(name)


def _is_address(name: str) -> bool:
    return bool(_GDAL_ADDRESS.match(name)) and not os.path.exists(name)  # noqa: PTH110, for a long URL


def _names_in(source: Any) -> list[str] | None:
    is_collection = isinstance(source, Iterable) and not isinstance(source, str | bytes | Mapping)
    # The rows of a large array are not worth listing to learn that they are no paths.
    if getattr(source, "ndim", 1) != 1:
        return None
    paths = list(source) if is_collection else [source]
    if is_collection and not isinstance(source, Sequence):  # as from a glob, in no order
        paths.sort(key=str)
    if paths and all(isinstance(path, str | os.PathLike) for path in paths):
        return list(dict.fromkeys(os.fspath(path) for path in paths))
    return None


def _read_files(names: list[str], options: Options, scratch: Path) -> Mosaic | Grid | Tin:
    parts: list[RawGrid | Cloud] = []
    skipped: list[NoPointsError] = []
    try:
        for name in names:
            if _is_address(name):
                from orograph.ingest.rasters.gdal import open_address

                parts.append(open_address(name, options, scratch))
            else:
                for file in find_files(name, scratch):
                    try:
                        parts.append(open_file(file, options))
                    except NoPointsError as empty:
                        skipped.append(empty)
                    if parts and isinstance(parts[-1], Cloud):
                        _require_room_for_lidar(parts)
    except OSError as error:
        raise InputError(
            f"{name} cannot be read: {error.strerror or error}. Check the file and its permissions."
        ) from None
    _tell_of_skipped(skipped, parts)
    grids = [part for part in parts if isinstance(part, RawGrid)]
    clouds = [part for part in parts if isinstance(part, Cloud)]
    if grids and clouds:
        raise InputError(
            f"{grids[0].frame.name} is a raster and {clouds[0].frame.name} holds points, so "
            "they cannot make one terrain. Give files of one kind."
        )
    places = "\n".join(map(_place_of, names))
    return lay_out(grids, options, places) if grids else points.assemble(clouds, options, places)


def _tell_of_skipped(skipped: list[NoPointsError], parts: list[RawGrid | Cloud]) -> None:
    """A tile with no points leaves a gap in a survey. Only a survey of such tiles is an error."""
    if len(skipped) > 1 and not parts:
        raise InputError(f"None of the {len(skipped)} files has points to use. {skipped[0]}")
    if skipped and not parts:
        raise InputError(str(skipped[0]))
    if skipped:
        causes = " ".join(empty.cause for empty in skipped[:10])
        parts[0].frame.notes.append(
            f"Tiles with no points to use were skipped ({len(skipped):,}). {causes} Triangles span "
            f"any gap that this leaves, unless {argument('max_edge')} is given."
        )


def _require_room_for_lidar(parts: list[RawGrid | Cloud]) -> None:
    """Tiles that each fit may not fit together. Only lidar is cut to its window this early."""
    counts = [len(part.points) for part in parts if isinstance(part, Cloud) and part.extent]
    if len(counts) > 1:
        require_room_for_points(sum(counts), f"The first {len(counts)} files give")


def _read_memory(source: Any, options: Options) -> Mosaic | Grid | Tin:
    if isinstance(source, Grid | Tin):
        return _read_surface(source, options)
    if source is None or (isinstance(source, list | tuple) and not source):
        raise InputError("There is nothing to read. Give a path, an array, a Grid or a Tin.")
    is_xarray = hasattr(source, "dims") and hasattr(source, "coords")
    raw = open_xarray(source, options) if is_xarray else open_array(source, options)
    return lay_out([raw], options, None, is_placed=is_xarray)


def _read_surface(surface: Grid | Tin, options: Options) -> Grid | Tin:
    """Apply options to a surface. It has been read or built once, so nothing more is guessed."""
    options.refuse("band classes", "applies to files")
    is_turned = isinstance(surface, Grid) and any(north_up_turn(surface.transform))
    if not is_turned and all(option is None for option in options):
        return surface
    if (
        isinstance(surface, Tin)
        and options.cell_size
        and options == Options(cell_size=options.cell_size)
    ):
        return points.interpolate(surface, options.cell_size)
    # Its heights are metres, up, whatever its CRS says of those of the file that it came from.
    frame = Frame("The terrain", surface.crs, notes=list(surface.assumptions), is_converted=True)
    if options.nodata is None:
        options = options._replace(nodata=math.nan)
    result: Grid | Tin
    if isinstance(surface, Tin):
        cloud = Cloud(frame, surface.points.copy(), surface.triangles, dict(surface.fields))
        result = points.assemble([cloud], options, surface.source, is_placed=False)
    else:
        cells, transform = surface.as_in_source(surface.z)
        raw = RawGrid(frame, (cells.shape[0], cells.shape[1]), transform, reader_of(cells))
        result = _in_memory(raw, options, surface.source)
        if surface.sea_level is not None:
            _carry_sea(surface, raw, options, result)
    if options.z_unit is None:
        result.z_unit = surface.z_unit
    return result


def _in_memory(raw: RawGrid, options: Options, source: str | None) -> Grid:
    return fill(lay_out([raw], options, source, is_placed=False), Tiling).to_grid()


def _carry_sea(grid: Grid, raw: RawGrid, options: Options, result: Grid) -> None:
    """Cut and turn the sea of `grid` as its heights were for `result`, and convert its level."""
    flags = raw._replace(
        frame=Frame("The sea", grid.crs, is_converted=True),
        reader=reader_of(grid.as_in_source(grid.sea)[0]),
    )
    same_cells = Options(crs=options.crs, nodata=math.nan, bounds=options.bounds)
    sea = (_in_memory(flags, same_cells, None).z == 1) & ~np.isnan(result.z)
    if sea.any() and grid.sea_level is not None:
        result.sea = sea
        result.sea_level = grid.sea_level * heights.as_given(options).factor + 0.0
