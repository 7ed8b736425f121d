"""Finds the regular grid on which coordinates lie, though they were rounded or some are missing."""

from typing import NamedTuple

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from orograph.errors import argument
from orograph.ingest.limits import check_size
from orograph.ingest.rasters.raw_grid import centred_transform, tidy_step
from orograph.surface.ground import Floats

# How far from its cell's centre rounding may have put a coordinate, in cells.
_TOLERANCE = 0.1


class Spacing(NamedTuple):
    """Coordinates are `first + step * cells`. The step of a single coordinate is 0."""

    first: float
    step: float
    cells: NDArray[np.int64]


def fit_axis(coordinates: Floats) -> Spacing | None:
    """The evenly spaced axis on which `coordinates` lie, in any order, or None."""
    distinct = np.unique(coordinates)
    first, last = float(distinct[0]), float(distinct[-1])
    gaps = np.diff(distinct)
    gaps = gaps[gaps > 1e-12 * max(abs(first), abs(last))]
    if gaps.size == 0:
        return Spacing(first, 0.0, np.zeros(len(coordinates), dtype=np.int64))
    # Counting steps gap by gap keeps the error of the rough step from adding up.
    rough = gaps[gaps < 1.5 * gaps.min()].mean()
    steps = int(np.rint(gaps / rough).sum())
    places = (distinct - first) * (steps / (last - first))
    error = float(np.abs(places - np.rint(places)).max())
    if error > _TOLERANCE or steps > 2**31:
        return None
    step = tidy_step(first, last, steps, error * (last - first) / steps)
    return Spacing(first, step, np.rint((coordinates - first) / step).astype(np.int64))


def grid_of(points: Floats, name: str) -> tuple[Floats, Affine, list[str]] | None:
    """The north-up cells that rows of x, y, z fill, their transform and notes. None if scattered.

    Rounded coordinates of scattered points lie on a fine grid too, but few have neighbours on it.
    """
    across, along = fit_axis(points[:, 0]), fit_axis(points[:, 1])
    if across is None or along is None or not (across.step or along.step):
        return None
    rows, columns = int(along.cells.max()) + 1, int(across.cells.max()) + 1
    # The spare column keeps the end of one row from adjoining the start of the next.
    filled = np.sort(along.cells * (columns + 1) + across.cells)
    filled = filled[np.diff(filled, prepend=-1) > 0]
    for size, stride in ((columns, 1), (rows, columns + 1)):
        found = np.minimum(np.searchsorted(filled, filled + stride), len(filled) - 1)
        neighbours = np.count_nonzero(filled[found] == filled + stride)
        if neighbours < 0.5 * len(filled) * (size - 1) / size:
            return None
    check_size(rows, columns, name)
    cells = np.full((rows, columns), np.nan)
    valid = ~np.isnan(points[:, 2])
    place, z = (rows - 1 - along.cells[valid], across.cells[valid]), points[valid, 2]
    cells[place] = z
    if (cells[place] != z).any():
        return None
    notes = []
    if len(filled) < cells.size:
        notes.append(
            f"The points lie on a grid of {rows:,} rows and {columns:,} columns, and its cells "
            f"with no point are void ({cells.size - len(filled):,}). To triangulate the points "
            f"instead, give {argument('max_edge')}."
        )
    width, height = across.step or along.step, along.step or across.step
    north = along.first + (rows - 1) * along.step
    return cells, centred_transform(across.first, north, width, -height), notes
