"""Heights that are already in memory: NumPy and xarray arrays, and a Grid to be read anew."""

from typing import Any

import numpy as np
import pyproj
from affine import Affine

from orograph.errors import InputError
from orograph.ingest.bands import choose_band
from orograph.ingest.lattice import fit_axis
from orograph.ingest.names import axis_role, role_of
from orograph.ingest.options import Options
from orograph.ingest.raw_grid import RawGrid, centred_transform, window_of
from orograph.ingest.units import Frame, plane_in, unit_named
from orograph.surface.grid import as_cells, as_transform
from orograph.surface.ground import Floats, as_crs


def open_array(array: Any, options: Options) -> RawGrid:
    """Describe a plain or masked array, with cells of one unit. Any bands come first."""
    frame = Frame("The array")
    if getattr(array, "ndim", 2) == 3:
        bands = range(len(array))
        array = array[choose_band([[""] for _ in bands], bands, options.band, frame, "band")]
    else:
        options.refuse("band", "needs an array of three dimensions")
    cells = as_cells(array)
    rows, columns = cells.shape
    if options.crs is not None:
        frame.notes.append(
            "An array has no coordinates, so its cells were taken as one unit of the CRS wide. "
            "To place it, use orograph.Grid(z, transform, crs)."
        )
    return RawGrid(frame, (rows, columns), as_transform(None, rows), window_of(cells))


def open_xarray(data: Any, options: Options) -> RawGrid:
    """Describe a DataArray, or the variable of a Dataset that holds heights, by its coordinates."""
    frame, band = Frame("The array"), options.band
    variables = dict(data.coords)
    if hasattr(data, "data_vars"):
        variables |= dict(data.data_vars)
        names = list(data.data_vars)
        labels = [_labels(data[name]) for name in names]
        plausible = [index for index, name in enumerate(names) if data[name].ndim >= 2]
        data, band = data[names[choose_band(labels, plausible, band, frame, "variable")]], None
    across, along = _map_dimensions(data)
    for dimension in (name for name in data.dims if name not in (across, along)):
        layers = [[str(label)] for label in data[dimension].values]
        asked = band if len(layers) > 1 else None
        data = data.isel({dimension: choose_band(layers, range(len(layers)), asked, frame, "band")})
    data = data.transpose(along, across)
    as_cells(np.broadcast_to(np.zeros((), data.dtype), (min(data.size, 1), 1)))

    mapping_name = data.attrs.get("grid_mapping") or data.encoding.get("grid_mapping")
    mapping = variables.get(mapping_name, variables.get("spatial_ref", variables.get("crs")))
    described = mapping.attrs if mapping is not None else {}
    frame.crs = _crs_of(described) or as_crs(data.attrs.get("crs"))
    frame.in_degrees = axis_role(across, data[across].attrs) == "longitude"
    if frame.crs is None and options.crs is None and not frame.in_degrees:
        frame.crs = plane_in(unit_named(data[across].attrs.get("units")))
    frame.z_unit = data.attrs.get("units")
    positive = str(data.attrs.get("positive", "")).lower()
    frame.is_depth = positive == "down" if positive else "depth" in map(role_of, _labels(data))
    transform = _transform_of(data, described.get("GeoTransform"), frame)
    keys = ("_FillValue", "missing_value", "nodata", "nodatavals")
    marks = [mark for key in keys for mark in np.ravel(data.attrs.get(key)) if mark is not None]

    def load(rows: slice, columns: slice) -> Floats:
        return np.array(data[rows, columns].values, dtype=np.float64, order="C")

    # xarray moves these two from `attrs` once it has applied them.
    scale, offset = data.attrs.get("scale_factor", 1), data.attrs.get("add_offset", 0)
    tags = tuple(map(float, marks))
    return RawGrid(frame, data.shape, transform, load, tags, float(scale), float(offset))


def _labels(variable: Any) -> list[str]:
    described = (variable.attrs.get(key, "") for key in ("standard_name", "long_name"))
    return [str(variable.name or ""), *map(str, described)]


def _map_dimensions(data: Any) -> tuple[Any, Any]:
    """The dimensions of x and y: by name, or else the last two."""
    if data.ndim < 2:
        raise InputError(
            f"A grid needs two dimensions, and this array has {data.ndim}. "
            "Use orograph.Tin for scattered points."
        )
    roles = {axis_role(name, data[name].attrs): name for name in data.dims}
    across, along = roles.get("x", roles.get("longitude")), roles.get("y", roles.get("latitude"))
    return (data.dims[-1], data.dims[-2]) if across is None or along is None else (across, along)


def _crs_of(described: dict[str, Any]) -> pyproj.CRS | None:
    if not {"crs_wkt", "spatial_ref", "grid_mapping_name"}.intersection(described):
        return None
    try:
        return pyproj.CRS.from_cf(described)
    except (pyproj.exceptions.CRSError, KeyError):
        raise InputError(
            "The array's grid mapping does not describe a CRS. Drop it, and give crs."
        ) from None


def _transform_of(data: Any, stated: str | None, frame: Frame) -> Affine:
    along, across = data.dims
    if along not in data.coords or across not in data.coords:
        if stated:
            return as_transform(Affine.from_gdal(*map(float, stated.split())), data.shape[0])
        if any(coordinate.ndim == 2 for coordinate in data.coords.values()):
            raise _uneven("two-dimensional")
        frame.in_degrees = False
        frame.notes.append("The array has no coordinates, so its cells were taken as 1 m wide.")
        return as_transform(None, data.shape[0])
    x, y = (np.asarray(as_cells([data[name].values])[0], dtype=float) for name in (across, along))
    if frame.in_degrees:
        x = np.unwrap(x, period=360)
    width, height = _step_of(x, across), _step_of(y, along)
    width, height = width or abs(height) or 1.0, height or -abs(width) or -1.0
    return centred_transform(x[0], y[0], width, height)


def _step_of(coordinates: Floats, name: str) -> float:
    axis = fit_axis(coordinates) if np.isfinite(coordinates).all() else None
    if axis is not None:
        for sign in (1, -1):
            if (np.diff(axis.cells) == sign).all():
                return sign * axis.step
    raise _uneven(repr(name))


def _uneven(which: str) -> InputError:
    return InputError(
        f"The array's {which} coordinates are not evenly spaced and in order. "
        "Sort it, or interpolate it to a regular grid."
    )
