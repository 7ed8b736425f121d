"""What every vector source is opened as."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyproj
import shapely
from numpy.typing import NDArray

from orograph.errors import InputError
from orograph.ingest.values.names import role_of

IN_MEMORY = "in memory"

Shapes = NDArray[np.object_]


class Features(NamedTuple):
    """Rows of attributes, with a shape or None for each if the source has geometry."""

    name: str  # of the file or the argument, for messages
    attributes: pa.Table
    shapes: Shapes | None = None
    crs: pyproj.CRS | None = None
    title: str = ""  # its name within a file
    place: str = IN_MEMORY  # as a Terrain records it
    notes: tuple[str, ...] = ()  # to be told if the layer is used
    separator: str | None = None  # of the columns, if they were text


def holds_points(layer: Features) -> bool:
    """Whether any shape of a layer is a point."""
    return layer.shapes is not None and bool((shapely.get_dimensions(layer.shapes) == 0).any())


def position_columns(names: list[str]) -> list[int]:
    """The columns that are named as one of a pair of coordinates."""
    roles = [role_of(name) for name in names]
    pairs = [pair for pair in ({"x", "y"}, {"longitude", "latitude"}) if pair <= set(roles)]
    return [column for column, role in enumerate(roles) if any(role in pair for pair in pairs)]


def of_points(layers: list[Features]) -> list[Features]:
    """The layers that hold points, or else those whose columns give them, without their shapes."""
    tables = {
        id(layer.attributes): layer._replace(shapes=None)
        for layer in layers
        if position_columns(layer.attributes.column_names)
    }
    return [layer for layer in layers if holds_points(layer)] or list(tables.values())


def lacks_position(name: str) -> InputError:
    """The error for a table that locates nothing."""
    return InputError(f"{name} has no geometry. Name two columns x and y, or lon and lat.")
