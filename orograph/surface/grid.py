"""A regular grid of heights, and its true size on the ground."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike, NDArray

from orograph.errors import InputError, warn
from orograph.surface.ground import SCALE_TOLERANCE, Bounds, Floats, Ground

# Kernels index cells with 32-bit integers.
MAX_CELLS = 2**31 - 1

_BLOCK_CELLS = 1 << 18


class Orientation(NamedTuple):
    """What was done to a source's cells to turn them north-up: first a transpose, then flips."""

    transposed: bool = False
    rows_flipped: bool = False
    columns_flipped: bool = False


class Grid:
    """Heights in metres at the centres of a regular grid's cells.

    `z` is any 2-D array of numbers. Cells that are NaN, infinite, masked or equal to `nodata` are
    void. It is never changed, and is copied only if it must be converted. `transform` takes
    (column, row) of a cell's corner to (x, y) of `crs`, as in rasterio. By default cells are 1 m
    wide, row 0 is the north edge, and the south-west corner is at (0, 0).

    `source`, `source_z_unit`, `assumptions` and `orientation` record where the heights came from.
    To convert heights from another unit, use `orograph.read`.

    >>> Grid([[1, 2, 3], [4, 5, np.nan]]).area
    5.0
    """

    def __init__(
        self,
        z: ArrayLike,
        transform: Affine | None = None,
        crs: Any = None,
        *,
        nodata: float | None = None,
        source: str | None = None,
        source_z_unit: str | None = None,
        assumptions: Iterable[str] = (),
        orientation: Orientation | None = None,
    ) -> None:
        self.z = as_heights(z, nodata)
        lowest = np.fmin.reduce(self.z, axis=None)
        if np.isnan(lowest):
            raise InputError(
                f"Every cell of {source or 'the grid'} is void, so there is no terrain. "
                "Check the data, and any --nodata, --band or --bounds given."
            )
        self.transform = as_transform(transform, rows=self.z.shape[0])
        # Cell sizes are kept by row, so the rows of a rotated grid need one scale for all.
        is_rotated = self.transform.b != 0 or self.transform.d != 0
        self.ground = Ground(crs, extent_of(self.z.shape, self.transform, 0.5), uniform=is_rotated)
        self.crs = self.ground.crs
        self.source = source
        self.z_unit = source_z_unit or "m"
        self.orientation = orientation or Orientation()
        doubts = [*self.ground.doubts(), *self._doubt_skew()]
        if nodata is None and (lowest in (-9999, -32767, -32768, -99999) or lowest < -1e30):
            doubts.append(
                f"The grid holds {lowest:g}, which often marks a void, and it is taken as a "
                f"height. Pass nodata={lowest:.17g} if it is a void, or nodata=nan if it is not."
            )
        known = tuple(assumptions)
        self.assumptions = known + tuple(doubt for doubt in doubts if doubt not in known)
        for doubt in self.assumptions[len(known) :]:
            warn(doubt)

    def __repr__(self) -> str:
        crs = self.crs.name if self.crs else "no CRS"
        return f"<Grid of {self.z.shape[0]} rows x {self.z.shape[1]} columns, {crs}>"

    @property
    def bounds(self) -> Bounds:
        """(west, south, east, north) of the cells' outer edges."""
        return extent_of(self.z.shape, self.transform)

    def centres(self, rows: ArrayLike, columns: ArrayLike) -> tuple[Floats, Floats]:
        """The x and y of the centres of cells. Rows and columns may be fractional."""
        row, column = np.add(rows, 0.5, dtype=np.float64), np.add(columns, 0.5, dtype=np.float64)
        a, b, c, d, e, f = self.transform[:6]
        return a * column + b * row + c, d * column + e * row + f

    def cell_sizes(self) -> tuple[Floats, Floats, Floats]:
        """The width and height in metres and the area in m² of a cell in each row."""
        rows = self.z.shape[0]
        area = self._strip_areas(np.arange(rows + 1) - 0.5)
        if self.ground.is_uniform:
            a, b, _, d, e, _ = self.transform[:6]
            width, height = self.ground.distance(0, 0, [a, b], [d, e])
            return np.full(rows, width), np.full(rows, height), area
        x, y = self.centres(np.arange(rows + 1) - 0.5, 0)
        height = self.ground.distance(x[:-1], y[:-1], x[1:], y[1:])
        # The mean width, unlike that at the centre, is not zero in a row centred on a pole.
        return area / height, height, area

    @cached_property
    def area(self) -> float:
        """The area of the valid cells, in m²."""
        valid = [(~np.isnan(self.z[rows])).sum(axis=1) for rows in row_blocks(self.z)]
        return math.fsum(np.concatenate(valid) * self.cell_sizes()[2])

    @cached_property
    def network_area(self) -> float:
        """The area between the centres of valid cells, in m², which hills and dales tile.

        A square of four valid centres counts whole, and one of three counts half.
        """
        halves = []
        for rows in row_blocks(self.z):
            valid = (~np.isnan(self.z[rows.start : rows.stop + 1])).view(np.uint8)
            pairs = valid[:-1] + valid[1:]
            corners = pairs[:, :-1] + pairs[:, 1:]
            halves.append(2 * (corners == 4).sum(axis=1) + (corners == 3).sum(axis=1))
        return math.fsum(np.concatenate(halves) * self._strip_areas(np.arange(len(self.z)))) / 2

    def as_in_source(self, cells: NDArray[Any]) -> tuple[NDArray[Any], Affine]:
        """A view of an array shaped like `z` in the source's own order, and its transform."""
        transposed, rows_flipped, columns_flipped = self.orientation
        flips = Orientation(False, rows_flipped, columns_flipped)
        return turn(*turn(cells, self.transform, flips), Orientation(transposed))

    def _doubt_skew(self) -> list[str]:
        """Slopes are reckoned from a cell's width and height, as if its corners were square."""
        if not self.ground.is_uniform:
            return []
        a, b, _, d, e, _ = self.transform[:6]
        width, height, diagonal = self.ground.distance(0, 0, [a, b, a + b], [d, e, d + e])
        error = abs(diagonal / math.hypot(width, height) - 1)
        if error <= SCALE_TOLERANCE:
            return []
        return [
            f"The cells are skewed on the ground, so slopes along their diagonals are off by about "
            f"{error:.0%}. Areas are true. Reproject the grid (gdalwarp -t_srs) to a local CRS."
        ]

    def _strip_areas(self, rows: NDArray[Any]) -> Floats:
        """The area of a strip one column wide between each of `rows`, one apart, and the next."""
        a, b, _, d, e, _ = self.transform[:6]
        if self.ground.is_uniform:
            u, v = self.ground.equal_area([a, b], [d, e])
            return np.full(len(rows) - 1, abs(u[0] * v[1] - u[1] * v[0]))
        u, v = self.ground.equal_area(a, self.centres(rows, 0)[1])
        return np.abs(u[1:] * np.diff(v))


