"""The kept divides, as stretches between their forks.

Each tile cuts its divides into *pieces*, at forks and at ports, and the pieces are then joined.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.arrays import trees
from orograph.extract.arrays.paths import ranges
from orograph.extract.drainage.divides import pruning
from orograph.extract.drainage.divides.dual import DualForest
from orograph.extract.drainage.divides.rejunction import rejunction_lengths
from orograph.extract.drainage.divides.summits import Crossings, cross_seams, rooted_forest
from orograph.extract.drainage.flow.areas import AREA, DIRECTION
from orograph.extract.drainage.flow.walks import Flow
from orograph.extract.drainage.land.cells import place_in
from orograph.extract.drainage.routing import Routing
from orograph.extract.drainage.streams.shapes import draw_lines
from orograph.extract.kernels import Flags, Floats, Indices, Offsets
from orograph.extract.seams.forest import SeamForest
from orograph.extract.seams.gathering import Parts, Vertices, gather
from orograph.surface.tiles import Tile, Tiling

_TITLE, _PIECES, _PLACES = "Finding divides", "pieces of divides", "places of divides"

_POINT = np.dtype([("owners", "i4", (1,)), ("piece", "i4"), ("xyz", "f8", (3,))])


class Thresholds(NamedTuple):
    """In m². With neither of the last two, divides are traced from the forks of the streams."""

    min_area: float
    min_basin_area: float | None
    min_dispersal_area: float | None

    @property
    def is_from_junctions(self) -> bool:
        return self.min_basin_area is None and self.min_dispersal_area is None


class DivideTree(NamedTuple):
    """Stretches between the forks of the pruned network, each running toward its summit."""

    parent: Indices  # the next stretch, or itself if there is none
    dispersal_area: Floats
    rejunction_length: Floats  # NaN where the two sides drain to different outlets


class _DivideEnds(NamedTuple):
    """What a tile reports of each piece. Nodes and cells are global."""

    first: Offsets
    onward: Offsets  # the node after the last
    is_kept: Flags  # otherwise it is kept only if a kept piece of another tile leads to it
    area: Offsets  # this and the rest are of the last step
    one_side: Offsets
    other_side: Offsets


def find_divides(routing: Routing, thresholds: Thresholds) -> DivideTree:
    """Trace the divides and prune them. Stretches are in the order of their first nodes."""
    tiling = routing.tiling
    reports = tiling.map(_TITLE, _cut, cross_seams(routing), routing=routing, least=thresholds)
    ends = _DivideEnds(*map(np.concatenate, zip(*reports, strict=True)))
    forest = SeamForest([each.first for each in reports], [each.onward for each in reports])
    kept = np.flatnonzero(forest.gathered(ends.is_kept.astype(np.int64)))
    kept = kept[np.argsort(ends.first[kept])]
    number = np.empty(len(ends.first), np.int32)
    number[kept] = np.arange(len(kept))
    stretches, parent = trees.chains(number[forest.parent[kept]])

    in_order = kept[stretches.points]
    last = in_order[stretches.offsets[1:] - 1]
    places = np.full((len(ends.first), 3), -1, np.int32)  # stretch, rank, and 0 if it is the last
    places[in_order, 0] = np.repeat(np.arange(len(parent)), np.diff(stretches.offsets))
    places[in_order, 1], places[last, 2] = np.arange(len(kept)), 0
    tiling.map(_TITLE, _keep_places, forest.by_tile(places))
    lengths = rejunction_lengths(routing, ends.one_side[last], ends.other_side[last])
    return DivideTree(parent, np.multiply(ends.area[last], routing.units.area), lengths)


def divide_lines(tiling: Tiling, count: int) -> Parts:
    """The `length` and `wkb` of each stretch, for one batch after another."""
    return gather(tiling, "divides", count, _points_in, draw_lines)


def _cut(
    tiling: Tiling, tile: Tile, crossings: Crossings, routing: Routing, least: Thresholds
) -> _DivideEnds:
    """Keep the points of a tile's pieces, each with the point after its last, and report them."""
    forest, entered = rooted_forest(routing, tiling, tile, crossings)
    flags = _prune(forest, tiling, routing, least)
    sure = np.flatnonzero(flags)
    nodes = sure
    if least.is_from_junctions and entered.size:
        forest.flag_to_roots(entered, flags)
        nodes = np.flatnonzero(flags)
    is_kept = np.isin(nodes, sure) if nodes is not sure else np.ones(len(nodes), np.bool_)
    sides = forest.side_to_parent(nodes)
    above = forest.across(nodes, sides)
    parent = place_in(nodes, above)
    is_start = np.isin(nodes, entered)
    is_start[parent[(parent >= 0) & (is_kept[parent] != is_kept)]] = True

    pieces = trees.pieces_of(parent, is_start)
    first, last = pieces.points[pieces.offsets[:-1]], pieces.points[pieces.offsets[1:] - 1]
    points = forest.locate(np.insert(nodes[pieces.points], pieces.offsets[1:], above[last]))
    tiling.keep(tile, _PIECES, (pieces.offsets + np.arange(len(pieces.offsets)), points))
    one_side, other_side = forest.parted_cells(nodes[last], sides[last])
    return _DivideEnds(
        first=forest.to_global(nodes[first]),
        onward=forest.to_global(above[last]),
        is_kept=is_kept[first],
        area=forest.dispersal_area[nodes[last]],
        one_side=tile.to_global(one_side),
        other_side=tile.to_global(other_side),
    )


def _prune(forest: DualForest, tiling: Tiling, routing: Routing, least: Thresholds) -> Flags:
    """Flag the nodes whose links the thresholds keep, as far as this tile can tell."""
    tile = forest.cells.tile
    if least.is_from_junctions:
        area = routing.units.at_least(least.min_area)
        flow = Flow(forest.cells, tiling.get(tile, DIRECTION))
        basins = routing.basins_in(tiling, tile)
        rivers = int(np.count_nonzero(routing.outlets.area >= area))
        return pruning.from_junctions(forest, flow, basins, tiling.get(tile, AREA) >= area, rivers)
    kept = np.zeros(len(forest.links), np.bool_)
    if least.min_basin_area is not None:
        kept |= pruning.round_basins(forest, routing.basins_in(tiling, tile), least.min_basin_area)
    if least.min_dispersal_area is not None:
        kept |= pruning.by_dispersal(forest, least.min_dispersal_area)
    return kept


def _keep_places(tiling: Tiling, tile: Tile, places: Indices) -> None:
    """Tell a tile where each of its pieces belongs, for `_points_in`."""
    tiling.keep(tile, _PLACES, places)


def _points_in(tiling: Tiling, tile: Tile) -> Vertices:
    """Only the last piece of a stretch needs its last point, as the next piece begins there."""
    offsets, xyz = tiling.fetch(tile, _PIECES)
    stretch, rank, trim = tiling.fetch(tile, _PLACES).T
    sizes = (np.diff(offsets) + trim) * (stretch >= 0)
    points = np.empty(sizes.sum(), _POINT)
    points["owners"][:, 0], points["piece"] = stretch.repeat(sizes), rank.repeat(sizes)
    points["xyz"] = xyz[ranges(offsets[:-1], sizes)]
    return points
