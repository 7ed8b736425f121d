"""Follow the steps of a gradient from the saddles, and draw each shared stretch once."""

from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.paths import Paths
from orograph.extract.kernels import Indices, Offsets, kernel


class Trace(NamedTuple):
    """A line for each start, and then one for each fork, where paths meet before their end."""

    paths: Paths  # of nodes
    target: Indices  # the line that goes on from a line's last node, or -1 where the path ends


def trace(step: Indices, starts: Indices) -> Trace:
    """Walk from `starts` to the nodes that step to themselves. No node is left twice."""
    step, starts = np.ascontiguousarray(step, np.int32), np.ascontiguousarray(starts, np.int32)
    line_from = np.zeros(len(step), np.int32)
    firsts = np.concatenate([starts, starts])
    lines, steps = _find_forks(step, len(starts), firsts, line_from)
    paths = Paths(np.zeros(lines + 1, np.int64), np.empty(lines + steps, np.int32))
    _walk(step, len(starts), firsts, line_from, paths.offsets, paths.points)
    target = line_from[paths.points[paths.offsets[1:] - 1]]
    return Trace(paths, np.where(target > 0, target, np.int32(-1)))


def draw(paths: Paths, points: Indices, starts: Indices) -> Paths:
    """Put `points` in place of the nodes, and `starts` before the first lines.

    A point that is negative, or that repeats the one before, is left out.
    """
    offsets = paths.offsets + np.minimum(np.arange(len(paths.offsets)), len(starts))
    points = np.insert(points, paths.offsets[: len(starts)], starts)
    keep = (points >= 0) & (np.diff(points, prepend=-1) != 0)
    keep[offsets[:-1]] = True
    return Paths(np.append(0, np.cumsum(keep))[offsets], points[keep].astype(np.int32))


@kernel
def _find_forks(step: Indices, arms: int, firsts: Indices, line_from: Indices) -> tuple[int, int]:
    """Mark the nodes passed with -1, and a fork with its line. Count the lines and the steps."""
    lines, steps = arms, 0
    for arm in range(arms):
        node = firsts[arm]
        while step[node] != node and line_from[node] == 0:
            line_from[node] = -1
            node = step[node]
            steps += 1
        if line_from[node] < 0:
            line_from[node], firsts[lines] = lines, node
            lines += 1
    return lines, steps


@kernel
def _walk(
    step: Indices, arms: int, firsts: Indices, line_from: Indices, offsets: Offsets, nodes: Indices
) -> None:
    """List the nodes of each line up to a fork or an end. Needs the marks of `_find_forks`."""
    count = 0
    for line in range(len(offsets) - 1):
        node = nodes[count] = firsts[line]
        count += 1
        is_leaving = line >= arms
        while is_leaving or (step[node] != node and line_from[node] < 0):
            node = nodes[count] = step[node]
            count += 1
            is_leaving = False
        offsets[line + 1] = count
