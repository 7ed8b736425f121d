"""Closed basins, joined through their spilling saddles (Moretti and Orlandini, 2023).

The paper links basins to the outside through saddles in order of height. That is the minimum
spanning tree of the basins, rooted at the outside, so it is found as such, with no sort. The path
from each pit up to its saddle is then turned round, and every cell drains to an outlet. Spill
levels equal those of priority-flood (Barnes, Lehman and Mulla, 2014).

A basin is named by the global cell where its slopes end. It is *open* if water leaves the land
there, and else *closed*. The closed ones that reach a seam are the terminals of `seams.spanning`,
and only they leave their tile.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.arrays import trees
from orograph.extract.drainage.basins.saddles import (
    cells_of,
    find_saddles,
    global_order,
    saddles_at,
)
from orograph.extract.drainage.basins.tree import BasinTree
from orograph.extract.drainage.flow.banks import gathered_order, gathered_rasters, order_by_banks
from orograph.extract.drainage.flow.carrying import FlowSeams, trace_seams
from orograph.extract.drainage.flow.descent import descend
from orograph.extract.drainage.flow.directions import slope_directions
from orograph.extract.drainage.flow.walks import Flow, move_table, within
from orograph.extract.drainage.land.cells import no_cells, own_cells, place_in, steps_of
from orograph.extract.drainage.land.holes import SEA
from orograph.extract.drainage.land.survey import Land
from orograph.extract.grids.order import HeightOrder, order_heights, order_rasters
from orograph.extract.kernels import Bytes, Flags, Floats, Indices, Offsets, kernel
from orograph.extract.seams.forest import SeamForest
from orograph.extract.seams.spanning import Doubts, TileSpan, root_tile, span_seams, span_tile
from orograph.surface.tiles import Tile, Tiling

_TITLE = "Spilling closed basins"
_SLOPES, _PITS, _SADDLES, _TURNED, _ROOTED = "slopes", "pits", "saddles", "turned", "rooted"

# Added to the name of a closed basin, so that it sorts after the open ones.
_CLOSED = 1 << 62

_OrderOf = Callable[[Tiling, Tile], HeightOrder]


class Imposed(NamedTuple):
    """What the heights do not show, as sorted global cells."""

    channel: Offsets = no_cells()  # these come first in the order, and hold no water back
    exits: Offsets = no_cells()  # where the flow along channels ends
    sinks: Offsets = no_cells()
    # Rows of an exit, a cell beside it, and the direction in which the land falls from there.
    outfalls: Offsets = np.empty((0, 3), np.int64)


class _TileForest(NamedTuple):
    """A tile's basins, and the saddles of its spanning forest."""

    label: Indices  # the basin of each cell
    name: Offsets  # for each basin, as are the next two
    at_seam: Flags
    is_terminal: Flags
    first_closed: int
    saddles: Offsets
    height: Floats  # for each saddle, as is the next
    pairs: Indices  # of basins, with 0 for any that is open
    span: TileSpan


class _SeamWays(NamedTuple):
    """For the basins at a seam that spill in a tile: where each way leaves it, and how high."""

    name: Offsets
    target: Offsets  # a basin that spills in another tile, or -1
    level: Floats
    outlet: Offsets  # if there is no target


def spill(land: Land, heights: str, imposed: Imposed, name: str, spent: Sequence[str]) -> Offsets:
    """Route water down the order of a raster, and return the cells on the edge of the data.

    This puts the raster "`name` direction", and keeps a `BasinTree` as "`name` basins". The
    rasters that are `spent` are freed half way.
    """
    tiling = land.tiling
    shared: dict[str, Any] = {"land": land, "heights": heights, "name": name}
    order_heights(tiling, heights)
    order_by_banks(tiling, heights, name)
    ends = land.by_tile(imposed.exits), land.by_tile(imposed.sinks)
    edge = tiling.map("Finding flow directions", _find_slopes, *ends, **shared)
    spent = [*spent, *gathered_rasters(name)]
    _join_basins(land, partial(gathered_order, heights=heights, name=name), spent, imposed, name)
    return np.sort(np.concatenate(edge))


