"""Finds the cell that a point stands for, reading only the tiles round it.

With a known area and no limit, the search widens until a cell fits: to 5 cells, then to 5 cells
past the nearest stream, and then by doubling up to 250 m, where only a fit is taken. If none fits,
half the known area is as far off as twice it.
"""

from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from orograph.errors import QueryError, parameter
from orograph.graphdb.lookups.stream_tiles import STREAM_CELL, TILE_SIZE
from orograph.queries.points import describe_extent
from orograph.queries.rivers import water
from orograph.queries.rivers.doubts import Doubt, from_outside
from orograph.queries.rivers.grid import CellWindow, StoredGrid
from orograph.queries.rivers.reaches import describe_streams
from orograph.surface.ground import Floats

# Unless the user sets a distance, a snap of more cells than these is doubted, and then refused.
_DOUBTFUL_CELLS, _MOST_CELLS = 10, 50

# Another stream is a rival if it is no more cells farther than these. The far limit holds for one
# so many times larger, and for a point that lies far from both.
_NEAR_RIVAL_CELLS, _FAR_RIVAL_CELLS, _MUCH_LARGER = 1, 3, 10

# Along one river, areas within this ratio of each other give much the same answer.
_ALIKE = 1.25

# A known area is first sought within the error of the grid's streams, which is some cells. If none
# fits to this share, it is sought within the error of a gauge's coordinates, which is metres.
_FIT_CELLS, _FIT_SHARE, _FIT_METRES = 5, 0.1, 250.0

_NO_REACH = -1


class Unplaced(QueryError):
    """A point has no answer. `words` says why, in the manner of a doubt."""

    def __init__(self, message: str, words: str) -> None:
        super().__init__(message)
        self.words = words


class Site(NamedTuple):
    """The cell that a point stands for. Off the streams, `reach` is the first that it drains to."""

    row: int
    column: int
    x: float
    y: float
    snap_distance: float
    is_on_stream: bool
    reach: int | None
    area: float
    touches_edge: bool
    doubts: list[Doubt]


def land_cell(grid: StoredGrid, x: float, y: float) -> tuple[int, int]:
    """The row and column that hold a point. Raises `Unplaced` if that is not land."""
    terrain, place = grid.terrain, _place(x, y)
    if not grid.holds(x, y):
        raise Unplaced(
            f"{place} is outside {terrain.name!r}, where {describe_extent(terrain)}. "
            "Give degrees as lon and lat.",
            "the point is outside the terrain",
        )
    row, column = map(int, grid.cells_at(x, y))
    if not grid.flag("voids", row, column):
        return row, column
    if terrain.has_surface and np.isfinite(terrain.raster("heights", *grid.round(row, column))):
        message = f"{place} is in the sea of {terrain.name!r}. Give a point on land."
        raise Unplaced(message, "the point is in the sea")
    message = f"{place} is in a void of {terrain.name!r}. Give a point on the data."
    raise Unplaced(message, "the point is in a void")


def require_directions(grid: StoredGrid, x: float, y: float) -> None:
    """Raise `Unplaced` unless the terrain can answer for a point that is on no stream."""
    if not grid.terrain.has_surface:
        raise Unplaced(
            f"{_place(x, y)} is on no stream, and {grid.terrain.name!r} was stored without its "
            "flow directions. Give a point on a stream, or ingest the terrain again.",
            "the point is on no stream, and the terrain has no flow directions",
        )


