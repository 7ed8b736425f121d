"""Rows as JSON, with the shapes of whatever they locate."""

import json
import math
from collections.abc import Container, Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from orograph.errors import warn
from orograph.export.writers.layer import wkb_column
from orograph.export.writers.text import is_bytes

ROW_LIMIT = 10_000
_MOST_VERTICES = 500_000  # more are simplified for the map, and never for a download

Located = tuple[shapely.Geometry, dict[str, Any]]


def as_json(table: pa.Table, kinds: Container[str], *, wkb_only: bool = False) -> dict[str, Any]:
    """`columns`, at most `ROW_LIMIT` `rows`, whether they were `cut`, and their `features`.

    With `wkb_only`, the features come from that column, whatever other places the rows give.
    """
    columns = [column.to_pylist() for column in table.slice(0, ROW_LIMIT).columns]
    rows = list(zip(*columns, strict=True))
    named = (dict(zip(table.column_names, row, strict=True)) for row in rows)
    located = [
        (shape, {"row": number, **about})
        for number, row in enumerate(named)
        for shape, about in _in_map({"wkb": row.get("wkb")} if wkb_only else row, kinds)
    ]
    return {
        "columns": table.column_names,
        "rows": plain(rows, kinds),
        "cut": len(table) > ROW_LIMIT,
        "features": _features(located),
    }


def with_geometry(table: pa.Table, kinds: Container[str]) -> pa.Table:
    """Add `wkb` to rows whose shapes the row writers would miss, such as those inside a path."""
    flat = table.flatten().schema
    if any(is_bytes(field.type) or f".{field.name}".endswith(".x") for field in flat):
        return table
    rows = [[shape for shape, _ in _in_map(row, kinds)] for row in table.to_pylist()]
    if any(len(set(shapely.get_dimensions(row))) > 1 for row in rows):
        warn("A row holds one kind of shape, so the file has its polygons, or else its lines.")
    shapes = list(map(_as_one, rows))
    return table.append_column("wkb", wkb_column(np.array(shapes))) if any(shapes) else table


def _as_one(shapes: list[shapely.Geometry]) -> shapely.Geometry | None:
    """The polygons, or else the lines, or else the points: a GIS draws one kind in a layer."""
    if not shapes:
        return None
    parts = shapely.get_parts(shapes)
    dimensions = shapely.get_dimensions(parts)
    collect = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)
    return collect[dimensions.max()](parts[dimensions == dimensions.max()])


def plain(value: Any, kinds: Container[str] = ()) -> Any:
    """A value that JSON holds exactly. Bytes are only named: a shape is among the features."""
    if isinstance(value, dict):
        # A column of nodes of several labels pads each with the others' properties.
        is_element = _kind_of(value, kinds) is not None
        return {
            key: plain(item, kinds)
            for key, item in value.items()
            if item is not None or not is_element
        }
    if isinstance(value, list | tuple):
        return [plain(item, kinds) for item in value]
    if isinstance(value, bytes):
        shape = _from_wkb(value)
        return f"{len(value):,} bytes" if shape is None else shape.geom_type
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, int):
        return value if abs(value) < 2**53 else str(value)
    return value if value is None else str(value)


def _kind_of(value: dict[str, Any], kinds: Container[str]) -> str | None:
    kind = value.get("label") or value.get("type")
    return kind if isinstance(kind, str) and kind in kinds else None


def _from_wkb(data: bytes) -> shapely.Geometry | None:
    shape = shapely.from_wkb(data, on_invalid="ignore")
    return None if shape is None or shape.is_empty else shape


def _in_map(values: dict[str, Any], kinds: Container[str]) -> Iterator[Located]:
    """The shapes in a row, a node, a relationship, a path or any other map."""
    if isinstance(values.get("nodes"), list) and isinstance(values.get("relationships"), list):
        steps = zip(values["nodes"], [*values["relationships"], None], strict=False)
        yield from _in_turn((item for step in steps for item in step), kinds)
        return
    about = {"kind": kind, "id": values.get("id")} if (kind := _kind_of(values, kinds)) else {}
    # A landform is drawn once: a reach as its line, and a depression not at its centre too.
    for name, x in () if about and values.get("wkb") else values.items():
        prefix = name.removesuffix("x")
        if about and prefix:
            continue
        if name.endswith("x") and not prefix[-1:].isalnum():
            y, z = values.get(f"{prefix}y"), values.get(f"{prefix}z")
            if _is_number(x) and _is_number(y):
                yield shapely.Point(x, y), about | ({"z": z} if _is_number(z) else {})
    for shape, found in _in_turn(values.values(), kinds):
        yield shape, found or about


def _in_turn(values: Iterable[Any], kinds: Container[str]) -> Iterator[Located]:
    """A relationship with no shape of its own is drawn straight, between the nodes beside it."""
    last, link = None, None
    for value in values:
        if isinstance(value, bytes) and (shape := _from_wkb(value)):
            yield shape, {}
        elif isinstance(value, list):
            yield from _in_turn(value, kinds)
        elif isinstance(value, dict):
            found = list(_in_map(value, kinds))
            yield from found
            if kind := _kind_of(value, kinds):
                if not value.get("label"):
                    link = None if value.get("wkb") else kind
                    continue
                here = shapely.point_on_surface(found[0][0]) if found else None
                if link and last and here:
                    yield shapely.LineString(shapely.get_coordinates([last, here])), {"link": link}
                last, link = here, None


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _features(located: list[Located]) -> list[dict[str, Any]]:
    shapes = shapely.force_2d(np.array([shape for shape, _ in located], dtype=object))
    if shapely.get_num_coordinates(shapes).sum() > _MOST_VERTICES:
        tolerance = shapely.length(shapes).sum() / _MOST_VERTICES
        shapes = shapely.simplify(shapes, tolerance, preserve_topology=False)
    return [
        {"type": "Feature", "properties": plain(about), "geometry": json.loads(text)}
        for (_, about), text in zip(located, shapely.to_geojson(shapes), strict=True)
    ]
