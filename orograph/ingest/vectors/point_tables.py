"""A table with a point in each row, such as a list of gauges."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyproj
import shapely
from numpy.typing import NDArray

from orograph.errors import InputError, collected_warnings, warn
from orograph.ingest.text.columns import named_position
from orograph.ingest.vectors.layers import (
    IN_MEMORY,
    Features,
    holds_points,
    lacks_position,
    of_points,
)
from orograph.ingest.vectors.numbers import angles_in, may_be_thousands, numbers_in, typed
from orograph.ingest.vectors.opening import open_layers
from orograph.ingest.vectors.projecting import beside, from_degrees, project
from orograph.surface.ground import Bounds, Floats, as_crs
from orograph.surface.longitudes import full_turn
from orograph.types import Vectors

_NO_PLACE = "the point has no usable coordinates"
_SWAPPED = "the point is outside the terrain, but on it with its coordinates swapped"
_UNSIGNED = "the point is outside the terrain, but on it if counted west or south"

_MOST_LISTED = 5

Placing = Callable[[Floats, Floats], tuple[Floats, Floats]]


class PointTable(NamedTuple):
    """A source's own columns, and each row's place: NaN if it has none that can be used."""

    rows: pa.Table
    x: Floats
    y: Floats
    problems: NDArray[np.object_]  # why a row is not on the terrain, where that is known, or None
    layer: Features

    def with_numbers(self, index: int) -> tuple["PointTable", Floats]:
        """A column's numbers, and the table in which it holds those if it came as text."""
        values = numbers_in(self.layer, index)
        if self.layer.separator is None:
            return self, values
        column = typed(self.layer.attributes.column(index), values)
        rows = self.rows.set_column(index, self.rows.column_names[index], column)
        return self._replace(rows=rows), values


def read_point_table(
    source: Vectors, crs: pyproj.CRS | str | None, bounds: Bounds | None = None
) -> PointTable:
    """Read one layer of points, and bring it to `crs` and to the longitudes of `bounds`."""
    layers = open_layers(source, "`points`")
    if not layers:
        raise InputError("No points were given. Give a file, a table or pairs of x and y.")
    layer, *others = of_points(layers) or layers[:1]
    if others:
        titles = ", ".join(each.title or each.name for each in (layer, *others))
        how = f", as in {layer.name}/{layer.title}" if layer.title else ""
        raise InputError(f"{layer.name} has several layers of points ({titles}). Give one{how}.")
    is_larger = layer.shapes is not None and (shapely.get_dimensions(layer.shapes) > 0).any()
    if is_larger and not holds_points(layer):
        raise InputError(f"{layer.name} holds lines or polygons. Give a layer of points.")
    return locate_rows(layer, as_crs(crs), bounds)


def tell_of(layer: Features, crs: pyproj.CRS | None) -> None:
    """Warn of what was assumed of a layer that is used."""
    for note in layer.notes:
        warn(note)
    if crs and not layer.crs and layer.shapes is not None and layer.place != IN_MEMORY:
        warn(f"{layer.name} states no CRS, so it was taken to have the terrain's.")


