"""The level water round a stream cell: a river or a lake that the survey has flattened."""

import numpy as np
from numpy.typing import NDArray

from orograph.extract.drainage.flow.tracing import COLUMN_MOVE, ROW_MOVE
from orograph.queries.rivers.grid import StoredGrid
from orograph.surface.ground import Floats

# Water is followed for no more metres than these, and no more cells.
WIDEST, _MOST_CELLS = 500.0, 1000

# A flattened river may fall evenly, and not in steps.
_STEEPEST = 0.002

_FIRST_CELLS = 4


def widest(cell_size: float) -> float:
    """How many metres of water are followed."""
    return min(WIDEST, _MOST_CELLS * cell_size)


def level_ways(grid: StoredGrid, cell: np.void, ways: Floats, sides: Floats) -> Floats:
    """For how many metres the ground is level with a cell, along each way of rows and columns."""
    if not grid.terrain.has_surface:
        return np.zeros(len(ways))
    reach, most = _FIRST_CELLS * sides.max(), widest(sides.max())
    while True:
        rows, columns, metres = _along(grid, cell, ways, sides, min(reach, most))
        window = grid.round(rows, columns)
        z = grid.heights(window)[rows - window.rows.start, columns - window.columns.start]
        is_level = np.logical_and.accumulate(np.abs(z - z[:, :1]) <= _STEEPEST * metres, axis=1)
        if reach >= most or not is_level[:, -1].any():
            return np.asarray((metres * is_level).max(axis=1))
        reach *= 4


def cells_abreast(grid: StoredGrid, cell: np.void, sides: Floats) -> NDArray[np.int64]:
    """Rows of the cells by which water leaves a line across the level ground beside a cell."""
    none = np.zeros((0, 2), np.int64)
    if not grid.terrain.has_surface:
        return none
    code = grid.directions(grid.round(cell["row"], cell["column"]))[0, 0]
    ways = np.outer([1.0, -1.0], [COLUMN_MOVE[code], -ROW_MOVE[code]])
    if not ways.any() or (lengths := level_ways(grid, cell, ways, sides)).max() < 2 * sides.max():
        return none
    rows, columns, metres = _along(grid, cell, ways, sides, lengths.max())
    rows, columns = (each[metres <= lengths[:, None]] for each in (rows, columns))
    if ways.all():  # diagonal steps would slip through a diagonal line
        rows, columns = np.tile(rows, 2), np.append(columns, (columns - 1).clip(0))
    rows, columns = np.unique(np.column_stack([rows, columns]), axis=0).T
    window = grid.round(rows, columns)
    codes = grid.directions(window)[rows - window.rows.start, columns - window.columns.start]
    line = rows * grid.shape[1] + columns
    stays = np.isin(line + ROW_MOVE[codes] * grid.shape[1] + COLUMN_MOVE[codes], line)
    return np.column_stack([rows, columns])[~stays]


def _along(
    grid: StoredGrid, cell: np.void, ways: Floats, sides: Floats, reach: float
) -> tuple[NDArray[np.int64], NDArray[np.int64], Floats]:
    """The rows and columns at each half cell along the ways, and the metres to them."""
    start = np.array([cell["row"], cell["column"]])
    metres = np.linspace(0, reach, int(min(2 * reach / sides.min(), 4 * _MOST_CELLS)) + 2)
    steps = ways / np.hypot(*(ways * sides).T)[:, None]
    cells = np.rint(start + steps[:, None] * metres[:, None]).astype(np.int64)
    cells = cells.clip(0, np.subtract(grid.shape, 1))
    return cells[..., 0], cells[..., 1], np.linalg.norm((cells - start) * sides, axis=-1)
