"""The watersheds of a table of points, such as a list of gauges."""

import math
import re
from collections.abc import Callable, Container, Sequence
from numbers import Real
from typing import Literal

import numpy as np
import pyarrow as pa

from orograph.arrow.geoarrow import with_geoarrow
from orograph.errors import InputError, argument, warn
from orograph.graphdb.terrain import StoredTerrain
from orograph.ingest.vectors import PointTable, read_point_table
from orograph.queries.points import none_lies_on
from orograph.queries.rivers.doubts import Doubt, in_words
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.outlining import doubt_forks, outline_sites
from orograph.queries.rivers.snapping import Site, Unplaced, read_ahead, snap
from orograph.queries.runner import require
from orograph.surface.ground import Floats
from orograph.system.progress import stage
from orograph.types import Metres, Vectors

_READ_AHEAD = 512  # points

_SQUARE_METRES = {"km2": 1e6, "m2": 1.0, "ha": 1e4, "mi2": 1609.344**2}

# What a column's name may say of its unit. USGS gives `drain_area_va` in square miles.
_UNIT_NAMES = {
    "mi2": "mi2|sq_?mi|drain_area_va",
    "ha": "(?<![a-z])ha(?![a-z])",
    "m2": "(?<![a-z])m2",
}

_ADDED = pa.schema(
    {
        "snapped_x": pa.float64(),
        "snapped_y": pa.float64(),
        "snap_distance": pa.float64(),
        "reach": pa.int64(),
        "drainage_area": pa.float64(),
        "doubt": pa.string(),
        "wkb": pa.binary(),
    }
)

_UNUSABLE_AREA = Doubt("the known area is not a number above 0, and was not used", "")


def watersheds(
    terrain: StoredTerrain,
    points: Vectors,
    *,
    known_area: str | None = None,
    area_unit: Literal["km2", "m2", "ha", "mi2"] = "km2",
    max_distance: Metres | None = None,
) -> pa.Table:
    """The rows of `points` with their watersheds, as `Store.watersheds` describes."""
    require("drainage", "watersheds", terrain)
    check_snapping(area_unit, max_distance)
    grid, crs = StoredGrid(terrain), terrain.properties["crs"]
    table = read_point_table(points, crs, grid.bounds)
    table, sites, reasons = snap_table(grid, table, known_area, area_unit, max_distance)
    added: list[dict[str, object]] = [{"doubt": reason} for reason in reasons]
    for index, site, cells in outline_sites(grid, sites):
        doubt, wkb = in_words(site.doubts), cells.shape(grid.transform).wkb
        values = site.x, site.y, site.snap_distance, site.reach, site.area, doubt, wkb
        added[index] = dict(zip(_ADDED.names, values, strict=True))
    if len(added) and not grid.holds(table.x, table.y).any():
        warn(none_lies_on(terrain, "point"))
    elif missing := len(added) - len(sites):
        warn(f"No watershed was found for {missing:,} of {len(added):,} points. `doubt` says why.")
    ours = with_geoarrow(pa.Table.from_pylist(added, _ADDED), crs)
    theirs = table.rows.rename_columns(clear_of(table.rows.column_names, _ADDED.names.__contains__))
    schema = pa.schema([*theirs.schema, *ours.schema])
    return pa.Table.from_arrays([*theirs.columns, *ours.columns], schema=schema)


def snap_table(
    grid: StoredGrid,
    table: PointTable,
    known_area: str | None,
    area_unit: str,
    max_distance: float | None,
) -> tuple[PointTable, dict[int, Site], list[str | None]]:
    """The table with its known areas as numbers, the site of each row that has one, and why not."""
    table, areas, is_unusable = _known_areas(table, known_area, area_unit)
    x, y, areas = table.x, table.y, areas * _SQUARE_METRES[area_unit]
    sites, reasons = dict[int, Site](), list(table.problems)
    with stage("Snapping the points", len(x)) as advance:
        # In order of place, so that neighbours find the directions that they share still at hand.
        located = np.flatnonzero(np.isfinite(x + y))
        order = located[np.argsort(y[located], kind="stable")].tolist()
        for count, index in enumerate(order):
            if count % _READ_AHEAD == 0:
                ahead = order[count : count + _READ_AHEAD]
                read_ahead(grid, x[ahead], y[ahead])
            area = float(areas[index]) if areas[index] > 0 else None
            try:
                site = snap(grid, float(x[index]), float(y[index]), max_distance, area)
                doubts = [_UNUSABLE_AREA] * is_unusable[index] + site.doubts
                sites[index] = site._replace(doubts=doubts)
            except Unplaced as error:
                reasons[index] = reasons[index] or error.words
            advance(1)
    if not grid.terrain.has_surface:
        sites = doubt_forks(grid, sites)
    return table, sites, reasons


def check_snapping(area_unit: object, max_distance: object) -> None:
    """Refuse options that `snap_table` cannot use."""
    if not isinstance(area_unit, str) or area_unit not in _SQUARE_METRES:
        raise InputError(f"{argument('area_unit')} must be km2, m2, ha or mi2, not {area_unit!r}.")
    is_length = isinstance(max_distance, Real) and 0 <= float(max_distance) < math.inf
    if max_distance is not None and not is_length:
        raise InputError(
            f"{argument('max_distance')} must be 0 or more metres, not {max_distance!r}."
        )


def _known_areas(
    table: PointTable, name: str | None, unit: str
) -> tuple[PointTable, Floats, list[bool]]:
    """Each row's known area or else NaN, and whether it holds something else in place of one."""
    if name is None:
        return table, np.full(len(table.x), np.nan), [False] * len(table.x)
    names = table.layer.attributes.column_names
    alike = [each for each in names if each.casefold() == str(name).strip().casefold()]
    if len(found := [each for each in alike if each == name] or alike) != 1:
        raise InputError(
            f"The points have {len(found) or 'no'} columns named {name!r}. "
            f"Give {argument('known_area')} one of: {', '.join(table.rows.column_names)}."
        )
    table, areas = table.with_numbers(index := names.index(found[0]))
    is_area = np.isfinite(areas) & (areas > 0)
    is_given = ~table.rows[index].is_null(nan_is_null=True).to_numpy(zero_copy_only=False)
    if is_given.any() and not is_area.any():
        raise InputError(
            f"The column {name!r} holds no number above 0. "
            f"Give {argument('known_area')} a column of areas, without their unit."
        )
    for other, pattern in _UNIT_NAMES.items():
        if unit == "km2" and re.search(pattern, found[0].lower()):
            warn(
                f"The column {found[0]!r} was read as km2. If it holds {other}, as its name "
                f"suggests, give {argument('area_unit', other)}."
            )
    return table, np.where(is_area, areas, np.nan), (is_given & ~is_area).tolist()


def clear_of(
    names: Sequence[str], is_taken: Callable[[str], bool], repeated: Container[str] = ()
) -> list[str]:
    """Rename the columns whose names, in lower case, are taken. A GeoPackage ignores case.

    Those that are `repeated` under their own names need no warning.
    """
    names, renamed = list(names), []
    for index, name in enumerate(names):
        if is_taken(name.lower()):
            new = f"input_{name}"
            while new.lower() in map(str.lower, names):
                new = f"input_{new}"
            names[index] = new
            renamed += [f"{name} is now {new}"] * (name not in repeated)
    if renamed:
        warn(f"Columns of the input have the names of added ones, so {', '.join(renamed)}.")
    return names
