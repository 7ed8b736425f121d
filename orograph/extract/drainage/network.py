"""The drainage of a grid, from flow directions to reaches and divides."""

import math
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from orograph.errors import InputError, argument, collected_warnings, warn
from orograph.extract.drainage import elements
from orograph.extract.drainage.depressions import Depressions, find_depressions
from orograph.extract.drainage.divides.stretches import Thresholds, find_divides
from orograph.extract.drainage.elements import (
    Basins,
    Catchments,
    Divides,
    DrainageParts,
    Outlets,
    Reaches,
)
from orograph.extract.drainage.rasters import DrainageRasters
from orograph.extract.drainage.routing import Shapes, route
from orograph.extract.drainage.streams.reaches import find_reaches
from orograph.extract.grids.order import discard_order
from orograph.extract.kernels import Floats, Offsets
from orograph.extract.lazy import lazy
from orograph.surface import Grid
from orograph.surface.frame import GridFrame
from orograph.surface.tiles import Tiling
from orograph.system.memory import return_free_memory
from orograph.system.progress import stage
from orograph.types import SquareMetres, Vectors

if TYPE_CHECKING:
    import shapely
    import xarray
    from matplotlib.axes import Axes

DEFAULT_MIN_CELLS = 1000
HOLES = ("depression", "outlet")


