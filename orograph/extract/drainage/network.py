"""The drainage of a grid, from flow directions to reaches and divides."""

import math
from dataclasses import dataclass
from functools import reduce
from numbers import Real

import numpy as np

from orograph.errors import InputError
from orograph.extract.drainage import divides
from orograph.extract.drainage.basins import BasinTree, Totals, join_basins, totals
from orograph.extract.drainage.cells import close_holes, lay_out, no_holes
from orograph.extract.drainage.directions import slope_directions
from orograph.extract.drainage.divides import Divides
from orograph.extract.drainage.dual import dual_forest
from orograph.extract.drainage.flow import Flow
from orograph.extract.drainage.streams import Outlets, Reaches, find_outlets, find_reaches
from orograph.extract.kernels import Bytes, Flags, Floats, Indices, together
from orograph.extract.lazy import lazy
from orograph.extract.order import height_order
from orograph.progress import stage
from orograph.surface import Grid

DEFAULT_MIN_CELLS = 1000
HOLES = ("depression", "outlet")

_VOID_DIRECTION = 255


@dataclass(frozen=True, eq=False, repr=False)
class DrainageNetwork:
    """What `drainage_network` returns.

    `grid`, `min_area` and the four rasters are public. Each raster has the shape of `grid.z`. The
    other fields are what the graph is made from: store it to read reaches, basins and divides.
    """

    grid: Grid
    min_area: float
    flow: Flow
    on_edge: Flags
    accumulated_area: Floats
    basins: BasinTree
    basin_totals: Totals
    outlets: Outlets
    reaches: Reaches
    divides: Divides

    def __repr__(self) -> str:
        closed = len(self.basins.bottom) - self.basins.first_closed
        return (
            f"<DrainageNetwork of {len(self.outlets.cell):,} outlets, "
            f"{len(self.reaches.parent):,} reaches, {closed:,} closed basins and "
            f"{len(self.divides.parent):,} divides>"
        )

    @lazy
    def flow_direction(self) -> Bytes:
        """ESRI codes: 1 is the next column, 4 the next row, and so on clockwise to 128.

        An outlet is 0 and a void 255, but a void that water crosses has directions too.
        """
        codes = np.zeros(256, dtype=np.uint8)
        codes[1 << np.arange(8)] = 1 << -np.arange(8) % 8
        cells = self.flow.cells
        direction: Bytes = codes[cells.unpad(self.flow.direction)]
        direction[np.isnan(cells.unpad(cells.z))] = _VOID_DIRECTION
        return direction

    @lazy
    def drainage_area(self) -> Floats:
        """The area in m² that drains through each cell, its own included. Voids are NaN."""
        return np.where(np.isnan(self.grid.z), np.nan, self.flow.cells.unpad(self.accumulated_area))

    @lazy
    def outlet_id(self) -> Indices:
        """The outlet that each cell drains to, from 1 for the largest. Voids are 0."""
        number: Indices = (self.outlets.of_basin + 1)[self.flow.cells.unpad(self.basins.label)]
        number[np.isnan(self.grid.z)] = 0
        return number

    @lazy
    def fill_depth(self) -> Floats:
        """The metres of water on each cell when every depression is full. Voids are NaN."""
        depth: Floats = self.basins.level[self.flow.cells.unpad(self.basins.label)]
        depth -= self.grid.z
        np.maximum(depth, 0.0, out=depth)
        return depth


def drainage_network(
    grid: Grid,
    min_area: float | None = None,
    *,
    holes: str = "depression",
    min_basin_area: float | None = None,
    min_dispersal_area: float | None = None,
) -> DrainageNetwork:
    """Route water over unaltered heights, by the LANDMARK method (Moretti and Orlandini, 2023).

    Streams begin where `min_area` m² drain, by default the area of 1,000 cells. A void enclosed by
    data fills and spills, unless `holes` is "outlet". Divides are traced from the streams' forks,
    unless `min_basin_area` asks for those round closed basins of so many m², or
    `min_dispersal_area` for those that shed water over so many m². Give both to have both.

    >>> valley = Grid([[9, 8, 9], [8, 2, 8], [7, 4, 7], [6, 3, 6]])
    >>> drainage = drainage_network(valley)
    >>> float(drainage.drainage_area[3, 1]), float(drainage.fill_depth[1, 1])
    (12.0, 2.0)
    """
    _check(grid, holes, min_area, min_basin_area, min_dispersal_area)
    if min_area is None:
        min_area = DEFAULT_MIN_CELLS * grid.area / np.count_nonzero(grid.z == grid.z)
    min_area = float(min_area)

    with stage("Routing water", total=3) as advance:
        flow, on_edge, basins = _route(grid, holes)
        advance(1)

        def streams() -> tuple[Floats, Outlets, Reaches]:
            area = flow.drainage_area()
            outlets = find_outlets(basins, area)
            return area, outlets, find_reaches(flow, basins, outlets, area, min_area)

        forest, (area, outlets, reaches), basin_totals = together(
            lambda: dual_forest(flow),
            streams,
            lambda: totals(flow, basins, basins.label, len(basins.bottom)),
        )
        advance(1)

        kept = []
        if min_basin_area is not None:
            kept.append(divides.round_basins(forest, basins, basin_totals.area, min_basin_area))
        if min_dispersal_area is not None:
            kept.append(divides.by_dispersal(forest, min_dispersal_area))
        if not kept:
            kept.append(divides.from_junctions(forest, flow, basins, outlets, reaches))
        stretches = divides.find_divides(forest, flow, reduce(np.logical_or, kept))
        advance(1)
    return DrainageNetwork(
        grid, min_area, flow, on_edge, area, basins, basin_totals, outlets, reaches, stretches
    )


def _route(grid: Grid, holes: str) -> tuple[Flow, Flags, BasinTree]:
    z, closed = close_holes(grid.z) if holes == "depression" else (grid.z, no_holes())
    order = height_order(z)
    del z
    flow, on_edge = slope_directions(lay_out(grid, order.z, closed), order)
    return flow, on_edge, join_basins(flow, on_edge, order)


def _check(grid: object, holes: object, *areas: object) -> None:
    if not isinstance(grid, Grid):
        raise InputError(
            f"Drainage needs a Grid, not a {type(grid).__name__}. Make one with "
            "orograph.read(path), orograph.Grid(array) or tin.to_grid(cell_size)."
        )
    if holes not in HOLES:
        raise InputError(f"--holes must be 'depression' or 'outlet', not {holes!r}.")
    for flag, area in zip(
        ("--min-area", "--min-basin-area", "--min-dispersal-area"), areas, strict=True
    ):
        if area is not None and not (isinstance(area, Real) and 0 <= float(area) < math.inf):
            raise InputError(f"{flag} must be a number of m², zero or more, not {area!r}.")
