"""Multiple saddles unfolded into simple ones, which stand in the same place.

Part `j` of a saddle takes its ridges 0 and `j + 1`, and the two thalwegs beside the latter.
Parts that share a line meet at a new fork, so the map stays planar.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.kernels import Indices, Offsets
from orograph.extract.network.skeleton import Forest, Skeleton
from orograph.extract.trees import roots


class SimpleForest(NamedTuple):
    """A `Forest` in which saddle `s` has arms `2s` and `2s + 1`. Lines may share points."""

    target: Indices
    start_turn: Indices
    end_turn: Indices
    first: Offsets  # a line runs through points[first:last]
    last: Offsets
    points: Indices
    extremum: Indices  # where each arm leads in the end


class Parts(NamedTuple):
    """The simple saddles."""

    whole: Indices  # the saddle that each is a part of
    number: Indices  # its place among the parts of that saddle
    multiplicity: Indices  # of that saddle
    first_arm: Indices  # of that saddle


def saddle_parts(skeleton: Skeleton) -> Parts:
    """List as many simple saddles for each saddle as its multiplicity."""
    multiplicity = np.diff(skeleton.arm_offsets) - 1
    whole = np.arange(len(multiplicity), dtype=np.int32).repeat(multiplicity)
    first_arm = skeleton.arm_offsets[whole]
    number = np.arange(len(whole), dtype=np.int32) - (first_arm - whole)
    return Parts(whole, number, multiplicity[whole], first_arm)


def unfold_thalwegs(skeleton: Skeleton, parts: Parts) -> SimpleForest:
    """The thalwegs of the simple saddles."""
    arms = np.column_stack([parts.number + 2, parts.number + 1])
    arms[:, 0] *= arms[:, 0] <= parts.multiplicity
    turns = parts.multiplicity - parts.number
    return _unfold(skeleton.thalwegs, skeleton, arms + parts.first_arm[:, None], turns)


def unfold_ridges(skeleton: Skeleton, parts: Parts) -> SimpleForest:
    """The ridges of the simple saddles."""
    arms = np.column_stack([parts.first_arm, parts.first_arm + parts.number + 1])
    return _unfold(skeleton.ridges, skeleton, arms, parts.number + 1)


def _unfold(forest: Forest, skeleton: Skeleton, arms: Indices, turns: Indices) -> SimpleForest:
    arms, arm_count, line_count = arms.ravel(), int(skeleton.arm_offsets[-1]), len(forest.target)
    is_shared = np.bincount(arms, minlength=arm_count) > 1
    shared, sharing = np.flatnonzero(is_shared), np.flatnonzero(is_shared[arms])

    def arranged(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values.take(arms), values[arm_count:], values[shared]])

    offsets = forest.paths.offsets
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
    following = np.where(target < 0, np.arange(len(target), dtype=np.int32), target)
    return ~target.take(roots(following))
