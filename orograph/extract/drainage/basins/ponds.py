"""The water that closed basins hold, and the basins that hold enough of it to be kept."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.arrays import trees
from orograph.extract.drainage.basins.tree import BasinTree, totals
from orograph.extract.drainage.land.cells import least_of_each, own_cells, place_in
from orograph.extract.drainage.land.survey import Land
from orograph.extract.kernels import Flags, Floats, Indices, Offsets
from orograph.extract.seams.forest import SeamForest
from orograph.surface.tiles import Tile, Tiling

BASINS, PONDS = "drainage basins", "drainage ponds"

_TITLE = "Measuring closed basins"


class Ponds(NamedTuple):
    """For each basin, what a tile holds of it, or what all tiles do. Cells are global."""

    area: Offsets
    flooded_area: Offsets
    volume: Offsets
    bottom: Offsets  # its pit or, if it has a channel, its lowest cell under water
    bottom_z: Floats  # inf if there is none
    drained_depth: Floats  # the most by which channels and sinks lowered the water on a cell
    drained: Offsets  # that cell, if the basin has a channel, and else 0
    drained_z: Floats

    def take(self, chosen: NDArray[Any]) -> "Ponds":
        return Ponds(*(column[chosen] for column in self))

    def are_kept(self, level: Floats, min_depth: float) -> Flags:
        """Flag those that are deeper than `min_depth`, or that a channel drained by more."""
        is_drained = (self.drained > 0) & (self.drained_depth > min_depth)
        return np.asarray((level - self.bottom_z > min_depth) | is_drained)


class Water(NamedTuple):
    """Sums that span tiles."""

    outlet: Offsets  # cells, which may come several times
    volume: Offsets
    shared: Offsets  # the names of the basins that reach a seam, sorted
    shared_area: Offsets


class _Overflows(NamedTuple):
    """Where the water of some basins goes. Each is told of by one tile."""

    name: Offsets
    target: Offsets  # the next basin that is told of, or -1
    pool: Offsets  # the last basin on the way that is under the same water, as far as the tile sees
    level: Floats
    saddle: Offsets
    saddle_z: Floats
    outlet: Offsets


class KeptBasins(NamedTuple):
    """In depth-first order, so that each spills to an earlier row. Cells are global."""

    ponds: Ponds
    level: Floats
    parent: Indices  # itself if it spills to no other
    saddle: Offsets
    saddle_z: Floats
    outlet: Offsets
    deepest: Indices  # of those under the same water
    depression_area: Offsets
    depression_volume: Offsets


def measure_ponds(land: Land, natural: str | None, channel: Offsets) -> Water:
    """Keep each tile's `Ponds`. `natural` names the basins without channels or sinks, if any."""
    found = land.tiling.map(_TITLE, _measure, land=land, natural=natural, channel=channel)
    outlet, volume, names, area = map(np.concatenate, zip(*found, strict=True))
    return Water(outlet, volume, *_sum_by(names, area))


def keep_basins(land: Land, min_depth: float) -> KeptBasins:
    """Gather the basins to keep. A pond that a channel emptied has its floor as its level."""
    found = zip(*land.tiling.map(_TITLE, _tell, min_depth=min_depth), strict=True)
    names, parts, told, unseen = (
        [np.concatenate(column) for column in zip(*each, strict=True)] for each in found
    )
    ways = _Overflows(*(column[np.argsort(told[0])] for column in told))
    ponds = _merge(ways.name.searchsorted(names[0]), Ponds(*parts))
    is_kept, is_wet = ponds.are_kept(ways.level, min_depth), ways.level > ponds.bottom_z
    below = SeamForest([ways.name], [ways.target]).parent
    kept = np.flatnonzero(is_kept)
    parent = place_in(kept, trees.nearest_marked(below, is_kept)[below[kept]])
    parent = np.where(parent < 0, np.arange(len(kept)), parent)
    row = trees.depth_first(parent)[0]
    order = np.argsort(row)
    kept, parent = kept[order], row[parent[order]]

    pool = SeamForest([ways.name], [ways.pool]).ends()
    place = place_in(ways.name, unseen[0])
    pools = np.concatenate([pool, np.where(place < 0, unseen[0], pool[place])])
    pool_names, flooded_area = _sum_by(pools, np.concatenate([ponds.flooded_area, unseen[1]]))
    volume = _sum_by(pools, np.concatenate([ponds.volume, unseen[2]]))[1]
    ponds, is_wet, pool = ponds.take(kept), is_wet[kept], pool_names.searchsorted(pool[kept])
    lowest = least_of_each(pool, ponds.bottom_z, -ponds.bottom)
    deepest = np.where(is_wet, lowest[pool[lowest].searchsorted(pool)], np.arange(len(kept)))
    level = np.where(is_wet, ways.level[kept], ponds.drained_z)
    # A channel may pass below the ground, and one that leaves the data has no saddle.
    saddle_z = np.where(
        ways.saddle_z[kept] > -np.inf, np.minimum(ways.saddle_z[kept], level), level
    )
    return KeptBasins(
        ponds=ponds._replace(
            bottom=land.with_data(np.where(is_wet, ponds.bottom, ponds.drained)),
            bottom_z=np.where(is_wet, ponds.bottom_z, ponds.drained_z),
        ),
        level=level,
        parent=parent,
        saddle=ways.saddle[kept],
        saddle_z=saddle_z,
        outlet=ways.outlet[kept],
        deepest=deepest,
        depression_area=flooded_area[pool] * is_wet,
        depression_volume=volume[pool] * is_wet,
    )


