"""Heights that are already in memory: NumPy and xarray arrays, and a Grid to be read anew."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orograph.errors import InputError
from orograph.ingest.rasters import netcdf
from orograph.ingest.rasters.cf import open_variables
from orograph.ingest.rasters.cf_values import Variable
from orograph.ingest.rasters.raw_grid import RawGrid, reader_of
from orograph.ingest.values.bands import choose_band
from orograph.ingest.values.options import Options
from orograph.ingest.values.units import Frame
from orograph.surface.frame import as_transform
from orograph.surface.grid import as_cells

# The attributes that xarray moves to `encoding` once it has applied them.
_APPLIED = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")
_FOLLOWED = ("grid_mapping", "bounds")


@dataclass(frozen=True)
class _Repacked:
    """An xarray variable, or a part of one, that gives the values from before it was unpacked."""

    variable: Any
    scale: float
    offset: float
    was_whole: bool

    def __getitem__(self, index: Any) -> "_Repacked":
        return replace(self, variable=self.variable[index])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        # A task that waited for a cluster's other tasks could wait for ever.
        settings = {"scheduler": "synchronous"} if self.variable.chunks else {}
        values = np.asarray(self.variable.compute(**settings).values)
        if (self.scale, self.offset) == (1, 0) or values.dtype.kind != "f":
            return np.array(values, dtype)
        stored: NDArray[Any] = (values.astype(np.float64) - self.offset) / self.scale
        if not self.was_whole:
            return stored
        # xarray may have unpacked in single precision.
        slack = 4 * np.finfo(np.float32).eps * (np.abs(values) + abs(self.offset)) / abs(self.scale)
        return np.where(np.abs(stored - np.rint(stored)) <= slack, np.rint(stored), stored)


def open_array(array: Any, options: Options) -> RawGrid:
    """Describe a plain or masked array, with cells of one unit. Any bands come first."""
    frame = Frame("The array", is_plain=options.is_plain)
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
    return RawGrid(frame, (rows, columns), as_transform(None, rows), reader_of(cells))


def open_xarray(data: Any, options: Options) -> RawGrid:
    """Describe a DataArray, or the variable of a Dataset that holds heights, by its coordinates."""
    is_dataset = hasattr(data, "data_vars")
    listed = data.variables if is_dataset else {name: data[name].variable for name in data.coords}
    variables = {str(name): _as_stored(str(name), each) for name, each in listed.items()}
    if is_dataset:
        return open_variables("The array", variables, data.attrs, options)
    chosen = _as_stored(str(data.name or ""), data.variable)
    attributes: dict[str, Any] = {}
    # A variable taken from a dataset leaves its CRS behind, but remembers its file.
    source = Path(str(data.encoding.get("source", "")))
    if source.is_file() and netcdf.is_netcdf(source):
        with suppress(InputError):
            others, attributes = netcdf.variables_of(source, "The array")
            variables = {k: v for k, v in others.items() if np.prod(v.shape) <= 1} | variables
    return open_variables("The array", variables, attributes, options, chosen)


def _as_stored(name: str, variable: Any) -> Variable:
    """An xarray variable as its file held it, so that one set of rules serves both."""
    encoding = variable.encoding
    applied = {key: encoding[key] for key in _APPLIED if encoding.get(key) is not None}
    followed = {key: encoding[key] for key in _FOLLOWED if key in encoding}
    attributes = followed | variable.attrs | applied
    is_decoded = variable.dtype.kind in "iuf" and "dtype" in encoding
    held = np.dtype(encoding["dtype"]) if is_decoded else variable.dtype
    dtype = held if isinstance(held, np.dtype) else np.dtype(object)  # pandas has types of its own
    dtype = dtype if dtype.isnative else dtype.newbyteorder("=")
    if not is_decoded and dtype.kind == "f":
        # Arithmetic forgets the packing, but keeps the limits that were packed.
        for key in ("valid_range", "valid_min", "valid_max"):
            if np.asarray(attributes.get(key)).dtype.str[1:] in ("i1", "u1", "i2", "u2"):
                del attributes[key]
    scale, offset = (
        float(np.ravel(applied.get(k, d))[0]) for k, d in zip(_APPLIED, (1, 0), strict=False)
    )
    cells = _Repacked(variable, scale, offset, dtype.kind != "f")
    dimensions = tuple(map(str, variable.dims))
    return Variable(name, dimensions, variable.shape, dtype, attributes, cells, is_decoded)
