"""Vector files as layers. `project.gpkg/gauges` picks a layer, and `order.zip/a.shp` a file."""

import json
import mmap
import os
import re
import warnings
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyproj

from orograph.addresses import is_remote
from orograph.errors import InputError
from orograph.ingest.files.archives import (
    Absent,
    File,
    find_files,
    format_of,
    place_of,
    without_paperwork,
)
from orograph.ingest.files.sidecars import crs_beside
from orograph.ingest.text.lines import as_text, open_text
from orograph.ingest.vectors.layers import Features, lacks_position
from orograph.ingest.vectors.tables import column_of, from_table, parse_shapes
from orograph.ingest.vectors.text import read_text
from orograph.surface.ground import as_crs
from orograph.system.plain_paths import plain_input

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".rdb", ".xyz", ".xy", ".pts", ".dat")
_ARROW_SUFFIXES = (".parquet", ".geoparquet", ".pq", ".arrow", ".feather")
_GIS_SUFFIXES = (
    ".shp",
    ".gpkg",
    ".geojson",
    ".fgb",
    ".gml",
    ".kml",
    ".kmz",
    ".tab",
    ".mif",
    ".gpx",
)

_JSON_SUFFIXES = (".geojson", ".json")

SUFFIXES = (*_TEXT_SUFFIXES, *_ARROW_SUFFIXES, *_GIS_SUFFIXES, *_JSON_SUFFIXES, ".gdb")

_KEY_NAMES = ("fid", "ogc_fid", "objectid")  # that formats give to their own numbering


def open_file(name: str) -> list[Features]:
    """The layers of a file, a folder or an archive, or the one that ends its name."""
    if is_remote(name):
        raise InputError(f"{name} is remote, and vector files are not read so. Download it.")
    try:
        with TemporaryDirectory() as scratch:
            layers = _open_chosen(name, Path(scratch))
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{name} cannot be read: {cause}. Check the file.") from None
    return [layer._replace(name=name, place=place_of(name)) for layer in layers]


def _open_chosen(name: str, scratch: Path, title: str | None = None) -> list[Features]:
    """The layers of `name`, or the one of this `title`, which may have slashes of its own."""
    path = Path(name).expanduser()
    try:
        is_database = format_of(path) == ".gdb" and path.is_dir()
        files = [File(path, name)] if is_database else find_files(name, scratch, _vectors_in)
    except Absent:
        if not any(each.is_file() or format_of(each) == ".gdb" for each in path.parents):
            raise
        return _open_chosen(str(path.parent), scratch, "/".join(filter(None, (path.name, title))))
    layers = []
    for file in files:
        found = _open(file, title if file.name == name else None)
        if file.name != name and (len(files) > 1 or len(found) > 1 or title):
            # Within a folder or an archive, a layer is picked by its file's name.
            within = Path(file.name).relative_to(name).as_posix()
            titles = (f"{within}/{each.title}" if len(found) > 1 else within for each in found)
            found = [each._replace(title=its) for each, its in zip(found, titles, strict=True)]
        layers += found
    return layers if title is None else _titled(layers, title, name)


def _vectors_in(files: list[Path], name: str) -> list[Path]:
    """Those of a folder's or an archive's files that are most likely to be meant."""
    databases = [path.parent for path in files if format_of(path.parent) == ".gdb"]
    for suffixes in (
        (*_GIS_SUFFIXES, *_ARROW_SUFFIXES),
        (".csv", ".tsv"),
        (".json", *_TEXT_SUFFIXES),
    ):
        found = [path for path in files if format_of(path) in suffixes]
        found = found if ".shp" in suffixes else without_paperwork(found)
        if chosen := [*dict.fromkeys(databases), *found]:
            return chosen
    if len(files) != 1:
        raise InputError(f"{name} holds no vector file. Name the file that you mean.")
    return files


