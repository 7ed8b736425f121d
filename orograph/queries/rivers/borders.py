"""The line along which two watersheds meet, and how high one must climb to cross it."""

from typing import NamedTuple

import numpy as np
import shapely
from affine import Affine

from orograph.extract.kernels import Flags, Floats, Offsets
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.outlining import cells_of


class Border(NamedTuple):
    """Corners of cells, in order along each piece of the line."""

    corners: Floats  # column and row, in which the two watersheds meet exactly
    piece: Offsets
    z: Floats  # the higher of the lowest cells on its two sides

    def is_within(self, places: Floats, cells: float, z: Floats | float = np.inf) -> Flags:
        """Whether each place has a corner this near that is no higher than `z`."""
        from scipy.spatial import KDTree

        # No more than eight corners lie within one cell of a place.
        nearest = KDTree(self.corners).query(places, 8, distance_upper_bound=cells)[1]
        return np.asarray(np.fmin.reduce(np.append(self.z, np.nan)[nearest], axis=1) <= z)

    def lowest_dip(self) -> int | None:
        """The lowest corner from which the line rises both ways."""
        is_new = (np.diff(self.z, prepend=np.inf) != 0) | (np.diff(self.piece, prepend=0) != 0)
        runs = np.flatnonzero(is_new)
        z, piece = self.z[runs], self.piece[runs]
        dips = runs[1:-1][(z[1:-1] < z[:-2]) & (z[1:-1] < z[2:]) & (piece[:-2] == piece[2:])]
        return int(dips[self.z[dips].argmin()]) if len(dips) else None


def border_of(grid: StoredGrid, one: range, other: range) -> Border:
    """Between the catchments of two spans of reaches."""
    sides = [cells_of(grid, span).shape(Affine.identity()) for span in (one, other)]
    parts = shapely.get_parts(shapely.intersection(*shapely.boundary(sides)))
    is_line = shapely.length(parts) > 0
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts[is_line])))
    pieces = np.append(shapely.segmentize(lines, 1), parts[~is_line])
    corners, piece = shapely.get_coordinates(pieces, return_index=True)
    corners = np.rint(corners)
    columns, rows = (corners[:, None] - [[0, 0], [0, 1], [1, 0], [1, 1]]).reshape(-1, 2).T
    z = grid.heights_at(rows.astype(np.int64), columns.astype(np.int64))
    shapely.prepare(sides)
    own = (np.where(shapely.contains_xy(s, columns + 0.5, rows + 0.5), z, np.inf) for s in sides)
    return Border(corners, piece, np.maximum(*(each.reshape(-1, 4).min(axis=1) for each in own)))
