"""Many lists of different lengths, held in two flat arrays."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.kernels import Indices, Offsets, kernel


class Paths(NamedTuple):
    """Path `i` runs through `points[offsets[i] : offsets[i + 1]]`, both ends included."""

    offsets: Offsets
    points: Indices


def offsets_of(sizes: NDArray[Any]) -> Offsets:
    """Where each list starts, and where the last one ends."""
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def ranges(starts: NDArray[Any], sizes: NDArray[Any]) -> Offsets:
    """Runs of consecutive numbers, one after the other."""
    offsets = offsets_of(sizes)
    numbers: Offsets = np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])
    return numbers


def runs_of(offsets: Offsets, size: int) -> list[slice]:
    """Cut the lists with these offsets into runs that have about `size` members, or one list."""
    cuts = np.flatnonzero(np.diff(offsets[:-1] // size, prepend=-1)).tolist()
    return [slice(*ends) for ends in pairwise([*cuts, len(offsets) - 1])]


def select(paths: Paths, chosen: NDArray[Any]) -> Paths:
    """The paths of the given numbers, in that order."""
    starts = paths.offsets[chosen]
    offsets = offsets_of(paths.offsets[1:][chosen] - starts)
    selected = Paths(offsets, np.empty(offsets[-1], np.int32))
    _copy_runs(paths.points, starts, selected)
    return selected


def join(*groups: Paths) -> Paths:
    """All paths of several groups, in order."""
    firsts = offsets_of(np.array([len(group.offsets) - 1 for group in groups]))
    offsets = np.zeros(firsts[-1] + 1, np.int64)
    for group, (first, last) in zip(groups, pairwise(firsts), strict=True):
        np.add(group.offsets, offsets[first] - group.offsets[0], out=offsets[first : last + 1])
    return Paths(offsets, np.concatenate([group.points for group in groups]))


def group_by(keys: Indices, key_count: int) -> Paths:
    """For each key, the indices that hold it, in ascending order. Negative keys are left out."""
    groups = Paths(np.zeros(key_count + 2, np.int64), np.empty(len(keys), np.int32))
    _count_sort(np.ascontiguousarray(keys, np.int32), groups)
    return Paths(groups.offsets[:-1], groups.points[: groups.offsets[-1]])


def cycles(successor: Indices) -> tuple[Indices, Indices]:
    """The cycle of each element of a permutation, and the elements in order of travel."""
    label, travel = np.full_like(successor, -1), np.empty_like(successor)
    _walk_cycles(successor, label, travel)
    return label, travel


@kernel
def _walk_cycles(successor: Indices, label: Indices, travel: Indices) -> None:
    """Number the cycles in the order of their least elements, and travel each from there."""
    count = visited = 0
    for element in range(len(successor)):
        if label[element] < 0:
            while label[element] < 0:
                label[element] = count
                travel[visited] = element
                visited += 1
                element = successor[element]
            count += 1


@kernel
def _copy_runs(points: Indices, starts: Offsets, selected: Paths) -> None:
    """Fill each path of `selected` from `points`, beginning at its entry in `starts`."""
    for path in range(len(starts)):
        shift = starts[path] - selected.offsets[path]
        for index in range(selected.offsets[path], selected.offsets[path + 1]):
            selected.points[index] = points[index + shift]


@kernel
def _count_sort(keys: Indices, groups: Paths) -> None:
    """A stable counting sort. The offsets must start as zeros, two more than there are keys."""
    offsets, members = groups
    for key in keys:
        if key >= 0:
            offsets[key + 2] += 1
    for index in range(2, len(offsets)):
        offsets[index] += offsets[index - 1]
    for index, key in enumerate(keys):
        if key >= 0:
            members[offsets[key + 1]] = index
            offsets[key + 1] += 1
