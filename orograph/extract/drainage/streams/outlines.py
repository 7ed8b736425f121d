"""Sets of cells held as the corners of their outlines, so that joining them is an addition."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import shapely
from affine import Affine
from numpy.typing import NDArray

from orograph.extract.arrays.paths import Paths
from orograph.extract.kernels import Flags, Offsets
from orograph.extract.shapes.polygons import assemble
from orograph.extract.shapes.wkb import polygons_wkb, shapes_from


class Corners(NamedTuple):
    """The mixed second difference of a mask, where it is not zero, in order of row and column.

    A corner is named by the cell to its south-east. Summing the weights down and then across gives
    the mask back. The borders between sets cancel, whatever vertices each had along them.
    """

    place: Offsets  # row << 32 | column
    weight: Offsets

    @classmethod
    def of_mask(cls, mask: Flags, first_row: int = 0, first_column: int = 0) -> "Corners":
        """The flagged cells of a window that starts at this row and column."""
        weight = np.diff(np.diff(np.pad(mask, 1).view(np.int8), axis=0), axis=1)
        rows, columns = np.divmod(np.flatnonzero(weight != 0), weight.shape[1])
        place = (rows + first_row) << 32 | (columns + first_column)
        return cls(place, weight[rows, columns].astype(np.int64))

    @classmethod
    def of_shapes(cls, shapes: NDArray[np.object_], transform: Affine) -> "Corners":
        """The cells of polygons that follow cell borders, with shells anticlockwise."""
        rings = shapely.get_rings(shapely.get_parts(shapes))
        xy, ring = shapely.get_coordinates(rings, return_index=True)
        a, b, c, d, e, f = (~transform)[:6]
        columns = np.rint(a * xy[:, 0] + b * xy[:, 1] + c).astype(np.int64)
        place = np.rint(d * xy[:, 0] + e * xy[:, 1] + f).astype(np.int64) << 32 | columns
        starts = np.flatnonzero((ring[1:] == ring[:-1]) & (columns[1:] == columns[:-1]))
        sign = np.full(len(starts), 1 if transform.determinant < 0 else -1)
        return cls.joined([cls(place[starts], sign), cls(place[starts + 1], -sign)])

    @classmethod
    def joined(cls, parts: Iterable["Corners"]) -> "Corners":
        """The union of one or more sets that share no cell."""
        place, weight = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(place)
        place = place[order]
        first = np.flatnonzero(np.diff(place, prepend=-1))
        weight = np.add.reduceat(weight[order], first)
        return cls(place[first[weight != 0]], weight[weight != 0])

    def mask(self, rows: slice, columns: slice) -> Flags:
        """Flag the cells of the set in a window."""
        height, width = rows.stop - rows.start, columns.stop - columns.start
        if not len(self.place):
            return np.zeros((height, width), np.bool_)
        down = np.clip((self.place >> 32) - rows.start, 0, height)
        across = np.clip((self.place & 0xFFFFFFFF) - columns.start, 0, width)
        sums = np.zeros((height + 1, width + 1), dtype=np.int8)  # what wraps round, wraps back
        np.add.at(sums, (down, across), self.weight.astype(np.int8))
        return sums.cumsum(0, np.int8).cumsum(1, np.int8)[:-1, :-1].astype(np.bool_)

    def shape(self, transform: Affine) -> shapely.MultiPolygon:
        """The set as a valid shape, in which cells that meet only at a corner are apart."""
        if not len(self.place):
            return shapely.MultiPolygon()
        return shapes_from(self._outlines(transform, 1, 1 << 31, 0))[0]

    @classmethod
    def outline_each(
        cls, offsets: Offsets, rows: Offsets, columns: Offsets, transform: Affine
    ) -> pa.Array:
        """As WKB, the shapes of the sets that `offsets` cut some cells into, each in order."""
        count = len(offsets) - 1
        if not len(rows):
            return pa.nulls(count, pa.large_binary())
        # The sets may overlap, so each is moved down to rows of its own.
        top, pitch = int(rows.min()), int(np.ptp(rows)) + 2
        cells = ((np.arange(count) * pitch - top).repeat(np.diff(offsets)) + rows) << 32 | columns
        cuts = np.flatnonzero(np.diff(cells) != 1)
        starts, stops = cells[np.append(0, cuts + 1)], cells[np.append(cuts, -1)] + 1
        ones, down = np.ones(len(starts), np.int64), 1 << 32
        runs = (starts, ones), (stops, -ones), (starts + down, -ones), (stops + down, ones)
        return cls.joined(map(cls._make, runs))._outlines(transform, count, pitch, top)

    def _outlines(self, transform: Affine, count: int, pitch: int, top: int) -> pa.Array:
        """Of `count` sets that lie `pitch` rows apart, and each belong below the row `top`."""
        (owner, rows), columns = np.divmod(self.place >> 32, pitch), self.place & 0xFFFFFFFF
        rows += top
        by_column = np.argsort(columns, kind="stable")
        # From each corner to the next in its row or column: 1 or -1 along a border, or else 0.
        side = np.concatenate([-np.cumsum(self.weight), np.cumsum(self.weight[by_column])])
        corner = np.concatenate([np.arange(len(rows)), by_column]).astype(np.int32)
        border = np.flatnonzero(side)
        ends = np.column_stack([corner[border], corner[border + 1]]).ravel()
        is_on_left = (side[border] > 0) == (transform.determinant < 0)
        face = owner[corner[border]].astype(np.int32)
        left, right = np.where(is_on_left, face, -1), np.where(is_on_left, -1, face)
        a, b, c, d, e, f = transform[:6]
        xy = np.column_stack([a * columns + b * rows + c, d * columns + e * rows + f])
        borders = Paths(2 * np.arange(len(border) + 1), ends)
        return polygons_wkb(assemble(borders, xy, left, right, count))