def spill_roughly(land: Land, name: str) -> None:
    """Keep a `BasinTree` with the levels that `spill` gives, by quicker and cruder slopes."""
    land.tiling.map(_TITLE, _find_rough_slopes, land=land, name=name)
    order_of = partial(_rough_order, land=land, name=name)
    _join_basins(land, order_of, order_rasters(name), Imposed(), name)
    land.tiling.discard(f"{name} direction")


def _join_basins(
    land: Land, order_of: _OrderOf, spent: Sequence[str], imposed: Imposed, name: str
) -> None:
    """Go on from the slopes and their pits. The rasters of the order are `spent` half way."""
    tiling = land.tiling
    shared: dict[str, Any] = {"land": land, "order_of": order_of, "name": name}
    seams = trace_seams(tiling, f"{name} {_SLOPES}", _pits_in, name=name)
    outfalls = (imposed.outfalls[own] for own in tiling.split(imposed.outfalls[:, 1]))
    doubts = tiling.map(_TITLE, _span_basins, seams.carry_up(), outfalls, **shared)
    tiling.discard(*spent)
    rooted = tiling.map(_TITLE, _spill_tile, span_seams(doubts), channel=imposed.channel, name=name)
    ways, waiting, ports = zip(*rooted, strict=True)
    levels, entries = _follow_ways(ways, waiting), _turns_across(tiling, seams, ports)
    tiling.map(_TITLE, _finish, levels, entries, name=name)
    tiling.discard(*(f"{name} {step}" for step in (_SLOPES, _PITS, _SADDLES, _TURNED, _ROOTED)))


def _find_slopes(
    tiling: Tiling, tile: Tile, exits: Indices, sinks: Indices, land: Land, heights: str, name: str
) -> Offsets:
    """Put each cell's way downhill, and keep the pits where those end. Returns the data's edge."""
    order = gathered_order(tiling, tile, heights, name)
    direction = slope_directions(tiling, tile, order)
    has_height = order.z == order.z
    edge = own_cells(tile, (order.valid != 255) & has_height)
    beside = edge[:, None] + steps_of(tile.width)
    is_sea = land.void_kinds(tiling, tile, beside) == SEA
    for ends in (edge[is_sea.any(axis=1)], exits, sinks):
        direction[ends] = 0
    pits = own_cells(tile, (direction == 0) & has_height)
    is_closed = (order.valid[pits] == 255) & ~np.isin(pits, sinks)
    _keep_slopes(tiling, tile, direction, pits, is_closed, name)
    return tile.to_global(edge[(~has_height[beside] & ~is_sea).any(axis=1)])


def _find_rough_slopes(tiling: Tiling, tile: Tile, land: Land, name: str) -> None:
    z = tiling.get(tile, land.heights)
    direction, lower, valid = descend(z, tile.width)
    pits = own_cells(tile, (direction == 0) & (z == z))
    _keep_slopes(tiling, tile, direction, pits, valid[pits] == 255, name)
    for raster, values in zip(order_rasters(name)[1:], (lower, valid), strict=True):
        tiling.put(tile, raster, values)


def _rough_order(tiling: Tiling, tile: Tile, land: Land, name: str) -> HeightOrder:
    z, lower, valid = (tiling.get(tile, each) for each in (land.heights, *order_rasters(name)[1:]))
    return HeightOrder(z, np.zeros(len(z), np.int32), lower, valid, tile.width)


def _keep_slopes(
    tiling: Tiling, tile: Tile, direction: Bytes, pits: Indices, is_closed: Flags, name: str
) -> None:
    tiling.keep(tile, f"{name} {_PITS}", (pits, tile.to_global(pits) + _CLOSED * is_closed))
    tiling.put(tile, f"{name} {_SLOPES}", direction)


def _pits_in(tiling: Tiling, tile: Tile, name: str) -> tuple[Indices, Offsets]:
    pits: tuple[Indices, Offsets] = tiling.fetch(tile, f"{name} {_PITS}")
    return pits


