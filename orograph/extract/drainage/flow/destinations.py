"""The first stream cell or outlet that the water of any cell meets, which is its *stop*."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.drainage.flow.areas import DIRECTION
from orograph.extract.drainage.flow.walks import move_table, spread, within
from orograph.extract.drainage.land.cells import steps_of
from orograph.extract.kernels import Floats, Indices, Offsets
from orograph.surface.tiles import Tile, Tiling

STOPS = "stops"

# The rows of a reach and an outlet count from 1, with 0 for none. The area is in units.
STOP = np.dtype([("reach", np.int32), ("outlet", np.int32), ("area", np.int64)])


class Stops(NamedTuple):
    """What each tile keeps as `STOPS`: its own stops, and those that its ring drains to."""

    cells: Indices
    met: NDArray[np.void]

    def spread(
        self, tiling: Tiling, tile: Tile, labels: NDArray[np.integer], only: Indices | None = None
    ) -> Indices:
        """From a label above 0 for each stop, one for all of the tile and its ring, or for some."""
        direction = within(tile, tiling.get(tile, DIRECTION))
        label = np.zeros(len(direction), np.int32)
        label[self.cells] = labels
        spread(direction, move_table(steps_of(tile.width)), label, only)
        return label


class Destinations(NamedTuple):
    """Of all that drainage puts in a tiling, it needs only `DIRECTION` and `STOPS`."""

    tiling: Tiling
    area_unit: float

    def first_met(
        self, rows: NDArray[np.integer], columns: NDArray[np.integer]
    ) -> tuple[Indices, Indices, Floats]:
        """For each cell: its reach or -1, its outlet, and the drainage area at the stop it meets.

        Reaches and outlets are rows of their tables. A cell with no flow has -1, -1 and NaN.
        """
        cells = (rows.astype(np.int64) + 1) * self.tiling.width + columns + 1
        chosen, met = self.tiling.split(cells), np.empty(len(cells), STOP)
        found = self.tiling.map("Following water to streams", _met, (cells[own] for own in chosen))
        for own, stops in zip(chosen, found, strict=True):
            met[own] = stops
        area = np.where(met["outlet"] > 0, met["area"] * self.area_unit, np.nan)
        return met["reach"] - 1, met["outlet"] - 1, area


def _met(tiling: Tiling, tile: Tile, cells: Offsets) -> NDArray[np.void]:
    stops: Stops = tiling.fetch(tile, STOPS)
    own = tile.to_local(cells)
    label = stops.spread(tiling, tile, 1 + np.arange(len(stops.cells)), only=own)
    return np.asarray(np.append(np.zeros(1, STOP), stops.met)[label[own]])
