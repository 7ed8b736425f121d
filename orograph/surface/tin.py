"""A triangulated irregular network of heights, and its true size on the ground."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orograph.errors import InputError, warn
from orograph.surface import tin_raster, tin_repair, tin_shape
from orograph.surface.grid import Grid
from orograph.surface.ground import Bounds, Floats, Ground, as_crs, is_angular
from orograph.surface.tin_shape import Numbers, place

# Kernels number the corners of the triangles, six to a point, with 32-bit integers.
MAX_POINTS = 2**31 // 6


class Tin:
    """Heights in metres at the corners of triangles that do not overlap in plan.

    `points` has rows of x, y, z, and `triangles` rows of three point numbers from 0, in any
    winding. Without triangles, the points get their Delaunay triangulation. `fields` maps names to
    one number for each point. `max_edge` drops each triangle with a side of more than so many
    metres.

    Ordinary flaws are mended, and each repair is a warning and a sentence in `assumptions`. The
    points that stay keep their order. Afterwards every triangle is anticlockwise, every point is
    in use, and the triangles round a point form one fan: where fans touch, the point is repeated.

    `source`, `source_z_unit` and `assumptions` record where the heights came from. To convert
    heights from another unit, use `orograph.read`.

    >>> Tin([[0, 0, 5], [4, 0, 6], [0, 3, 7], [4, 3, 9]]).area
    12.0
    """

    def __init__(
        self,
        points: ArrayLike,
        triangles: ArrayLike | None = None,
        crs: Any = None,
        *,
        fields: Mapping[str, ArrayLike] | None = None,
        max_edge: float | None = None,
        source: str | None = None,
        source_z_unit: str | None = None,
        assumptions: Iterable[str] = (),
    ) -> None:
        xyz = _as_points(points)
        given = None if triangles is None else _as_triangles(triangles, len(xyz))
        columns = _as_fields(fields or {}, len(xyz))
        if max_edge is not None and not max_edge > 0:
            raise InputError(f"--max-edge must be a positive number of metres, not {max_edge}.")
        self.crs = as_crs(crs)
        self.source = source
        self.z_unit = source_z_unit or "m"

        notes: list[str] = []
        kept, given = _drop_voids(xyz, given, notes)
        xyz = xyz[kept]
        if is_angular(self.crs):
            _unwrap_longitudes(xyz[:, 0], given, notes)
        self.ground = Ground(self.crs, _extent(xyz))
        notes += self.ground.doubts()
        mesh = _triangulate(xyz, self.ground, notes) if given is None else _mend(xyz, given, notes)
        if max_edge is not None:
            mesh = _drop_long(xyz, mesh, self.ground, max_edge, notes)
        used, mesh, self._loops = _close(xyz, mesh, notes)

        self.points: Floats = xyz[used]
        self.triangles: NDArray[np.int32] = np.ascontiguousarray(mesh, np.int32)
        self.fields = {name: values[kept[used]] for name, values in columns.items()}
        if given is not None:
            tin_shape.refuse_overlaps(self.points, mesh, self._loops)
        known = tuple(assumptions)
        self.assumptions = known + tuple(note for note in notes if note not in known)
        for note in self.assumptions[len(known) :]:
            warn(note)

    def __repr__(self) -> str:
        crs = self.crs.name if self.crs else "no CRS"
        return f"<Tin of {len(self.points):,} points, {len(self.triangles):,} triangles, {crs}>"

    @property
    def bounds(self) -> Bounds:
        """(west, south, east, north) of the points."""
        return _extent(self.points)

    @cached_property
    def area(self) -> float:
        """The area of the triangles in plan, in m²."""
        u, v = self.ground.equal_area(self.points[:, 0], self.points[:, 1])
        return abs(float(tin_shape.double_areas(u, v, self.triangles).sum())) / 2

    @property
    def network_area(self) -> float:
        """The area that hills and dales tile, which for a TIN is all of it."""
        return self.area

    def to_grid(self, cell_size: float) -> Grid:
        """Interpolate linearly at the centres of cells `cell_size` metres wide.

        A cell whose centre no triangle covers is void.
        """
        layout = tin_raster.lay_out_cells(self.ground, self.bounds, cell_size)
        z = tin_raster.rasterise(self.points, self.triangles, *layout)
        if np.isnan(z).all():
            raise InputError(
                f"No centre of a cell of {cell_size:g} m lies on the terrain, whose area is "
                f"{self.area:.4g} m². Choose a smaller --cell-size."
            )
        note = f"The cells of {cell_size:g} m are interpolated linearly from a TIN."
        return Grid(
            z,
            layout[0],
            self.crs,
            nodata=math.nan,
            source=self.source,
            source_z_unit=self.z_unit,
            assumptions=(*self.assumptions, note),
        )


def in_metres(ground: Ground, xyz: Floats) -> Floats:
    """Rows of east, north and z in metres, for rows of x, y and z."""
    return np.column_stack([*ground.local(xyz[:, 0], xyz[:, 1]), xyz[:, 2]])


def _as_array(values: ArrayLike, what: str) -> NDArray[Any]:
    try:
        array = np.asanyarray(values)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers, in rows of equal length.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{what} must be real numbers, not {array.dtype}. Convert them first.")
    if np.ma.is_masked(array):
        array = np.ma.filled(array.astype(np.float64), np.nan)
    return np.asarray(array)


def _as_points(points: ArrayLike) -> Floats:
    xyz = _as_array(points, "Points")
    if xyz.ndim != 2 or xyz.shape[1] != 3:
        raise InputError(f"Points must be n x 3, in rows of x, y, z, not of shape {xyz.shape}.")
    if len(xyz) > MAX_POINTS:
        raise InputError(
            f"There are {len(xyz):,} points, and the limit is {MAX_POINTS:,}. "
            "Take a window of them, or thin them."
        )
    return np.ascontiguousarray(xyz, np.float64)


def _as_triangles(triangles: ArrayLike, count: int) -> Numbers:
    corners = _as_array(triangles, "Triangles")
    if corners.ndim != 2 or corners.shape[1] != 3 or not len(corners):
        raise InputError(
            f"Triangles must be m x 3, in rows of point numbers, not of shape {corners.shape}. "
            "Leave them out to have the points triangulated."
        )
    bad = ~((corners >= 0) & (corners < count) & (corners == np.floor(corners)))
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"Triangle {row} names point {corners[row, column]}, but the points are numbered from "
            f"0 to {count - 1}. If the triangles count from 1, subtract 1."
        )
    return np.ascontiguousarray(corners, np.int64)


def _as_fields(fields: Mapping[str, ArrayLike], count: int) -> dict[str, NDArray[Any]]:
    columns = {str(name): _as_array(values, f"Field {name!r}") for name, values in fields.items()}
    for name, values in columns.items():
        if values.shape != (count,):
            raise InputError(
                f"Field {name!r} must have one number for each of the {count:,} points, "
                f"not the shape {values.shape}."
            )
    return columns


def _extent(points: Floats) -> Bounds:
    x, y = points[:, 0], points[:, 1]
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def _several(count: Any, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def _drop_voids(
    points: Floats, triangles: Numbers | None, notes: list[str]
) -> tuple[Numbers, Numbers | None]:
    """The points that have a place, a height and a use, and the triangles among them."""
    # The largest float32 is a common mark of a void, and its square would overflow.
    keep = (np.abs(points) < 1e30).all(axis=1)
    if not keep.all():
        notes.append(f"Left out {_several((~keep).sum(), 'point')} with a void x, y or z.")
    if triangles is not None:
        triangles = triangles[keep[triangles].all(axis=1)]
        used = np.bincount(triangles.ravel(), minlength=len(points)) > 0
        if unused := (keep & ~used).sum():
            notes.append(f"Left out {_several(unused, 'unused vertex', 'unused vertices')}.")
        keep, triangles = used, (np.cumsum(used) - 1)[triangles]
    if keep.sum() < 3:
        raise InputError(
            f"A TIN needs at least 3 points with a height, and there are {keep.sum()}. "
            "Check the data, and any --classes, --nodata or --bounds given."
        )
    return np.flatnonzero(keep), triangles


def _unwrap_longitudes(x: Floats, triangles: Numbers | None, notes: list[str]) -> None:
    """Close the jump in a terrain that lies across the end of the longitudes, in place."""
    if not 180 < np.ptp(x) <= 360:
        return
    ordered = np.sort(x)
    gaps = np.diff(ordered)
    if gaps.max() <= 180:
        return
    is_west = x <= ordered[gaps.argmax()]
    if triangles is None or (is_west[triangles].sum(axis=1) % 3).any():
        x += np.where(is_west, 360, 0) - (360 if ordered[-1] > 270 else 0)
        notes.append(f"Longitudes are made to run from {x.min():g} to {x.max():g} with no jump.")


def _collinear(points: Floats) -> InputError:
    ends = points[np.lexsort(points[:, :2].T[::-1])[[0, -1]]]
    return InputError(
        f"The points are collinear in plan, from {place(ends[0])} to {place(ends[1])}, so no "
        "triangle has an area. A terrain needs points that spread in both x and y, with z up."
    )


def _triangulate(points: Floats, ground: Ground, notes: list[str]) -> Numbers:
    width = tin_repair.resolution(points)
    distinct = np.unique(tin_repair.lowest_in_place(points, 8 * width))
    if repeats := len(points) - len(distinct):
        notes.append(
            f"Left out {_several(repeats, 'point')} with a repeated x, y, "
            "and kept the lowest at each place."
        )
    if len(distinct) < 3:
        raise _collinear(points)
    triangles = distinct[tin_repair.delaunay(*ground.local(*points[distinct, :2].T))]
    triangles = tin_repair.remove_slivers(points, triangles, width)[0]
    if not len(triangles):
        raise _collinear(points)
    _turn_anticlockwise(points, triangles)
    return triangles


def _mend(points: Floats, given: Numbers, notes: list[str]) -> Numbers:
    width = tin_repair.resolution(points)
    lowest = tin_repair.lowest_in_place(points, 8 * width)
    rise = points[:, 2] - points[lowest, 2]
    # Heights that differ only by rounding to 32 bits are one height.
    if rise.max() > 2e-7 * np.abs(points[:, 2]).max():
        high = points[rise.argmax()]
        raise tin_shape.overhang(high, f"it has heights {high[2] - rise.max():g} and {high[2]:g}")
    if repeats := (lowest != np.arange(len(points))).sum():
        notes.append(f"Merged {_several(repeats, 'vertex', 'vertices')} with a repeated x, y, z.")
    triangles = tin_repair.distinct_triangles(lowest[given], len(points))
    if repeats := len(given) - len(triangles):
        notes.append(f"Left out {_several(repeats, 'repeated or collapsed triangle')}.")
    clockwise = _turn_anticlockwise(points, triangles)
    triangles, slivers = tin_repair.remove_slivers(points, triangles, width)
    if not len(triangles):
        raise _collinear(points)
    if slivers:
        notes.append(f"Removed {_several(slivers, 'triangle')} with no area in plan.")
        _turn_anticlockwise(points, triangles)
    if clockwise:
        notes.append(f"Turned {_several(clockwise, 'clockwise triangle')} anticlockwise.")
    return triangles


def _turn_anticlockwise(points: Floats, triangles: Numbers) -> int:
    clockwise = tin_shape.double_areas(points[:, 0], points[:, 1], triangles) < 0
    triangles[clockwise, 1:] = triangles[clockwise, :0:-1]
    return int(clockwise.sum())


def _drop_long(
    points: Floats, triangles: Numbers, ground: Ground, max_edge: float, notes: list[str]
) -> Numbers:
    x, y = points[:, 0], points[:, 1]
    longest = np.zeros(len(triangles))
    for start, end in zip(triangles.T, np.roll(triangles.T, 1, axis=0), strict=True):
        np.maximum(longest, ground.distance(x[start], y[start], x[end], y[end]), out=longest)
    short = triangles[longest <= max_edge]
    if not len(short):
        raise InputError(
            f"Every triangle has a side longer than {max_edge:g} m; typically the longest is "
            f"{np.median(longest):.3g} m. Choose a larger --max-edge."
        )
    if len(short) < len(triangles):
        before, after = (np.count_nonzero(np.bincount(t.ravel())) for t in (triangles, short))
        notes.append(
            f"Left out {_several(len(triangles) - len(short), 'triangle')} with a side longer "
            f"than {max_edge:g} m"
            + (f", and {_several(before - after, 'point')} in no other." if before > after else ".")
        )
    return short


def _close(
    points: Floats, triangles: Numbers, notes: list[str]
) -> tuple[Numbers, Numbers, tin_shape.Loops]:
    """The points to keep, the triangles numbered by them, and their boundary."""
    is_used = np.bincount(triangles.ravel(), minlength=len(points)) > 0
    used, triangles = np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[triangles]
    edges = tin_shape.boundary_edges(points[used], triangles)
    copies = tin_shape.split_pinches(triangles, edges, len(used))
    if copies.size:
        pinches = _several(len(np.unique(copies)), "vertex", "vertices")
        notes.append(f"Split {pinches} where triangles touch at a corner alone.")
        used = np.concatenate([used, used[copies]])
        edges = tin_shape.boundary_edges(points[used], triangles)
    loops = tin_shape.chain_loops(edges)
    loop_count = len(loops.offsets) - 1
    if loop_count > 1:
        pieces = (len(used) - (len(triangles) + len(edges)) // 2 + loop_count) // 2
        holes = _several(loop_count - pieces, "hole")
        notes.append(f"The TIN has {_several(pieces, 'piece')} and {holes}.")
    return used, triangles, loops
