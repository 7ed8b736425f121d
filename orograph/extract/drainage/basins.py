"""Closed basins, joined through their spilling saddles (Moretti and Orlandini, 2023).

The paper links basins to the outside through saddles in order of height. That is the minimum
spanning tree of the basins, rooted at the outside, so it is found as such, with no sort. The path
from each pit up to its saddle is then turned round, and every cell drains to an outlet.

A basin spills diagonally only where both other corners of the square are higher, so that no paths
cross, and may spill outside from any cell on the edge. Spill levels equal priority-flood's.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract import trees
from orograph.extract.drainage.cells import EAST, SOUTH, SOUTH_EAST, SOUTH_WEST, Cells
from orograph.extract.drainage.flow import Flow
from orograph.extract.kernels import Bytes, Flags, Floats, Indices, Offsets, inner, kernel
from orograph.extract.order import HeightOrder

# A saddle is one number that sorts as the saddles at one height should: the distance across a flat
# of its higher cell, then that cell, then the way on from it: `direction + 1`, or 0 for out.
_CELL_SHIFT, _DISTANCE_SHIFT = 4, 35
_WAY_MASK, _CELL_MASK, _FARTHEST = 2**4 - 1, 2**31 - 1, 2**28 - 1

_RECENT_PAIRS = 1 << 14


class BasinTree(NamedTuple):
    """Basin 0 is the outside. Those that end on the edge come next, and then the closed ones."""

    label: Indices  # by cell
    first_closed: int
    bottom: Indices  # the cell where its slopes end
    parent: Indices  # the basin it spills into; itself if its water leaves the data
    saddle: Indices  # the cell it spills over; `bottom` if it is not closed
    level: Floats  # to which it fills; -inf if it is not closed


def join_basins(flow: Flow, on_edge: Flags, order: HeightOrder) -> BasinTree:
    """Find the basins of `flow`, and change it so that the closed ones spill."""
    cells = flow.cells
    ends = np.flatnonzero(flow.direction == 0)
    ends = ends[~np.isnan(cells.z[ends])]
    is_open = on_edge[ends]
    bottom = trees.as_indices(np.concatenate([[0], ends[is_open], ends[~is_open]]))
    first_closed = 1 + int(is_open.sum())
    label = np.zeros(len(cells.z), dtype=np.int32)
    label[bottom] = np.arange(len(bottom))
    flow.spread(label)

    def saddles_in(first_row: int, last_row: int) -> tuple[Offsets, Indices, Floats]:
        heights = (cells.z, order.flat_distance, order.lower)
        found = _find_saddles(
            first_row, last_row, cells.steps, label, first_closed, on_edge, *heights
        )
        high, low = _cells_of(found, cells.steps)
        pairs = np.column_stack([label[high], label[low]])
        return found, pairs * (pairs >= first_closed), cells.z[high]

    saddles, pairs, height = map(np.concatenate, zip(*cells.in_blocks(saddles_in), strict=True))
    spills = np.flatnonzero(trees.spanning_forest(pairs, height, saddles, len(bottom)))
    closed = np.arange(first_closed, len(bottom))
    spill = spills[trees.edges_to_root(pairs.take(spills, axis=0), len(bottom))[closed]]
    high, low = _cells_of(saddles[spill], cells.steps)
    inside, beyond = np.where(label[high] == closed, [high, low], [low, high])
    _turn_paths(inside, beyond, cells.steps, flow.moves, flow.direction)

    parent = np.arange(len(bottom), dtype=np.int32)
    parent[closed] = np.where(beyond == 0, closed, label[beyond])
    level = np.concatenate([np.full(first_closed, -np.inf), cells.z[high]])
    _raise_to_parents(parent, trees.leaves_first(parent), level)
    saddle = np.concatenate([bottom[:first_closed], high])
    return BasinTree(label, first_closed, bottom, parent, saddle, level)


def _cells_of(saddles: Offsets, steps: Indices) -> tuple[Indices, Indices]:
    """The higher cell of each saddle, and the lower. Cell 0 is outside."""
    high, way = trees.as_indices(saddles >> _CELL_SHIFT & _CELL_MASK), saddles & _WAY_MASK
    return high, np.where(way == 0, 0, high + steps[way - 1])


def depressions(cells: Cells, basins: BasinTree) -> Indices:
    """For each basin, the deepest of those that lie under one water surface with it."""
    number = np.arange(len(basins.parent))
    is_drowned = cells.z[basins.saddle] < basins.level
    pool = trees.roots(np.where(is_drowned, basins.parent, number))
    z = np.nan_to_num(cells.z[basins.bottom])
    lowest = z.copy()
    np.minimum.at(lowest, pool, z)
    deepest = np.zeros(len(pool), dtype=np.int32)
    np.maximum.at(deepest, pool, trees.as_indices(np.where(z == lowest[pool], number, 0)))
    return deepest[pool]


class Totals(NamedTuple):
    """Sums over the cells with data in each zone."""

    area: Floats
    flooded_area: Floats
    volume: Floats


def totals(flow: Flow, basins: BasinTree, zone: Indices, count: int) -> Totals:
    """Add up the cells of zones 0 to `count - 1`, always in the same order."""
    cells, sums = flow.cells, np.zeros((count, 3))
    _add_up(zone, basins.label, basins.level, cells.z, cells.has_data, cells.row_area, sums)
    return Totals(*sums.T)


@inner
def _crossings(
    start: int,
    stop: int,
    heading: int,
    steps: Indices,
    label: Indices,
    lower: Bytes,
    cells: Indices,
) -> int:
    """List the cells of a row from which water could spill one way into another basin."""
    step, count = steps[heading], 0
    # The square's other corners must each be above both cells. A straight step has no such rule.
    one, other = (heading - 1) % 8, (heading + 1) % 8
    both = (heading & 1) * (1 << (one + 4) % 8 | 1 << other)
    both_again = (heading & 1) * (1 << (other + 4) % 8 | 1 << one)
    to_one, to_other = steps[one], steps[other]
    for cell in range(start, stop):
        cells[np.uint32(count)] = cell
        count += (
            (label[np.uint32(cell)] != label[np.uint32(cell + step)])
            & (lower[np.uint32(cell + to_one)] & both == both)
            & (lower[np.uint32(cell + to_other)] & both_again == both_again)
        )
    return count


@inner
def _saddle(high: int, way: int, distance: Indices) -> int:
    across_flat = min(int(distance[np.uint32(high)]), _FARTHEST)
    return across_flat << _DISTANCE_SHIFT | high << _CELL_SHIFT | way


@inner
def _note(
    saddle: int, one: int, other: int, z: Floats, recent: Offsets, saddles: Offsets, count: int
) -> int:
    """Add a saddle between two basins, or keep the lower if that pair has been seen lately."""
    pair = max(one, other) << 32 | min(one, other)
    slot = np.uint32((max(one, other) * 40503 + min(one, other)) & (_RECENT_PAIRS - 1))
    is_new = recent[slot, 0] != pair
    place = np.uint32(count if is_new else recent[slot, 1])
    recent[slot, 0], recent[slot, 1] = pair, place
    saddles[np.uint32(count)] = saddle
    known = saddles[place]
    height = z[np.uint32(saddle >> _CELL_SHIFT & _CELL_MASK)]
    known_height = z[np.uint32(known >> _CELL_SHIFT & _CELL_MASK)]
    is_lower = (height < known_height) | ((height == known_height) & (saddle < known))
    saddles[place] = known + is_lower * (saddle - known)
    return int(count + is_new)


@kernel
def _find_saddles(
    first_row: int,
    last_row: int,
    steps: Indices,
    label: Indices,
    first_closed: int,
    on_edge: Flags,
    z: Floats,
    distance: Indices,
    lower: Bytes,
) -> Offsets:
    """List the lowest way between each closed basin and each neighbour, and a few higher ones."""
    stride = int(steps[SOUTH])
    saddles = np.empty(4 * (last_row - first_row) * stride, np.int64)
    count = 0
    cells = np.empty(stride, np.int32)
    recent = np.empty((_RECENT_PAIRS, 2), np.int64)  # a pair of basins, and its place in `saddles`
    for slot in range(_RECENT_PAIRS):
        recent[slot, 0] = -1
    for row in range(first_row, last_row):
        start, stop = row * stride + 1, (row + 1) * stride - 1
        for cell in range(start, stop):
            if on_edge[np.uint32(cell)] and label[cell] >= first_closed:
                count = _note(_saddle(cell, 0, distance), label[cell], 0, z, recent, saddles, count)
        for heading in (EAST, SOUTH_EAST, SOUTH, SOUTH_WEST):
            step = steps[heading]
            for index in range(_crossings(start, stop, heading, steps, label, lower, cells)):
                cell = cells[np.uint32(index)]
                own, other = label[np.uint32(cell)], label[np.uint32(cell + step)]
                if min(own, other) > 0 and max(own, other) >= first_closed:
                    climbs = ~lower[np.uint32(cell)] >> heading & 1
                    saddle = _saddle(cell + climbs * step, 1 + (heading ^ 4 * climbs), distance)
                    count = _note(saddle, own, other, z, recent, saddles, count)
    return saddles[:count].copy()


@kernel
def _turn_paths(
    inside: Indices, beyond: Indices, steps: Indices, moves: Indices, direction: Bytes
) -> None:
    """Send each cell of `inside` to that of `beyond`, and reverse its path down to the pit."""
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


@kernel
def _add_up(
    zone: Indices,
    basin: Indices,
    level: Floats,
    z: Floats,
    has_data: Flags,
    row_area: Floats,
    sums: Floats,
) -> None:
    stride = len(z) // len(row_area)
    for row in range(len(row_area)):
        area = row_area[row]
        for cell in range(row * stride, (row + 1) * stride):
            if has_data[cell]:
                depth = max(level[basin[cell]] - z[cell], 0.0)
                sums[zone[cell], 0] += area
                sums[zone[cell], 1] += area * (depth > 0)
                sums[zone[cell], 2] += area * depth
