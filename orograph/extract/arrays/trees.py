"""Forests held as an array of parents, in which a root is its own parent.

Nothing here recurses, and everything takes linear time unless it says otherwise.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from orograph.extract.arrays.paths import Paths
from orograph.extract.kernels import Flags, Floats, Indices, Offsets, inner, kernel


def as_indices(values: NDArray[np.integer]) -> Indices:
    """The one integer layout that kernels are compiled for."""
    return np.ascontiguousarray(values, dtype=np.int32)


def as_forest(parent: Indices) -> Indices:
    """From parents that are negative at the roots, those that this module takes."""
    return np.where(parent < 0, np.arange(len(parent), dtype=np.int32), parent)


def leaves_first(parent: Indices) -> Indices:
    """List every node before its parent. Nodes on a cycle are left out."""
    return _leaves_first(as_indices(parent))


def accumulate(parent: Indices, weight: NDArray[Any]) -> NDArray[Any]:
    """Sum `weight` over each node's subtree: exactly if it is int64, and else as floats."""
    total: NDArray[Any] = np.array(weight, np.int64 if weight.dtype == np.int64 else np.float64)
    _accumulate(as_indices(parent), leaves_first(parent), total)
    return total


def depth_first(parent: Indices) -> tuple[Indices, Indices]:
    """Number the nodes so that the subtree of `n` is `first[n]` to `last[n]`, inclusive.

    Roots, and the children of a node, are visited in the order of their indices.
    """
    size = accumulate(parent, np.ones(len(parent))).astype(np.int32)
    first = _depth_first(as_indices(parent), leaves_first(parent), size)
    return first, first + size - 1


def nearest_marked(parent: Indices, marked: Flags) -> Indices:
    """The first marked node on the way from each node, itself included, or else its root."""
    nearest = as_indices(np.where(marked, np.arange(len(parent), dtype=np.int32), parent))
    _jump_to_roots(nearest)
    return nearest


def roots(parent: Indices) -> Indices:
    """The root of each node's tree."""
    root = np.array(parent, np.int32)
    _jump_to_roots(root)
    return root


def sum_to_root(parent: Indices, weight: NDArray[Any]) -> NDArray[Any]:
    """Sum `weight` over each node and all above it. Whole numbers stay exact."""
    total: NDArray[Any] = np.array(weight)
    _sum_to_root(as_indices(parent), leaves_first(parent), total)
    return total


def jumps(parent: Indices) -> tuple[Indices, Indices]:
    """Each node's depth, and an ancestor by which any other is reached in logarithmic time.

    These are the skew-binary jump pointers of Myers (1983).
    """
    depth, jump = (np.zeros(len(parent), dtype=np.int32) for _ in range(2))
    _find_jumps(as_indices(parent), leaves_first(parent), depth, jump)
    return depth, jump


def common_ancestors(parent: Indices, one: Indices, other: Indices) -> Indices:
    """The lowest common ancestor of each pair, or -1 across two trees."""
    meeting = np.array(one, dtype=np.int32)
    _meet(as_indices(parent), *jumps(parent), meeting, as_indices(other))
    return meeting


def chains(parent: Indices) -> tuple[Paths, Indices]:
    """Cut a forest into paths, each from a leaf or a fork up to the node before the next fork.

    Also returns the forest that these paths form.
    """
    parent = as_indices(parent)
    children = np.bincount(parent[parent != np.arange(len(parent))], minlength=len(parent))
    is_start = children != 1
    starts = as_indices(np.flatnonzero(is_start))
    paths = Paths(np.zeros(len(starts) + 1, np.int64), np.empty(len(parent), np.int32))
    _follow_chains(parent, starts, is_start, paths.offsets, paths.points)
    ends = paths.points[paths.offsets[1:] - 1]
    above = np.searchsorted(starts, parent[ends])
    return paths, as_indices(np.where(parent[ends] == ends, np.arange(len(starts)), above))


def pieces_of(parent: Indices, is_start: Flags) -> Paths:
    """Cut a forest into paths that begin at its leaves, at its forks and at the flagged nodes."""
    is_end = (parent < 0) | is_start[parent]
    return chains(np.where(is_end, np.arange(len(parent), dtype=np.int32), parent))[0]


def edges_to_root(ends: Indices, node_count: int) -> Indices:
    """For each node of a tree given by the `ends` of its edges, its edge toward node 0."""
    degree, edge = np.zeros((2, node_count), dtype=np.int32)
    _edges_to_root(as_indices(ends), degree, edge)
    return np.asarray(edge)


def spanning_forest(ends: Indices, weight: Floats, tie: Offsets, node_count: int) -> Flags:
    """Flag the edges of the minimum spanning forest, by the method of Borůvka (1926).

    `ends` has a row for each edge. Edges are ordered by `weight` and then by `tie`, which must
    leave no two equal. Each pass over the edges at least halves the number of components.
    """
    chosen = np.zeros(len(ends), dtype=np.bool_)
    live = np.arange(len(ends), dtype=np.int32)
    group = np.arange(node_count, dtype=np.int32)
    lightest = np.full(node_count, -1, dtype=np.int32)
    _boruvka(np.array(ends, dtype=np.int32, order="C"), weight, tie, live, group, lightest, chosen)
    return chosen


