"""Carries sums down a flow and labels up it, across the seams between tiles.

This is the tiled accumulation of Barnes (2017). `extract.seams` draws the terms.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.arrays import trees
from orograph.extract.drainage.flow.walks import move_table
from orograph.extract.drainage.land.cells import no_cells, place_in, steps_of
from orograph.extract.kernels import Bytes, Indices, Offsets, kernel
from orograph.extract.seams.forest import SeamForest
from orograph.surface.tiles import Tile, Tiling

Stops = Callable[..., tuple[NDArray[np.integer], NDArray[Any]]]


class FlowSeams(NamedTuple):
    """A flow cut down to the border cells. Each leads to the first of another tile on its way."""

    forest: SeamForest
    last: Offsets  # for each, the last cell on that way in its own tile
    value: NDArray[Any]  # for each root, that of the stop where its way ends
    rings: list[Offsets]  # for each tile, the places of its ring

    def on_rings(self, values: NDArray[Any]) -> list[NDArray[Any]]:
        """From a value for each place, each tile's values for its ring."""
        return [values[places] for places in self.rings]

    def carry_up(self) -> list[NDArray[Any]]:
        """For each tile's ring, the values of the stops that its flow first meets."""
        return self.on_rings(self.value[trees.roots(self.forest.parent)])

    def carry_down(self, leaving: Sequence[NDArray[Any]]) -> list[Offsets]:
        """From what each tile sends to its ring, all that enters each at its border."""
        amounts = np.zeros(len(self.last), np.int64)
        np.add.at(amounts, np.concatenate(self.rings), np.concatenate(leaving).astype(np.int64))
        return self.forest.by_tile(self.forest.gathered(amounts))


def at_seams(
    tiling: Tiling, title: str, task: Callable[..., Any], *each: Iterable[Any], **shared: Any
) -> list[Any]:
    """Map a task that gives values for a tile's ring or border. A lone tile has neither."""
    return tiling.map(title, task, *each, **shared) if len(tiling) > 1 else [no_cells()]


def trace_seams(
    tiling: Tiling,
    direction: str,
    stops_in: Stops | None = None,
    *each: Iterable[Any],
    **shared: Any,
) -> FlowSeams:
    """Follow a raster of directions from every border cell, up to any stop on the way.

    `stops_in(tiling, tile, *its_items_of_each, **shared)` gives own cells, and a value for each.
    """
    if len(tiling) == 1:
        none = no_cells()
        return FlowSeams(SeamForest([none], [none]), none, none, [none])
    traced = tiling.map(
        "Following water across tiles", _trace, *each, raster=direction, find=stops_in, given=shared
    )
    places, targets, last, values = zip(*traced, strict=True)
    forest = SeamForest(places, targets)
    rings = [forest.find(tile.to_global(tile.ring())) for tile in tiling]
    return FlowSeams(forest, np.concatenate(last), np.concatenate(values), rings)


def first_stops(
    tiling: Tiling, direction: str, stops_in: Stops, *each: Iterable[Any], **shared: Any
) -> list[NDArray[Any]]:
    """For each tile's ring, the value of the first stop that its flow meets, or 0 for none."""
    return trace_seams(tiling, direction, stops_in, *each, **shared).carry_up()


def _trace(
    tiling: Tiling, tile: Tile, *own: Any, raster: str, find: Stops | None, given: dict[str, Any]
) -> tuple[Offsets, Offsets, Offsets, NDArray[Any]]:
    """For each border cell: itself, the ring cell it leads to or -1, its last cell, its stop."""
    direction, moves = tiling.get(tile, raster), move_table(steps_of(tile.width))
    stops, values = (no_cells(), no_cells()) if find is None else find(tiling, tile, *own, **given)
    starts = tile.border()
    leaving = starts[~tile.owns(starts + moves[direction[starts]])]
    end = np.zeros(len(direction), np.int32)
    end[leaving], end[stops] = leaving, stops
    _find_ends(starts, direction, moves, end)
    last, order = end[starts], np.argsort(stops)
    stop = place_in(stops[order], last)
    goes_on = (stop < 0) & (direction[last] != 0)
    targets = np.where(goes_on, tile.to_global(last + moves[direction[last]]), -1)
    met = np.append(values[order], np.zeros(1, values.dtype))[stop]
    return tile.to_global(starts), targets, tile.to_global(last), met


@kernel
def _find_ends(starts: Indices, direction: Bytes, moves: Indices, end: Indices) -> None:
    """Write along the way from each start the first `end` that it meets, or where its flow ends."""
    for start in starts:
        cell = np.int64(start)
        while end[cell] == 0 and direction[cell] != 0:
            cell += moves[direction[cell]]
        found = end[cell] if end[cell] else cell
        cell = np.int64(start)
        while end[cell] == 0:
            end[cell] = found
            cell += moves[direction[cell]]