def read_ahead(grid: StoredGrid, x: Floats, y: Floats) -> None:
    """Read in one query the tiles that most of these points will need."""
    is_inside = grid.holds(x, y)
    cells = np.column_stack(grid.cells_at(x[is_inside], y[is_inside]))
    corners = cells[:, None] + _MOST_CELLS // 2 * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    corners = corners.reshape(-1, 2).clip(0, np.subtract(grid.shape, 1))
    grid.tiles(np.unique(corners // TILE_SIZE, axis=0).tolist())


def snap(
    grid: StoredGrid,
    x: float,
    y: float,
    max_distance: float | None = None,
    known_area: float | None = None,
) -> Site:
    """The nearest stream cell, or the nearest cell that fits a known area in m².

    The first is the rule of Jenson (1991). With a `max_distance` of 0, it is the cell that holds
    the point. Raises `Unplaced`.
    """
    around = _Surroundings(grid, x, y)
    limit = _MOST_CELLS * around.cell_size if max_distance is None else max_distance
    cell: np.void | None
    if max_distance == 0:
        cell = around.own_cell()
    elif known_area is not None:
        cell = around.best_fit(known_area, max_distance)
    else:
        cell = around.nearest_stream(limit) if max_distance else around.usual_stream()
    if cell is None:
        raise Unplaced(
            f"No stream is within {limit:,.10g} m of {_place(x, y)}. Give a point nearer to one, "
            f"or raise {parameter('max_distance', 'METRES')}. {describe_streams(grid.terrain)}",
            f"no stream is within {_metres(limit)}",
        )
    row, column, reach, area, touches_edge = cast(tuple[Any, ...], cell.item())
    doubts = []
    distance = 0.0 if max_distance == 0 else float(around.distances(cell))
    if max_distance is None and around.is_beyond(cell, _DOUBTFUL_CELLS):
        warning = (
            f"The nearest stream is {distance:,.1f} m away, so its area says little about "
            f"{_place(x, y)}. {describe_streams(grid.terrain)}"
        )
        doubts.append(Doubt(f"snapped {_metres(distance)} away", warning))
    if known_area is None and max_distance != 0:
        doubts += around.water_abreast(cell) or around.rivals(cell, distance)
    if known_area is not None and not _fits(cell, known_area):
        words = f"the area is {_as_share(area / known_area)} the known area"
        doubts.append(Doubt(words, f"At {_place(x, y)}, {words}."))

    is_on_stream = reach != _NO_REACH
    if not is_on_stream:
        from orograph.queries.rivers.slopes import trace_down

        reach, touches_edge = trace_down(grid, row, column)[2], grid.flag("below_edge", row, column)
    doubts += from_outside(touches_edge, grid.flag("below_inflow", row, column))
    if max_distance != 0:
        x, y = map(float, grid.centres(row, column))
    return Site(row, column, x, y, distance, is_on_stream, reach, area, touches_edge, doubts)


class _Surroundings:
    """The cells near a point, as `STREAM_CELL` records."""

    def __init__(self, grid: StoredGrid, x: float, y: float) -> None:
        self.grid, self.x, self.y = grid, x, y
        self.row, self.column = land_cell(grid, x, y)
        self.sides = grid.cell_sides(x, y)
        self.cell_size = float(self.sides.max())
        self._near: tuple[float, NDArray[np.void], Floats] | None = None  # with their distances

    def distances(self, cells: Any) -> Floats:
        centres = self.grid.centres(cells["row"], cells["column"])
        return self.grid.ground.distance(self.x, self.y, *centres)

    def own_cell(self) -> np.void:
        cells = self.grid.streams_at(self.row, self.column)[1]
        if not len(cells):
            require_directions(self.grid, self.x, self.y)
            cells = self._measured(np.array([self.row]), np.array([self.column]))
        own: np.void = cells[0]
        return own

    def nearest_stream(self, limit: float) -> np.void | None:
        """Of streams equally near, the largest."""
        radius = min(_DOUBTFUL_CELLS * self.cell_size, limit)
        while not len(streams := self._streams(radius)):
            if radius >= limit:
                return None
            radius = min(4 * radius, limit)
        nearest: np.void = streams[np.lexsort([-streams["area"], self.distances(streams)])[0]]
        return nearest

    def usual_stream(self) -> np.void | None:
        """The nearest within the usual limit, toward which the water of a river does not count."""
        most = _MOST_CELLS * self.cell_size
        stream = self.nearest_stream(most)
        if stream is None and most < water.WIDEST:
            stream = self.nearest_stream(most + water.widest(self.cell_size))
        return None if stream is None or self.is_beyond(stream, _MOST_CELLS) else stream

    def is_beyond(self, cell: np.void, count: int) -> bool:
        """Whether the way to a cell crosses more than so many cells of land."""
        if (excess := float(self.distances(cell)) - count * self.cell_size) <= 0:
            return False
        way = np.array([[self.row - cell["row"], self.column - cell["column"]]], float)
        return bool(water.level_ways(self.grid, cell, way, self.sides)[0] < excess)

    def water_abreast(self, chosen: np.void) -> list[Doubt]:
        """A doubt if much water passes a stream cell on the same level, as in a wide river."""
        cells = water.cells_abreast(self.grid, chosen, self.sides)
        if not len(cells):
            return []
        on_streams, streams = self.grid.streams_at(*cells.T)
        beside = streams["area"][~self._on_one_river(chosen["reach"], streams["reach"])].sum()
        cells, much = np.delete(cells, on_streams, axis=0), (_ALIKE - 1) * chosen["area"]
        if beside + len(cells) * self.grid.terrain.properties["min_area"] > much:
            beside += self._measured(*cells.T)["area"].sum()
        if beside <= much:
            return []
        warning = (
            f"The stream crosses level water, on which that of another {beside:,.0f} m² passes "
            "beside it. If both are one river, give its middle as a channel, and ingest again."
        )
        words = f"{beside / chosen['area']:.0%} more passes on the same level water"
        return [Doubt(words, warning, is_of_area=True)]

    def best_fit(self, area: float, limit: float | None) -> np.void | None:
        if limit is not None:
            return self._best_within(area, limit)
        radius, most = _FIT_CELLS * self.cell_size, _MOST_CELLS * self.cell_size
        best = self._best_within(area, radius)
        if _fits(best, area):
            return best
        stream = self.usual_stream()
        if stream is not None and (distance := float(self.distances(stream))) > radius:
            radius = min(distance + radius, max(most, distance))
            best = self._best_within(area, radius)
        # A cell from farther off is taken only if it fits.
        farther, farthest = best, min(_FIT_METRES, most)
        while not _fits(farther, area) and radius < farthest:
            radius = min(2 * radius, farthest)
            farther = self._best_within(area, radius)
        return farther if _fits(farther, area) else best

    def rivals(self, chosen: np.void, distance: float) -> list[Doubt]:
        """A doubt for the largest rival of a stream cell, and one for the nearest that is less."""
        near, far = _NEAR_RIVAL_CELLS * self.cell_size, _FAR_RIVAL_CELLS * self.cell_size
        streams = self._streams(distance + far)
        distances, ratio = self.distances(streams), streams["area"] / chosen["area"]
        is_close = distances <= distance + np.clip(2 * distance, near, far)
        is_rival = is_close & (streams["reach"] != chosen["reach"])
        is_alike = is_rival & (ratio < _ALIKE) & (ratio > 1 / _ALIKE)
        is_rival[is_alike] = ~self._on_one_river(chosen["reach"], streams["reach"][is_alike])
        is_larger = is_rival & (ratio >= 1) | (ratio >= _MUCH_LARGER)
        is_larger &= streams["reach"] == streams["reach"][np.argmax(ratio * is_larger)]
        kinds = (kind for kind in (is_larger, is_rival & (ratio < 1)) if kind.any())
        rivals = [np.argmin(np.where(kind, distances, np.inf)) for kind in kinds]
        return [self._doubt(streams[rival], ratio[rival], distances[rival]) for rival in rivals]

    def _doubt(self, rival: np.void, ratio: float, distance: float) -> Doubt:
        size = "much larger" if ratio >= _MUCH_LARGER else "larger" if ratio > 1 else "smaller"
        size = "similar" if 1 / _ALIKE < ratio < _ALIKE else size
        place = _place(*self.grid.centres(rival["row"], rival["column"]))
        return Doubt(
            f"a {size} stream is {_metres(distance)} away",
            f"A {size} stream, of {rival['area']:,.0f} m², passes {distance:,.1f} m away. "
            f"If you meant it, give {place}.",
            is_slight=ratio < _MUCH_LARGER,
        )

    def _on_one_river(self, reach: int, others: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Whether each of `others` lies above or below a reach."""
        lower, upper = np.minimum(reach, others), np.maximum(reach, others)
        facts = self.grid.reaches(lower.tolist())
        return upper <= np.array([facts[each].last_upstream for each in lower], np.int64)

    def _streams(self, radius: float) -> NDArray[np.void]:
        if self._near is None or radius > self._near[0]:
            wider = radius + _FAR_RIVAL_CELLS * self.cell_size  # rivals are sought next
            streams = self.grid.streams(self._window(wider))
            self._near = wider, streams, self.distances(streams)
        within: NDArray[np.void] = self._near[1][self._near[2] <= radius]
        return within

    def _window(self, radius: float) -> CellWindow:
        margin = (min(radius, 1e15) + 2 * self.cell_size) / self.sides
        return self.grid.round(self.row, self.column, margin)

    def _best_within(self, area: float, radius: float) -> np.void | None:
        """The nearest cell that fits, since a published area is never exact, or else the best."""
        cells = self._streams(radius)
        # Every cell off the streams drains less than `min_area`, which bounds how well it can fit.
        least = np.log(area / max(self.grid.terrain.properties["min_area"], 1e-300))
        may_fit = least < -np.log(1 - _FIT_SHARE)
        if self.grid.terrain.has_surface and (
            may_fit or _misfits(cells, area).min(initial=np.inf) > least
        ):
            cells = np.concatenate([cells, self._slopes(radius)])
        if not len(cells):
            return None
        misfits, fits = _misfits(cells, area), _are_fitting(cells, area)
        best: np.void = cells[np.lexsort([misfits, self.distances(cells), misfits * ~fits])[0]]
        return best

    def _slopes(self, radius: float) -> NDArray[np.void]:
        """The cells within a radius that are on no stream."""
        window = self._window(radius)
        rows, columns = np.nonzero(~self.grid.flags("voids", window))
        rows, columns = rows + window.rows.start, columns + window.columns.start
        is_wanted = self.distances({"row": rows, "column": columns}) <= radius
        is_wanted[self.grid.streams_at(rows, columns)[0]] = False
        return self._measured(rows[is_wanted], columns[is_wanted])

    def _measured(self, rows: NDArray[np.int64], columns: NDArray[np.int64]) -> NDArray[np.void]:
        from orograph.queries.rivers.slopes import drainage_areas

        cells = np.zeros(len(rows), dtype=STREAM_CELL)
        if len(cells):
            cells["row"], cells["column"], cells["reach"] = rows, columns, _NO_REACH
            cells["area"] = drainage_areas(self.grid, rows, columns)
        return cells


def _misfits(cells: NDArray[np.void], area: float) -> Floats:
    """Half the known area is as far off as twice it."""
    return np.asarray(np.abs(np.log(cells["area"] / area)))


def _are_fitting(cells: Any, known: float) -> NDArray[np.bool_]:
    return np.asarray(np.abs(cells["area"] - known) <= _FIT_SHARE * known)


def _fits(cell: np.void | None, known: float) -> bool:
    return cell is not None and bool(_are_fitting(cell, known))


def _as_share(ratio: float) -> str:
    if ratio >= 2:
        return f"{ratio:,.1f} times"
    return f"{ratio - 1:.0%} above" if ratio > 1 else f"{100 * ratio:.2g}% of"


def _metres(distance: float) -> str:
    return f"{distance:,.0f} m" if distance >= 10 else f"{distance:.2g} m"


def _place(x: Any, y: Any) -> str:
    return f"x={x:.10g}, y={y:.10g}"