def _span_basins(
    tiling: Tiling,
    tile: Tile,
    on_ring: Offsets,
    outfalls: Offsets,
    land: Land,
    order_of: _OrderOf,
    name: str,
) -> Doubts:
    """Label the basins, given the pits that the ring drains to, and span their saddles."""
    cells, (pits, own) = land.cells_in(tiling, tile), _pits_in(tiling, tile, name)
    keys, numbers = np.unique(np.concatenate([[0], own, on_ring]), return_inverse=True)
    names, first_closed = keys % _CLOSED, int(keys.searchsorted(_CLOSED))
    label = np.zeros(len(cells.z), np.int32)
    label[np.concatenate([pits, tile.ring()])] = numbers[1:]
    Flow(cells, tiling.get(tile, f"{name} {_SLOPES}")).inside().spread(label)
    at_seam = np.zeros(len(keys), np.bool_)
    at_seam[label[np.concatenate(tile.crossings())]] = True
    is_terminal = at_seam & (keys >= _CLOSED)
    is_terminal[0] = True

    saddles = find_saddles(cells, order_of(tiling, tile), label, first_closed)
    forced = _outfall_saddles(tile, label, first_closed, outfalls)
    saddles = np.concatenate([forced, saddles])
    high, low = cells_of(saddles, cells.steps)
    pairs = np.column_stack([label.take(high), label.take(low)])
    pairs *= pairs >= first_closed  # to the tree, every open basin is the outside
    weight = cells.z.take(high)
    weight[: len(forced)] = -np.inf
    certain, doubtful, terminals = span_tile(pairs, weight, saddles, is_terminal)

    kept = np.concatenate([certain, doubtful])
    forest = _TileForest(
        label=label,
        name=names,
        at_seam=at_seam,
        is_terminal=is_terminal,
        first_closed=first_closed,
        saddles=saddles[kept],
        height=cells.z.take(high[kept]),
        pairs=pairs.take(kept, axis=0),
        span=TileSpan(np.arange(len(certain)), np.arange(len(certain), len(kept)), terminals),
    )
    tiling.keep(tile, f"{name} {_SADDLES}", forest)
    return Doubts(names[terminals], weight[doubtful], global_order(tile, saddles[doubtful]))


def _outfall_saddles(tile: Tile, label: Indices, first_closed: int, outfalls: Offsets) -> Offsets:
    """Those that part a channel's closed basin from another. They come before any other saddle."""
    end, high = tile.to_local(outfalls[:, :2].T)
    heading = outfalls[:, 2]
    own, other = label[high], label[high + steps_of(tile.width)[heading]]
    parts = (own == label[end]) & (own >= first_closed) & (own != other)
    return saddles_at(high[parts], heading[parts])


def _spill_tile(
    tiling: Tiling, tile: Tile, leaves: NDArray[np.int8], channel: Offsets, name: str
) -> tuple[_SeamWays, Offsets, Offsets]:
    """Spill the basins whose way out is here, now that `leaves` settles the doubtful saddles.

    Returns their ways, the basins that spill in other tiles, and the ports of the turned paths.
    """
    forest: _TileForest = tiling.fetch(tile, f"{name} {_SADDLES}")
    label, names, count = forest.label, forest.name, len(forest.name)
    way_out = root_tile(forest.pairs, forest.is_terminal, forest.span, leaves)[0]
    spills, steps = np.flatnonzero(way_out >= 0), steps_of(tile.width)
    high, low = cells_of(forest.saddles[way_out[spills]], steps)
    inside, beyond = np.where(label[high] == spills, [high, low], [low, high])
    direction, moves = within(tile, tiling.get(tile, f"{name} {_SLOPES}")), move_table(steps)
    _turn_paths(inside, beyond, steps, moves, direction)
    reached = tile.ring()[direction[tile.ring()] != 0]
    ports = tile.to_global(np.column_stack([reached, reached + moves[direction[reached]]]))
    tiling.put(tile, f"{name} {_TURNED}", direction)

    parent = np.arange(count, dtype=np.int32)
    parent[spills] = np.where(beyond == 0, spills, label[beyond])
    saddle = np.where(np.arange(count) < forest.first_closed, names, -1)
    saddle[spills] = tile.to_global(high)
    saddle_z = np.full(count, -np.inf)
    saddle_z[spills] = forest.height[way_out[spills]]
    level = np.where(place_in(channel, saddle) >= 0, -np.inf, saddle_z)  # a channel holds none back
    raise_to_parents(parent, level)
    root = trees.roots(parent)
    tree = BasinTree(
        label=label[:0],  # `_finish` adds them, so that they are not kept twice
        first_closed=forest.first_closed,
        name=names,
        at_seam=forest.at_seam,
        parent=parent,
        saddle=saddle,
        saddle_z=saddle_z,
        level=level,
        outlet=saddle[root],
    )
    tiling.keep(tile, f"{name} {_ROOTED}", tree)

    told = spills[forest.at_seam[spills]]
    target = np.where(tree.outlet[told] < 0, names[root[told]], -1)
    return _SeamWays(names[told], target, level[told], tree.outlet[told]), names[saddle < 0], ports


