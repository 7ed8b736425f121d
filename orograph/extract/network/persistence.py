"""Key cols: each peak or pit is paired with the saddle at which it joins a greater one.

Flooding is replayed over the saddles alone, by union-find, so no cell is visited again. On a
sphere, each simple saddle is the key col of exactly one peak or pit. These are the persistence
pairs of Edelsbrunner, Letscher and Zomorodian (2002).
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.trees import find, roots
from orograph.extract.kernels import Floats, Indices, Offsets, inner, kernel
from orograph.extract.network.skeleton import Nodes


class Pairs(NamedTuple):
    """For each peak, or for each pit. The greatest of a piece has -1 for key col and parent."""

    key_col: Indices
    parent: Indices  # the greatest extremum beyond the key col
    persistence: Floats  # height from the key col; infinite without one, and for a virtual pit
    greatest: Indices  # of its piece


def pair_up(extrema: Nodes, ends: Indices, saddle_z: Floats, order: Indices, sign: int) -> Pairs:
    """Visit the saddles in `order`, joining the two extrema that each one's arms lead to.

    `sign` is 1 for peaks, with the saddles falling, and -1 for pits, with the saddles rising.
    """
    key_col, parent = np.full((2, len(extrema.z)), -1, np.int32)
    group = np.arange(len(extrema.z), dtype=np.int32)
    # Gathered ahead, so that the kernel does not wait on memory for each saddle in turn.
    in_order = ends.reshape(-1, 2).take(order, axis=0)
    _flood(in_order, order, sign * extrema.z, sign * extrema.tie, group, key_col, parent)
    persistence = np.abs(extrema.z - np.append(saddle_z, np.inf).take(key_col))
    return Pairs(key_col, parent, persistence, roots(group))


@kernel
def _flood(
    ends: Indices,
    saddles: Indices,
    height: Floats,
    tie: Offsets,
    group: Indices,
    key_col: Indices,
    parent: Indices,
) -> None:
    """Join the groups at the two `ends` of each saddle in turn. The lesser top gets it as key col.

    Each extremum must start as its own group. A group's root is always its greatest extremum.
    """
    for index in range(len(saddles)):
        greater, lesser = find(group, ends[index, 0]), find(group, ends[index, 1])
        if greater != lesser:
            if _is_less(height, tie, greater, lesser):
                greater, lesser = lesser, greater
            group[lesser] = parent[lesser] = greater
            key_col[lesser] = saddles[index]


@inner
def _is_less(height: Floats, tie: Offsets, one: int, other: int) -> bool:
    if height[one] == height[other]:
        return bool(tie[one] < tie[other])
    return bool(height[one] < height[other])
