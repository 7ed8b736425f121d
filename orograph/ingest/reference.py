"""A user's own peaks, pits and saddles, from text or from any vector file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
from numpy.typing import NDArray

from orograph.errors import InputError, warn
from orograph.ingest import xyz
from orograph.ingest.columns import find_position, named_position, require_positions
from orograph.ingest.longitudes import full_turn, nearest_turn
from orograph.ingest.names import words_of
from orograph.ingest.table import Table
from orograph.ingest.units import degrees_crs
from orograph.surface.ground import Bounds, Floats, as_crs, horizontal_crs

_SYNONYMS = {
    "peak": "peak summit top hill maximum max",
    "pit": "pit sink depression minimum min",
    "saddle": "saddle pass passe col",
}
_KINDS = {word: kind for kind, words in _SYNONYMS.items() for word in words.split()}
_KIND_COLUMNS = ("kind", "type", "class", "category", "landform", "feature", "natural")


class ReferencePoints(NamedTuple):
    """Places in a terrain's CRS. Each `kind` is "peak", "pit" or "saddle", if the file says."""

    x: Floats
    y: Floats
    kind: NDArray[np.str_] | None


def read_reference_points(
    path: str | Path, crs: Any, bounds: Bounds | None = None
) -> ReferencePoints:
    """Read points and bring them to `crs`, and to the range of longitudes of `bounds`.

    Columns x and y, and a vector file with no CRS, are taken to be in `crs` already.
    """
    path, crs = Path(path), as_crs(crs)
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the name and the folder.")
    is_text = path.suffix.lower() in (*xyz.SUFFIXES, ".dat", "") and path.is_file()
    try:
        points = _from_text(path, crs) if is_text else _from_vector(path, crs)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the file.") from None
    if bounds is None:
        return points
    return points._replace(x=nearest_turn(points.x, (bounds[0] + bounds[2]) / 2, full_turn(crs)))


def _from_text(path: Path, crs: pyproj.CRS | None) -> ReferencePoints:
    table = Table(path, str(path))
    position = find_position(table, prefer_angles=crs is not None, spare=0)
    cells = [list(column) for column in zip(*table.sample, strict=True)]
    columns = table.read(position[:2], _kind_column(table.names, cells))
    require_positions(table, columns)
    for note in columns.notes:
        warn(note)
    x, y = columns.numbers.T
    if position.is_angular:
        x, y = _project(x, y, None, crs, path)
    places = [f"{path}, line {line}" for line in columns.lines]
    return ReferencePoints(x, y, _kinds(columns.words, places) if columns.words else None)


def _from_vector(path: Path, crs: pyproj.CRS | None) -> ReferencePoints:
    import pyogrio

    try:
        layers = pyogrio.list_layers(path).tolist()
        # Beside layers of other shapes, only those of points count, and those named for a kind.
        chosen = [layer for layer, shape in layers if shape and "Point" in shape]
        chosen = [layer for layer in chosen if _kind_of(layer)] or chosen
        parts = [_from_layer(path, layer, crs) for layer in chosen or [row[0] for row in layers]]
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
        raise InputError(
            f"{path} is damaged, or not a vector file in a known format. "
            "Save the points as CSV, GeoPackage or GeoJSON."
        ) from None
    parts = [part for part in parts if len(part.x)]
    if not parts:
        raise InputError(f"{path} holds no points. Give a file of reference points.")
    kinds = [part.kind for part in parts if part.kind is not None]
    if 0 < len(kinds) < len(parts):
        warn(f"Only some layers of {path} say what kind their points are, so no kind is used.")
    x, y = np.concatenate([part.x for part in parts]), np.concatenate([part.y for part in parts])
    return ReferencePoints(x, y, np.concatenate(kinds) if len(kinds) == len(parts) else None)


