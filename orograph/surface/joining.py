"""Unites the labelled parts of tiles that touch across seams."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.surface.tiles import Numbers, Tile
from orograph.surface.tin_shape import components


class Contacts(NamedTuple):
    """Where a tile's parts go on in other tiles. The tiles on both sides must report each."""

    labels: Numbers  # of the parts that do, in order
    part: Numbers  # for each contact, an index into `labels`
    here: Numbers  # global cells
    there: Numbers


class Joined(NamedTuple):
    """The whole that each reported part belongs to, for the tiles' `labels` laid end to end."""

    whole: Numbers
    total: int  # of wholes
    starts: Numbers  # of each tile's run, and the end of the last

    def by_tile(self, values: NDArray[Any]) -> list[NDArray[Any]]:
        """From a value for each whole, each tile's values for its `labels`."""
        return np.split(values[self.whole], self.starts[1:-1])


def contacts(
    tile: Tile, here: NDArray[np.integer], there: NDArray[np.integer], label: NDArray[np.integer]
) -> Contacts:
    """From those of `tile.crossings()` that stay within a part, and the label of each."""
    labels, part = np.unique(label.astype(np.int64), return_inverse=True)
    return Contacts(labels, part, tile.to_global(here), tile.to_global(there))


def join(reports: Sequence[Contacts]) -> Joined:
    """Number the wholes that the parts make up."""
    starts = np.cumsum([0, *(len(report.labels) for report in reports)])
    if not starts[-1]:
        return Joined(np.empty(0, np.int64), 0, starts)
    part = np.concatenate([each.part + start for each, start in zip(reports, starts, strict=False)])
    here = np.concatenate([report.here for report in reports])
    there = np.concatenate([report.there for report in reports])
    order = np.argsort(here)
    other = part[order[np.searchsorted(here, there, sorter=order)]]
    whole = components(starts[-1], part, other)
    return Joined(whole, int(whole.max()) + 1, starts)
