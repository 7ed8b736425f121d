"""Where a grid's cells lie, and how large they are on the ground."""

import math
from typing import Any

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike, NDArray

from orograph.errors import InputError
from orograph.surface.ground import SCALE_TOLERANCE, Bounds, Floats, Ground
from orograph.types import Crs


class GridFrame:
    """A grid without its heights, so it is small whatever the grid's size."""

    def __init__(
        self, shape: tuple[int, ...], transform: Affine | None = None, crs: Crs | None = None
    ) -> None:
        self.shape = int(shape[0]), int(shape[1])
        self.transform = as_transform(transform, rows=shape[0])
        # Cell sizes are kept by row, so the rows of a rotated grid need one scale for all.
        is_rotated = self.transform.b != 0 or self.transform.d != 0
        self.ground = Ground(crs, extent_of(shape, self.transform, 0.5), uniform=is_rotated)
        self.crs = self.ground.crs

    @property
    def bounds(self) -> Bounds:
        """(west, south, east, north) of the cells' outer edges."""
        return extent_of(self.shape, self.transform)

    def centres(self, rows: ArrayLike, columns: ArrayLike) -> tuple[Floats, Floats]:
        """The x and y of the centres of cells, whose `rows` and `columns` may be fractional.

        Example:
            >>> from orograph import Grid
            >>> Grid([[1, 2], [3, 4]]).centres([0], [1])
            (array([1.5]), array([1.5]))
        """
        row, column = np.add(rows, 0.5, dtype=np.float64), np.add(columns, 0.5, dtype=np.float64)
        x, y = self.transform @ (column, row)
        return x, y

    def cell_sizes(self) -> tuple[Floats, Floats, Floats]:
        """The width and height in metres and the area in m² of a cell in each row."""
        rows = self.shape[0]
        area = strip_areas(self.ground, self.transform, np.arange(rows + 1) - 0.5)
        if self.ground.is_uniform:
            a, b, _, d, e, _ = self.transform[:6]
            width, height = self.ground.distance(0, 0, [a, b], [d, e])
            return np.full(rows, width), np.full(rows, height), area
        x, y = self.centres(np.arange(rows + 1) - 0.5, 0)
        height = self.ground.distance(x[:-1], y[:-1], x[1:], y[1:])
        # The mean width, unlike that at the centre, is not zero in a row centred on a pole.
        return area / height, height, area


def doubts_of(frame: GridFrame) -> list[str]:
    """What a user should know of where the cells lie."""
    return [*frame.ground.doubts(), *_doubt_skew(frame), *_doubt_seam(frame)]


def _doubt_seam(frame: GridFrame) -> list[str]:
    rows, columns = frame.shape
    if frame.crs is None or columns < 3:
        return []
    # A little inside the edges, beyond which a projection may have no inverse.
    along = frame.centres(np.full(9, (rows - 1) / 2), np.linspace(-0.25, columns - 0.75, 9))
    longitudes = frame.ground.longitudes(*along)
    if not abs(longitudes[-1] - longitudes[0]) >= 360 * (1 - 1.6 / columns):
        return []
    seam = round(180 - (180 - longitudes[0] + 90 / columns) % 360)
    return [
        "The grid goes all the way round, but is not joined at longitude "
        f"{180 if seam == -180 else seam}. That seam counts as an edge, so prominences, basins "
        "and rivers across it are wrong. For those, take a window with the seam inside it."
    ]


def _doubt_skew(frame: GridFrame) -> list[str]:
    """Slopes are reckoned from a cell's width and height, as if its corners were square."""
    if not frame.ground.is_uniform:
        return []
    a, b, _, d, e, _ = frame.transform[:6]
    width, height, diagonal = frame.ground.distance(0, 0, [a, b, a + b], [d, e, d + e])
    error = abs(diagonal / math.hypot(width, height) - 1)
    if error <= SCALE_TOLERANCE:
        return []
    return [
        f"The cells are skewed on the ground, so slopes along their diagonals are off by about "
        f"{error:.0%}. Areas are true. Reproject the grid (gdalwarp -t_srs) to a local CRS."
    ]


def count_land(is_land: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each row but the last: its cells of land, and the halves of squares under their centres.

    The last row and column only close the squares. Four corners make two halves, and three one.
    """
    valid = is_land.view(np.uint8)
    pairs = valid[:-1] + valid[1:]
    corners = pairs[:, :-1] + pairs[:, 1:]
    halves = 2 * np.count_nonzero(corners == 4, axis=1) + np.count_nonzero(corners == 3, axis=1)
    return np.array([np.count_nonzero(valid[:-1, :-1], axis=1), halves])


def land_areas(frame: GridFrame, counts: NDArray[np.int64]) -> tuple[float, float]:
    """From `count_land` of all rows: the area of the cells, and that between their centres."""
    strips = strip_areas(frame.ground, frame.transform, np.arange(frame.shape[0]))
    return math.fsum(counts[0] * frame.cell_sizes()[2]), math.fsum(counts[1, :-1] * strips) / 2


def strip_areas(ground: Ground, transform: Affine, rows: NDArray[Any]) -> Floats:
    """The area of a strip one column wide between each of `rows`, one apart, and the next."""
    a, b, _, d, e, f = transform[:6]
    if ground.is_uniform:
        u, v = ground.equal_area([a, b], [d, e])
        return np.full(len(rows) - 1, abs(u[0] * v[1] - u[1] * v[0]))
    u, v = ground.equal_area(a, e * (rows + 0.5) + f)
    return np.abs(u[1:] * np.diff(v))


def extent_of(shape: tuple[int, ...], transform: Affine, inset: float = 0.0) -> Bounds:
    """(west, south, east, north) of a grid, less `inset` cells on every side."""
    row, column = np.meshgrid([inset, shape[0] - inset], [inset, shape[1] - inset])
    x, y = transform @ (column, row)
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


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
