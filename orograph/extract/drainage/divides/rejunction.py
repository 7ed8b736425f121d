"""How far two flow paths run before they meet, wherever in the grid that is."""

import numpy as np

from orograph.extract.arrays import trees
from orograph.extract.drainage.land.cells import own_cells, place_in
from orograph.extract.drainage.routing import Routing
from orograph.extract.kernels import Floats, Indices, Offsets
from orograph.extract.seams.forest import SeamForest
from orograph.surface.tiles import Tile, Tiling


def rejunction_lengths(routing: Routing, one: Offsets, other: Offsets) -> Floats:
    """The mean metres from each pair of global cells to where their water meets, or else NaN.

    Each tile cuts its flow down to these cells, its border, and the forks below them.
    """
    starts = routing.land.by_tile(np.concatenate([one, other]))
    found = routing.tiling.map("Measuring divides", _cut_down, starts, routing=routing)
    places, targets, lengths = zip(*found, strict=True)
    forest = SeamForest(places, targets)
    left, right = (trees.as_indices(forest.find(cells)) for cells in (one, other))
    to_outlet = trees.sum_to_root(forest.parent, np.concatenate(lengths))
    meeting = trees.common_ancestors(forest.parent, left, right)
    both = (to_outlet[left] - to_outlet[meeting]) + (to_outlet[right] - to_outlet[meeting])
    return np.where(meeting < 0, np.nan, both * (routing.units.length / 2))


def _cut_down(
    tiling: Tiling, tile: Tile, starts: Indices, routing: Routing
) -> tuple[Offsets, Offsets, Offsets]:
    """The first cell of each piece of flow, the cell after its last, and its length in units."""
    flow, starts = routing.flow_in(tiling, tile), np.append(starts, tile.border())
    cells = own_cells(tile, flow.inside().below(starts))
    is_start = np.zeros(len(cells), np.bool_)
    is_start[np.searchsorted(cells, starts)] = True
    pieces = trees.pieces_of(place_in(cells, flow.receivers(cells)), is_start)
    way = cells[pieces.points]
    first, last = way[pieces.offsets[:-1]], way[pieces.offsets[1:] - 1]
    steps = np.rint(flow.step_lengths(way) / routing.units.length).astype(np.int64)
    onward = np.where(flow.direction[last] == 0, -1, tile.to_global(flow.receivers(last)))
    return tile.to_global(first), onward, np.add.reduceat(steps, pieces.offsets[:-1])
