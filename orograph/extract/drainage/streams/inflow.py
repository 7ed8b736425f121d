"""Where a river from outside the data may run, although the directions lead away from it.

A river that comes in over a flood plain may meet a road, a dam or noise in the heights. The land
before that barrier then drains backwards out of the edge, and the land below seems a whole basin.
So each outlet on the edge is walled up in turn, to see where its water would spill instead.
The passes between outlets are taken from the lowest up, as by Kruskal (1956).
"""

import numpy as np

from orograph.extract.arrays import trees
from orograph.extract.drainage.land.cells import EAST, SOUTH, SOUTH_EAST, SOUTH_WEST, place_in
from orograph.extract.drainage.routing import Routing
from orograph.extract.kernels import Flags, Floats, Indices, Offsets, kernel
from orograph.surface.tiles import Tile, Tiling

BELOW_INFLOW = "below inflow"

# In metres: an embankment, or the error of a satellite's heights in a wood or a gorge. An outlet
# that would pond deeper than this is taken for a true way out.
MAX_BARRIER = 10.0


def flag_inflow(routing: Routing) -> None:
    """Put the raster `BELOW_INFLOW`: where water would pass if it came in behind a low barrier."""
    found = routing.tiling.map("Looking for rivers from outside", _lowest_passes, routing=routing)
    sides, outlet, height, heading = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort((sides[:, 0], heading, height))

    # Nothing comes in from the sea or out of a sink.
    outlets = routing.outlets
    floor = np.where(place_in(routing.edge, outlets.cell) >= 0, outlets.z, -np.inf)
    spills = np.zeros(len(sides), dtype=np.bool_)
    group = np.arange(len(floor), dtype=np.int32)
    _find_spills(outlet[order], height[order], floor, MAX_BARRIER, group, spills)
    # The river would climb the way down on one side of the pass, and take that on the other.
    routing.flag_below(sides[order[spills]].ravel(), BELOW_INFLOW)


def _lowest_passes(
    tiling: Tiling, tile: Tile, routing: Routing
) -> tuple[Offsets, Indices, Floats, Offsets]:
    """A spanning forest of the passes between outlets: their cells, outlets, heights, headings."""
    cells, basins = routing.land.cells_in(tiling, tile), routing.basins_in(tiling, tile)
    outlet = basins.outlet[basins.label]
    passes = []
    for step in cells.steps[[EAST, SOUTH_EAST, SOUTH, SOUTH_WEST]]:
        first = np.flatnonzero(outlet[:-step] != outlet[step:])
        passes.append(np.column_stack([first, first + step]))
    sides, heading = np.concatenate(passes), np.repeat(np.arange(4), list(map(len, passes)))
    is_pass = (outlet[sides] >= 0).all(axis=1) & tile.owns(sides[:, 0])
    sides, heading = sides[is_pass], heading[is_pass]
    height = np.maximum(cells.z[sides], basins.level[basins.label[sides]]).max(axis=1)
    count = len(routing.outlets.cell)
    kept = trees.spanning_forest(outlet[sides], height, np.arange(len(sides)), count)
    return tile.to_global(sides[kept]), outlet[sides[kept]], height[kept], heading[kept]


@kernel
def _find_spills(
    outlets: Indices, height: Floats, floor: Floats, barrier: float, group: Indices, spills: Flags
) -> None:
    """Kruskal's method over passes in order of height. Each group is named by its lowest outlet.

    Where two groups meet, the higher spills into the lower. Flag the pass if the pond is shallow.
    """
    for index in range(len(height)):
        one, other = trees.find(group, outlets[index, 0]), trees.find(group, outlets[index, 1])
        if one != other:
            lower, higher = (other, one) if floor[other] < floor[one] else (one, other)
            spills[index] = height[index] - floor[higher] <= barrier
            group[higher] = lower
