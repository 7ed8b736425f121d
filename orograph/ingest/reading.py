"""The one way in for files and arrays. The commands take their options from `read`."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Literal, cast

from orograph.errors import InputError, OrographWarning, argument, users_level
from orograph.types import Crs, Metres, Source, SquareMetres, Vectors, Window

if TYPE_CHECKING:
    from pathlib import Path

    from orograph.ingest.tiled import MakeRoom, MakeTiling, TiledGrid
    from orograph.surface import Grid, Tin


def read(
    source: Source,
    *,
    crs: Crs | None = None,
    z_unit: Literal["m", "ft", "us-ft", "km"] | None = None,
    z_direction: Literal["up", "down"] | None = None,
    nodata: float | None = None,
    band: int | str | None = None,
    bounds: Window | None = None,
    clip: Vectors | None = None,
    sea_level: Literal["auto", "none"] | Metres | None = "auto",
    fill_voids: SquareMetres | None = None,
    classes: Iterable[int] | int | str | None = None,
    max_edge: Metres | None = None,
    cell_size: Metres | None = None,
) -> Grid | Tin:
    """Read an elevation model as a north-up Grid, or as a Tin, with heights in metres.

    What had to be assumed is warned of, and kept in the result's `assumptions`. A Grid that was
    read before keeps its sea, or its lack of one, unless `sea_level` asks for another.

    Args:
        source: A path or a URL, those of several tiles, a NumPy or xarray array, a Grid or a Tin.
        crs: The data's CRS, such as EPSG:4326, in place of the file's. Nothing is reprojected.
        z_unit: The unit of the data's heights, in place of the file's.
        z_direction: Whether the values are heights (up) or depths (down), whatever the file says.
        nodata: A value that marks a void, besides the file's own. With nan, none is guessed.
        band: The band, variable or column that holds the heights, by name or by number from 1.
        bounds: Read only this window, in the data's coordinates.
        clip: Keep only what lies in these polygons.
        sea_level: The height of the sea: ground that is no higher, and is joined to the edge, is
            sea. With auto, the sea is a large flat at exactly 0 on the edge of a grid with a CRS.
        fill_voids: Interpolate heights in the enclosed voids of up to this many square metres.
        classes: The lidar classes to use, such as 2,9 or all. The default is the ground.
        max_edge: Drop each triangle that has a longer edge.
        cell_size: Interpolate points or a mesh to a grid with cells of this width.

    Raises:
        InputError: The source cannot be read, or an option does not suit it.

    Example:
        >>> grid = read([[10, 20], [30, -1]], z_unit="ft", nodata=-1)
        >>> grid.z.round(3).tolist()
        [[3.048, 6.096], [9.144, nan]]
    """
    given = dict(locals())
    return cast("Grid | Tin", _told(given.pop("source"), given))


def open_tiles(
    source: Source,
    make_tiling: MakeTiling,
    unpack_in: Path | None = None,
    make_room: MakeRoom | None = None,
    **options: Any,
) -> TiledGrid | Tin:
    """As `read`, whose `options` it takes, but a grid of any size is read into tiles.

    `make_tiling` is called once, before a raster's cells are read. A clip makes a smaller tiling
    in the same scratch space. Archives are unpacked in `unpack_in`, which the tasks must see.
    Lidar that is to be gridded waits in a room of `make_room`, or else in memory.
    """
    given = dict(read.__kwdefaults__ or {}) | options
    return cast("TiledGrid | Tin", _told(source, given, make_tiling, unpack_in, make_room))


def default_name(source: Source) -> str | None:
    """The name that a terrain takes from its files. None for an array."""
    from orograph.ingest.files import sources

    return sources.default_name(source)


def _told(source: Any, given: dict[str, Any], *where: Any) -> Grid | TiledGrid | Tin:
    """Read, and warn of each new assumption, once and in order."""
    from orograph.ingest.values.units import METRES_ASSUMED

    source = list(source) if isinstance(source, Iterator) else source
    given = {name: list(v) if isinstance(v, Iterator) else v for name, v in given.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OrographWarning)
        surface = _read(source, given, *where)
    told = (*getattr(source, "assumptions", ()), METRES_ASSUMED)
    for assumption in surface.assumptions:
        if assumption not in told:
            warnings.warn(assumption, OrographWarning, stacklevel=users_level())
    return surface


def _read(
    source: Any,
    given: dict[str, Any],
    make_tiling: MakeTiling | None = None,
    unpack_in: Path | None = None,
    make_room: MakeRoom | None = None,
) -> Grid | TiledGrid | Tin:
    """With no `make_tiling`, a grid is read as one tile, and comes back as a Grid."""
    from orograph.ingest.files.sources import opened
    from orograph.ingest.land.holes import check_fill_voids, treat_holes
    from orograph.ingest.land.sea import check_sea_level, find_sea, without_sea
    from orograph.ingest.limits import check_size
    from orograph.ingest.points.gridding import grid_survey
    from orograph.ingest.points.survey import LidarSurvey
    from orograph.ingest.rasters.filling import fill
    from orograph.ingest.rasters.mosaic import Mosaic
    from orograph.ingest.tiled import UNCLIPPED, TiledGrid
    from orograph.ingest.values.options import check_options
    from orograph.surface import Grid
    from orograph.surface.tiles import Tiling

    checked = ("crs", "z_unit", "nodata", "band", "bounds", "z_direction")
    options = check_options(*(given[name] for name in checked))._replace(
        **{name: given[name] for name in ("classes", "max_edge", "cell_size")}
    )
    level = given["sea_level"] = check_sea_level(given["sea_level"])
    holes = given["fill_voids"] = check_fill_voids(given["fill_voids"])
    earlier = getattr(source, "read_options", None)
    was_read = earlier is not None and isinstance(source, Grid)
    if level == "auto":
        del given["sea_level"]
    prefix = "" if given["clip"] is None else UNCLIPPED
    surface: Grid | TiledGrid | Tin
    with opened(source, options, unpack_in) as found:
        if isinstance(found, Mosaic):
            if make_tiling is None:
                check_size(*found.shape, found.name)
            surface = fill(found, make_tiling or Tiling, prefix)
        elif isinstance(found, LidarSurvey):
            surface = grid_survey(found, make_tiling, make_room, prefix)
        elif isinstance(found, Grid):
            if level == "auto" and holes is not None and found.sea_level is not None:
                # It is found again afterwards, so that a hole in the sea is no island.
                level = found.sea_level if earlier is None else earlier.get("sea_level", level)
                found, was_read = without_sea(found), False
            if level != "auto":
                found = without_sea(found)
            elif was_read or found.sea_level is not None or found.crs is None:
                level = "none"  # it keeps the sea that it has
            is_done = level == "none" and not prefix and make_tiling is None and holes is None
            surface = found if is_done else TiledGrid.of(found, make_tiling or Tiling, prefix)
        elif isinstance(level, str) and holes is None:
            surface = found
        else:
            name = "sea_level" if holes is None else "fill_voids"
            raise InputError(
                f"{argument(name)} needs a grid, and this is a TIN. Leave it out, or give "
                f"{argument('cell_size')} to interpolate one."
            )
    if isinstance(surface, TiledGrid):
        # Whoever gives `max_edge` has asked for the voids.
        if holes is not None or not (was_read or options.max_edge):
            treat_holes(surface, holes)
        find_sea(surface, level)
    if prefix and not isinstance(surface, Grid):
        from orograph.ingest.land.clip import clipped

        surface, given["clip"] = clipped(surface, given["clip"])
    if isinstance(surface, TiledGrid) and make_tiling is None:
        if isinstance(found, Grid) and not prefix and _is_same(surface, found):
            surface = found
        else:
            surface = surface.to_grid()
    chosen = {name: value for name, value in given.items() if value is not None}
    if chosen or surface is not source:
        surface = copy.copy(surface) if surface is source else surface
        surface.read_options = (earlier or {}) | chosen
    return surface


def _is_same(tiled: TiledGrid, grid: Grid) -> bool:
    return (tiled.sea_level, tiled.assumptions) == (grid.sea_level, grid.assumptions)
