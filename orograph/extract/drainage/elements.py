"""The parts of a drainage network, as tables with the names of the stored graph."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from orograph.extract.drainage.basins.ponds import keep_basins
from orograph.extract.drainage.divides.stretches import DivideTree, divide_lines
from orograph.extract.drainage.flow.destinations import Destinations
from orograph.extract.drainage.routing import Routing
from orograph.extract.drainage.streams.reaches import ReachTree
from orograph.extract.drainage.streams.shapes import catchment_polygons, reach_lines
from orograph.extract.elements import Elements, Ids, Points
from orograph.extract.kernels import Flags, Floats, Offsets
from orograph.extract.seams.gathering import all_of


class Outlets(Points):
    """The cells where water leaves, from the largest `area` (m²) down.

    `kind` is "edge", "sea", "hole" or "sink". `fill_volume` is that of its depressions, in m³.

    Example:
        >>> from orograph import Grid, drainage_network
        >>> outlets = drainage_network(Grid([[1, 3, 2, 0]])).outlets
        >>> outlets.area.tolist(), outlets.kind.tolist()
        ([2.0, 2.0], ['edge', 'edge'])
    """

    kind: NDArray[np.object_]
    area: Floats
    fill_volume: Floats


class _Shaped(Elements):
    """The base of the elements that are lines or polygons."""

    _wkb: pa.Array
    id: Ids

    @property
    def wkb(self) -> pa.Array:
        """The 3-D lines or the multipolygons, as well-known binary."""
        return self._wkb


class Reaches(_Shaped):
    """Streams between forks, each drawn downstream. Lengths are in m, areas in m², volumes in m³.

    `flows_to` is the id of the next reach, or else of the outlet. The reaches above one have the
    ids after its own, up to `last_upstream`. `x`, `y`, `z`, `bed`, `outlet_distance` and `chi` are
    those of the last cell. `drop`, `gradient` and `steepness` (ksn) are those of the bed, which
    never rises downstream. Chi and steepness are for a concavity of 0.45.

    Example:
        >>> from orograph import Grid, drainage_network
        >>> reaches = drainage_network(Grid([[4, 3, 2, 1]]), min_area=2).reaches
        >>> reaches.length.tolist(), reaches.area.tolist(), reaches.gradient.tolist()
        ([2.0], [4.0], [1.0])
    """

    length: Floats
    area: Floats
    local_area: Floats
    channel_length: Floats
    fill_volume: Floats
    strahler: Ids
    horton: Ids
    shreve: Ids
    touches_edge: Flags
    outlet: Ids
    last_upstream: Ids
    flows_to: Ids
    x: Floats
    y: Floats
    z: Floats
    bed: Floats
    outlet_distance: Floats
    chi: Floats
    drop: Floats
    gradient: Floats
    steepness: Floats


class Catchments(_Shaped):
    """For each `reach`, the land that drains to it and to none of its tributaries, of `area` m².

    Example:
        >>> from orograph import Grid, drainage_network
        >>> drainage_network(Grid([[4, 3, 2, 1]]), min_area=2).catchments.geometry[0].bounds
        (0.0, 0.0, 4.0, 1.0)
    """

    reach: Ids
    area: Floats


class Basins(Points):
    """Closed basins, each at its lowest point. Heights are in m, areas in m², volumes in m³.

    `spills_to` is the id of the next basin, or else of the outlet.

    Example:
        >>> from orograph import Grid, drainage_network
        >>> basins = drainage_network(Grid([[9, 9, 9], [9, 2, 5], [9, 9, 9]])).basins
        >>> basins.spill_z.tolist(), basins.depth.tolist()
        ([5.0], [3.0])
    """

    _saddles: Floats  # rows of x, y, z
    area: Floats
    spill_z: Floats
    depth: Floats
    volume: Floats
    drained_depth: Floats
    depression: Ids
    depression_area: Floats
    depression_volume: Floats
    outlet: Ids
    spills_to: Ids


class Divides(_Shaped):
    """Stretches of the divides, each drawn toward its summit. Lengths are in m, areas in m².

    `rises_to` is the id of the next stretch, or -1.

    Example:
        >>> from orograph import Grid, drainage_network
        >>> roof = Grid([[1, 2, 2, 1]] * 4)
        >>> len(drainage_network(roof, min_dispersal_area=0).divides) > 0
        True
    """

    length: Floats
    dispersal_area: Floats
    rejunction_length: Floats
    rises_to: Ids


class DrainageParts(NamedTuple):
    """All that is extracted. Outlets have the ids from 1, then come reaches, then catchments."""

    routing: Routing
    min_area: float
    assumptions: tuple[str, ...]
    reaches: ReachTree
    divides: DivideTree

    @property
    def reach_ids(self) -> Offsets:
        return len(self.routing.outlets.cell) + 1 + np.arange(len(self.reaches.parent))

    @property
    def next_id(self) -> int:
        """The first id after those of the catchments."""
        return len(self.routing.outlets.cell) + 1 + 2 * len(self.reaches.parent)

    @property
    def destinations(self) -> Destinations:
        return Destinations(self.routing.tiling, self.routing.units.area)


def outlets_of(routing: Routing) -> Outlets:
    outlets, units = routing.outlets, routing.units
    kind = np.select(
        [np.isin(outlets.cell, routing.sinks), outlets.meets_sea, outlets.meets_outside],
        [0, 1, 2],
        3,
    )
    return Outlets(
        routing.tiling.frame.ground,
        1 + np.arange(len(kind)),
        *routing.land.centres(outlets.cell),
        z=outlets.z,
        kind=np.array(["sink", "sea", "edge", "hole"], dtype=object)[kind],
        area=units.square_metres(outlets.area),
        fill_volume=units.cubic_metres(routing.outlet_volume),
    )


def reach_columns(found: DrainageParts) -> dict[str, NDArray[Any]]:
    """The properties of the reaches that do not come from their lines."""
    reaches, ids = found.reaches, found.reach_ids
    outlet, below = reaches.outlet + 1, ids[reaches.parent]
    same = ("area", "local_area", "fill_volume", "strahler", "horton", "shreve", "touches_edge")
    return {
        "id": ids,
        **{name: getattr(reaches, name) for name in same},
        "outlet": outlet,
        "last_upstream": ids[reaches.last_upstream],
        "flows_to": np.where(below == ids, outlet, below),
    }


def reaches_of(found: DrainageParts) -> Reaches:
    measures, lines = reach_lines(found.routing, found.reaches)
    ground = found.routing.tiling.frame.ground
    return Reaches(ground, all_of(lines)["wkb"], **measures, **reach_columns(found))


def catchments_of(found: DrainageParts) -> Catchments:
    reach, ground = found.reach_ids, found.routing.tiling.frame.ground
    shapes = all_of(catchment_polygons(found.routing, len(reach)))
    return Catchments(ground, shapes["wkb"], reach + len(reach), reach, np.array(shapes["area"]))


def basins_of(routing: Routing, min_depth: float, first_id: int) -> Basins:
    """The basins deeper than `min_depth`, and the ponds that a channel drained by more."""
    land, units = routing.land, routing.units
    kept = keep_basins(land, min_depth)
    ponds, ids = kept.ponds, first_id + np.arange(len(kept.parent))
    outlet, below = routing.outlets.rows_of(kept.outlet) + 1, ids[kept.parent]
    return Basins(
        routing.tiling.frame.ground,
        ids,
        *land.centres(ponds.bottom),
        z=ponds.bottom_z,
        _saddles=np.column_stack([*land.centres(kept.saddle), kept.saddle_z]),
        area=units.square_metres(ponds.area),
        spill_z=kept.level,
        depth=kept.level - ponds.bottom_z,
        volume=units.cubic_metres(ponds.volume),
        drained_depth=ponds.drained_depth,
        depression=ids[kept.deepest],
        depression_area=units.square_metres(kept.depression_area),
        depression_volume=units.cubic_metres(kept.depression_volume),
        outlet=outlet,
        spills_to=np.where(below == ids, outlet, below),
    )


def divide_columns(found: DrainageParts, first_id: int) -> dict[str, NDArray[Any]]:
    """The properties of the divides that do not come from their lines."""
    divides = found.divides
    ids = first_id + np.arange(len(divides.parent))
    above = ids[divides.parent]
    return {
        "id": ids,
        "dispersal_area": divides.dispersal_area,
        "rejunction_length": divides.rejunction_length,
        "rises_to": np.where(above == ids, -1, above),
    }


def divides_of(found: DrainageParts, first_id: int) -> Divides:
    tiling, columns = found.routing.tiling, divide_columns(found, first_id)
    lines = all_of(divide_lines(tiling, len(columns["id"])))
    return Divides(tiling.frame.ground, lines["wkb"], length=np.array(lines["length"]), **columns)


def spills_of(basins: Basins) -> dict[str, Floats]:
    """The `x`, `y` and `z` of the saddle over which each basin spills."""
    return dict(zip("xyz", basins._saddles.T, strict=True))
