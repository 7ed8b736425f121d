"""Multiple saddles unfolded into simple ones, which stand in the same place.

Part `j` of a saddle takes its ridges 0 and `j + 1`, and the two thalwegs beside the latter.
Parts that share a line meet at a new fork, so the map stays planar. The idea is that of
Edelsbrunner, Harer and Zomorodian (2003).
"""

from typing import NamedTuple

import numpy as np

from orograph.errors import InputError, argument
from orograph.extract.kernels import Indices, kernel
from orograph.extract.network.skeleton import Forest

_SIDES = np.array([0, 1], np.int32)


class SimpleForest(NamedTuple):
    """A `Forest` in which saddle `s` has arms `2s` and `2s + 1`. Lines may share points."""

    target: Indices
    start_turn: Indices
    end_turn: Indices
    first: Indices  # a line runs through points[first:last]
    last: Indices
    points: Indices
    extremum: Indices  # where each arm leads in the end


class Parts(NamedTuple):
    """The simple saddles."""

    whole: Indices  # the saddle that each is a part of
    number: Indices  # its place among the parts of that saddle
    multiplicity: Indices  # of that saddle
    first_arm: Indices  # of that saddle
    unfolded_arms: Indices  # the arms of the parts of multiple saddles


def saddle_parts(arm_offsets: Indices) -> Parts:
    """List as many simple saddles for each saddle as its multiplicity."""
    multiplicity = np.diff(arm_offsets) - 1
    whole = np.arange(len(multiplicity), dtype=np.int32).repeat(multiplicity)
    first_arm = arm_offsets.take(whole)
    number = np.arange(len(whole), dtype=np.int32) - (first_arm - whole)
    multiplicity = multiplicity.take(whole)
    unfolded = np.flatnonzero(multiplicity > 1).astype(np.int32)
    return Parts(whole, number, multiplicity, first_arm, (2 * unfolded[:, None] + _SIDES).ravel())


def unfold_thalwegs(forest: Forest, parts: Parts) -> SimpleForest:
    """The thalwegs of the simple saddles."""
    left = (parts.number + 2) * (parts.number + 2 <= parts.multiplicity)
    arms = np.column_stack([parts.first_arm + left, parts.first_arm + parts.number + 1])
    return _unfold(forest, parts, arms.ravel(), parts.multiplicity - parts.number)


def unfold_ridges(forest: Forest, parts: Parts) -> SimpleForest:
    """The ridges of the simple saddles."""
    arms = np.column_stack([parts.first_arm, parts.first_arm + parts.number + 1])
    return _unfold(forest, parts, arms.ravel(), parts.number + 1)


def _unfold(forest: Forest, parts: Parts, arms: Indices, turns: Indices) -> SimpleForest:
    arm_count, line_count = int(arms.max(initial=-1)) + 1, len(forest.target)
    if max(forest.paths.offsets[-1], 4 * line_count) > np.iinfo(np.int32).max:
        raise InputError(
            f"The network has too many lines to number. Take a window with {argument('bounds')}."
        )
    used, use, uses = np.unique(arms[parts.unfolded_arms], return_inverse=True, return_counts=True)
    shared, sharing = used[uses > 1], parts.unfolded_arms[uses[use] > 1]
    # Taking converts narrower indices anew each time.
    old_arms = arms.astype(np.intp)

    def arranged(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values.take(old_arms), values[arm_count:], values[shared]])

    offsets = forest.paths.offsets.astype(np.int32)
    target, start_turn, end_turn = map(arranged, forest[1:4])
    first, last = arranged(offsets[:-1]), arranged(offsets[1:])
    added = len(arms) - arm_count
    target += (target >= 0) * np.int32(added)
    target[sharing] = line_count + added + np.searchsorted(shared, arms[sharing])
    end_turn[sharing], last[sharing] = turns[sharing >> 1], first[sharing] + 1
    start_turn[line_count + added :] = 0
    extremum = ends_of(target)[: len(arms)]
    return SimpleForest(target, start_turn, end_turn, first, last, forest.paths.points, extremum)


def ends_of(target: Indices) -> Indices:
    """The extremum to which each line leads in the end."""
    ends = target.astype(np.int32)
    _follow_to_ends(ends)
    return np.invert(ends, out=ends)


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
