"""The stored streams above a reach, cell by cell, with the same bed that the ingest gave them."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from orograph.extract.arrays.paths import offsets_of
from orograph.extract.arrays.trees import sum_to_root
from orograph.extract.drainage.streams.courses import Courses, courses_of
from orograph.extract.drainage.streams.falls import join_falls, measure_apart
from orograph.extract.kernels import Floats, Indices, Offsets
from orograph.extract.shapes.wkb import shapes_from
from orograph.queries.catalogue import question, statement
from orograph.queries.rivers.doubts import Doubt, from_outside
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.reaches import last_upstream
from orograph.system.memory import require_memory

_BYTES_PER_CELL = 400


class StoredReaches(NamedTuple):
    """Some reaches, in order of id."""

    id: Offsets
    parent: Indices  # the row of the next reach, if that is among them, and 0 for the first
    area: Floats
    lines: NDArray[np.object_]
    courses: Courses

    def of_cells(self, values: NDArray[Any]) -> NDArray[Any]:
        """From a value for each reach, one for each cell."""
        return values.repeat(np.diff(self.courses.reaches))

    def cell_areas(self, grid: StoredGrid) -> Floats:
        """The drainage area of each cell, or NaN in a void."""
        area = np.full(len(self.courses.step), np.nan)
        which, cells = grid.streams_at(*grid.cells_at(*self.courses.xyz[:, :2].T))
        area[which] = cells["area"]
        return area


class River(NamedTuple):
    """Arrays with a value for each cell of `reaches.courses`. The first cell is the lowest."""

    reaches: StoredReaches
    parent: Indices
    area: Floats  # NaN in a void
    bed: Floats
    outlet_distance: Floats
    doubts: list[Doubt]

    @property
    def cells(self) -> Offsets:
        """Those with data. No answer is about any other."""
        return np.flatnonzero(~np.isnan(self.area))

    def stream_of(self, cells: Offsets) -> Offsets:
        """The number of each cell's stream. The main stem has 0."""
        return self.reaches.courses.streams.searchsorted(cells, "right") - 1

    def chi(self, concavity: float) -> Floats:
        """By the trapezoid rule, from the lowest cell with data."""
        courses = self.reaches.courses
        weight = courses.weights(self.area, self.reaches.area, concavity)
        chi = _from_first(self.parent, courses.step * (weight + weight[self.parent]) / 2)
        return np.asarray(chi - chi[np.isnan(self.area[: courses.streams[1]]).argmin()])


def _from_first(parent: Indices, step: Floats) -> Floats:
    """Add up the steps from the first cell, whose own step leads out of the river."""
    return sum_to_root(parent, np.append(0, step[1:]))


def river_above(grid: StoredGrid, reach: int, tributaries: bool = True) -> River:
    """A reach that a user named, and its main stem or all its tributaries."""
    terrain = grid.terrain
    last = last_upstream(terrain, reach) if tributaries else _source_of(grid, reach)
    span = {"first": reach, "last": last}
    reaches = read_reaches(grid, span)
    if terrain.lack_for(statement("_beds")):
        floor, distance = _beds_anew(grid, span)
    else:
        floor, distance = (each.to_numpy() for each in terrain.cypher(statement("_beds"), span))

    courses, area = reaches.courses, reaches.cell_areas(grid)
    parent = np.arange(-1, len(area) - 1, dtype=np.int32)
    parent[courses.reaches[:-1]] = courses.reaches[1:][reaches.parent] - 1
    parent[0] = 0
    # The cells below a reach decide only how low its bed may go.
    bed = np.maximum(courses.bed(~np.isnan(area)), reaches.of_cells(floor))
    row, column = map(int, grid.cells_at(*courses.xyz[np.isnan(area).argmin(), :2]))
    doubts = from_outside(
        *(grid.flag(name, row, column) for name in ("below_edge", "below_inflow"))
    )
    return River(
        reaches, parent, area, bed, distance[0] + _from_first(parent, courses.step), doubts
    )


def read_reaches(grid: StoredGrid, *spans: dict[str, int]) -> StoredReaches:
    """Those with the ids from `first` to `last` of any span."""
    rows = pa.concat_tables(grid.terrain.cypher(statement("_courses"), span) for span in spans)
    ids, order = np.unique(rows["id"].to_numpy(), return_index=True)
    rows = rows.take(order)
    below, top, area = (rows[name].to_numpy() for name in ("flows_to", "last_upstream", "area"))
    lines = shapes_from(rows["wkb"])
    offsets = offsets_of(shapely.get_num_coordinates(lines))
    require_memory(
        int(offsets[-1]) * _BYTES_PER_CELL,
        f"Following {len(ids):,} reaches cell by cell",
        "Ask about a reach farther upstream.",
    )
    xyz = shapely.get_coordinates(lines, include_z=True)
    is_mouth = below < grid.terrain.id_ranges["Reach"].start
    parent = ids.searchsorted(below).astype(np.int32)
    courses = courses_of(grid, xyz, offsets, is_mouth, top == ids)
    return StoredReaches(ids, parent, area, lines, courses)


def _source_of(grid: StoredGrid, reach: int) -> int:
    given = {"reach": reach, "last": last_upstream(grid.terrain, reach)}
    return int(grid.terrain.cypher(question("profile").text, given)["id"][0].as_py())


def _beds_anew(grid: StoredGrid, span: dict[str, int]) -> tuple[Floats, Floats]:
    """What an earlier release did not store. It takes each stream down to the outlet, whole."""
    below = grid.terrain.cypher(question("downstream").text, {"reach": span["first"]})["id"]
    mouths = np.setdiff1d(below, np.add(below, 1)).tolist()
    streams = ({"first": mouth, "last": _source_of(grid, mouth)} for mouth in mouths)
    reaches = read_reaches(grid, span, *streams)
    apart = measure_apart(reaches.courses, reaches.cell_areas(grid), reaches.area)
    falls = join_falls(reaches.parent, apart)
    is_asked = (reaches.id >= span["first"]) & (reaches.id <= span["last"])
    return falls["bed"][is_asked], falls["outlet_distance"][is_asked]