def locate_rows(
    layer: Features, crs: pyproj.CRS | None, bounds: Bounds | None = None
) -> PointTable:
    """Each row's place in `crs`, from its point, or else from the columns that name one."""
    tell_of(layer, crs)
    rows, read = layer.attributes, {}
    place: Placing = partial(project, source=layer.crs, target=crs, name=layer.name)
    if layer.shapes is not None:
        first, second = _coordinates(layer)
        is_angular = bool(full_turn(layer.crs or crs))
        rows = rows if rows.num_columns else pa.table({"x": first, "y": second})
    else:
        position = named_position(rows.column_names, layer.name, prefer_angles=crs is not None)
        if position is None:
            raise lacks_position(layer.name)
        is_angular = position.is_angular or bool(full_turn(layer.crs or crs))
        read = {each: _axis(layer, each, is_angular) for each in position[:2]}
        first, second = read.values()
        if position.is_angular and not full_turn(layer.crs):
            place = partial(from_degrees, crs=crs, name=layer.name)
        elif full_turn(layer.crs) and (np.abs(second) > 400).any():
            # GeoJSON has its shapes in degrees, and its columns in the terrain's coordinates.
            place = partial(project, source=None, target=crs, name=layer.name)
    rows = typed_rows(layer, read) if layer.attributes.num_columns else rows
    x, y = place(first, second)
    is_place = np.isfinite(x) & np.isfinite(y)
    x, y = beside(np.where(is_place, x, np.nan), bounds, crs), np.where(is_place, y, np.nan)
    problems = np.where(is_place, None, _NO_PLACE)  # type: ignore[call-overload]
    if bounds is not None:
        guesses = [(_SWAPPED, second, first)]
        signs = ((-1, 1), (1, -1), (-1, -1)) if is_angular else ()
        guesses += [(_UNSIGNED, east * first, north * second) for east, north in signs]
        is_off = ~_is_within(x, y, bounds)
        for problem, *other in guesses[::-1] if is_off.any() else ():
            with collected_warnings():
                there = place(*other)
            problems[is_off & _is_within(beside(there[0], bounds, crs), there[1], bounds)] = problem
    _explain(layer, problems, np.isfinite(first + second), list(read))
    return PointTable(rows, x, y, problems, layer)


def typed_rows(layer: Features, read: Mapping[int, Floats]) -> pa.Table:
    """A layer's columns. Text becomes numbers where it holds them, or was `read` as them."""
    rows = layer.attributes
    if layer.separator is None:
        return rows
    columns = [typed(column, read.get(index)) for index, column in enumerate(rows.columns)]
    for index, column in enumerate(columns):
        if index not in read and column.type == pa.float64() and may_be_thousands(layer, index):
            columns[index] = rows.column(index)
    return pa.table(columns, rows.column_names)


def _axis(layer: Features, index: int, is_angular: bool) -> Floats:
    if not is_angular:
        return numbers_in(layer, index)
    angles = angles_in(layer, index)
    return numbers_in(layer, index) if (np.abs(angles) > 400).all() else angles


def _coordinates(layer: Features) -> tuple[Floats, Floats]:
    """NaN for a shape that is not one point."""
    is_one = shapely.get_num_coordinates(layer.shapes) == 1
    places = np.full((len(is_one), 2), np.nan)
    places[is_one] = shapely.get_coordinates(np.asarray(layer.shapes)[is_one])
    return places[:, 0], places[:, 1]


def _is_within(x: Floats, y: Floats, bounds: Bounds) -> NDArray[np.bool_]:
    return (bounds[0] <= x) & (x <= bounds[2]) & (bounds[1] <= y) & (y <= bounds[3])


def _explain(
    layer: Features,
    problems: NDArray[np.object_],
    has_numbers: NDArray[np.bool_],
    columns: list[int],
) -> None:
    """Warn of the rows that have a problem, and say of the first few what they hold."""

    def cause(row: int) -> str:
        if problems[row] != _NO_PLACE:
            return str(problems[row]).replace("the point is outside the terrain, but", "would be")
        if has_numbers[row]:
            return "is no place on the map"
        if layer.shapes is not None:
            return "has no shape" if layer.shapes[row] is None else "is not one point"
        cells = (
            (layer.attributes.field(c).name, layer.attributes[c][row].as_py()) for c in columns
        )
        return "has " + " and ".join(
            f"no {name}" if value is None else f"{name} {str(value)[:20]!r}"
            for name, value in cells
        )

    if len(rows := np.flatnonzero(problems)):
        listed = "; ".join(f"row {row + 1} {cause(row)}" for row in rows[:_MOST_LISTED].tolist())
        more = "; and so on" * (len(rows) > _MOST_LISTED)
        warn(f"Rows of {layer.name} have no place on the terrain ({len(rows):,}): {listed}{more}.")
