"""A grid from variables that follow the CF conventions, whether of a NetCDF file or of xarray.

Axes come in any order and direction, known by their unit, `standard_name`, `axis` or name. They
must be even, to within a tenth of a cell or the rounding of single precision, and the roundest step
and origin that fit are used. A false easting is in the axes' unit, unless that would put it beyond
40,000 km. Valid limits that are floats, on packed whole numbers, are taken as unpacked. A variable
taken from an xarray dataset loses its grid mapping, so that is looked up in its file.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from orograph.errors import InputError
from orograph.ingest.rasters.cf_place import map_axes, place, role_of_variable
from orograph.ingest.rasters.cf_values import Variable
from orograph.ingest.rasters.raw_grid import Loaded, RawGrid, Reader, Windows
from orograph.ingest.values.bands import choose_band
from orograph.ingest.values.options import Options
from orograph.ingest.values.units import Frame
from orograph.surface.grid import as_cells


def open_variables(
    name: str,
    variables: Mapping[str, Variable],
    attributes: Mapping[str, Any],
    options: Options,
    chosen: Variable | None = None,
) -> RawGrid:
    """Describe the variable that holds the heights. `attributes` are those of the whole file."""
    frame, band = Frame(name, is_plain=options.is_plain), options.band
    if chosen is None:
        chosen, band = _choose_variable(variables, band, frame)
    data = chosen
    if len(data.shape) < 2:
        raise InputError(
            f"A grid needs two dimensions, and this array has {len(data.shape)}. "
            "Use orograph.Tin for scattered points."
        )
    as_cells(np.broadcast_to(np.zeros((), data.dtype), (min(*data.shape, 1), 1)))
    axes = map_axes(data, variables)
    along, across = (data.dimensions.index(axis.dimension) for axis in axes)
    index: list[Any] = [0] * len(data.shape)
    for position, size in enumerate(data.shape):
        if position not in (along, across) and size > 1:
            labels = _layer_labels(variables.get(data.dimensions[position]), size)
            layers = Frame(name, is_plain=options.is_plain)
            index[position] = choose_band(labels, range(size), band, layers, "band")
    about = data._replace(attributes=attributes)
    transform = place(data, axes, variables, about, frame, options.crs)
    frame.labels = [data.text("standard_name"), data.name, data.text("long_name")]
    frame.describe("the variable", data.text("units") or data.text("unit"), data.text("positive"))

    def reader(windows: Windows) -> Reader:
        cuts = []
        for rows, columns in windows:
            index[along], index[across] = rows, columns
            cuts.append(data._replace(cells=data.cells[tuple(index)]))
        return partial(_load, cuts, along > across)

    shape = data.shape[along], data.shape[across]
    raw = RawGrid(frame, shape, transform, reader, data.marks(), *data.packing())
    return raw._replace(valid=data.valid_range())


def _load(cuts: list[Variable], is_transposed: bool) -> Iterator[Loaded]:
    for cut in cuts:
        yield Loaded(np.ascontiguousarray(cut.stored().T) if is_transposed else cut.stored())


def _choose_variable(
    variables: Mapping[str, Variable], band: int | str | None, frame: Frame
) -> tuple[Variable, int | str | None]:
    """The variable, and `band` if it is left to choose one of that variable's layers."""
    grids = [v for v in variables.values() if len(v.shape) >= 2 and v.dtype.kind in "biufO"]
    if not grids:
        raise InputError(
            f"{frame.name} holds no raster: none of its variables has two dimensions. "
            "Give a grid, a point cloud or a mesh."
        )
    helpers = {
        word
        for variable in variables.values()
        for key in ("bounds", "climatology", "ancillary_variables")
        for word in variable.text(key).split()
    }
    plausible = [
        number
        for number, variable in enumerate(grids)
        if variable.name not in helpers
        and not variable.name.lower().endswith(("_bnds", "_bounds"))
        and role_of_variable(variable) not in ("x", "y", "longitude", "latitude")
    ] or list(range(len(grids)))
    labels = [[v.name, v.text("standard_name"), v.text("long_name")] for v in grids]
    only = grids[plausible[0]]
    is_named = str(band).casefold() in (label.casefold() for row in labels for label in row)
    if len(plausible) == 1 and sum(size > 1 for size in only.shape) > 2 and not is_named:
        return only, band
    return grids[choose_band(labels, plausible, band, frame, "variable")], None


def _layer_labels(coordinates: Variable | None, size: int) -> list[list[str]]:
    if coordinates is None or coordinates.shape != (size,):
        return [[""]] * size
    return [[str(label)] for label in np.asarray(coordinates.cells)]