@dataclass(frozen=True, eq=False, repr=False)
class DrainageNetwork(DrainageRasters):
    """The rasters and tables that `drainage_network` returns, each made on first use.

    The rasters have the shape of `grid.z`, and treat the sea as a void. The tables have the stored
    graph's property names, and each has `to_geopandas`. Outlets, reaches and catchments have
    the graph's ids too.

    Attributes:
        grid: The grid that was drained.
        min_area: The area at which a stream begins, in m².
        assumptions: Notes on the channels and sinks that were left out or had no effect.

    Example:
        >>> drainage = drainage_network(Grid([[5, 4, 3, 1]]), min_area=3)
        >>> drainage.height_above_stream.tolist(), len(drainage.reaches)
        ([[2.0, 1.0, 0.0, 0.0]], 1)
    """

    assumptions: tuple[str, ...]
    _extraction: DrainageParts

    def __repr__(self) -> str:
        found = self._extraction
        basins = found.routing.basins_in(found.routing.tiling, found.routing.tiling.tile(0))
        return (
            f"<DrainageNetwork of {len(found.routing.outlets.cell):,} outlets, "
            f"{len(found.reaches.parent):,} reaches, "
            f"{len(basins.name) - basins.first_closed:,} closed basins and "
            f"{len(found.divides.parent):,} divides>"
        )

    @lazy
    def outlets(self) -> Outlets:
        """The cells where water leaves, with the ids of `outlet_id`."""
        return elements.outlets_of(self._extraction.routing)

    @lazy
    def reaches(self) -> Reaches:
        """The streams, cut at their forks."""
        return elements.reaches_of(self._extraction)

    @lazy
    def catchments(self) -> Catchments:
        """The land of each reach, in the same order."""
        return elements.catchments_of(self._extraction)

    @lazy
    def basins(self) -> Basins:
        """The closed basins that hold water, or did so before a channel drained them."""
        return elements.basins_of(self._extraction.routing, 0.0, self._extraction.next_id)

    @lazy
    def divides(self) -> Divides:
        """The divides that were kept."""
        return elements.divides_of(self._extraction, self._extraction.next_id + len(self.basins))

    @lazy
    def depressions(self) -> Depressions:
        """The tree of all hollows, from the smallest to those that overflow toward an outlet."""
        routing, basins = self._extraction.routing, self.basins
        first_id = self._extraction.next_id + len(basins) + len(self._extraction.divides.parent)
        cells = routing.land.under(basins.x, basins.y)
        return find_depressions(routing, 0.0, basins.id, cells).table(first_id)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the larger streams and divides, and each outlet's land, over the shaded relief.

        Args:
            ax: The Matplotlib axes to draw on. Without them, pyplot makes a figure. If their
                limits have been set, only that window is drawn.

        Returns:
            The axes, in the grid's coordinates. Your own layers on them lie over the map.

        Example:
            >>> ax = drainage_network(Grid([[5, 4, 3, 1]] * 3), min_area=2).plot()
            >>> ax.get_title().startswith("Streams that drain 4 m² or more")
            True
        """
        from orograph import export

        return export.plot_drainage(self, ax)

    def to_xarray(self) -> "xarray.Dataset":
        """Copy the five rasters and the `heights` to a dataset, placed as by `Grid.to_xarray`.

        Each variable has its value for a void in the attribute `_FillValue`.

        Raises:
            ImportError: xarray is not installed.

        Example:
            >>> rasters = drainage_network(Grid([[5, 4, 3, 1]])).to_xarray()
            >>> float(rasters.drainage_area.sel(x=2.5, y=0.5))
            3.0
        """
        from orograph import export

        return export.drainage_dataset(self)

    def ponding(self, runoff: ArrayLike) -> Floats:
        """The water that stands after rain, by Fill-Spill-Merge (Barnes and others, 2021).

        Runoff flows down to the pits. A hollow that is full overflows into the next, and two that
        are full to their saddle rise as one. What does not stand has left by the outlets.

        Args:
            runoff: The metres of water that run off each cell: a number, or an array shaped like
                `grid.z`. Values in voids and at sea are ignored.

        Returns:
            The metres of water on each cell, with NaN in voids and at sea.

        Raises:
            InputError: The runoff on some land is negative, or is not a finite number.

        Example:
            >>> pit = Grid([[9, 9, 9, 9], [9, 2, 4, 8], [9, 9, 9, 9]])
            >>> drainage_network(pit).ponding([[0] * 4, [0, 1, 3, 0], [0] * 4])[1].tolist()
            [0.0, 3.0, 1.0, 0.0]
        """
        from orograph.extract.drainage.ponding import standing_water

        fallen = self._on_land(runoff, "runoff")
        if not 0 <= fallen.min() <= fallen.max() < math.inf:
            wrong = fallen[~((fallen >= 0) & (fallen < math.inf))]
            raise InputError(
                f"`runoff` must be a depth in metres, of 0 or more, but it is {wrong[0]:g} on "
                f"{len(wrong):,} of the cells of land."
            )
        return standing_water(self._extraction.routing, fallen)

    def accumulate(self, values: ArrayLike) -> Floats:
        """Sum a raster downstream, giving each cell its own value plus all those above it.

        Args:
            values: An array shaped like `grid.z`, or one that broadcasts to it. Values are summed
                as they are, so multiply a depth of rain by the cells' areas to get volumes. Those
                in voids and at sea are ignored. A NaN or masked value on land makes all below NaN.

        Returns:
            The sums, with NaN in voids and at sea.

        Example:
            >>> drainage_network(Grid([[3, 2, 1]])).accumulate([[5, 0, 2]]).tolist()
            [[5.0, 5.0, 7.0]]
        """
        tile = self._drained.tiling.tile(0)
        flow = self._drained.flow_in(self._drained.tiling, tile)
        total = self._on_land(values, "values")
        flow.accumulate(total)
        return np.where(tile.core(flow.cells.has_data), tile.core(total), np.nan)

    def _on_land(self, values: ArrayLike, name: str) -> Floats:
        """A user's raster as the tile's flat array, with 0 off the land."""
        tile = self._drained.tiling.tile(0)
        has_data = self._drained.land.cells_in(self._drained.tiling, tile).has_data
        on_land = np.zeros(len(has_data))
        try:
            given = np.ma.filled(np.ma.asarray(values).astype(float, casting="same_kind"), np.nan)
            np.copyto(tile.core(on_land), given, where=tile.core(has_data))
        except (TypeError, ValueError):
            shape = getattr(values, "shape", None)
            raise InputError(
                f"`{name}` must be real numbers in the grid's shape, {self.grid.z.shape}"
                + (f", not {shape}." if shape not in (None, self.grid.z.shape) else ".")
            ) from None
        return on_land

    def watershed(self, x: float, y: float) -> "shapely.MultiPolygon":
        """Outline the land that drains through a point.

        Args:
            x: Easting or longitude, in the grid's CRS.
            y: Northing or latitude. The cell that holds the point is used as it is.

        Raises:
            InputError: The point is outside the grid, in a void or at sea.

        Example:
            >>> drainage_network(Grid([[3.0, 2.0, 1.0]] * 3)).watershed(2.5, 1.5).area
            3.0
        """
        from orograph.extract.drainage.flow.tracing import upstream_cells
        from orograph.extract.drainage.streams.outlines import Corners

        cell = self._drained.tiling.rows_and_columns(self._land_at(x, y))
        above = upstream_cells(self.flow_direction, *cell)
        above[above] = ~np.isnan(self.grid.z[above])
        return Corners.of_mask(above).shape(self.grid.transform)

    def _land_at(self, x: float, y: float) -> Offsets:
        from orograph.surface.longitudes import full_turn, nearest_turn

        try:
            point = np.array([[float(x)], [float(y)]])
        except (TypeError, ValueError):
            point = np.full((2, 1), np.nan)
        if not np.isfinite(point).all():
            raise InputError(f"`x` and `y` must each be one finite number, not {x!r} and {y!r}.")
        land, (west, south, east, north) = self._drained.land, self.grid.bounds
        cell = land.under(
            nearest_turn(point[0], (west + east) / 2, full_turn(self.grid.crs)), point[1]
        )
        place = "The point ({:.10g}, {:.10g})".format(*point[:, 0])
        if cell[0] == 0:
            raise InputError(
                f"{place} is outside the grid, where x runs from {west:.10g} to {east:.10g} and y "
                f"from {south:.10g} to {north:.10g}. Give it in the grid's CRS."
            )
        at = land.tiling.rows_and_columns(cell)
        if self.grid.sea[at][0] or np.isnan(self.grid.z[at][0]):
            where = "at sea" if self.grid.sea[at][0] else "in a void"
            raise InputError(f"{place} is {where}, so it has no watershed. Choose one on land.")
        return cell


def drainage_network(
    grid: Grid,
    min_area: SquareMetres | None = None,
    *,
    holes: Literal["depression", "outlet"] = "depression",
    min_basin_area: SquareMetres | None = None,
    min_dispersal_area: SquareMetres | None = None,
    channels: Vectors | None = None,
    sinks: Vectors | None = None,
) -> DrainageNetwork:
    """Route water over unaltered heights, by the LANDMARK method (Moretti and Orlandini, 2023).

    Args:
        grid: The terrain. Rivers end at its sea, if it has one.
        min_area: Streams begin where this many m² drain. The default is the area of 1,000 cells.
        holes: Whether a void enclosed by land fills and spills, or is a way out.
        min_basin_area: Keep the divides round closed basins of this many m². By default, divides
            are traced from the streams' forks instead.
        min_dispersal_area: Keep the divides that shed water over this many m², in place of the
            default and as well as those of `min_basin_area`.
        channels: Lines that water follows whatever the heights say, such as culverts and mapped
            rivers, drawn in either direction. Give vector files or GeoDataFrames in any CRS, or
            Shapely geometries in the grid's.
        sinks: Points where water leaves, such as sinkholes and pumps. Each takes the closed basin
            that it lies in. Give them like `channels`, or as a CSV file or pairs of x and y.

    Raises:
        InputError: An argument cannot be used, or the grid has no land.

    Example:
        >>> valley = Grid([[9, 8, 9], [8, 2, 8], [7, 4, 7], [6, 3, 6]])
        >>> drainage = drainage_network(valley)
        >>> float(drainage.drainage_area[3, 1]), float(drainage.fill_depth[1, 1])
        (12.0, 2.0)
        >>> drainage_network(valley, sinks=[(1.5, 2.5)]).outlets.kind.tolist()
        ['sink', 'edge']
    """
    require_grid(grid, "Drainage")
    found = extract_drainage(
        grid,
        min_area,
        holes=holes,
        min_basin_area=min_basin_area,
        min_dispersal_area=min_dispersal_area,
        channels=channels,
        sinks=sinks,
    )
    return DrainageNetwork(grid, found.min_area, found.routing, found.assumptions, found)


def require_grid(given: object, work: str) -> None:
    if not isinstance(given, Grid):
        raise InputError(
            f"{work} needs a Grid, not a {type(given).__name__}. Make one with "
            "orograph.read(path), orograph.Grid(array) or tin.to_grid(cell_size)."
        )


def extract_drainage(
    source: Grid | Tiling,
    min_area: float | None = None,
    *,
    holes: str = "depression",
    min_basin_area: float | None = None,
    min_dispersal_area: float | None = None,
    channels: Vectors | None = None,
    sinks: Vectors | None = None,
) -> DrainageParts:
    """The work of `drainage_network`, on tiles. A tiling keeps its rasters, but not their order."""
    _check(holes, min_area, min_basin_area, min_dispersal_area)
    tiling = Tiling.of(source)
    with collected_warnings() as notes:
        lines = _read(channels, tiling.frame, "lines", "channels")
        points = _read(sinks, tiling.frame, "points", "sinks")

    with stage("Routing water", total=2) as advance:
        routing = route(tiling, holes == "depression", lines, points)
        discard_order(tiling)
        if tiling is source:
            # The divides are the peak of an ingest.
            return_free_memory(math.prod(tiling.frame.shape))
        else:
            tiling.discard("sea", "heights")
            if routing.heights != "land":
                tiling.discard("land")
        if min_area is None:
            min_area = DEFAULT_MIN_CELLS * routing.land.mean_cell_area
        advance(1)

        least = Thresholds(min_area, min_basin_area, min_dispersal_area)
        stretches, reaches = tiling.side_by_side(
            partial(find_divides, routing, least), partial(find_reaches, routing, min_area)
        )
        advance(1)
    assumptions = (*notes, *routing.notes)
    for note in assumptions:
        warn(note)
    return DrainageParts(routing, float(min_area), assumptions, reaches, stretches)


def _read(
    sources: Vectors | None, frame: GridFrame, kind: Literal["lines", "points"], name: str
) -> Shapes | None:
    if sources is None:
        return None
    from orograph.ingest.vectors import read_shapes

    shapes = read_shapes(sources, frame.crs, kind, name, frame.bounds)
    return shapes if len(shapes) else None


def _check(holes: object, *areas: object) -> None:
    if holes not in HOLES:
        raise InputError(f"{argument('holes')} must be 'depression' or 'outlet', not {holes!r}.")
    for name, area in zip(("min_area", "min_basin_area", "min_dispersal_area"), areas, strict=True):
        if area is not None and not (isinstance(area, Real) and 0 <= float(area) < math.inf):
            raise InputError(
                f"{argument(name)} must be a number of m², zero or more, not {area!r}."
            )