def _from_layer(path: Path, layer: str, crs: pyproj.CRS | None) -> ReferencePoints:
    import pyogrio.raw
    import shapely

    described, _, geometry, fields = pyogrio.raw.read(path, layer=layer)
    names = list(described["fields"])
    if geometry is None:
        x, y = _from_attributes(path, names, fields, crs)
        owners = np.arange(len(x))
    else:
        shapes = shapely.from_wkb(geometry, on_invalid="ignore")
        if (shapely.get_dimensions(shapes) > 0).any():
            raise InputError(f"{path} holds lines or polygons. Give a layer of points.")
        places, owners = shapely.get_coordinates(shapes, return_index=True)
        if lacking := len(shapes) - len(np.unique(owners)):
            warn(f"Features of {path} with no geometry were left out ({lacking:,}).")
        x, y = places.T
        if described["crs"] and crs is None:
            warn(f"The terrain has no CRS, so the coordinates of {path} are used as they are.")
        elif described["crs"]:
            x, y = _project(x, y, as_crs(described["crs"]), crs, path)
    cells = [[str(value or "") for value in field[owners]] for field in fields]
    column = _kind_column(names, cells)
    if column is not None:
        features = [f"{path}, feature {owner + 1}" for owner in owners]
        return ReferencePoints(x, y, _kinds(cells[column], features))
    kind = _kind_of(layer) if layer != path.stem else None
    return ReferencePoints(x, y, np.full(len(x), kind) if kind else None)


def _from_attributes(
    path: Path, names: list[str], fields: list[Any], crs: pyproj.CRS | None
) -> tuple[Floats, Floats]:
    """The coordinates in a table with no geometry, such as a spreadsheet."""
    position = named_position(names, str(path), prefer_angles=crs is not None)
    if position is None:
        raise InputError(f"{path} has no geometry. Name two columns x and y, or lon and lat.")
    try:
        x, y = (np.asarray(fields[column], dtype=np.float64) for column in position[:2])
    except (TypeError, ValueError):
        x = y = np.array([np.nan])
    if not np.isfinite(x + y).all():
        raise InputError(f"Some coordinates in {path} are not numbers. Correct or delete them.")
    return _project(x, y, None, crs, path) if position.is_angular else (x, y)


def _project(
    x: Floats, y: Floats, source: pyproj.CRS | None, target: pyproj.CRS | None, path: Path
) -> tuple[Floats, Floats]:
    """With no `source`, x and y are WGS 84, or the longitude and latitude of another planet."""
    target = target and horizontal_crs(target)
    if target is None or (degrees := degrees_crs(target)) is None:
        raise InputError(
            f"The terrain has no CRS, so the points of {path} cannot be placed on it. "
            "Give them as x and y, or ingest the terrain again with --crs."
        )
    source = source or degrees
    try:
        east, north = pyproj.Transformer.from_crs(source, target, always_xy=True).transform(x, y)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{path} is in {source.name}, which cannot be turned into the terrain's "
            f"{target.name}. Give the points in the terrain's coordinates."
        ) from None
    wrong = ~np.isfinite(east + north) | (source.is_geographic & (np.abs(y) > 90))
    if wrong.any():
        raise InputError(
            f"The point ({x[wrong][0]:g}, {y[wrong][0]:g}) of {path} is no place in "
            f"{source.name}. Check the CRS, and that longitude and latitude are not swapped."
        )
    return east, north


def _kind_of(text: str) -> str | None:
    words = words_of(text)
    return _KINDS.get(words[0], _KINDS.get(words[0].removesuffix("s"))) if len(words) == 1 else None


def _kind_column(names: Sequence[str], cells: Sequence[list[str]]) -> int | None:
    """The column called kind, or else the first that holds kinds."""
    words = [words_of(name) for name in names]
    if ["kind"] in words:
        return words.index(["kind"])
    for column, values in enumerate(cells):
        is_named = bool(set(words[column]).intersection(_KIND_COLUMNS))
        known = sum(_kind_of(value) is not None for value in values)
        if known > (0 if is_named else len(values) / 2):
            return column
    return None


def _kinds(texts: list[str], places: list[str]) -> NDArray[np.str_]:
    kinds = [_kind_of(text) for text in texts]
    if None in kinds:
        row = kinds.index(None)
        raise InputError(
            f"{places[row]}: the kind {texts[row][:40]!r} is not peak, pit, saddle or pass. "
            "Correct it, or remove the column to compare all kinds as one."
        )
    return np.array(kinds, dtype=np.str_)
