"""The answer to a query, as a file that a GIS or a spreadsheet opens."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyproj
import shapely

from orograph.errors import warn
from orograph.export.writers.geojson import write_geojson
from orograph.export.writers.geoparquet import write_geoparquet
from orograph.export.writers.layer import Layer, parse_wkb, points, unused_name, wkt_column
from orograph.export.writers.suffixes import format_of
from orograph.export.writers.text import as_text, csv_text, is_bytes, is_number, is_text, json_text
from orograph.surface.ground import as_crs
from orograph.system.files import PathLike, check_output, safe_output

SUFFIXES = (".gpkg", ".geojson", ".parquet", ".csv", ".json")

# GDAL skips a longer line of CSV without a word.
_LONGEST_LINE = 10_000_000


def check_rows_output(path: PathLike, overwrite: bool = False) -> None:
    """Refuse what `write_rows` would, before the query is run."""
    format_of(path, SUFFIXES)
    check_output(path, overwrite)


def write_rows(
    table: pa.Table, path: PathLike, *, crs: pyproj.CRS | str | None, overwrite: bool = False
) -> None:
    """Write rows in the format of the path's suffix.

    Their geometry is `wkb`, or else the first column of WKB, or else the points in `x`, `y` and
    `z`. Names may have a prefix, as `p.x` has, and a whole node gives a column for each property.
    """
    suffix = format_of(path, SUFFIXES)
    with safe_output(path, overwrite) as file:
        if suffix == ".json":
            file.write_text(json_text(table), encoding="utf-8", newline="")
        elif suffix == ".csv":
            _write_csv(file, _with_wkt(table))
        else:
            _write_layer(file, suffix, _as_layer("rows", _flat(table)), as_crs(crs))


def _write_csv(file: Path, table: pa.Table) -> None:
    text = csv_text(table)
    if max(map(len, text.split("\n"))) >= _LONGEST_LINE:
        warn(
            f"{file.name} has a row of over {_LONGEST_LINE:,} characters, which GDAL "
            "skips. Write .gpkg or .parquet for shapes so large."
        )
    file.write_text(text, encoding="utf-8", newline="")


def _write_layer(file: Path, suffix: str, layer: Layer, crs: pyproj.CRS | None) -> None:
    if suffix == ".parquet":
        write_geoparquet(file, [layer], [layer], crs)
        return
    if layer.shapes is None and layer.table.num_rows:
        warn(f"{file.name} has no geometry. To map the rows, return `wkb`, or `x` and `y`.")
    if suffix == ".geojson":
        write_geojson(file, [layer], crs)
        return
    from orograph.export.writers.ogr import write_geopackage

    # A GIS names a layer after its table, which SQLite and GeoPackage restrict.
    reserved = file.stem.lower().startswith(("gpkg", "sqlite_", "rtree_"))
    is_usable = file.stem[:1].isalnum() and file.stem.isprintable() and not reserved
    name = file.stem if is_usable else layer.name
    write_geopackage(file, [layer._replace(name=name, table=_simple(layer.table))], crs)


def _flat(table: pa.Table) -> pa.Table:
    """Spread maps and nodes over columns, and tell apart names that differ only in case."""
    table = table.flatten()
    names: list[str] = []
    for name in table.column_names:
        names.append(unused_name(name, names))
    # Without the fields' metadata, by which GDAL would take each column of WKB for a geometry.
    return pa.Table.from_arrays(table.columns, names)


def _simple(table: pa.Table) -> pa.Table:
    """Turn into text what a GeoPackage has no column type for."""
    for index, field in enumerate(table.schema):
        if not (is_number(field.type) or is_text(field.type) or is_bytes(field.type)):
            table = table.set_column(index, field.name, as_text(table[index].combine_chunks()))
    return table


def _with_wkt(table: pa.Table) -> pa.Table:
    """Put the geometry in a column named `wkt`, where GDAL and QGIS look for it."""
    layer = _from_wkb("rows", _flat(table))
    if layer is None or layer.shapes is None:
        return table.flatten()
    name = unused_name("wkt", layer.table.column_names)
    return layer.table.append_column(name, wkt_column(layer.shapes))


def _as_layer(name: str, table: pa.Table) -> Layer:
    layer = _from_wkb(name, table)
    if layer is not None and shapely.is_geometry(layer.shapes).any():
        return layer
    numeric = [field.name for field in table.schema if is_number(field.type)]
    for prefix in (column[:-1] for column in numeric if f".{column}".endswith(".x")):
        if f"{prefix}y" in numeric:
            axes = (table[prefix + axis] for axis in "xyz" if prefix + axis in numeric)
            return Layer(name, table, points(*axes))
    return layer or Layer(name, table)


def _from_wkb(name: str, table: pa.Table) -> Layer | None:
    for index, field in sorted(enumerate(table.schema), key=lambda item: item[1].name != "wkb"):
        if is_bytes(field.type):
            try:
                shapes = parse_wkb(table[index])
            except shapely.errors.GEOSException:
                continue  # bytes of another kind
            # In a column of nodes of several labels, the points have no `wkb`.
            prefix, names = field.name.removesuffix("wkb"), table.column_names
            if prefix and {f"{prefix}{key}" for key in ("label", "x", "y")} <= set(names):
                axes = (table[prefix + axis] for axis in "xyz" if prefix + axis in names)
                shapes = np.where(shapely.is_geometry(shapes), shapes, points(*axes))
            return Layer(name, table.remove_column(index), shapes)
    return None
