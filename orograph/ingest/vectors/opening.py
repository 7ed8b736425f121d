"""The one door for vector input: files, tables and shapes in memory all become layers."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from orograph.errors import InputError
from orograph.ingest.files.archives import place_of
from orograph.ingest.vectors.files import open_file
from orograph.ingest.vectors.layers import IN_MEMORY, Features
from orograph.ingest.vectors.tables import from_frame, from_table
from orograph.types import Vectors


def open_layers(sources: Vectors | list[Features], name: str) -> list[Features]:
    """The layers of files and tables, and one more for any loose shapes and (x, y) pairs."""
    layers, loose = [], []
    for source in _each(sources):
        if isinstance(source, Features):
            layers.append(source)
        elif isinstance(source, str | os.PathLike):
            layers += open_file(os.fspath(source))
        elif hasattr(source, "dtypes") and hasattr(source, "index"):
            layers += from_frame(source, name)
        elif hasattr(source, "__arrow_c_stream__"):
            layers += from_table(pa.table(source), name)
        else:
            loose.append(_as_shape(source, name))
    if loose:
        layers.append(Features(name, pa.table({}), np.array(loose, object)))
    return layers


def describe_vectors(sources: Vectors | list[Features] | None) -> str | None:
    """The files among `sources`, one a line, as a Terrain records them."""
    names = (
        place_of(os.fspath(source))
        if isinstance(source, str | os.PathLike)
        else source.place
        if isinstance(source, Features)
        else IN_MEMORY
        for source in ([] if sources is None else _each(sources))
    )
    return os.fsencode("\n".join(dict.fromkeys(names))).decode(errors="replace") or None


def _each(sources: Any) -> list[Any]:
    """One source or many, as a list."""
    is_one = (
        isinstance(sources, str | os.PathLike | Mapping)
        or not isinstance(sources, Iterable)
        or hasattr(sources, "__arrow_c_stream__")
        or hasattr(sources, "__geo_interface__")
    )
    if is_one:
        return [sources]
    items = list(sources)
    is_pair = len(items) == 2 and all(isinstance(item, int | float | np.number) for item in items)
    return [items] if is_pair else items


def _as_shape(source: Any, name: str) -> shapely.Geometry | None:
    if source is None or isinstance(source, shapely.Geometry):
        return source
    try:
        if isinstance(source, Mapping) or hasattr(source, "__geo_interface__"):
            return shapely.geometry.shape(source)
        return shapely.Point(*map(float, source))
    except (TypeError, ValueError, AttributeError, KeyError, shapely.errors.ShapelyError):
        raise InputError(
            f"{name} cannot be {str(source)[:40]!r}. Give a vector file, a GeoDataFrame, "
            "Shapely geometries or pairs of x and y."
        ) from None
