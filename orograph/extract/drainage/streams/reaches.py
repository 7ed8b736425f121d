"""The streams above a least drainage area, cut into reaches at their forks.

Each tile cuts its streams into *pieces*, at forks and at seams, and the pieces are then joined.
A fork belongs to the reach below it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.arrays import trees
from orograph.extract.arrays.paths import Paths, select
from orograph.extract.arrays.sorting import inverse
from orograph.extract.drainage.basins.tree import totals
from orograph.extract.drainage.flow.areas import AREA, DIRECTION
from orograph.extract.drainage.flow.carrying import first_stops
from orograph.extract.drainage.flow.destinations import STOP, STOPS, Stops
from orograph.extract.drainage.land.cells import own_cells, place_in
from orograph.extract.drainage.routing import BELOW_EDGE, Routing
from orograph.extract.kernels import Flags, Floats, Indices, Offsets, kernel
from orograph.extract.seams.forest import SeamForest
from orograph.surface.tiles import Tile, Tiling

STREAMS = "streams"

_TITLE, _PIECES = "Finding reaches", "pieces of streams"


class ReachTree(NamedTuple):
    """In depth-first order, so that those above reach `r` are `r + 1` to `last_upstream[r]`."""

    parent: Indices  # the next reach; itself at an outlet
    last_upstream: Indices
    outlet: Indices  # its row among the outlets
    touches_edge: Flags
    area: Floats
    local_area: Floats
    fill_volume: Floats
    strahler: Indices
    horton: Indices
    shreve: Indices


class Places(NamedTuple):
    """Where each piece belongs."""

    reach: Indices
    rank: Indices  # among all pieces, by reach and then downstream
    is_first: Flags  # in its reach
    is_last: Flags


class Streams(NamedTuple):
    """What each tile keeps as `STREAMS`."""

    pieces: Paths  # of own cells, downstream
    places: Places


class _Pieces(NamedTuple):
    """A tile's streams, and its outlets that are on none."""

    paths: Paths
    dry_outlets: Indices
    stops: NDArray[np.void]  # for the cells of both in turn, with no reach as yet


class _StreamEnds(NamedTuple):
    """What a tile reports of each piece. Cells are global."""

    first: Offsets
    last: Offsets
    onward: Offsets  # the cell after the last, or -1
    area: Offsets  # this and the rest are of the last cell
    outlet: Indices
    touches_edge: Flags


def find_reaches(routing: Routing, min_area: float) -> ReachTree:
    """Cut the cells that drain at least `min_area` m² into reaches, and order them.

    The orders are those of Horton (1945), Strahler (1957) and Shreve (1966).
    """
    tiling, units = routing.tiling, routing.units
    reports = tiling.map(_TITLE, _cut, routing=routing, least=units.at_least(min_area))
    ends = _StreamEnds(*map(np.concatenate, zip(*reports, strict=True)))
    forest = SeamForest([each.first for each in reports], [each.onward for each in reports])
    pieces, parent, last_upstream = _number_reaches(forest.parent, ends)
    count, last = len(parent), pieces.points[pieces.offsets[1:] - 1]

    rank = inverse(pieces.points)
    reach = np.repeat(np.arange(count, dtype=np.int32), np.diff(pieces.offsets))[rank]
    columns = reach, rank, rank == pieces.offsets[reach], rank == pieces.offsets[reach + 1] - 1
    places = [Places(*each) for each in zip(*map(forest.by_tile, columns), strict=True)]
    on_rings = first_stops(tiling, DIRECTION, _own_stops, places)
    area, volume = np.zeros((2, count + 1), np.int64)
    for zones, sums in tiling.map(_TITLE, _add_up, places, on_rings, routing=routing):
        area[zones] += sums[0]
        volume[zones] += sums[1]
    tiling.discard(_PIECES)

    strahler, horton, shreve = np.zeros((3, count), dtype=np.int32)
    _order_streams(parent, strahler, horton, shreve, np.full(count, -1, dtype=np.int32))
    return ReachTree(
        parent=parent,
        last_upstream=last_upstream,
        outlet=ends.outlet[last],
        touches_edge=ends.touches_edge[last],
        area=ends.area[last].astype(np.float64) * units.area,
        local_area=area[1:].astype(np.float64) * units.area,
        fill_volume=trees.accumulate(parent, volume[1:]) * units.volume,
        strahler=strahler,
        horton=horton,
        shreve=shreve,
    )


