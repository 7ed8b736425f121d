"""True lengths and areas on the ground, for the coordinates of a CRS."""

import math
from typing import Any

import numpy as np
import pyproj
from numpy.typing import ArrayLike, NDArray

from orograph.errors import InputError, argument

Floats = NDArray[np.float64]
Bounds = tuple[float, float, float, float]

# A projection whose scale is this close to true is taken at its word, as a GIS does.
SCALE_TOLERANCE = 0.01

# Below this angle in radians, about 20 km on Earth, a flat step is a geodesic to one in a million.
_SHORT_ANGLE = 0.003


def as_crs(crs: Any) -> pyproj.CRS | None:
    """Turn a code, WKT, a PROJ string or another library's CRS into pyproj's."""
    if crs is None or isinstance(crs, pyproj.CRS):
        return crs
    if not crs:
        return None
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"{str(crs)[:80]!r} is not a known coordinate reference system. "
            "Give a code such as EPSG:32611, a PROJ string or WKT."
        ) from None


def horizontal_crs(crs: pyproj.CRS) -> pyproj.CRS:
    """Strip a CRS of its vertical part and its datum shift."""
    while True:
        if crs.is_bound and crs.source_crs is not None:
            crs = crs.source_crs
        elif crs.is_compound:
            crs = crs.sub_crs_list[0]
        else:
            return crs


def is_angular(crs: pyproj.CRS | None) -> bool:
    """Whether the coordinates of `crs` are longitude and latitude."""
    if crs is None:
        return False
    crs = horizontal_crs(crs)
    # Planetocentric systems are angular too, but PROJ does not call them geographic.
    return crs.is_geographic or any(axis.unit_name == "degree" for axis in crs.axis_info)


