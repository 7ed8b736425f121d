"""The lines of one kind after some saddles and extrema are cancelled.

The two arms of a cancelled extremum's key col become one line. The lines from the extremum to
its way out are turned round, loose ends are pruned, and what is left is spliced between forks.

A dart is a line with a direction: `2 * line` forward, and `2 * line + 1` backward. A node is
numbered as the line that starts at it, and the extrema come after the lines.
"""

import numpy as np

from orograph.extract.arrays.paths import Paths
from orograph.extract.kernels import BATCH, Bytes, Flags, Indices, Offsets, inner, kernel, unsigned
from orograph.extract.network.skeleton import Forest, Nodes
from orograph.extract.network.unfolding import SimpleForest


def ways_out(target: Indices, ends: Indices, key_col: Indices, cancelled: Flags) -> Indices:
    """For each node, the dart by which to leave it toward a surviving extremum, or -1.

    `ends` are the extrema that the arms lead to.
    """
    way_out = np.full(len(target) + len(cancelled), -1, np.int32)
    way_out[len(ends) : len(target)] = np.arange(2 * len(ends), 2 * len(target), 2)
    degree, arm = np.zeros((2, len(cancelled)), np.int32)
    _turn_round(target, ends, np.sort(key_col[cancelled]), cancelled, degree, arm, way_out)
    return way_out


def splice(
    forest: SimpleForest,
    extrema: Nodes,
    key_col: Indices,
    cancelled: Flags,
    saddles: Indices,
    ranks: Offsets | None,
) -> Forest:
    """The lines from the surviving `saddles` to the extrema that are not cancelled."""
    way_out = ways_out(forest.target, forest.extremum, key_col, cancelled)
    arms = (2 * saddles[:, None] + np.array([0, 1], np.int32)).ravel()
    return splice_from(forest, extrema, way_out, arms, ~cancelled, ranks)[0]


def splice_from(
    forest: SimpleForest,
    extrema: Nodes,
    way_out: Indices,
    arms: Indices,
    kept: Flags,
    ranks: Offsets | None = None,
) -> tuple[Forest, Indices, Offsets]:
    """The lines from `arms` to the `kept` extrema, their first old darts, and their forks' nodes.

    The forks are in the order of their `ranks`, or else of their nodes.
    """
    arms = (2 * arms).astype(np.int32, copy=False)
    arrivals = np.zeros(len(way_out), np.uint8)
    step_count = _count_arrivals(forest, arms, way_out, arrivals)

    forks = np.flatnonzero(arrivals > 1)
    if ranks is not None:
        forks = forks[np.argsort(ranks[forks], kind="stable")]
    starts = np.concatenate([arms, way_out[forks]])
    survivors = np.flatnonzero(kept)
    new_target = np.empty(len(way_out), np.int32)
    new_target[forks] = np.arange(len(arms), len(starts))
    new_target[len(forest.target) + survivors] = ~np.arange(len(survivors))
    paths = Paths(np.zeros(len(starts) + 1, np.int64), np.empty(step_count + len(starts), np.int32))
    target, start_turn, end_turn = (np.empty_like(starts) for _ in range(3))
    spliced = Forest(extrema.some(survivors), target, start_turn, end_turn, paths)
    trail = np.empty((len(way_out) + BATCH + 1, 2), np.int32)  # most of which is never written
    _join_lines(forest, starts, way_out, arrivals, new_target, trail, spliced)
    return spliced, starts, forks


@inner
def _reached(target: Indices, dart: int) -> int:
    """The node at which a dart ends."""
    line = dart >> 1
    end = target[unsigned(line)]
    return int(line if dart & 1 else end + (end < 0) * (len(target) - 2 * end - 1))


