"""A skeleton's lines as users see them: forks and saddles that stand in one place are one node."""

from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.trees import roots
from orograph.extract.kernels import Indices
from orograph.extract.network.skeleton import Forest


class Folded(NamedTuple):
    """The lines that remain. Their nodes are numbered extrema first, then saddles, then forks."""

    lines: Indices
    source: Indices
    target: Indices
    fork_points: Indices


def fold(forest: Forest, arm_saddles: Indices, saddle_count: int) -> Folded:
    """Drop the lines of no length that end at a fork. `arm_saddles` gives each arm's saddle."""
    arm_count, line_count = len(arm_saddles), len(forest.target)
    extremum_count = len(forest.extrema.z)
    offsets, points = forest.paths
    dropped = (np.diff(offsets) == 1) & (forest.target >= 0)
    stubs = np.flatnonzero(dropped).astype(np.int32)
    arm_stubs, fork_stubs = np.split(stubs, [np.searchsorted(stubs, arm_count)])
    same_place = np.arange(line_count, dtype=np.int32)
    same_place[fork_stubs] = forest.target[fork_stubs]
    same_place = roots(same_place)

    node = np.full(line_count, -1, np.int32)
    node[:arm_count] = arm_saddles + extremum_count
    claimed = same_place[forest.target[arm_stubs]]
    np.maximum.at(node, claimed, node[arm_stubs])
    # Two saddles in one place that are not one saddle keep a line of no length between them.
    dropped[arm_stubs] = node[claimed] == node[arm_stubs]
    forks = np.flatnonzero((node < 0) & ~dropped)
    node[forks] = extremum_count + saddle_count + np.arange(len(forks))

    lines = np.flatnonzero(~dropped).astype(np.int32)
    ends = np.concatenate([node.take(same_place), np.arange(extremum_count, dtype=np.int32)[::-1]])
    return Folded(
        lines, node.take(lines), ends.take(forest.target.take(lines)), points[offsets[forks]]
    )
