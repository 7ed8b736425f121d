"""Which way water runs in channels, from the terrain and the network alone.

Channel cells that touch form a system. Its water leaves by its lowest end, at the sea, at sinks,
and by any other loose end that high ground along the channels parts from those. Each hollow along
the channels is then breached where that takes the least digging (Lindsay, 2016), in a copy of their
heights, so water goes under a bridge and not round by a long, high side channel. From the exits, a
priority flood (Barnes, Lehman and Mulla 2014) ranks the cells, lowest first and then nearest. Flow
down the ranks has no loop.
"""

import heapq

import numpy as np

from orograph.extract.arrays.trees import as_indices, find
from orograph.extract.drainage.channels.laying import Channels
from orograph.extract.drainage.land.cells import least_of_each, place_in
from orograph.extract.drainage.land.survey import Land
from orograph.extract.kernels import Flags, Floats, Indices, Offsets, kernel

# Heights along channels are the lowest within this many metres, which looks under embankments.
BED_RADIUS = 30.0

# Ground parts two exits if it is this many metres above the higher, and twice the bed's roughness.
LEAST_BARRIER = 1.0


def rank_channels(
    land: Land, channels: Channels, depth: Floats, is_outlet: Flags
) -> tuple[Indices, Flags]:
    """Rank `channels.cells` so that each but an exit has a neighbour of lower rank. Flag the exits.

    `depth` is that of the water on each without channels, and `is_outlet` flags certain exits.
    """
    z = land.z(channels.cells)
    neighbours = place_in(channels.cells, land.around(channels.cells))
    rows = as_indices(channels.cells // land.tiling.width)
    bed = z.copy()
    spacing = float(np.median(land.step_length[rows, 2]))
    _erode(neighbours, max(2, round(BED_RADIUS / spacing)), bed)
    is_exit = _choose_exits(channels, neighbours, z, bed, depth, is_outlet)

    def flood() -> Indices:
        rank = np.full(len(z), -1, dtype=np.int32)
        _rank_from_exits(neighbours, rows, land.step_length, z, np.flatnonzero(is_exit), rank)
        return rank

    _breach(neighbours, rows, land.step_length, np.lexsort((flood(), z)), is_exit, z)
    return flood(), is_exit


def find_outfalls(land: Land, channel: Offsets, exits: Offsets) -> Offsets:
    """For each exit where the land falls away: it, its lowest bank, and the way on from it."""
    banks = land.around(exits)
    bank_z = land.z(banks)
    end, side = np.nonzero((place_in(channel, banks) < 0) & (bank_z <= land.z(exits)[:, None]))
    high, high_z = banks[end, side], bank_z[end, side]
    low = land.around(high)[:, ::2]  # a straight step crosses no path
    low_z = land.z(low)
    is_clear = (place_in(channel, land.around(low)) < 0).all(axis=2)
    bank, way = np.nonzero((low_z < high_z[:, None]) & is_clear)
    best = least_of_each(end[bank], high_z[bank], low_z[bank, way])
    return np.column_stack([exits[end[bank[best]]], high[bank[best]], 2 * way[best]])


def _choose_exits(
    channels: Channels, neighbours: Indices, z: Floats, bed: Floats, depth: Floats, is_outlet: Flags
) -> Flags:
    from scipy.sparse import coo_array, csgraph

    one, heading = np.nonzero(neighbours[:, :4] >= 0)
    pairs = as_indices(np.column_stack([one, neighbours[one, heading]]))
    links = coo_array((np.ones(len(pairs), np.bool_), tuple(pairs.T)), shape=(len(z), len(z)))
    count, system = csgraph.connected_components(links, directed=False)
    ends = place_in(channels.cells, channels.ends)
    loose = ends[channels.is_loose]
    roughness = np.bincount(system, z - bed) / np.bincount(system)
    margin = LEAST_BARRIER + 2 * roughness[system]

    # One cell may lie on a bank, so an end is as low as its bed, and its own height breaks ties.
    # A joint between lines is a way out only if it floods to a level clearly below the loose ends.
    height = np.full(len(z), np.inf)
    height[ends] = (z + depth + margin)[ends]
    height[loose] = (bed + 1e-6 * (z - bed))[loose]
    height[is_outlet] = -np.inf

    # With two loose ends, a system is one line, and water takes it from end to end over anything.
    is_branched = np.bincount(system[loose], minlength=count) > 2
    loose = loose[is_branched[system[loose]]]
    barrier = np.full(len(z), np.inf)
    barrier[loose] = (np.where(depth > 0, z + depth, bed) + margin)[loose]

    crest = bed[pairs].max(axis=1)
    order = np.argsort(crest, kind="stable")
    is_exit = is_outlet.copy()
    _keep_parted_ends(pairs[order], crest[order], height, barrier, is_exit)
    return is_exit


@kernel
def _erode(neighbours: Indices, steps: int, z: Floats) -> None:
    """Give each channel cell the lowest height within so many steps along the channels."""
    for _ in range(steps):
        before = z.copy()
        for cell in range(len(z)):
            for other in neighbours[cell]:
                if other >= 0:
                    z[cell] = min(z[cell], before[other])


@kernel
def _keep_parted_ends(
    pairs: Indices, crest: Floats, height: Floats, barrier: Floats, is_exit: Flags
) -> None:
    """Flood the channels, joining `pairs` of cells from the lowest `crest` up.

    A pool is known by its cell of least `height`. That is an exit if the pool never meets a lower
    one, or does so only above the cell's `barrier`.
    """
    pool = np.arange(len(height)).astype(np.int32)
    for index in range(len(pairs)):
        low, high = find(pool, pairs[index, 0]), find(pool, pairs[index, 1])
        if (height[high], high) < (height[low], low):
            low, high = high, low
        if low != high:
            pool[high] = low
            is_exit[high] |= crest[index] > barrier[high]
    for cell in range(len(pool)):
        is_exit[cell] |= pool[cell] == cell


@kernel
def _breach(
    neighbours: Indices,
    rows: Indices,
    step_length: Floats,
    order: Offsets,
    is_exit: Flags,
    z: Floats,
) -> None:
    """From each cell in `order`, the lowest first, dig the cheapest way to one that drains."""
    drains = is_exit.copy()
    searched_for, came_from = np.full(len(z), -1), np.full(len(z), -1)
    for start in order:
        level = z[start]
        heap = [(0.0, 0.0, start, start)]
        while not drains[start]:
            dug, length, cell, before = heapq.heappop(heap)
            if searched_for[cell] == start:
                continue
            searched_for[cell], came_from[cell] = start, before
            if drains[cell]:
                while cell != start:
                    cell = came_from[cell]
                    z[cell], drains[cell] = level, True
            for heading in range(8):
                other = np.int64(neighbours[cell, heading])
                if other >= 0 and searched_for[other] != start:
                    step = step_length[rows[cell], heading]
                    more = step * max(z[other] - level, 0.0)
                    heapq.heappush(heap, (dug + more, length + step, other, cell))


@kernel
def _rank_from_exits(
    neighbours: Indices,
    rows: Indices,
    step_length: Floats,
    z: Floats,
    exits: Offsets,
    rank: Indices,
) -> None:
    """Number the cells in the order that a flood from `exits` reaches them. `rank` starts as -1."""
    heap = [(-np.inf, 0.0, cell) for cell in exits]
    count = 0
    while heap:
        _, length, cell = heapq.heappop(heap)
        if rank[cell] >= 0:
            continue
        rank[cell] = count
        count += 1
        for heading in range(8):
            other = np.int64(neighbours[cell, heading])
            if other >= 0 and rank[other] < 0:
                heapq.heappush(heap, (z[other], length + step_length[rows[cell], heading], other))