def extent_of(shape: tuple[int, ...], transform: Affine, inset: float = 0.0) -> Bounds:
    """(west, south, east, north) of a grid, less `inset` cells on every side."""
    a, b, c, d, e, f = transform[:6]
    row, column = np.meshgrid([inset, shape[0] - inset], [inset, shape[1] - inset])
    x, y = a * column + b * row + c, d * column + e * row + f
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def turn(
    cells: NDArray[Any], transform: Affine, orientation: Orientation
) -> tuple[NDArray[Any], Affine]:
    """A transposed and flipped view of `cells`, and the transform that leaves each in its place."""
    a, b, c, d, e, f = transform[:6]
    if orientation.transposed:
        cells, a, b, d, e = cells.T, b, a, e, d
    rows, columns = cells.shape
    if orientation.rows_flipped:
        cells, b, c, e, f = cells[::-1], 0.0 - b, c + b * rows, 0.0 - e, f + e * rows
    if orientation.columns_flipped:
        cells, a, c, d, f = cells[:, ::-1], 0.0 - a, c + a * columns, 0.0 - d, f + d * columns
    return cells, Affine(a, b, c, d, e, f)


def row_blocks(cells: NDArray[Any]) -> Iterator[slice]:
    """Slices of whole rows, small enough that work on one needs no large temporary array."""
    step = max(1, _BLOCK_CELLS // max(1, cells[:1].size))
    return (slice(start, start + step) for start in range(0, len(cells), step))


def as_heights(z: ArrayLike, nodata: float | None = None) -> Floats:
    """`z` as a writable 2-D float64 array in C order with NaN voids: itself, if it is one."""
    cells = as_cells(z)
    mask = np.ma.getmask(cells)
    given = np.asarray(np.ma.getdata(cells))
    heights: Floats = np.require(given, np.float64, ["C", "W", "A"])
    for rows in row_blocks(heights):
        void = np.isinf(heights[rows])
        if mask is not np.ma.nomask:
            void |= np.asarray(mask)[rows]
        if nodata is not None:
            void |= heights[rows] == nodata
        if void.any():
            if np.may_share_memory(heights, given):
                heights = heights.copy()
            heights[rows][void] = np.nan
    return heights


def as_cells(z: ArrayLike) -> NDArray[Any]:
    """`z` as a 2-D array of real numbers, of any dtype and perhaps masked."""
    try:
        cells = np.asanyarray(z)
        if cells.dtype.kind == "O":
            cells = cells.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError("Heights must be numbers, in rows of equal length.") from None
    if cells.dtype.kind not in "biuf":
        raise InputError(f"Heights must be real numbers, not {cells.dtype}. Convert them first.")
    if cells.ndim != 2 or cells.size == 0:
        raise InputError(
            f"A grid needs a 2-D array with at least one cell, not one of shape {cells.shape}. "
            "Choose one band, or use orograph.Tin for scattered points."
        )
    if cells.size > MAX_CELLS:
        raise InputError(
            f"The grid has {cells.size:,} cells, and the limit is {MAX_CELLS:,}. "
            "Take a window of it, or coarsen it."
        )
    return cells


def as_transform(transform: Any, rows: int) -> Affine:
    """Check a transform, or make the default one for a grid of so many rows."""
    if transform is None:
        return Affine(1.0, 0.0, 0.0, 0.0, -1.0, float(rows))
    # Six bare numbers could be in GDAL's order or in rasterio's.
    if not isinstance(transform, Affine):
        raise InputError(
            "The transform must be an affine.Affine, such as Affine(width, 0, west, 0, -height, "
            "north). For GDAL's six numbers, use Affine.from_gdal(*numbers)."
        )
    if not np.isfinite(transform[:6]).all() or transform.determinant == 0:
        raise InputError(
            f"The transform {tuple(transform[:6])} gives cells no size. Correct the georeference."
        )
    return transform
