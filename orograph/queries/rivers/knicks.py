"""Knickpoints: the bends that are left when each stream's chi plot is simplified.

The simplification is that of Douglas and Peucker (1973), with a tolerance in height.
"""

from typing import NamedTuple

import numpy as np
import shapely

from orograph.extract.kernels import Floats, Offsets
from orograph.queries.rivers.profiles import River

_SHARE_OF_RELIEF, _TIMES_NOISE = 0.02, 2.0

# Shapely measures square to a line. Along one this gentle, that is the height above it.
_FLATTENING = 1e6


class Knicks(NamedTuple):
    """From the greatest `departure` down."""

    cells: Offsets
    above: Floats  # the steepness up to the next bend
    below: Floats
    departure: Floats  # metres from the straight line between those two bends


def usual_tolerance(river: River) -> float:
    """Metres that neither the noise of the heights nor a gentle curve reaches."""
    cells = river.cells
    bed, z = river.bed[cells], river.reaches.courses.xyz[cells, 2]
    if not len(cells):
        return 0.0
    return max(
        _SHARE_OF_RELIEF * np.ptp(bed), _TIMES_NOISE * float(np.quantile(abs(z - bed), 0.95))
    )


def find_knicks(river: River, chi: Floats, tolerance: float) -> Knicks:
    """Each stream's line starts at the fork below it, so that a fall at its mouth is found too."""
    cells = river.cells
    stream = river.stream_of(cells)
    mouths = np.flatnonzero(np.diff(stream, prepend=-1))
    fork = river.parent[cells[mouths]]
    cells = np.insert(cells, mouths, np.where(np.isnan(river.area[fork]), cells[mouths], fork))
    line = np.repeat(np.arange(len(mouths)), np.diff(mouths, append=len(stream)) + 1)

    stretch = _FLATTENING * (np.ptp(river.bed) + 1) / (np.ptp(chi) or 1)
    points = np.column_stack([chi[cells] * stretch, river.bed[cells], cells])
    lines = shapely.linestrings(points, indices=line)
    lines = shapely.simplify(lines, tolerance, preserve_topology=False)
    points, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    cells = points[:, 2].astype(np.int64)
    while True:
        bends = 1 + np.flatnonzero(line[:-2] == line[2:])
        run, rise = np.diff(chi[cells]), np.diff(river.bed[cells])
        above, below = rise[bends] / run[bends], rise[bends - 1] / run[bends - 1]
        departure = np.full(len(cells), np.inf)
        departure[bends] = abs(above - below) / (1 / run[bends] + 1 / run[bends - 1])
        # An early cut may prove to lie on a straight stretch, once its neighbours are found.
        is_least = (departure < np.roll(departure, 1)) & (departure <= np.roll(departure, -1))
        if not (is_idle := is_least & (departure <= tolerance)).any():
            order = np.argsort(-departure[bends], kind="stable")
            return Knicks(*(each[order] for each in (cells[bends], above, below, departure[bends])))
        cells, line = cells[~is_idle], line[~is_idle]
