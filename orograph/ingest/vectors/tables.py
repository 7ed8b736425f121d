"""Arrow tables and data frames as layers, whichever way they hold their shapes and their CRS."""

import json
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyproj
import shapely

from orograph.errors import InputError
from orograph.ingest.vectors.layers import Features, Shapes, holds_points, position_columns
from orograph.surface.ground import as_crs

SHAPE_NAME = re.compile(r"(?i)(.*[._ ])?(wkt|wkb|geom|geometry|shape)(_\w+)?")
SHAPE_TEXT = re.compile(
    r"(?i)(SRID=\d+;)?\s*((MULTI)?(POINT|LINESTRING|POLYGON|CURVE|SURFACE)|GEOMETRYCOLLECTION"
    r"|CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON)\s*[ZM]*\s*(\(|EMPTY)|0[01][0-9a-f]{16,}$"
)

_MARKS = ("geoarrow.", "ogc.wkb")


def from_frame(frame: Any, name: str) -> list[Features]:
    """A data frame or a series, of GeoPandas or pandas. A named index is one of its columns."""
    crs, shapes, columns = None, None, []
    if hasattr(frame, "crs") and hasattr(frame, "geometry"):
        crs, shapes = as_crs(frame.crs), np.asarray(frame.geometry, object)
    items = list(frame.items()) if hasattr(frame, "columns") else [("geometry", frame)]
    levels = [level for level in frame.index.names if level and level not in dict(items)]
    for title, values in [*((each, frame.index.get_level_values(each)) for each in levels), *items]:
        is_shapes = values.dtype.kind == "O" and shapely.is_geometry(np.asarray(values)).any()
        if is_shapes and shapes is None:
            shapes = np.array(values.where(shapely.is_geometry(np.asarray(values)), None), object)
        elif not is_shapes and str(values.dtype) != "geometry":
            columns.append((str(title), column_of(values)))
    table = pa.table([column for _, column in columns], [title for title, _ in columns])
    return from_table(table, name) if shapes is None else [Features(name, table, shapes, crs)]


def column_of(values: Any) -> pa.Array:
    """Values as a column. Those that share no type, such as 101 and "102A", become text."""
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):
        is_absent = values.isna() if hasattr(values, "isna") else [v is None for v in values]
        return pa.array(list(map(str, values)), mask=np.asarray(is_absent))


def from_table(table: pa.Table, name: str) -> list[Features]:
    """The layer of the column that is marked as shapes, or else one for each that looks so."""
    marked = _marked_columns(table.schema, name)
    plain = [_plain(column) for column in table.columns]
    if marked:
        column, (encoding, crs) = next(iter(marked.items()))
        kept = [index for index in range(len(plain)) if index != column]
        rows = pa.table([plain[i] for i in kept], [table.column_names[i] for i in kept])
        return [Features(name, rows, _decoded(plain[column], encoding), crs)]
    rows = pa.table(plain, table.column_names)
    found = [index for index, field in enumerate(rows.schema) if _has_shapes(field, plain[index])]
    # Bytes mean nothing in an answer, while a column of text is kept like any other.
    rest = rows.select([i for i in range(len(plain)) if i not in found or _is_text(plain[i])])
    layers = [
        Features(
            name, rest, parse_shapes(plain[index]), _crs_in(plain[index]), rows.field(index).name
        )
        for index in found
    ]
    if position_columns(rest.column_names):  # those say in which coordinates they are
        layers = [each for each in layers if each.crs or not holds_points(each)]
    return layers or [Features(name, rest)]


def parse_shapes(column: pa.ChunkedArray) -> Shapes:
    """Shapes from WKB, its hex or WKT, with None for what is none. Curves become short sides."""
    is_wkt = _is_text(column) and pc.any(pc.match_substring_regex(column, "[( ]")).as_py()
    if is_wkt:
        column = pc.replace_substring_regex(column, r"(?i)^SRID=\d+;", "")
    values, shapes = column.to_numpy(zero_copy_only=False), np.full(len(column), None)
    try:
        shapes[:] = (shapely.from_wkt if is_wkt else shapely.from_wkb)(values, on_invalid="fix")
    except NotImplementedError:
        return _straightened(column, is_wkt)
    # An older GEOS does not know curves for what they are.
    is_unread = shapely.is_missing(shapes) & column.is_valid().to_numpy(zero_copy_only=False)
    if is_unread.any() and shapely.geos_version < (3, 13):
        shapes[is_unread] = _straightened(column.filter(is_unread), is_wkt)
    return shapes