def _titled(layers: list[Features], title: str, name: str) -> list[Features]:
    """A layer by its name. In a file of one layer, each `kind` counts as one, as in an export."""
    if chosen := [layer for layer in layers if layer.title.casefold() == title.casefold()]:
        return chosen
    titles = [layer.title for layer in layers if layer.title]
    if len(layers) == 1 and layers[0].attributes.column_names.count("kind") == 1:
        (layer,), kinds = layers, layers[0].attributes["kind"].cast(pa.string())
        is_kind = pc.equal(pc.utf8_lower(kinds), title.lower()).fill_null(False).to_numpy()
        if is_kind.any():
            shapes = None if layer.shapes is None else layer.shapes[is_kind]
            return [layer._replace(attributes=layer.attributes.filter(is_kind), shapes=shapes)]
        titles += kinds.drop_null().unique().to_pylist()[:40]
    raise _no_layer(name, title, titles)


def _no_layer(name: str, title: str, titles: list[str]) -> InputError:
    remedy = f"It has {', '.join(titles)}." if titles else "Give the file's name alone."
    return InputError(f"{name} has no layer {title!r}. {remedy}")


def _open(file: File, title: str | None) -> list[Features]:
    path, name = file
    suffix = path.suffix.lower()
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{name} is empty. Download or export it again.")
    if suffix in _ARROW_SUFFIXES:
        layers = from_table(_read_arrow(file), name)
    elif suffix in (*_TEXT_SUFFIXES, "") and path.is_file():
        if (text := read_text(path, name)) is None:
            raise lacks_position(name)
        crs = crs_beside(path)
        layers = [
            layer._replace(crs=layer.crs or crs, notes=text.notes, separator=text.separator)
            for layer in from_table(text.rows, name)
        ]
    elif (rows := _read_records(path)) is not None:
        layers = from_table(rows, name)
    else:
        layers = _open_with_gdal(file, title)
    return layers


def _read_arrow(file: File) -> pa.Table:
    import pyarrow.feather
    import pyarrow.parquet

    with file.path.open("rb") as stream:
        start = stream.read(4)
        if start not in (b"PAR1", b"ARRO"):
            raise InputError(f"{file.name} is not a Parquet or an Arrow file. Check its extension.")
        try:
            if start == b"ARRO":
                return pyarrow.feather.read_table(stream)
            reader = pyarrow.parquet.ParquetFile(stream)
            return reader.read().replace_schema_metadata(reader.metadata.metadata)
        except (pa.ArrowInvalid, OSError) as error:
            raise InputError(
                f"{file.name} is truncated or damaged ({error}). Get it again."
            ) from None


def _read_records(path: Path) -> pa.Table | None:
    """The rows of a list in JSON, or the nodes and edges of GraphML. None for any other file."""
    rows: Any = None
    if path.suffix.lower() == ".json":
        with open_text(path) as file, suppress(ValueError):
            if (head := file.read(100)).lstrip().startswith("["):
                rows = json.loads(head + file.read())
    elif path.suffix.lower() == ".graphml":
        import networkx

        with suppress(SyntaxError, ValueError, networkx.NetworkXError):
            graph = networkx.read_graphml(path, force_multigraph=True)
            rows = [{"id": node} | values for node, values in graph.nodes(data=True)]
            rows += [values for _, _, values in graph.edges(data=True)]
    if rows is None or not all(isinstance(row, dict) for row in rows):
        return None
    names = dict.fromkeys(name for row in rows for name in row)
    return pa.table({name: column_of([row.get(name) for row in rows]) for name in names})


def _open_with_gdal(file: File, title: str | None) -> list[Features]:
    import pyogrio

    try:
        with plain_input(file.path) as path, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyogrio")  # what is left out is counted
            titles = [each for each, _ in pyogrio.list_layers(path).tolist()]
            chosen = [each for each in titles if each.casefold() == (title or "").casefold()]
            if title and not chosen and len(titles) > 1:
                raise _no_layer(file.name, title, titles)
            layers = [_read_layer(path, each, file.name) for each in chosen or titles]
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, OSError) as error:
        raise _unreadable(file, str(error)) from None
    if not layers:
        raise _unreadable(file, "not recognized as")
    if len(layers) == 1 and layers[0].title == path.stem:
        layers[0] = layers[0]._replace(title=file.path.stem)
    if file.path.suffix.lower() in _JSON_SUFFIXES and (lost := _lost_features(file, layers)):
        note = f'Features of {file.name} whose "type" is not "Feature" were left out ({lost:,}).'
        layers[0] = layers[0]._replace(notes=(*layers[0].notes, note))
    return layers


