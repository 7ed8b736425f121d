"""The watersheds of a table of points, such as a list of gauges."""

import math
import re
from numbers import Real
from typing import Literal

import numpy as np
import pyarrow as pa

from orograph.arrow.geoarrow import with_geoarrow
from orograph.errors import InputError, argument, warn
from orograph.graphdb.terrain import StoredTerrain
from orograph.ingest.vectors import PointTable, read_point_table
from orograph.queries.points import describe_extent
from orograph.queries.rivers.doubts import ENDS_AT_FORK, Doubt, in_words
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.outlining import outline_sites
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
    _check(area_unit, max_distance)
    grid, crs = StoredGrid(terrain), terrain.properties["crs"]
    table, areas, is_unusable = _known_areas(
        read_point_table(points, crs, grid.bounds), known_area, area_unit
    )
    rows, x, y, problems, _ = table
    areas = areas * _SQUARE_METRES[area_unit]

    added: list[dict[str, object]] = [{"doubt": problem} for problem in problems]
    sites: dict[int, Site] = {}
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
                sites[index] = snap(grid, float(x[index]), float(y[index]), max_distance, area)
            except Unplaced as error:
                added[index] = {"doubt": problems[index] or error.words}
            advance(1)
    ends_at_fork = False
    with stage("Outlining the watersheds", len(sites)) as advance:
        for index, site, wkb in outline_sites(grid, sites):
            doubt = in_words([_UNUSABLE_AREA] * bool(is_unusable[index]) + site.doubts)
            values = site.x, site.y, site.snap_distance, site.reach, site.area, doubt, wkb
            added[index] = dict(zip(_ADDED.names, values, strict=True))
            ends_at_fork |= ENDS_AT_FORK in site.doubts
            advance(1)

    if ends_at_fork:
        warn(ENDS_AT_FORK.warning)
    if len(x) and not grid.holds(x, y).any():
        warn(
            f"No point lies on {terrain.name!r}, where {describe_extent(terrain)}. Check the CRS, "
            "that x and y are not swapped, and that columns of degrees are named lon and lat."
        )
    elif missing := len(x) - len(sites):
        warn(f"No watershed was found for {missing:,} of {len(x):,} points. `doubt` says why.")
    ours = with_geoarrow(pa.Table.from_pylist(added, _ADDED), crs)
    theirs = _clear_of_ours(rows)
    schema = pa.schema([*theirs.schema, *ours.schema])
    return pa.Table.from_arrays([*theirs.columns, *ours.columns], schema=schema)


def _check(area_unit: object, max_distance: object) -> None:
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


def _clear_of_ours(rows: pa.Table) -> pa.Table:
    """Rename the columns that have the name of an added one. A GeoPackage ignores case."""
    names, renamed = list(rows.column_names), []
    for index, name in enumerate(names):
        if name.lower() in _ADDED.names:
            new = f"input_{name}"
            while new.lower() in map(str.lower, names):
                new = f"input_{new}"
            names[index] = new
            renamed.append(f"{name} is now {new}")
    if renamed:
        warn(f"Columns of the points have the names of added ones, so {', '.join(renamed)}.")
    return rows.rename_columns(names)
