"""The depression hierarchy (Barnes, Callaghan and Wickert, 2020), from the spilling basins.

Each closed basin is a leaf. A saddle that lies under water when all is full joins two nodes in a
new one, and any other is the overflow of an outermost node. Taking the drowned saddles from the
lowest up, as Kruskal's method does, gives a binary tree whose levels never fall toward the root.

The tree is of the whole grid, so that it is the same for any tiling. Call this inside one task.
"""

from typing import NamedTuple

import numpy as np

from orograph.errors import argument
from orograph.extract.arrays.sorting import sorted_order
from orograph.extract.arrays.trees import as_indices, find
from orograph.extract.drainage.basins.ponds import BASINS, PONDS, Ponds
from orograph.extract.drainage.basins.tree import BasinTree
from orograph.extract.drainage.land.cells import place_in
from orograph.extract.kernels import Flags, Floats, Indices, Offsets, kernel
from orograph.surface.tiles import Tiling
from orograph.system.memory import require_memory

_BYTES_PER_BASIN = 170


class Leaves(NamedTuple):
    """The closed basins of the whole grid, in order of name. Cells are global."""

    name: Offsets
    below: Indices  # the one that it spills into, or -1
    saddle: Offsets
    sill: Floats  # the height that water must pass there: -inf on a channel
    is_drowned: Flags  # whether that lies under water when all is full
    outlet: Offsets
    area: Offsets  # of its land, in units
    bottom: Offsets
    bottom_z: Floats


class Joins(NamedTuple):
    """As much of a `MergeTree` as rain needs, so that the rest can be freed."""

    name: Offsets  # of each leaf
    parent: Indices
    sibling: Indices
    level: Floats
    into: Indices


class MergeTree(NamedTuple):
    """The leaves, then the nodes that join two. An outermost one is its own parent and sibling."""

    leaves: Leaves
    parent: Indices  # never an earlier node
    sibling: Indices
    level: Floats
    lowest: Indices  # the leaf with its lowest point
    spiller: Indices  # the leaf whose saddle it overflows by
    into: Indices  # the leaf beyond that saddle, or -1

    @property
    def joins(self) -> Joins:
        return Joins(self.leaves.name, self.parent, self.sibling, self.level, self.into)


def leaves_of(basins: BasinTree, names: Offsets) -> Indices:
    """The leaf of each of a tile's basins, or -1 for one that is open."""
    leaf = np.full(len(basins.name), -1, np.int32)
    leaf[basins.first_closed :] = place_in(names, basins.name[basins.first_closed :])
    return leaf


def merge_tree(tiling: Tiling, channel: Offsets) -> MergeTree:
    """Join the basins of a tiling that has the records `BASINS` and `PONDS`."""
    leaves = _gather(tiling, channel)
    drowned = as_indices(np.flatnonzero(leaves.is_drowned))
    drowned = drowned[sorted_order(leaves.sill[drowned])]
    count = len(leaves.name) + len(drowned)
    tree = MergeTree(
        leaves=leaves,
        level=np.empty(count),
        **{name: np.arange(count, dtype=np.int32) for name in ("parent", "sibling", "lowest")},
        **{name: np.empty(count, np.int32) for name in ("spiller", "into")},
    )
    group, largest = (np.arange(len(leaves.name), dtype=np.int32) for _ in range(2))
    _merge(tree, drowned, group, largest)
    return tree


def _gather(tiling: Tiling, channel: Offsets) -> Leaves:
    def spilling_here(basins: BasinTree) -> Offsets:
        return basins.first_closed + np.flatnonzero(basins.saddle[basins.first_closed :] >= 0)

    each = (tiling.fetch(tile, BASINS) for tile in tiling)
    name = np.concatenate([basins.name[spilling_here(basins)] for basins in each])
    name.sort()
    count = len(name)
    require_memory(
        count * _BYTES_PER_BASIN,
        f"The grid has {count:,} pits or tops. Nesting them",
        f"Read a window with {argument('bounds')}, or give a larger {argument('cell_size')}.",
    )
    leaves = Leaves(
        name=name,
        below=np.empty(count, np.int32),
        is_drowned=np.empty(count, np.bool_),
        saddle=np.zeros(count, np.int64),
        outlet=np.zeros(count, np.int64),
        area=np.zeros(count, np.int64),
        bottom=np.zeros(count, np.int64),
        sill=np.empty(count),
        bottom_z=np.full(count, np.inf),
    )
    for tile in tiling:
        basins: BasinTree = tiling.fetch(tile, BASINS)
        leaf, own = leaves_of(basins, name), spilling_here(basins)
        here, parent, saddle = leaf[own], basins.parent[own], basins.saddle[own]
        sill = np.where(place_in(channel, saddle) >= 0, -np.inf, basins.saddle_z[own])
        leaves.below[here] = np.where(parent == own, -1, leaf[parent])
        leaves.saddle[here], leaves.outlet[here] = saddle, basins.outlet[own]
        leaves.sill[here], leaves.is_drowned[here] = sill, sill < basins.level[own]

        here = leaf[basins.first_closed :]
        part = Ponds(*(column[basins.first_closed :] for column in tiling.fetch(tile, PONDS)))
        leaves.area[here] += part.area
        known = leaves.bottom_z[here]
        is_tied = (part.bottom_z == known) & (part.bottom < leaves.bottom[here])
        lower = np.flatnonzero((part.bottom_z < known) | is_tied)
        leaves.bottom[here[lower]] = part.bottom[lower]
        leaves.bottom_z[here[lower]] = part.bottom_z[lower]
    return leaves


@kernel
def _merge(tree: MergeTree, drowned: Indices, group: Indices, largest: Indices) -> None:
    """Join across each of `drowned` in turn. `largest` is the node of each `group` of leaves."""
    below, sill = tree.leaves.below, tree.leaves.sill
    bottom, bottom_z = tree.leaves.bottom, tree.leaves.bottom_z
    for index in range(len(drowned)):
        leaf, joined = drowned[index], len(below) + index
        root = find(group, below[leaf])
        one, other = largest[leaf], largest[root]  # a group is named by the leaf that it leaves by
        group[leaf], largest[root] = root, joined
        tree.parent[one] = tree.parent[other] = joined
        tree.level[one] = tree.level[other] = sill[leaf]
        tree.spiller[one] = tree.spiller[other] = leaf
        tree.sibling[one], tree.sibling[other] = other, one
        tree.into[one], tree.into[other] = below[leaf], leaf
        one, other = tree.lowest[one], tree.lowest[other]
        is_tied = bottom_z[one] == bottom_z[other] and bottom[one] > bottom[other]
        tree.lowest[joined] = one if is_tied or bottom_z[one] < bottom_z[other] else other
    for leaf in range(len(below)):
        if group[leaf] == leaf:
            node = largest[leaf]
            tree.level[node], tree.spiller[node], tree.into[node] = sill[leaf], leaf, below[leaf]
