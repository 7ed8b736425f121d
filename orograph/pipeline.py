"""From a source to the tables of its graph."""

import math
import numbers
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa

from orograph.errors import InputError
from orograph.graphdb.schema import FORMAT_VERSION
from orograph.graphdb.source import describe_source
from orograph.graphdb.tables import Tables, next_id
from orograph.ingest import read
from orograph.memory import memory_bytes, require_memory
from orograph.progress import stage
from orograph.surface import Grid, Tin

if TYPE_CHECKING:
    from orograph.extract.drainage import DrainageNetwork
    from orograph.extract.network import SurfaceNetwork

# The peak of both extractions at once. Where that would not leave room, they take turns.
_BYTES_PER_CELL_SIDE_BY_SIDE = 200
_MOST_CELLS_SIDE_BY_SIDE = 40_000_000

# The peak of building and loading the tables, with the lines and faces that go with each point.
_BYTES_PER_CRITICAL_POINT = 3000


class Options(NamedTuple):
    """The choices of extraction, as `Store.ingest` names them."""

    method: str | None = None
    min_persistence: float = 0.0
    cells: bool = False
    min_area: float | None = None
    holes: str | None = None
    min_basin_area: float | None = None
    min_dispersal_area: float | None = None

    def check(self) -> None:
        """Refuse a bad choice before any long work is done."""
        from orograph.extract.methods import METHODS

        choices = {"method": METHODS, "holes": ("depression", "outlet")}
        for name, value in self._asdict().items():
            if name == "cells" or (value is None and name != "min_persistence"):
                continue
            if name in choices:
                if value not in choices[name]:
                    wanted = " or ".join(choices[name])
                    raise InputError(f"{_flag(name)} must be {wanted}, not {value!r}.")
            elif not (isinstance(value, numbers.Real) and 0 <= float(value) < math.inf):
                raise InputError(f"{_flag(name)} must be a number of 0 or more, not {value!r}.")

    def of_drainage(self) -> dict[str, Any]:
        """The choices that were made for `drainage_network`."""
        names = ("min_area", "holes", "min_basin_area", "min_dispersal_area")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def extract(
    source: Any, read_options: dict[str, Any], options: Options, *, keep_drainage: bool = False
) -> tuple[Tables, "DrainageNetwork | None"]:
    """Read a source, and extract its surface network and, from a grid, its drainage.

    The drainage network holds rasters as large as the grid, so it is returned only on request.
    """
    options.check()
    with stage("Reading"):
        surface = read(source, **read_options)
    for_drainage = [*options.of_drainage(), *["rasters"] * keep_drainage]
    if for_drainage and not isinstance(surface, Grid):
        raise InputError(
            f"{_flag(for_drainage[0])} is for drainage, which needs a grid. "
            "Leave it out, or give --cell-size to interpolate one."
        )
    if isinstance(source, Grid) and isinstance(surface, Grid) and source.source:
        # It was read with unknown options. These give the same cells from its file.
        read_options = {"crs": surface.crs, "z_unit": surface.z_unit, "bounds": surface.bounds}
    return _graph_of(surface, read_options, options, keep_drainage)


def _graph_of(
    surface: Grid | Tin, read_options: dict[str, Any], options: Options, keep_drainage: bool
) -> tuple[Tables, "DrainageNetwork | None"]:
    from orograph.extract.kernels import together
    from orograph.extract.methods import surface_network
    from orograph.graphdb.landform_tables import landform_tables
    from orograph.rehearsal import rehearse

    if isinstance(surface, Grid):
        rehearse(options.method)
    landforms = partial(surface_network, surface, options.method, options.min_persistence)
    drain = partial(_drainage_of, surface, options, keep_drainage)
    if isinstance(surface, Grid) and _fit_side_by_side(surface):
        with stage("Extracting the surface network and the drainage"):
            both: list[Any] = together(drain, landforms)
        (tables, properties, drainage), network = both
    else:
        with stage("Extracting the drainage"):
            tables, properties, drainage = drain()
        with stage("Extracting the surface network"):
            network = landforms()
    _require_room_for(network)
    with stage("Tracing hills and dales"):
        tables |= landform_tables(network, cells=options.cells, first_id=next_id(tables))
    properties |= describe_source(surface, read_options) | {
        "id": 0,
        "format_version": FORMAT_VERSION,
        "method": network.method,
        "euler_characteristic": network.euler_characteristic,
        "min_persistence": float(network.min_persistence),
        "cells": bool(options.cells),
    }
    return {"Terrain": pa.Table.from_pylist([properties]), **tables}, drainage


def _require_room_for(network: "SurfaceNetwork") -> None:
    points = len(network.peaks) + len(network.pits) + len(network.saddles)
    require_memory(
        points * _BYTES_PER_CRITICAL_POINT,
        f"The network has {points:,} peaks, pits and saddles. Storing it",
        "Raise --min-persistence (0.15 suits lidar), or read a window with --bounds.",
    )


def _fit_side_by_side(grid: Grid) -> bool:
    room = memory_bytes() / 2 / _BYTES_PER_CELL_SIDE_BY_SIDE
    return bool(grid.z.size <= min(room, _MOST_CELLS_SIDE_BY_SIDE))


def _drainage_of(
    surface: Grid | Tin, options: Options, keep: bool
) -> tuple[Tables, dict[str, Any], "DrainageNetwork | None"]:
    """The tables, what the Terrain records of them, and the network if it is to be kept."""
    if not isinstance(surface, Grid):
        return {}, {}, None
    from orograph.extract.drainage import drainage_network
    from orograph.graphdb.drainage_tables import drainage_tables

    drainage = drainage_network(surface, **options.of_drainage())
    # Outlets come first, so that the `outlet_id` raster holds their ids.
    tables = drainage_tables(drainage, min_persistence=options.min_persistence, first_id=1)
    properties = {"holes": "depression"} | options.of_drainage() | {"min_area": drainage.min_area}
    return tables, properties, drainage if keep else None
