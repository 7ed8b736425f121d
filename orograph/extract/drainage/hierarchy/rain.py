"""Runoff that fills, spills and merges (Barnes, Callaghan and Wickert, 2021).

Let runoff fall at a steady rate, and take its depth for the time. Each node that is filling then
has a steady inflow until another becomes full and sends its own on. So one pass over those events,
in order, gives the exact runoff at which every node is full.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.sorting import sorted_order
from orograph.extract.arrays.trees import find
from orograph.extract.drainage.hierarchy.merging import Joins
from orograph.extract.kernels import Floats, Indices, Offsets, inner, kernel


class Filling(NamedTuple):
    """For each node of a merge tree, and then for the outside."""

    full_at: Floats  # inf if it is not full by the end
    inflow: Floats  # its rate when it became full, or at the end
    owed: Floats  # if it is not full, it has room for `owed - inflow * time`
    fills_next: Indices  # the node that was filling, and took its overflow when it became full


def fill(tree: Joins, volume: Floats, rate: Floats, until: float = np.inf) -> Filling:
    """Let water enter each leaf at a `rate`, which is used up, until a time."""
    count, leaves = len(tree.parent), len(rate)
    room = np.empty(count + 1)
    _find_rooms(tree.parent, tree.sibling, tree.level, volume, room)
    del volume
    inflow = np.pad(rate, (0, count + 1 - leaves))
    with np.errstate(divide="ignore", invalid="ignore"):
        due = np.fmax(np.divide(room[:leaves], rate, out=rate), 0, out=rate)
    order = sorted_order(due)
    due.sort()
    state = Filling(np.full(count + 1, np.inf), inflow, room, np.full(count + 1, count, np.int32))
    heap = np.empty(count + 1), np.empty(count + 1, np.int32)
    goes = np.arange(count + 1, dtype=np.int32)
    _fill(tree.parent, tree.sibling, tree.into, order, due, until, *heap, goes, state)
    return state


def drawdowns(offsets: Offsets, depth: Floats, area: Floats, volume: Floats) -> Floats:
    """How far below full the water of each pond stands, when it holds a `volume`.

    `offsets` cut the cells into ponds. Each has an `area`, and a `depth` when its pond is full.
    """
    lowered = np.where(volume > 0, 0.0, np.inf)
    _draw_down(offsets, depth, area, volume, lowered)
    return lowered


@kernel
def _find_rooms(
    parent: Indices, sibling: Indices, level: Floats, volume: Floats, room: Floats
) -> None:
    """What each node holds above its children. The outside, which comes last, is never full."""
    for node in range(len(parent)):
        room[node] = volume[node]
    room[len(parent)] = np.inf
    for node in range(len(parent)):
        if sibling[node] < node:
            above = parent[node]
            rest = volume[above] - (volume[node] + volume[sibling[node]])
            room[above] = max(rest, 0.0) if level[node] < level[above] else 0.0


@inner
def _push(times: Floats, nodes: Indices, size: int, time: float, node: int) -> None:
    while size and times[(size - 1) >> 1] > time:
        times[size], nodes[size] = times[(size - 1) >> 1], nodes[(size - 1) >> 1]
        size = (size - 1) >> 1
    times[size], nodes[size] = time, node


@inner
def _drop_first(times: Floats, nodes: Indices, size: int) -> None:
    """Mend a heap that has lost its first entry, and so has `size` left."""
    gap = 0
    while 2 * gap + 1 < size:
        child = 2 * gap + 1
        child += times[child + 1] < times[child]
        times[gap], nodes[gap] = times[child], nodes[child]
        gap = child
    if gap < size:
        _push(times, nodes, gap, times[size], nodes[size])


@kernel
def _fill(
    parent: Indices,
    sibling: Indices,
    into: Indices,
    leaves: Indices,
    due: Floats,
    until: float,
    times: Floats,
    nodes: Indices,
    goes: Indices,
    state: Filling,
) -> None:
    """Take the `leaves` as they fall `due`, and from a heap the nodes whose inflow has grown."""
    full_at, inflow, owed, fills_next = state
    outside, taken, size = len(parent), 0, 0
    while taken < len(leaves) or size:
        if taken < len(leaves) and (size == 0 or due[taken] <= times[0]):
            now, first = due[taken], leaves[taken]
            taken += 1
        else:
            now, first = times[0], nodes[0]
            size -= 1
            _drop_first(times, nodes, size)
        if now > until:
            break
        if goes[first] != first:
            continue
        node = first
        while True:  # a parent with no room of its own is full with its children
            full_at[node] = now
            if parent[node] == node or full_at[sibling[node]] > now:
                target = outside if into[node] < 0 else find(goes, into[node])
                break
            target = parent[node]
            if owed[target] > 0:
                break
            goes[node], node = target, target
        goes[node] = fills_next[first] = target
        inflow[target] += inflow[first]
        owed[target] += inflow[first] * now
        if target != outside and inflow[first] > 0:
            _push(times, nodes, size, max(owed[target] / inflow[target], now), target)
            size += 1


@kernel
def _draw_down(offsets: Offsets, depth: Floats, area: Floats, volume: Floats, down: Floats) -> None:
    """Newton's method. Volume is convex in the level, so each step is short, and the last exact."""
    for pond in range(len(volume)):
        before = len(depth) + 1
        while True:
            count, wet_area, held = 0, 0.0, 0.0
            for cell in range(offsets[pond], offsets[pond + 1]):
                if depth[cell] > down[pond]:
                    count += 1
                    wet_area += area[cell]
                    held += area[cell] * (depth[cell] - down[pond])
            if count >= before or held <= volume[pond]:
                break
            down[pond] += (held - volume[pond]) / wet_area
            before = count