def _straightened(column: pa.ChunkedArray, is_wkt: bool) -> Shapes:
    """GDAL replaces curves by short sides as it reads a file, so it is given one."""
    import pyarrow.csv
    import pyogrio.raw

    numbers = np.arange(len(column))
    if _is_text(column) and not is_wkt:
        column = pa.array([text and bytes.fromhex(text) for text in column.to_pylist()])
    rows = pa.table({"row": numbers, "WKT": column})
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder, "shapes.csv" if is_wkt else "shapes.gpkg")
        if is_wkt:
            pyarrow.csv.write_csv(rows, path)
        else:
            pyogrio.write_arrow(rows, path, geometry_name="WKT", geometry_type="Unknown")
        _, _, wkb, (read,) = pyogrio.raw.read(path, columns=["row"], force_2d=True)
    shapes = np.full(len(numbers), None)
    shapes[read.astype(np.int64)] = shapely.from_wkb(wkb, on_invalid="fix")
    return shapes


def _marked_columns(schema: pa.Schema, name: str) -> dict[int, tuple[str, pyproj.CRS | None]]:
    """The encoding and the CRS of each column that GeoArrow or GeoParquet marks, the main first."""
    found: dict[int, tuple[str, pyproj.CRS | None]] = {}
    try:
        geo = json.loads((schema.metadata or {}).get(b"geo", "{}"))
        for index, field in enumerate(schema):
            kind, about = _extension_of(field)
            if (own := geo.get("columns", {}).get(field.name)) is not None:
                # By GeoParquet's rules, only a null says that the CRS is not known.
                found[index] = own["encoding"].lower(), as_crs(own.get("crs", "OGC:CRS84"))
            elif kind.startswith(_MARKS):
                found[index] = kind.partition(".")[2], as_crs(about.get("crs"))
    except (json.JSONDecodeError, AttributeError, KeyError):
        raise InputError(
            f"{name} describes its shapes wrongly. Save it again from a GIS."
        ) from None
    main = geo.get("primary_column", "wkb")
    return dict(sorted(found.items(), key=lambda item: schema.names[item[0]] != main))


def _extension_of(field: pa.Field) -> tuple[str, Mapping[str, Any]]:
    if isinstance(field.type, pa.ExtensionType):
        kind, about = field.type.extension_name, field.type.__arrow_ext_serialize__()
    else:
        marks = field.metadata or {}
        kind = marks.get(b"ARROW:extension:name", b"").decode()
        about = marks.get(b"ARROW:extension:metadata")
    return kind, json.loads(about) if about and kind.startswith(_MARKS) else {}


def _decoded(column: pa.ChunkedArray, encoding: str) -> Shapes:
    """Shapes from bytes or text, or from GeoArrow's nested lists of coordinates."""
    if encoding in ("wkb", "wkt"):
        return parse_shapes(column)
    values = column.drop_null().combine_chunks()
    offsets: list[Any] = []
    while pa.types.is_list(values.type) or pa.types.is_large_list(values.type):
        starts = values.offsets.to_numpy()
        offsets.insert(0, starts - starts[0])
        values = values.flatten()
    if pa.types.is_struct(values.type):
        places = np.column_stack([axis.to_numpy(False) for axis in values.flatten()[:2]])
    else:
        places = values.flatten().to_numpy(False).reshape(-1, values.type.list_size)[:, :2]
    shapes, kind = np.full(len(column), None), shapely.GeometryType[encoding.upper()]
    found = shapely.from_ragged_array(kind, np.array(places), offsets or None)
    shapes[column.is_valid().to_numpy(zero_copy_only=False)] = found
    return shapes


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Without the wrappers and the views that writers do not know."""
    if isinstance(column.type, pa.BaseExtensionType):
        column = pa.chunked_array(
            [part.storage for part in column.chunks], column.type.storage_type
        )
    usual = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
    return column.cast(usual.get(column.type, column.type))


def _is_text(column: pa.ChunkedArray) -> bool:
    return column.type in (pa.string(), pa.large_string())


def _has_shapes(field: pa.Field, column: pa.ChunkedArray) -> bool:
    if not SHAPE_NAME.fullmatch(field.name):
        return False
    if _is_text(column):
        return any(SHAPE_TEXT.match(text) for text in column.drop_null()[:100].to_pylist())
    return column.type in (pa.binary(), pa.large_binary())


def _crs_in(column: pa.ChunkedArray) -> pyproj.CRS | None:
    """The code that PostGIS puts before WKT, or within WKB."""
    for value in column.drop_null()[:1].to_pylist():
        if isinstance(value, str) and (code := re.match(r"(?i)SRID=(\d+);", value)):
            return as_crs(int(code[1]))
        with suppress(NotImplementedError):
            if (number := shapely.get_srid(shapely.from_wkb(value, on_invalid="ignore"))) > 0:
                return as_crs(int(number))
    return None