@kernel
def _leaves_first(parent: Indices) -> Indices:
    """Peel the forest from its leaves, listing each node once its children are listed."""
    waiting = np.empty(len(parent), np.int32)
    order = np.empty(len(parent), np.int32)
    for node in range(len(parent)):
        waiting[node] = 0
    for node in range(len(parent)):
        if parent[node] != node:
            waiting[parent[node]] += 1
    count = 0
    for start in range(len(parent)):
        node = start
        while waiting[node] == 0:
            order[count] = node
            count += 1
            waiting[node] = -1
            node = parent[node]
            waiting[node] -= 1
    return order[:count]


@kernel
def _accumulate(parent: Indices, order: Indices, total: Floats) -> None:
    """Add each total to its parent's. `order` lists every node before its parent."""
    for node in order:
        if parent[node] != node:
            total[parent[node]] += total[node]


@kernel
def _sum_to_root(parent: Indices, order: Indices, total: Floats) -> None:
    for node in order[::-1]:
        if parent[node] != node:
            total[node] += total[parent[node]]


@kernel
def _depth_first(parent: Indices, order: Indices, size: Indices) -> Indices:
    """The number of each node, given `order`, leaves first, and the `size` of each subtree."""
    first = np.empty(len(parent), np.int32)
    taken = np.empty(len(parent), np.int32)
    for node in range(len(parent)):
        taken[node] = 1
    taken_by_roots = 0
    for node in range(len(parent)):  # first count from the parent's number
        if parent[node] == node:
            first[node] = taken_by_roots
            taken_by_roots += size[node]
        else:
            first[node] = taken[parent[node]]
            taken[parent[node]] += size[node]
    for index in range(len(order) - 1, -1, -1):
        node = order[index]
        if parent[node] != node:
            first[node] += first[parent[node]]
    return first


@kernel
def _find_jumps(parent: Indices, order: Indices, depth: Indices, jump: Indices) -> None:
    for index in range(len(order) - 1, -1, -1):
        node = order[index]
        above = jump[node] = parent[node]
        if above != node:
            depth[node] = depth[above] + 1
            far = jump[above]
            if depth[above] - depth[far] == depth[far] - depth[jump[far]]:
                jump[node] = jump[far]


@kernel
def _meet(parent: Indices, depth: Indices, jump: Indices, ones: Indices, others: Indices) -> None:
    """Replace each of `ones` by its lowest common ancestor with its match in `others`, or -1."""
    for pair in range(len(ones)):
        one, other = ones[pair], others[pair]
        if depth[one] < depth[other]:
            one, other = other, one
        while depth[one] > depth[other]:
            one = jump[one] if depth[jump[one]] >= depth[other] else parent[one]
        while one != other and depth[one] > 0:
            if jump[one] != jump[other]:
                one, other = jump[one], jump[other]
            else:
                one, other = parent[one], parent[other]
        ones[pair] = one if one == other else -1


@kernel
def _follow_chains(
    parent: Indices, starts: Indices, is_start: Flags, offsets: Offsets, members: Indices
) -> None:
    """List the nodes from each of `starts` up to its root, or to just before the next start."""
    count = 0
    for chain in range(len(starts)):
        node = starts[chain]
        while True:
            members[count] = node
            count += 1
            if parent[node] == node or is_start[parent[node]]:
                break
            node = parent[node]
        offsets[chain + 1] = count


@kernel
def _edges_to_root(ends: Indices, degree: Indices, edge: Indices) -> None:
    """Peel a tree from its leaves toward node 0. `degree` and `edge` must start as zeros."""
    # With all of a node's edges combined by exclusive or, the last one left can be read off.
    for index in range(len(ends)):
        for side in range(2):
            degree[ends[index, side]] += 1
            edge[ends[index, side]] ^= index
    for start in range(len(degree)):
        node = start
        while node != 0 and degree[node] == 1:
            degree[node] = 0
            leaving = edge[node]
            node ^= ends[leaving, 0] ^ ends[leaving, 1]
            degree[node] -= 1
            edge[node] ^= leaving


@inner
def find(group: Indices, node: int) -> int:
    """The root of `node` in a union-find forest, halving the path on the way."""
    while group[node] != node:
        group[node] = group[group[node]]
        node = group[node]
    return node


@kernel
def _jump_to_roots(parent: Indices) -> None:
    """Replace each parent by the root. There must be no cycle."""
    for start in range(len(parent)):
        parent[start] = find(parent, start)


@kernel
def _boruvka(
    ends: Indices,
    weight: Floats,
    tie: Offsets,
    live: Indices,
    group: Indices,
    lightest: Indices,
    chosen: Flags,
) -> None:
    """Choose each group's lightest edge and merge, until no edge joins two. Alters `ends`."""
    count = len(live)
    while count:
        kept = 0
        for index in range(count):
            edge = live[index]
            one, other = find(group, ends[edge, 0]), find(group, ends[edge, 1])
            if one == other:
                continue
            ends[edge, 0], ends[edge, 1] = one, other
            live[kept] = edge
            kept += 1
            for node in (one, other):
                rival = lightest[node]
                if (
                    rival < 0
                    or weight[edge] < weight[rival]
                    or (weight[edge] == weight[rival] and tie[edge] < tie[rival])
                ):
                    lightest[node] = edge
        count = kept
        for node in range(len(group)):
            edge = lightest[node]
            if edge >= 0:
                lightest[node] = -1
                chosen[edge] = True
                one, other = find(group, ends[edge, 0]), find(group, ends[edge, 1])
                group[max(one, other)] = min(one, other)
