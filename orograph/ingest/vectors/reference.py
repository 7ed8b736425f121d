"""A user's own peaks, pits and saddles, from text or from any vector file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from orograph.errors import InputError, warn
from orograph.ingest.text import xyz
from orograph.ingest.text.columns import find_position, require_positions
from orograph.ingest.text.table import Table
from orograph.ingest.values.names import words_of
from orograph.ingest.vectors.files import open_file
from orograph.ingest.vectors.layers import Features, of_points
from orograph.ingest.vectors.point_tables import locate_rows, tell_of
from orograph.ingest.vectors.projecting import beside, from_degrees, project
from orograph.surface.ground import Bounds, Floats, as_crs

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
    is_text = path.suffix.lower() in (*xyz.SUFFIXES, ".dat", "") and path.is_file()
    try:
        points = _from_text(path, crs) if is_text else _from_vector(path, crs)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the file.") from None
    if (lost := np.isnan(points.x)).any():
        raise InputError(
            f"Point {lost.argmax() + 1} of {path} is no place on the map. Check that it is given "
            "in numbers, the CRS, and that longitude and latitude are not swapped."
        )
    return points._replace(x=beside(points.x, bounds, crs))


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
        x, y = from_degrees(x, y, crs, str(path))
    places = [f"{path}, line {line}" for line in columns.lines]
    return ReferencePoints(x, y, _kinds(columns.words, places) if columns.words else None)


def _from_vector(path: Path, crs: pyproj.CRS | None) -> ReferencePoints:
    layers = open_file(str(path))
    # Beside layers of other shapes, only those of points count, and those named for a kind.
    chosen = of_points(layers)
    chosen = [layer for layer in chosen if _kind_of(layer.title)] or chosen
    parts = [_from_layer(path, layer, crs) for layer in chosen or layers]
    parts = [part for part in parts if len(part.x)]
    if not parts:
        raise InputError(f"{path} holds no points. Give a file of reference points.")
    kinds = [part.kind for part in parts if part.kind is not None]
    if 0 < len(kinds) < len(parts):
        warn(f"Only some layers of {path} say what kind their points are, so no kind is used.")
    x, y = np.concatenate([part.x for part in parts]), np.concatenate([part.y for part in parts])
    return ReferencePoints(x, y, np.concatenate(kinds) if len(kinds) == len(parts) else None)


def _from_layer(path: Path, layer: Features, crs: pyproj.CRS | None) -> ReferencePoints:
    if layer.shapes is None:
        _, x, y, *_ = locate_rows(layer, crs)
        owners = np.arange(len(x))
    else:
        if (shapely.get_dimensions(layer.shapes) > 0).any():
            raise InputError(f"{path} holds lines or polygons. Give a layer of points.")
        tell_of(layer, crs)
        places, owners = shapely.get_coordinates(layer.shapes, return_index=True)
        if lacking := len(layer.shapes) - len(np.unique(owners)):
            warn(f"Features of {path} with no geometry were left out ({lacking:,}).")
        x, y = project(places[:, 0], places[:, 1], layer.crs, crs, str(path))
    fields = (field.take(owners).to_pylist() for field in layer.attributes.columns)
    cells = [[str(value or "") for value in field] for field in fields]
    column = _kind_column(layer.attributes.column_names, cells)
    if column is not None:
        features = [f"{path}, feature {owner + 1}" for owner in owners]
        return ReferencePoints(x, y, _kinds(cells[column], features))
    kind = _kind_of(layer.title) if layer.title != path.stem else None
    return ReferencePoints(x, y, np.full(len(x), kind) if kind else None)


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