@kernel
def _turn_round(
    target: Indices,
    ends: Indices,
    cols: Indices,
    cancelled: Flags,
    degree: Indices,
    arm: Indices,
    way_out: Indices,
) -> None:
    """The cols join the extrema into trees, each with one survivor: peel them from the leaves."""
    for col in cols:
        for line in range(2 * col, 2 * col + 2):
            degree[ends[line]] += 1
            arm[ends[line]] ^= line  # when one arm is left, this is its number
    for leaf in range(len(cancelled)):
        extremum = leaf
        while cancelled[extremum] and degree[extremum] == 1:
            degree[extremum] = 0
            node, onward = int(arm[extremum]), arm[extremum] ^ 1
            way_out[node] = 2 * onward
            while node < len(target):
                following = _reached(target, 2 * node)
                way_out[following] = 2 * node + 1
                node = following
            extremum = ends[onward]
            degree[extremum] -= 1
            arm[extremum] ^= onward


@kernel
def _count_arrivals(forest: SimpleForest, arms: Indices, way_out: Indices, arrivals: Bytes) -> int:
    """Follow the ways out from `arms`. Mark each node passed with 1, or 2 where ways meet.

    Returns the count of steps between points. No stretch is walked twice.
    """
    step_count, darts = 0, np.empty(BATCH, np.int32)
    for first in range(0, len(arms), BATCH):
        count = min(BATCH, len(arms) - first)
        for index in range(count):
            darts[index] = arms[first + index]
        while count:
            count, walking = 0, count
            for index in range(walking):
                line = unsigned(darts[index] >> 1)
                step_count += forest.last[line] - forest.first[line] - 1
                node = unsigned(_reached(forest.target, darts[index]))
                onward, earlier = way_out[node], arrivals[node]
                arrivals[node] = min(earlier + 1, 2) * (onward >= 0)
                darts[unsigned(count)] = onward
                count += (onward >= 0) & (earlier == 0)
    return step_count


@kernel
def _join_lines(
    old: SimpleForest,
    starts: Indices,
    way_out: Indices,
    arrivals: Bytes,
    new_target: Indices,
    trail: Indices,
    new: Forest,
) -> None:
    """Fill in a `new` line from each of `starts`, through the nodes that one way alone passes.

    The lines of a batch go on in turn, through a `trail` of lines and darts, which is their queue.
    """
    (offsets, points), places = new.paths, np.empty(BATCH, np.uint32)
    for first in range(0, len(starts), BATCH):
        count = min(BATCH, len(starts) - first)
        for index in range(count):
            dart = starts[unsigned(first + index)]
            trail[index, 0], trail[index, 1], places[index] = index, dart, 0
            new.start_turn[unsigned(first + index)] = _turn_at_start(old, dart)
        head, tail = 0, count
        while head < tail:
            index, dart = trail[unsigned(head), 0], trail[unsigned(head), 1]
            head += 1
            line, node = unsigned(dart >> 1), unsigned(_reached(old.target, dart))
            places[unsigned(index)] += old.last[line] - old.first[line] - 1
            new.target[unsigned(first + index)] = new_target[node]
            new.end_turn[unsigned(first + index)] = _turn_at_start(old, dart ^ 1)
            trail[unsigned(tail), 0], trail[unsigned(tail), 1] = index, way_out[node]
            tail += arrivals[node] == 1
        for index in range(count):
            start = offsets[unsigned(first + index)]
            offsets[unsigned(first + index + 1)], places[index] = start + places[index] + 1, start
        for head in range(tail):
            place, dart = places[unsigned(trail[head, 0])], trail[head, 1]
            begin, end = old.first[unsigned(dart >> 1)], old.last[unsigned(dart >> 1)]
            start, step = (end - 1, -1) if dart & 1 else (begin, 1)
            for index in range(head >= count, end - begin):
                points[unsigned(place + index)] = old.points[unsigned(start + step * index)]
            places[unsigned(trail[head, 0])] += end - begin - 1


@inner
def _turn_at_start(forest: SimpleForest, dart: int) -> int:
    line = unsigned(dart >> 1)
    return int(forest.end_turn[line] if dart & 1 else forest.start_turn[line])
