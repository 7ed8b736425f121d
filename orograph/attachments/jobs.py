"""What a linker is given, and what it gives back."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyproj
from numpy.typing import NDArray

from orograph.graphdb.attachments import Attached
from orograph.graphdb.schema import Relationship
from orograph.graphdb.schema.elements import Geometry
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.rivers.grid import StoredGrid
from orograph.surface.ground import Bounds, Ground, as_crs

Numbers = NDArray[np.int64]


class Copy(NamedTuple):
    """An input as a store keeps it, with all that is needed to link it."""

    recipe: dict[str, Any]
    chunk_count: int
    fetch: Callable[[Sequence[int]], Iterator[bytes]]


class LinkJob(NamedTuple):
    """What a linker is given. Its nodes will have the ids from `first_id`."""

    terrain: StoredTerrain
    label: str
    first_id: int
    copy: Copy
    earlier: Mapping[str, Attached]

    @property
    def recipe(self) -> dict[str, Any]:
        return self.copy.recipe

    @property
    def crs(self) -> pyproj.CRS | None:
        return as_crs(self.terrain.properties["crs"])

    @property
    def bounds(self) -> Bounds:
        return bounds_of(self.terrain)


class Links(NamedTuple):
    """Relationships of one type. A `source` among the columns is a row, and a `target` an id."""

    relationship: Relationship
    targets: tuple[str, ...]
    columns: dict[str, Any]


class Linked(NamedTuple):
    """The user's own `rows`, the `columns` that are added to them, and their links."""

    rows: pa.Table
    columns: dict[str, Any]
    links: list[Links]
    geometry: Geometry | None = None


def bounds_of(terrain: StoredTerrain) -> Bounds:
    stored = terrain.properties
    return stored["min_x"], stored["min_y"], stored["max_x"], stored["max_y"]


def ground_of(terrain: StoredTerrain) -> Ground:
    """What measures a terrain as its extraction did."""
    if terrain.has_drainage:
        return StoredGrid(terrain).ground
    return Ground(terrain.properties["crs"], bounds_of(terrain))


def cell_size_of(terrain: StoredTerrain) -> float | None:
    """The metres along the longer side of a cell in the middle of a grid. None for a TIN."""
    if not terrain.has_drainage:
        return None
    west, south, east, north = bounds_of(terrain)
    return float(StoredGrid(terrain).cell_sides((west + east) / 2, (south + north) / 2).max())