def _cut(tiling: Tiling, tile: Tile, routing: Routing, least: int) -> _StreamEnds:
    """Keep a tile's streams in pieces, cut at forks and where others enter, and report them."""
    flow, area = routing.flow_in(tiling, tile), tiling.get(tile, AREA)
    stream, outside = own_cells(tile, area >= least), tile.ring()
    is_entered = np.isin(stream, flow.receivers(outside[area[outside] >= least]))
    paths = trees.pieces_of(place_in(stream, flow.receivers(stream)), is_entered)
    paths = Paths(paths.offsets, stream[paths.points])

    dry = own_cells(tile, (flow.direction == 0) & flow.cells.has_data)
    dry = dry[area[dry] < least]
    cells, basins = np.append(paths.points, dry), routing.basins_in(tiling, tile)
    stops = np.zeros(len(cells), STOP)
    stops["area"], stops["outlet"] = area[cells], basins.outlet[basins.label[cells]] + 1
    tiling.keep(tile, _PIECES, _Pieces(paths, dry, stops))

    first, last = paths.points[paths.offsets[:-1]], paths.points[paths.offsets[1:] - 1]
    return _StreamEnds(
        first=tile.to_global(first),
        last=tile.to_global(last),
        onward=np.where(flow.direction[last] == 0, -1, tile.to_global(flow.receivers(last))),
        area=area[last],
        outlet=basins.outlet[basins.label[last]],
        touches_edge=tiling.get(tile, BELOW_EDGE)[last],
    )


def _number_reaches(onward: Indices, ends: _StreamEnds) -> tuple[Paths, Indices, Indices]:
    """From the forest of pieces: each reach's pieces, its parent, and the last reach above it."""
    pieces, parent = trees.chains(onward)
    count, last = len(parent), pieces.points[pieces.offsets[1:] - 1]
    # Numbering follows the order of indices, so sorting puts main stems before tributaries.
    by_size = np.lexsort((ends.last[last], -ends.area[last]))
    rank = inverse(by_size)
    number, top = trees.depth_first(rank[parent[by_size]])
    chain, last_upstream = np.empty((2, count), dtype=np.int32)
    chain[number], last_upstream[number] = by_size, top
    return select(pieces, chain), number[rank[parent[chain]]], last_upstream


def _own_stops(tiling: Tiling, tile: Tile, places: Places) -> tuple[Indices, NDArray[np.void]]:
    """The cells of a tile's streams and dry outlets, and the stop that each one is."""
    paths, dry, stops = tiling.fetch(tile, _PIECES)
    stops = stops.copy()
    stops["reach"][: len(paths.points)] = np.repeat(places.reach + 1, np.diff(paths.offsets))
    return np.append(paths.points, dry), stops


def _add_up(
    tiling: Tiling, tile: Tile, places: Places, on_ring: NDArray[np.void], routing: Routing
) -> tuple[Indices, Offsets]:
    """Keep a tile's streams and stops. Sum its land and water by reach, from 1, or else 0."""
    cells, met = _own_stops(tiling, tile, places)
    if len(on_ring):
        cells, met = np.append(cells, tile.ring()), np.append(met, on_ring)
    stops = Stops(cells, met)
    tiling.keep(tile, STOPS, stops)
    tiling.keep(tile, STREAMS, Streams(tiling.fetch(tile, _PIECES).paths, places))

    zones, zone = np.unique(met["reach"], return_inverse=True)
    label = stops.spread(tiling, tile, zone + 1)
    land, basins = routing.land.cells_in(tiling, tile), routing.basins_in(tiling, tile)
    sums = totals(land, basins, label, len(zones) + 1)
    return zones, np.stack([sums.area[1:], sums.volume[1:]])


@kernel
def _order_streams(
    parent: Indices, strahler: Indices, horton: Indices, shreve: Indices, main: Indices
) -> None:
    """Horton's order passes up to the tributary of highest Strahler order, then of most area."""
    for reach in range(len(parent) - 1, -1, -1):
        strahler[reach], shreve[reach] = max(strahler[reach], 1), max(shreve[reach], 1)
        below = parent[reach]
        if below == reach:
            continue
        shreve[below] += shreve[reach]
        highest = strahler[main[below]] if main[below] >= 0 else 0
        if strahler[reach] >= highest:
            strahler[below] = strahler[reach] + (strahler[reach] == highest)
            main[below] = reach
    for reach in range(len(parent)):
        horton[reach] = horton[parent[reach]] if main[parent[reach]] == reach else strahler[reach]