class Ground:
    """Measures coordinates of `crs` in metres on its own ellipsoid. No CRS means plain metres.

    `bounds` is (west, south, east, north) of the terrain. There are three cases:

    - Longitude and latitude, and cylindrical projections such as Web Mercator, are measured on the
      ellipsoid, exactly. Longitudes may run past 180 degrees, but must not jump.
    - A projection within 1% of true over `bounds` is taken at its word, as is any other without
      `bounds`. Then `is_planar` holds, and a unit is `metres_per_unit` long everywhere.
    - Any other is corrected by its scale at the middle of `bounds`. `uniform` asks the same of the
      first case. `scale_error` is the largest relative error in length that is left.
    """

    def __init__(self, crs: Any = None, bounds: Bounds | None = None, *, uniform: bool = False):
        self.crs = as_crs(crs)
        self.bounds = bounds
        self.is_planar = True
        self.metres_per_unit = 1.0
        self.scale_error = 0.0
        # Takes a step in coordinates to metres. None where that varies from place to place.
        self._to_metres: Floats | None = np.eye(2)
        self._unproject: pyproj.Transformer | None = None
        if self.crs is None:
            return
        plane = horizontal_crs(self.crs)
        if is_angular(plane):
            self._use_angles(plane)
        elif plane.is_geocentric or plane.is_vertical:
            raise InputError(
                f"{plane.name} is not a map's coordinate system. Give a projected or geographic "
                f"one with {argument('crs')}, or reproject the data."
            )
        else:
            self._use_projection(plane)
        if bounds is not None and not self.is_planar and (uniform or self._to_metres is not None):
            self._to_metres = self._scale_at(*_middle(bounds))
            self.scale_error = self._error_over(bounds, self._to_metres)

    @property
    def is_uniform(self) -> bool:
        """Whether a step in coordinates has the same length wherever it is taken."""
        return self._to_metres is not None

    def distance(self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike) -> Floats:
        """Metres from each first point to each second, the shortest way."""
        x0, y0, x1, y1 = map(_floats, (x0, y0, x1, y1))
        if self._to_metres is not None:
            return _floats(np.hypot(*_apply(self._to_metres, x1 - x0, y1 - y0)))
        x0, y0, x1, y1 = np.broadcast_arrays(x0, y0, x1, y1)
        across = (x1 - x0).ravel() * self._radians_per_x
        start, end = self._latitude(y0).ravel(), self._latitude(y1).ravel()
        along = end - start
        sine_squared = np.sin((start + end) / 2) ** 2
        flattened = 1 - self._geod.es * sine_squared
        metres = self._geod.a * np.sqrt(
            (across**2 * (1 - sine_squared) + (along * (1 - self._geod.es) / flattened) ** 2)
            / flattened
        )
        far = np.flatnonzero((np.abs(across) > _SHORT_ANGLE) | (np.abs(along) > _SHORT_ANGLE))
        if far.size:
            metres[far] = self._geodesic(np.zeros(far.size), start[far], across[far], end[far])
        return _floats(metres.reshape(x0.shape))

    def equal_area(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Coordinates in metres in which the shoelace formula gives true areas."""
        x, y = np.broadcast_arrays(_floats(x), _floats(y))
        if self._to_metres is not None:
            return _apply(self._to_metres, x, y)
        # Lambert's cylindrical projection of the ellipsoid (Snyder 1987, equations 3-12 and 10-14).
        sine, squared = np.sin(self._latitude(y)), self._geod.es
        if squared > 0:
            eccentricity = math.sqrt(squared)
            zone = sine / (1 - squared * sine**2) + np.arctanh(eccentricity * sine) / eccentricity
            sine = zone * ((1 - squared) / 2)
        return x * (self._radians_per_x * self._geod.a), sine * self._geod.a

    def areas(self, shapes: NDArray[np.object_]) -> Floats:
        """The m² of polygons whose sides are short, or run along x or y."""
        import shapely

        if self._to_metres is not None:
            return _floats(shapely.area(shapes) * abs(np.prod(np.diag(self._to_metres))))
        level = shapely.transform(shapes, lambda xy: np.column_stack(self.equal_area(*xy.T)))
        return _floats(shapely.area(level))

    def bulges(self, xy: Floats, offsets: NDArray[np.int64]) -> Floats:
        """For each ring, what its shoelace area in `equal_area` lacks: nothing, for short sides."""
        return np.zeros(len(offsets) - 1)

    def local(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Coordinates in metres on a plane that is true at the middle of the terrain.

        The map is linear, so straight lines and the winding of triangles are kept. Without
        `bounds`, the middle is that of the points given.
        """
        x, y = np.broadcast_arrays(_floats(x), _floats(y))
        if self._to_metres is not None:
            return _apply(self._to_metres, x, y)
        if x.size == 0:
            return x, y
        middle = _middle(self.bounds or (np.nanmin(x), np.nanmin(y), np.nanmax(x), np.nanmax(y)))
        return _apply(self._scale_at(*middle), x - middle[0], y - middle[1])

    def in_space(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Rows of three coordinates in metres, in which nearer means nearer on the ground."""
        x, y = np.broadcast_arrays(np.ravel(_floats(x)), np.ravel(_floats(y)))
        if self._to_metres is not None:
            return np.column_stack([*_apply(self._to_metres, x, y), np.zeros(x.size)])
        longitude, latitude = x * self._radians_per_x, self._latitude(y)
        radius = self._geod.a / np.sqrt(1 - self._geod.es * np.sin(latitude) ** 2)
        ring, rise = radius * np.cos(latitude), radius * (1 - self._geod.es) * np.sin(latitude)
        return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), rise])

    def longitudes(self, x: Floats, y: Floats) -> Floats:
        """The degrees east along a path, with no jumps. NaN if the CRS is on no globe."""
        if self._unproject is None and not is_angular(self.crs):
            return np.full(len(x), np.nan)
        with np.errstate(invalid="ignore"):
            return _floats(np.degrees(np.unwrap(self._angles(x, y)[0])))

    def doubts(self) -> tuple[str, ...]:
        """A sentence for the user where lengths are still more than 1% from true."""
        if self.crs is None or self.scale_error <= SCALE_TOLERANCE:
            return ()
        return (
            f"The scale of {self.crs.name} varies over this terrain, so lengths far from its "
            f"middle are off by up to {self.scale_error:.1%}, and areas by up to twice that. "
            "For true sizes, reproject it (gdalwarp -t_srs) to a local projection, or to north-up "
            "longitude and latitude.",
        )

    def _use_angles(self, plane: pyproj.CRS) -> None:
        self._geod = plane.get_geod() or pyproj.Geod(ellps="WGS84")
        self._radians_per_x = self._radians = plane.axis_info[0].unit_conversion_factor
        self.metres_per_unit = self._radians * self._geod.a
        self.is_planar, self._to_metres = False, None
        if self.bounds is None:
            return
        west, south, east, north = (math.degrees(edge * self._radians) for edge in self.bounds)
        if max(-south, north) > 90.001 or max(-west, east) > 720:
            raise InputError(
                f"The CRS is {plane.name}, in longitude and latitude, but x runs from {west:g} to "
                f"{east:g} and y from {south:g} to {north:g}. Give the right CRS with "
                f"{argument('crs')}, or check that x is the longitude."
            )

    def _use_projection(self, plane: pyproj.CRS) -> None:
        if plane.axis_info:
            self.metres_per_unit = plane.axis_info[0].unit_conversion_factor
        self._to_metres = at_its_word = np.eye(2) * self.metres_per_unit
        geodetic, geod = plane.geodetic_crs, plane.get_geod()
        if geodetic is None or geod is None:
            return
        try:
            self._unproject = pyproj.Transformer.from_crs(plane, geodetic, always_xy=True)
        except pyproj.exceptions.ProjError:
            return
        self._geod = geod
        self._radians = geodetic.axis_info[0].unit_conversion_factor
        # PROJ leaves planetocentric axes in their own order, latitude first.
        target = self._unproject.target_crs or geodetic
        self._latitude_first = target.axis_info[0].direction == "north"
        method = plane.coordinate_operation.method_name if plane.coordinate_operation else ""
        is_web_mercator = "Pseudo Mercator" in method or "Auxiliary" in method
        if self.bounds is not None and not is_web_mercator:
            error = self._error_over(self.bounds, at_its_word)
            if error <= SCALE_TOLERANCE:
                return
        if self._is_cylindrical():
            self.is_planar, self._to_metres = False, None
        elif self.bounds is not None:
            if not np.isfinite(self._scale_at(*_middle(self.bounds))).all():
                raise InputError(
                    f"The coordinates lie outside the world of {plane.name}. "
                    f"Give the right CRS with {argument('crs')}."
                )
            self.is_planar = False

    def _is_cylindrical(self) -> bool:
        """Whether longitude is linear in x and latitude depends on y alone. Notes the slope."""
        step = 0.02 * self._geod.a / self.metres_per_unit
        x, y = np.meshgrid(np.arange(3) * step, np.arange(1, 4) * 5 * step)
        longitude, latitude = self._angles(x, y)
        if not np.isfinite(longitude + latitude).all():
            return False
        turns = (np.diff(longitude) + np.pi) % (2 * np.pi) - np.pi
        self._radians_per_x = abs(float(turns[0, 0])) / step
        return bool(np.ptp(turns) < 1e-11 and np.ptp(latitude, axis=1).max() < 1e-11)

    def _angles(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Longitude and latitude in radians."""
        if self._unproject is not None:
            x, y = self._unproject.transform(x, y)
            if self._latitude_first:
                x, y = y, x
        return _floats(x) * self._radians, _floats(y) * self._radians

    def _latitude(self, y: Floats) -> Floats:
        latitude = y * self._radians if self._unproject is None else self._angles(y * 0, y)[1]
        # Cells centred on a pole reach past it, where a projection has no inverse.
        latitude = np.where(np.isinf(latitude), np.copysign(np.inf, y), latitude)
        return _floats(np.clip(latitude, -np.pi / 2, np.pi / 2))

    def _geodesic(self, *angles: Floats) -> Floats:
        """Lengths on the ellipsoid, which PROJ finds as in Karney (2013)."""
        longitude0, latitude0, longitude1, latitude1 = (angle.tolist() for angle in angles)
        inverse = self._geod.inv(longitude0, latitude0, longitude1, latitude1, radians=True)
        return _floats(inverse[2])

    def _scale_at(self, x: float, y: float) -> Floats:
        """The matrix that takes a small step at (x, y) to metres, keeping the x axis's heading."""
        step = 1e-5 * self._geod.a / self.metres_per_unit
        dx, dy = np.array([[1, 0, 1], [0, 1, 1]]) * (step / 2)
        ends = (*self._angles(x - dx, y - dy), *self._angles(x + dx, y + dy))
        with np.errstate(invalid="ignore", divide="ignore"):
            along_x, along_y, diagonal = self._geodesic(*ends) / step
            shear = (diagonal**2 - along_x**2 - along_y**2) / (2 * along_x)
            shear = 0.0 if abs(shear) < 1e-6 * along_y else shear
            return np.array([[along_x, shear], [0.0, np.sqrt(along_y**2 - shear**2)]])

    def _error_over(self, bounds: Bounds, to_metres: Floats) -> float:
        """The worst relative error in length of measuring all of `bounds` with one matrix."""
        west, south, east, north = bounds
        errors = []
        for x in np.linspace(west, east, 3):
            for y in np.linspace(south, north, 3):
                true = self._scale_at(x, y)
                if np.isfinite(true).all() and true[0, 0] * true[1, 1] > 0:
                    stretch = np.linalg.svd(to_metres @ np.linalg.inv(true), compute_uv=False)
                    errors.append(float(np.abs(stretch - 1).max()))
        return max(errors, default=math.inf)


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def _middle(bounds: Bounds) -> tuple[float, float]:
    return (bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2


def _apply(matrix: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    east = x * matrix[0, 0] + y * matrix[0, 1] if matrix[0, 1] else x * matrix[0, 0]
    return east, y * matrix[1, 1]
