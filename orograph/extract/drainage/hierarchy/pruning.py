"""The nodes of a merge tree that are kept, and where their overflow goes.

A node is *deep* if its depth passes the least that is asked for. It *ends* where it joins another
deep one or overflows, and so takes in the shallow ones that it meets on the way. Where several
join at one level, the binary tree has nodes that hold no water of their own. Those are left out,
so the order in which ties were broken leaves no trace.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.arrays import trees
from orograph.extract.arrays.sorting import inverse, relabel, sorted_order
from orograph.extract.drainage.hierarchy.merging import MergeTree
from orograph.extract.kernels import Flags, Indices


class Pruned(NamedTuple):
    """A row for each kept node, depth first and the deepest first."""

    node: Indices  # in the merge tree, as is the next
    end: Indices  # the one at its level that joins a deep node, or overflows
    parent: Indices  # a row, as is the next; itself if it is outermost
    last: Indices
    holder: Indices  # for each node of the merge tree, the row of the least that holds it, or -1
    is_deep: Flags  # for each node of the merge tree


def prune(tree: MergeTree, min_depth: float) -> Pruned:
    """Keep the deep nodes at their ends."""
    leaves, count = tree.leaves, len(tree.parent)
    is_deep = tree.level - leaves.bottom_z[tree.lowest] > min_depth
    end = trees.nearest_marked(tree.parent, is_deep & is_deep[tree.sibling])
    is_kept = is_deep & (tree.level == tree.level[end])
    is_level = (tree.parent != np.arange(count)) & (tree.level == tree.level[tree.parent])
    is_kept[tree.parent[is_level]] = False

    node = trees.as_indices(np.flatnonzero(is_kept))
    lowest = tree.lowest[node]
    order = sorted_order(leaves.bottom_z[lowest] - tree.level[node], -leaves.bottom[lowest])
    node = node[order]
    holder = np.append(inverse(order), np.int32(-1))[relabel(is_kept)]
    holder = holder[trees.nearest_marked(tree.parent, is_kept)]
    parent = holder[tree.parent[node]]
    row, last = trees.depth_first(parent)
    order = inverse(row)
    holder = np.append(row, np.int32(-1))[holder]
    return Pruned(node[order], end[node[order]], row[parent[order]], last[order], holder, is_deep)


def overflow_targets(tree: MergeTree, kept: Pruned) -> Indices:
    """For each row, the first that its overflow reaches past the shallow nodes, or else -1."""
    is_outermost = tree.parent == np.arange(len(tree.parent))
    overflows = (is_outermost | kept.is_deep[tree.sibling]) & (tree.into >= 0)
    reached = trees.nearest_marked(np.where(overflows, tree.into, tree.parent), kept.is_deep)
    into = tree.into[kept.end]
    return np.where(into < 0, -1, kept.holder[reached[into]])