def _follow_ways(
    ways: tuple[_SeamWays, ...], waiting: tuple[Offsets, ...]
) -> list[tuple[Floats, Offsets]]:
    """The level and the outlet of each basin that a tile waits for."""
    name, target, level, outlet = map(np.concatenate, zip(*ways, strict=True))
    forest = SeamForest([name], [target])
    raise_to_parents(forest.parent, level)
    outlet = outlet[trees.roots(forest.parent)]
    return [(level[places], outlet[places]) for places in map(forest.find, waiting)]


def _turns_across(tiling: Tiling, seams: FlowSeams, ports: tuple[Offsets, ...]) -> list[Offsets]:
    """For each tile, rows of a cell where a turned path enters it, and the cell that it is from."""
    forest, first = seams.forest, np.concatenate(ports)
    is_turned = np.zeros(len(forest.places), np.int64)
    is_turned[forest.find(first[:, 0])] = 1
    goes_on = (forest.gathered(is_turned) > 0) & (forest.targets >= 0)
    steps = np.vstack([first, np.column_stack([forest.targets[goes_on], seams.last[goes_on]])])
    return [steps[own] for own in tiling.split(steps[:, 0])]


def _finish(
    tiling: Tiling, tile: Tile, ends: tuple[Floats, Offsets], turns: Offsets, name: str
) -> None:
    """Turn the paths that enter from other tiles, and complete the levels and the outlets."""
    direction, steps = within(tile, tiling.get(tile, f"{name} {_TURNED}")), steps_of(tile.width)
    inside, beyond = (tile.to_local(column) for column in turns.T)
    _turn_paths(inside, beyond, steps, move_table(steps), direction)
    tiling.put(tile, f"{name} direction", direction)

    tree: BasinTree = tiling.fetch(tile, f"{name} {_ROOTED}")
    waits, root = tree.saddle < 0, trees.roots(tree.parent)
    level, outlet = tree.level.copy(), tree.outlet.copy()
    level[waits], outlet[waits] = ends
    label = tiling.fetch(tile, f"{name} {_SADDLES}").label
    tree = tree._replace(label=label, level=np.maximum(level, level[root]), outlet=outlet[root])
    tiling.keep(tile, f"{name} basins", tree)


def raise_to_parents(parent: Indices, level: Floats) -> None:
    """Raise each level of a forest to the highest on its way to the root."""
    _raise_to_parents(parent, trees.leaves_first(parent), level)


@kernel
def _turn_paths(
    inside: Indices, beyond: Indices, steps: Indices, moves: Indices, direction: Bytes
) -> None:
    """Send each cell of `inside` to that of `beyond`, and reverse its path down to the pit.

    A direction is one bit of eight, so swapping a byte's halves gives the opposite one.
    """
    for basin in range(len(inside)):
        cell, turned = int(inside[basin]), 0
        for heading in range(8):
            if beyond[basin] != 0 and cell + steps[heading] == beyond[basin]:
                turned = 1 << heading
        while True:
            downhill = int(direction[cell])
            direction[cell] = turned
            if downhill == 0:
                break
            cell += moves[downhill]
            turned = (downhill << 4 | downhill >> 4) & 255


@kernel
def _raise_to_parents(parent: Indices, leaves_first: Indices, level: Floats) -> None:
    for index in range(len(leaves_first) - 1, -1, -1):
        basin = leaves_first[index]
        level[basin] = max(level[basin], level[parent[basin]])