def _read_layer(path: Path, title: str, name: str) -> Features:
    import pyogrio.raw

    encoding, notes = None, []
    try:
        about, table = pyogrio.raw.read_arrow(path, title, return_fids=True)
        names = table.column_names
    except UnicodeError:  # in the name of a column
        encoding, notes = "cp1252", [_code_page(name)]
        about, table = pyogrio.raw.read_arrow(path, title, encoding, return_fids=True)
        names = table.column_names
    columns, shapes = table.columns, None
    for index, column in enumerate(columns):
        try:
            column.validate(full=True)
        except pa.ArrowInvalid:
            texts = column.cast(pa.large_binary()).to_pylist()
            columns[index], notes = pa.array([t and as_text(t) for t in texts]), [_code_page(name)]
    if about["geometry_type"]:
        index = names.index(about["geometry_name"] or "wkb_geometry")
        shapes, _ = parse_shapes(columns.pop(index)), names.pop(index)
    # GDAL ends the rows without a word where a file is cut short.
    if path.suffix.lower() not in _JSON_SUFFIXES:
        lost = pyogrio.read_info(path, title, encoding)["features"] - len(table)
        notes += [
            f"Features of {name} are deleted or unreadable, and were left out ({lost:,})."
        ] * (lost > 0)
    keys = columns[0].to_numpy()
    is_count = (
        names[0].lower() in _KEY_NAMES and (keys[:1] <= 1).all() and (np.diff(keys) == 1).all()
    )
    if not is_count and path.suffix.lower() in _JSON_SUFFIXES and "id" not in names:
        names[0] = "id"
    if is_count or names[0] == "OGC_FID":  # as GDAL calls the rows' numbers, where there is no key
        del columns[0], names[0]
    return Features(
        name, pa.table(columns, names), shapes, _stated(about["crs"]), title, notes=(*notes,)
    )


def _code_page(name: str) -> str:
    return (
        f"The text of {name} is not UTF-8, and was read as Windows-1252. If it looks wrong, "
        "name its code page in a .cpg file beside it, or save it as UTF-8."
    )


def _stated(text: str | None) -> pyproj.CRS | None:
    """A GeoPackage says that it has no CRS by naming one that is undefined."""
    crs = as_crs(text)
    return None if crs is None or crs.name.lower().startswith("undefined") else crs


def _lost_features(file: File, layers: list[Features]) -> int:
    """GDAL skips a feature of GeoJSON whose type is misspelled, and says nothing."""
    read = sum(len(layer.shapes) for layer in layers if layer.shapes is not None)
    with file.path.open("rb") as raw, mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as text:
        if len(re.findall(rb'(?i)"geometry"\s*:', text)) <= read:
            return 0
    with open_text(file.path) as stream, suppress(ValueError, KeyError, TypeError):
        return max(len(json.load(stream)["features"]) - read, 0)
    return 0


def _unreadable(file: File, cause: str) -> InputError:
    from orograph.ingest.rasters.gdal import driver_of

    path, name = file
    if not os.access(path, os.R_OK):
        return InputError(f"{name} cannot be read: Permission denied. Check the file.")
    if driver_of(path, set()):
        return InputError(f"{name} is a raster. Give a vector file of points, lines or polygons.")
    if "not recognized as" in cause:
        return InputError(
            f"{name} is not a vector file in a known format. "
            "Save it as GeoPackage or GeoJSON, or points as CSV."
        )
    return InputError(f"{name} cannot be read ({cause.rstrip('. ')}). Get all of it again.")
