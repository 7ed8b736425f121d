"""The water that stands on a grid in memory after a given runoff."""

import numpy as np

from orograph.extract.arrays import trees
from orograph.extract.arrays.paths import group_by
from orograph.extract.drainage.basins.ponds import BASINS
from orograph.extract.drainage.hierarchy.merging import merge_tree
from orograph.extract.drainage.hierarchy.rain import drawdowns, fill
from orograph.extract.drainage.hierarchy.sums import volumes
from orograph.extract.drainage.routing import Routing
from orograph.extract.kernels import Floats


def standing_water(routing: Routing, runoff: Floats) -> Floats:
    """The depth on each cell of the grid. `runoff` is the one tile's flat array, and is used up."""
    tiling, tile = routing.tiling, routing.tiling.tile(0)
    cells, basins = routing.land.cells_in(tiling, tile), tiling.fetch(tile, BASINS)
    tree = merge_tree(tiling, routing.channel).joins
    row_area = routing.units.square_metres(cells.row_area)
    runoff.reshape(tile.shape)[:] *= row_area[:, None]
    fallen = np.bincount(basins.label, runoff, len(basins.name))[basins.first_closed :]
    volume = volumes(routing.land, tree)
    filling = fill(tree, volume, fallen.astype(np.float64), until=1.0)

    # Each leaf is under the water of the largest node whose children are full.
    is_full = filling.full_at[:-1] <= 1
    pond = trees.nearest_marked(tree.parent, ~(is_full & is_full[tree.sibling]))[: len(fallen)]
    pond = np.pad(pond, (basins.first_closed, 0), constant_values=-1)
    depth = np.append(tree.level, -np.inf)[pond].take(basins.label, out=runoff, mode="clip")
    depth -= cells.z
    is_filling = ~np.append(is_full, True)[pond]
    wet = np.flatnonzero(is_filling[basins.label] & (depth > 0) & cells.has_data)
    by_pond = group_by(pond[basins.label[wet]], len(volume))
    wet, held = wet[by_pond.points], volume - (filling.owed - filling.inflow)[:-1]
    lowered = drawdowns(by_pond.offsets, depth[wet], row_area[wet // tile.width], held)
    depth[wet] -= lowered.repeat(np.diff(by_pond.offsets))
    depth[~cells.has_data] = np.nan
    return np.asarray(np.maximum(tile.core(depth), 0.0))
