"""The shapes of the drainage network, which are built only for the graph."""

import numpy as np

from orograph.extract.drainage.cells import Cells
from orograph.extract.drainage.flow import Flow
from orograph.extract.drainage.streams import Reaches
from orograph.extract.kernels import Flags, Floats, Indices, Offsets, kernel
from orograph.extract.order import COLUMN_STEP, ROW_STEP
from orograph.extract.paths import Paths, offsets_of
from orograph.extract.polygons import Polygons, assemble


def reach_lines(flow: Flow, reaches: Reaches) -> tuple[Floats, Offsets]:
    """The x, y, z of each reach's cells and of the fork below, and where each line starts.

    A reach that is only its outlet's cell runs on to that cell's border, so that it is a line.
    """
    cells, last = flow.cells, reaches.last_cell
    sizes = np.diff(reaches.cells.offsets)
    is_lone = (sizes == 1) & (flow.direction[last] == 0)
    goes_on = is_lone | (flow.direction[last] != 0)
    ends = reaches.cells.offsets[1:][goes_on]
    points = cells.locate(np.insert(reaches.cells.points, ends, flow.receivers(last[goes_on])))
    offsets = offsets_of(sizes + goes_on)

    rows, columns = cells.rows_and_columns(last[is_lone])
    heading = flow.headings_out(last[is_lone])
    border = cells.grid.centres(rows + ROW_STEP[heading] / 2, columns + COLUMN_STEP[heading] / 2)
    points[offsets[1:][is_lone] - 1, :2] = np.column_stack(border)
    return points, offsets


def line_lengths(cells: Cells, points: Floats, offsets: Offsets) -> Floats:
    """The length in plan of each line, in metres. Each has two points or more."""
    x, y = points[:, 0], points[:, 1]
    steps = np.zeros(len(points))
    steps[:-1] = cells.grid.ground.distance(x[:-1], y[:-1], x[1:], y[1:])
    steps[offsets[1:] - 1] = 0
    return np.add.reduceat(steps, offsets[:-1])


def catchment_polygons(cells: Cells, reaches: Reaches) -> Polygons:
    """A multipolygon for each reach, without voids. Neighbours share all their common vertices."""
    count = len(reaches.parent)
    face = reaches.catchment * (cells.has_data & (reaches.catchment <= count))
    corners = np.flatnonzero(_find_corners(face.reshape(-1, cells.stride)))
    rows, columns = np.divmod(corners, cells.stride - 1)
    ends, sides = np.empty((2, 2 * len(corners), 2), dtype=np.int32)
    above = np.zeros(cells.stride, dtype=np.int32)
    found = _join_corners(rows, columns, face.reshape(-1, cells.stride), above, ends, sides)

    xy = np.column_stack(cells.grid.centres(rows - 0.5, columns - 0.5))
    left, right = sides[:found].T - 1
    if cells.grid.transform.determinant > 0:
        left, right = right, left
    return assemble(Paths(2 * np.arange(found + 1), ends[:found].ravel()), xy, left, right, count)


def _find_corners(face: Indices) -> Flags:
    """Flag the cell corners that borders reach both along a row and along a column."""
    in_row, in_column = face[:, 1:] != face[:, :-1], face[1:] != face[:-1]
    return np.asarray((in_row[1:] | in_row[:-1]) & (in_column[:, 1:] | in_column[:, :-1]))


@kernel
def _join_corners(
    rows: Offsets, columns: Offsets, face: Indices, above: Indices, ends: Indices, sides: Indices
) -> int:
    """List the straight borders that arrive at each corner from the west and from the north."""
    count = 0
    for corner in range(len(rows)):
        row, column = rows[corner], columns[corner]
        north_west = face[row, column]
        if north_west != face[row + 1, column]:
            ends[count, 0], ends[count, 1] = corner - 1, corner
            sides[count, 0], sides[count, 1] = north_west, face[row + 1, column]
            count += 1
        if north_west != face[row, column + 1]:
            ends[count, 0], ends[count, 1] = above[column], corner
            sides[count, 0], sides[count, 1] = face[row, column + 1], north_west
            count += 1
        above[column] = corner
    return count
