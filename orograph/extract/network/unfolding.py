"""Multiple saddles unfolded into simple ones, which stand in the same place.

Part `j` of a saddle takes its ridges 0 and `j + 1`, and the two thalwegs beside the latter.
Parts that share a line meet at a new fork, so the map stays planar. The idea is that of
Edelsbrunner, Harer and Zomorodian (2003).
"""

from typing import NamedTuple

import numpy as np

from orograph.errors import InputError, argument
from orograph.extract.arrays.trees import as_indices
from orograph.extract.kernels import Indices, Offsets, inner, kernel, signed, unsigned
from orograph.extract.network.skeleton import Forest

_Lines = tuple[Indices, Indices, Indices, Offsets]  # as in a `Forest`, without the points
_New = tuple[Indices, ...]  # the first five arrays of a `SimpleForest`


class SimpleForest(NamedTuple):
    """A `Forest` in which saddle `s` has arms `2s` and `2s + 1`. Lines may share points."""

    target: Indices
    start_turn: Indices
    end_turn: Indices
    first: Indices  # a line runs through points[first:last]
    last: Indices
    points: Indices
    extremum: Indices  # where each arm leads in the end


def saddle_parts(arm_offsets: Indices) -> Indices:
    """For each simple saddle, the saddle that it is a part of."""
    multiplicity = np.diff(arm_offsets) - 1
    return np.arange(len(multiplicity), dtype=np.int32).repeat(multiplicity)


def unfold_lines(forest: Forest, arm_offsets: Indices, are_ridges: bool) -> SimpleForest:
    """The thalwegs or the ridges of the simple saddles."""
    offsets, points = forest.paths
    if max(offsets[-1], 4 * len(forest.target)) > np.iinfo(np.int32).max:
        raise InputError(
            f"The network has too many lines to number. Take a window with {argument('bounds')}."
        )
    saddle_count, arm_count = len(arm_offsets) - 1, int(arm_offsets[-1])
    added = arm_count - 2 * saddle_count  # parts, and so arms too
    shared = np.count_nonzero(np.diff(arm_offsets) > 2) if are_ridges else added
    lines = tuple(np.empty(len(forest.target) + added + shared, np.int32) for _ in range(5))
    old = as_indices(forest.target), as_indices(forest.start_turn), as_indices(forest.end_turn)
    _unfold((*old, offsets), as_indices(arm_offsets), added, are_ridges, lines)
    target, start_turn, end_turn, first, last = lines
    extremum = ends_of(target)[: arm_count + added]
    return SimpleForest(target, start_turn, end_turn, first, last, points, extremum)


def ends_of(target: Indices) -> Indices:
    """The extremum to which each line leads in the end."""
    ends = target.astype(np.int32)
    _follow_to_ends(ends)
    return np.invert(ends, out=ends)


@kernel
def _unfold(old: _Lines, arm_offsets: Indices, added: int, are_ridges: bool, new: _New) -> None:
    """Fill in the arms, then the lines from the old forks, and then those that parts share."""
    target, start_turn, end_turn, first_point, last_point = new
    for line in range(arm_offsets[len(arm_offsets) - 1], len(old[0])):
        _copy_line(old, line, added, new, line + added)
    arm, shared = 0, len(old[0]) + added
    for saddle in range(len(arm_offsets) - 1):
        first = signed(arm_offsets[saddle])
        multiplicity = arm_offsets[saddle + 1] - first - 1
        for part in range(multiplicity):
            for own in (0 if are_ridges or part + 2 > multiplicity else part + 2, part + 1):
                _copy_line(old, first + own, added, new, arm)
                if multiplicity > 1 and (own == 0 if are_ridges else own > 1):
                    line = shared + max(own - 2, 0)
                    _copy_line(old, first + own, added, new, line)
                    start_turn[line], target[arm], last_point[arm] = 0, line, first_point[arm] + 1
                    end_turn[arm] = part + 1 if are_ridges else multiplicity - part
                arm += 1
        shared += min(multiplicity - 1, 1) if are_ridges else multiplicity - 1


@inner
def _copy_line(old: _Lines, line: int, added: int, new: _New, copy: int) -> None:
    target, start_turn, end_turn, offsets = old
    source, place = unsigned(line), unsigned(copy)
    new[0][place] = target[source] + (target[source] >= 0) * added
    new[1][place], new[2][place] = start_turn[source], end_turn[source]
    new[3][place], new[4][place] = offsets[source], offsets[unsigned(line + 1)]


@kernel
def _follow_to_ends(target: Indices) -> None:
    """Each walk leaves its result on every line it passed, so no stretch is walked a third time."""
    for start in range(len(target)):
        end = target[start]
        while end >= 0:
            end = target[end]
        line = start
        while line >= 0:
            following = target[line]
            target[line] = end
            line = following
