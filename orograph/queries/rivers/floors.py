"""Valley floors, by the height above the nearest drainage (Rennó and others, 2008)."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from affine import Affine
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from orograph.errors import StoreError
from orograph.extract.arrays import trees
from orograph.extract.arrays.paths import ranges
from orograph.extract.drainage.flow.tracing import COLUMN_MOVE, ROW_MOVE
from orograph.extract.drainage.streams.outlines import Corners
from orograph.extract.kernels import Flags, Floats, Offsets
from orograph.queries.rivers.grid import CellWindow, StoredGrid, by_block
from orograph.queries.rivers.outlining import NO_CELLS, catchments_of
from orograph.queries.rivers.profiles import StoredReaches, read_reaches
from orograph.system.memory import require_memory
from orograph.system.progress import stage

_PAGE, _BLOCK = 8192, 512  # reaches that are read at once, and the side of a square of them
_BYTES_PER_CELL = 100


class Floor(NamedTuple):
    shape: shapely.MultiPolygon
    length: float  # of its streams in metres, without the steps from cell to cell
    is_cut: bool  # by the edge of the data or by a void


def floor_of(grid: StoredGrid, span: range, height: float) -> Floor:
    """Each square's catchments are searched in one window, and what they give is then joined."""
    parts, edges, streams = [NO_CELLS], [np.empty((0, 2), np.int64)], []
    with stage("Finding the floor", len(span)) as advance:
        for first, stop in pairwise([*span[::_PAGE], span.stop]):
            reaches = read_reaches(grid, {"first": first, "last": stop - 1})
            streams.append(_moved(reaches.lines, ~grid.transform))
            for window, is_low, is_edge in _low_land(grid, reaches, height):
                origin = window.rows.start, window.columns.start
                parts.append(Corners.of_mask(is_low, *origin))
                edges.append(np.argwhere(is_edge) + origin)
            advance(stop - first)
    # Rows and columns are whole numbers, so that shapes meet exactly.
    polygons = shapely.get_parts(Corners.joined(parts).shape(Affine.identity()))
    lines = np.concatenate(streams)
    polygons = polygons[_are_joined(polygons, lines)]
    joined = shapely.MultiPolygon(polygons.tolist())
    rows, columns = np.concatenate(edges).T
    is_cut = bool(shapely.contains_xy(joined, columns + 0.5, rows + 0.5).any())
    placed = shapely.orient_polygons(_moved(joined, grid.transform))
    return Floor(placed, _straightened(grid, lines), is_cut)


def _low_land(
    grid: StoredGrid, reaches: StoredReaches, height: float
) -> Iterator[tuple[CellWindow, Flags, Flags]]:
    """Windows, their cells that are low enough, and those of them that lie beside no data."""
    catchments = catchments_of(grid.terrain, range(reaches.id[0], reaches.id[-1] + 1))
    x, y, z = reaches.courses.xyz.T
    (rows, columns), offsets = grid.cells_at(x, y), reaches.courses.reaches
    last = offsets[:-1]
    for near in by_block(rows[last], columns[last], np.arange(len(last)), _BLOCK).values():
        own = ranges(last[near], np.diff(offsets)[near])
        land = Corners.of_shapes(catchments[near], grid.transform)
        if len(land.place):
            yield _search(grid, land, rows[own], columns[own], z[own] + height)


def _search(
    grid: StoredGrid, land: Corners, rows: Offsets, columns: Offsets, level: Floats
) -> tuple[CellWindow, Flags, Flags]:
    """The window widens if some water leaves it, as it may through a hole."""
    extent = np.append(land.place >> 32, rows), np.append(land.place & 0xFFFFFFFF, columns)
    margin = 1
    while True:
        window = grid.round(*extent, (margin, margin))
        down, across = window.shape
        require_memory(
            down * across * _BYTES_PER_CELL,
            f"Finding a valley's floor in a window of {down:,} by {across:,} cells",
            "Ingest the terrain with more streams, so that its catchments are smaller.",
        )
        code, is_land = grid.directions(window), land.mask(*window)
        row, column = np.indices(window.shape, sparse=True)
        onward = row + ROW_MOVE[code], column + COLUMN_MOVE[code]
        parent = trees.as_indices(np.ravel_multi_index(onward, window.shape, mode="clip"))
        parent[(onward[0] < 0) | (onward[0] >= down) | (onward[1] < 0) | (onward[1] >= across)] = -1
        levels = np.full(window.shape, np.nan)
        levels[rows - window.rows.start, columns - window.columns.start] = level
        met = trees.nearest_marked(trees.as_forest(parent.ravel()), ~np.isnan(levels).ravel())
        levels = levels.ravel()[met].reshape(window.shape)
        if not np.isnan(levels[is_land]).any():
            z = grid.heights(window)
            is_low = is_land & (z <= levels)
            is_edge = binary_dilation(np.isnan(z), np.ones((3, 3)), border_value=1)
            return window, is_low, is_low & is_edge
        if margin > max(grid.shape):
            raise StoreError(f"The catchments of {grid.terrain.name!r} do not fit its directions.")
        margin *= 8


def _moved(shapes: Any, transform: Affine) -> Any:
    return shapely.transform(shapes, lambda x, y: transform @ (x, y), interleaved=False)


def _are_joined(polygons: NDArray[np.object_], lines: NDArray[np.object_]) -> Flags:
    """Whether each lies on a stream, or a chain of polygons that meet at corners leads to one."""
    xy, owner = shapely.get_coordinates(polygons, return_index=True)
    corner = len(polygons) + np.unique(xy.view(complex).ravel(), return_inverse=True)[1]
    count = corner.max(initial=0) + 1
    group = connected_components(coo_array((np.ones(len(owner)), (owner, corner)), (count,) * 2))[1]
    crossed = shapely.STRtree(lines).query(polygons, "intersects")[0]
    return np.isin(group[: len(polygons)], group[crossed])


def _straightened(grid: StoredGrid, lines: NDArray[np.object_]) -> float:
    """Steps in eight directions make a straight stream up to 8% too long."""
    straight = shapely.simplify(lines, 1, preserve_topology=False)
    places, line = shapely.get_coordinates(straight, return_index=True)
    x, y = grid.transform @ tuple(places.T)
    return float(grid.ground.distance(x[:-1], y[:-1], x[1:], y[1:])[line[1:] == line[:-1]].sum())
