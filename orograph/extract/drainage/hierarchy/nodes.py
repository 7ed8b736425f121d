"""The kept nodes of a merge tree, measured: what depressions and mounts have in common."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.drainage.hierarchy.extents import extents, places_of
from orograph.extract.drainage.hierarchy.merging import MergeTree
from orograph.extract.drainage.hierarchy.pruning import Pruned
from orograph.extract.drainage.hierarchy.sums import Levels, covering, sum_under
from orograph.extract.drainage.land.survey import Land
from orograph.extract.elements import Ids, Points
from orograph.extract.kernels import Floats, Indices, Offsets


class Nested(Points):
    """The base of the landforms that lie within one another."""

    level: Floats
    area: Floats
    volume: Floats
    centre_x: Floats
    centre_y: Floats
    length: Floats
    width: Floats
    azimuth: Floats
    roundness: Floats
    last_within: Ids
    within: Ids


class Measured(NamedTuple):
    """A row for each, depth first. They have no ids yet, so they name each other by row."""

    parent: Indices
    last: Indices
    bottom: Offsets  # a global cell
    measures: dict[str, Floats]
    holders: Indices  # for each of the cells that were asked about, the least that covers it, or -1

    def placed(self, land: Land) -> "Measured":
        """With `x` and `y`, and no bottom in a hole. This runs tasks, so no task may call it."""
        bottom = land.with_data(self.bottom)
        x, y = land.centres(bottom)
        return self._replace(bottom=bottom, measures={"x": x, "y": y} | self.measures)

    def columns(self, first_id: int) -> dict[str, NDArray[Any]]:
        """The columns of `Nested`."""
        rows = np.arange(len(self.parent), dtype=np.int32)
        return {
            "id": ids_of(first_id, rows),
            **self.measures,
            "last_within": ids_of(first_id, self.last),
            "within": ids_of(first_id, np.where(self.parent == rows, -1, self.parent)),
        }


def ids_of(first_id: int, rows: Indices) -> Offsets:
    """The id of each row, with -1 for -1."""
    return np.where(rows < 0, -1, rows.astype(np.int64) + first_id)


def measure(land: Land, tree: MergeTree, kept: Pruned, cells: Offsets) -> Measured:
    """Measure the kept nodes, and find those that cover some global `cells`."""
    leaves, frame, lowest = tree.leaves, land.tiling.frame, tree.lowest[kept.node]
    forest = Levels.of(kept.parent, tree.level[kept.node], kept.holder[: len(leaves.name)])
    area, volume, means = sum_under(land, leaves.name, forest, places_of(frame))
    measures = {"z": leaves.bottom_z[lowest], "level": forest.level, "area": area, "volume": volume}
    measures |= extents(frame, means, area)._asdict()
    holders = covering(land, leaves.name, forest, cells)
    return Measured(kept.parent, kept.last, leaves.bottom[lowest], measures, holders)
