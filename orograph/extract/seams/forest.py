"""Carries values along a forest that crosses the seams between tiles.

Each tile cuts its part of the forest down to the places where others enter it, and says which
place each leads to next. Places are named by global numbers.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orograph.extract.arrays import trees
from orograph.extract.kernels import Indices, Offsets


class SeamForest:
    """The tiles' places laid end to end. One whose target is no place is a root."""

    def __init__(self, places: Sequence[Offsets], targets: Sequence[Offsets]) -> None:
        self.places, self.targets = np.concatenate(places), np.concatenate(targets)
        self._ends = np.cumsum([len(each) for each in places])
        self._order = np.argsort(self.places)
        found = self.find(self.targets)
        self.parent: Indices = trees.as_indices(np.where(found < 0, np.arange(len(found)), found))

    def find(self, places: Offsets) -> Offsets:
        """The index of each place, or -1 for a number that is none."""
        if not len(self.places):
            return np.full(len(places), -1)
        rank = np.searchsorted(self.places, places, sorter=self._order)
        index = self._order.take(rank, mode="clip")
        return np.where(self.places[index] == places, index, -1)

    def gathered(self, amounts: Offsets) -> Offsets:
        """Sum whole numbers over each place and all that lead to it."""
        return trees.accumulate(self.parent, amounts.astype(np.int64))

    def ends(self) -> Offsets:
        """For each place, the target that its root reported."""
        found: Offsets = self.targets[trees.roots(self.parent)]
        return found

    def by_tile(self, values: NDArray[Any]) -> list[NDArray[Any]]:
        """Cut an array with a value for each place into one for each tile."""
        return np.split(values, self._ends[:-1])
