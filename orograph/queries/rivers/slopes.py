"""Traces on the stored flow directions, which read little more than the cells that they reach."""

import numpy as np
from numpy.typing import ArrayLike

from orograph.extract.arrays import trees
from orograph.extract.drainage.flow.tracing import COLUMN_MOVE, ROW_MOVE, upstream_cells, way_down
from orograph.extract.drainage.streams.outlines import Corners
from orograph.extract.kernels import Flags, Floats, Offsets
from orograph.queries.rivers.grid import CellWindow, StoredGrid

_FIRST_MARGIN = 48


def trace_up(
    grid: StoredGrid, rows: ArrayLike, columns: ArrayLike, known: Corners | None = None
) -> tuple[CellWindow, Flags]:
    """Flag what drains to some cells, voids included, short of the cells that are `known`."""
    window = grid.round(rows, columns, _FIRST_MARGIN)
    while True:
        direction = grid.directions(window)
        if known is not None:
            direction[known.mask(*window)] = 0
        seeds = np.subtract(rows, window.rows.start), np.subtract(columns, window.columns.start)
        reached = upstream_cells(direction, *seeds)
        wider = CellWindow(
            _widened(window.rows, reached, grid.shape[0]),
            _widened(window.columns, reached.T, grid.shape[1]),
        )
        if wider == window:
            return window, reached
        window = wider


def _widened(span: slice, reached: Flags, count: int) -> slice:
    """Add its own length to a span of rows at each end that a trace has reached."""
    before, after = (len(reached) * bool(reached[end].any()) for end in (0, -1))
    return slice(max(span.start - before, 0), min(span.stop + after, count))


def drainage_areas(grid: StoredGrid, rows: Offsets, columns: Offsets) -> Floats:
    """The m² that drain through each of some cells. The cost follows those areas."""
    window, reached = trace_up(grid, rows, columns)
    cells, width = np.flatnonzero(reached), window.shape[1]
    code = grid.directions(window).ravel()[cells]
    down, across = cells // width + ROW_MOVE[code], cells % width + COLUMN_MOVE[code]
    receivers = np.where((across >= 0) & (across < width), down * width + across, -1)
    parent = np.searchsorted(cells, receivers).clip(max=len(cells) - 1)
    parent = np.where(cells[parent] == receivers, parent, np.arange(len(cells)))
    areas = trees.accumulate(parent, grid.cell_areas(window).ravel()[cells])
    seeds = (rows - window.rows.start) * width + columns - window.columns.start
    return np.asarray(areas[np.searchsorted(cells, seeds)])


def trace_down(grid: StoredGrid, row: int, column: int) -> tuple[Offsets, Offsets, int | None]:
    """The rows and columns from a cell to its first stream cell, and that reach.

    If the water leaves the data before it meets a stream, they end there, and the reach is None.
    """
    way = np.array([[row], [column]])
    while True:
        window = grid.round(way[0, -1], way[1, -1], _FIRST_MARGIN)
        origin = np.array([[window.rows.start], [window.columns.start]])
        part = np.array(way_down(grid.directions(window), *(way[:, -1:] - origin).ravel())) + origin
        which, streams = grid.streams_at(*part)
        way = np.hstack([way, part[:, 1 : which[0] + 1 if len(which) else None]])
        if len(which) or part.shape[1] == 1:
            return way[0], way[1], int(streams["reach"][0]) if len(which) else None