def _measure(
    tiling: Tiling, tile: Tile, land: Land, natural: str | None, channel: Offsets
) -> tuple[Offsets, Offsets, Offsets, Offsets]:
    """Keep a tile's `Ponds`, and return its share of each column of `Water`."""
    cells, tree = land.cells_in(tiling, tile), tiling.fetch(tile, BASINS)
    count, z = len(tree.name), cells.z
    has_pit = _has_pit(tiling, tile, tree)
    bottom_z = np.full(count, np.inf)
    bottom_z[has_pit] = z[tile.to_local(tree.name[has_pit])]
    ponds = Ponds(
        **totals(cells, tree, tree.label, count)._asdict(),
        bottom=tree.name if natural is None else tree.name.copy(),
        bottom_z=bottom_z,
        drained_depth=np.zeros(count),
        drained=np.zeros(count, np.int64),
        drained_z=np.zeros(count),
    )
    if natural is not None:
        has_channel = place_in(channel, tree.name) >= 0
        _compare(tile, z, tree, tiling.fetch(tile, natural), has_channel, ponds)
    tiling.keep(tile, PONDS, ponds)
    holds = ponds.volume > 0
    shared = tree.name[tree.at_seam], ponds.area[tree.at_seam]
    return *_sum_by(tree.outlet[holds], ponds.volume[holds]), *shared


def _has_pit(tiling: Tiling, tile: Tile, tree: BasinTree) -> Flags:
    """Flag the basins whose slopes end in this tile."""
    rows, columns = tiling.rows_and_columns(tree.name[tree.at_seam])
    has_pit: Flags = tree.name > 0
    has_pit[tree.at_seam] = np.isin(rows, tile.rows) & np.isin(columns, tile.columns)
    return has_pit


def _compare(
    tile: Tile, z: Floats, tree: BasinTree, natural: BasinTree, has_channel: Flags, ponds: Ponds
) -> None:
    """Write what each basin has lost, and the bottoms of those that have a channel."""
    ponds.bottom_z[has_channel] = np.inf
    wet = own_cells(tile, np.where(has_channel, tree.level, -np.inf)[tree.label] > z)
    wet = wet[least_of_each(tree.label[wet], z[wet])]
    ponds.bottom[tree.label[wet]], ponds.bottom_z[tree.label[wet]] = tile.to_global(wet), z[wet]

    lost = natural.level[natural.label]
    lost -= np.maximum(tree.level[tree.label], z)
    lowered = own_cells(tile, lost > 0)
    most = lowered[least_of_each(tree.label[lowered], -lost[lowered])]
    basin = tree.label[most]
    ponds.drained_depth[basin], ponds.drained_z[basin] = lost[most], z[most]
    ponds.drained[basin] = tile.to_global(most) * has_channel[basin]


def _tell(
    tiling: Tiling, tile: Tile, min_depth: float
) -> tuple[tuple[Offsets], Ponds, _Overflows, tuple[Offsets, Offsets, Offsets]]:
    """Tell of the basins that are kept or reach a seam, and of the other water in their pools."""
    tree, ponds = tiling.fetch(tile, BASINS), tiling.fetch(tile, PONDS)
    number = np.arange(len(tree.name))
    is_told = (tree.at_seam | ponds.are_kept(tree.level, min_depth)) & (number > 0)
    is_drowned = (tree.saddle_z < tree.level) & (tree.saddle >= 0)
    pool = trees.roots(np.where(is_drowned, tree.parent, number))
    has_pit = _has_pit(tiling, tile, tree)
    own = np.flatnonzero(is_told & np.where(number < tree.first_closed, has_pit, tree.saddle >= 0))
    below = trees.nearest_marked(tree.parent, is_told)[tree.parent[own]]
    ways = _Overflows(
        name=tree.name[own],
        target=np.where(is_told[below], tree.name[below], -1),
        pool=tree.name[pool[own]],
        **{name: getattr(tree, name)[own] for name in ("level", "saddle", "saddle_z", "outlet")},
    )
    is_needed = np.zeros(len(number), np.bool_)
    is_needed[pool[is_told]] = True
    unseen = np.flatnonzero(is_needed[pool] & ~is_told)
    pools, flooded_area = _sum_by(tree.name[pool[unseen]], ponds.flooded_area[unseen])
    volume = _sum_by(tree.name[pool[unseen]], ponds.volume[unseen])[1]
    return (tree.name[is_told],), ponds.take(is_told), ways, (pools, flooded_area, volume)


def _merge(basin: Offsets, parts: Ponds) -> Ponds:
    """Each basin's parts as one. Every basin from 0 up must have a part."""
    lowest = least_of_each(basin, parts.bottom_z, parts.bottom)
    most = least_of_each(basin, -parts.drained_depth, parts.drained)
    sums = [_sum_by(basin, amounts)[1] for amounts in parts[:3]]
    return Ponds._make([*sums, *parts.take(lowest)[3:5], *parts.take(most)[5:]])


def _sum_by(keys: Offsets, amounts: Offsets) -> tuple[Offsets, Offsets]:
    """The keys in order, and the sum for each."""
    unique = np.unique(keys[np.diff(keys, prepend=keys[:1] - 1) != 0])  # most repeat the last
    sums = np.zeros(len(unique), np.int64)
    np.add.at(sums, place_in(unique, keys), amounts)
    return unique, sums
