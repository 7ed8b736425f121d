"""Forests held as an array of parents, in which a root is its own parent.

Nothing here recurses, and everything takes linear time unless it says otherwise.
"""

import numpy as np
from numpy.typing import NDArray

from orograph.extract.kernels import Flags, Floats, Indices, Offsets, inner, kernel


def as_indices(values: NDArray[np.integer]) -> Indices:
    """The one integer layout that kernels are compiled for."""
    return np.ascontiguousarray(values, dtype=np.int32)


def leaves_first(parent: Indices) -> Indices:
    """List every node before its parent. Nodes on a cycle are left out."""
    return _leaves_first(as_indices(parent))


def accumulate(parent: Indices, weight: Floats) -> Floats:
    """Sum `weight` over each node's subtree."""
    total = np.array(weight, dtype=np.float64)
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
    nearest = as_indices(np.where(marked, np.arange(len(parent)), parent))
    _jump_to_roots(nearest)
    return nearest


def roots(parent: Indices) -> Indices:
    """The root of each node's tree."""
    return nearest_marked(parent, np.zeros(len(parent), dtype=np.bool_))


def spanning_forest(ends: Indices, weight: Floats, tie: Offsets, node_count: int) -> Flags:
    """Flag the edges of the minimum spanning forest, by Borůvka's method.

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
    for node in order:
        if parent[node] != node:
            total[parent[node]] += total[node]


@kernel
def _depth_first(parent: Indices, order: Indices, size: Indices) -> Indices:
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


@inner
def find(group: Indices, node: int) -> int:
    """The root of `node` in a union-find forest, halving the path on the way."""
    while group[node] != node:
        group[node] = group[group[node]]
        node = group[node]
    return node


@kernel
def _jump_to_roots(parent: Indices) -> None:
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
