"""Streams cell by cell, and the bed under each.

A *stream* runs up from a mouth to a source, by the largest tributary at each fork. Reaches are
numbered so that it is a run of them.
"""

import heapq
from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.paths import offsets_of, ranges
from orograph.extract.kernels import Flags, Floats, Offsets, kernel
from orograph.surface.frame import GridFrame


class Courses(NamedTuple):
    """The cells of some streams, each from its mouth up."""

    reaches: Offsets  # where each reach begins, with its last cell, and where the last one ends
    streams: Offsets  # likewise
    vertex: Offsets  # each cell's place among the points of the lines
    xyz: Floats
    step: Floats  # metres to the next cell downstream, or 0 at an outlet

    def across_voids(self, values: Floats, by_reach: Floats) -> Floats:
        """Fill each NaN linearly along its stream. A stream with no value takes its reaches'."""
        is_void = np.isnan(values)
        if not is_void.any():
            return values
        void, known = np.flatnonzero(is_void), np.flatnonzero(~is_void)
        stream = self.streams.searchsorted(void, "right")
        place, padded = known.searchsorted(void), np.concatenate([[-1], known, [len(values)]])
        below, above = padded[place], padded[place + 1]
        has_below, has_above = below >= self.streams[stream - 1], above < self.streams[stream]
        filled, along = values.copy(), self.step.cumsum()
        filled[void] = np.select(
            [has_below & has_above, has_below, has_above],
            [
                np.interp(along[void], along[known], values[known]) if len(known) else np.nan,
                values[below],
                values.take(above, mode="clip"),
            ],
            by_reach[self.reaches.searchsorted(void, "right") - 1],
        )
        return filled

    def weights(self, area: Floats, reach_area: Floats, concavity: float) -> Floats:
        """What chi integrates (Perron and Royden, 2013). A cell in a void has an `area` of NaN."""
        return self.across_voids(area**-concavity, reach_area**-concavity)

    def bed(self, has_data: Flags) -> Floats:
        """Quantile carving at the median (Schwanghart and Scherler, 2017), of each stream alone.

        Of all lines that never rise downstream, it has the least sum of distances to the heights.
        Of several such, it is the lowest.
        """
        bed = np.where(has_data, self.xyz[:, 2], np.nan)
        _carve(self.streams, bed)
        lowest = np.minimum.reduceat(self.xyz[:, 2], self.streams[:-1])
        return self.across_voids(bed, lowest[self.streams.searchsorted(self.reaches[1:]) - 1])


def courses_of(
    frame: GridFrame, xyz: Floats, lines: Offsets, is_mouth: Flags, is_source: Flags
) -> Courses:
    """From the points of the reaches' lines. `is_mouth` flags the reaches that end at an outlet."""
    # A line runs on to the fork below it, or from a lone outlet to a point that is no centre.
    place = np.array(~frame.transform @ tuple(xyz[lines[1:] - 1, :2].T))
    runs_on = ~is_mouth | (np.abs(place % 1 - 0.5) > 0.1).any(axis=0)
    sizes = np.diff(lines) - runs_on
    reaches = offsets_of(sizes)
    vertex = -ranges(1 - lines[:-1] - sizes, sizes)
    onward = vertex + 1
    onward[reaches[:-1][is_mouth]] -= 1
    cells = xyz[vertex]
    step = frame.ground.distance(*cells[:, :2].T, *xyz[onward, :2].T)
    return Courses(reaches, np.append(0, reaches[1:][is_source]), vertex, cells, step)


@kernel
def _carve(streams: Offsets, z: Floats) -> None:
    """Isotonic regression in the L1 norm, with a heap of the bends of its cost (Rote, 2019)."""
    for stream in range(len(streams) - 1):
        bends = [np.inf]
        for cell in range(streams[stream + 1] - 1, streams[stream] - 1, -1):
            if not np.isnan(z[cell]):
                heapq.heappush(bends, z[cell])
                z[cell] = heapq.heapreplace(bends, z[cell])
        floor = -np.inf
        for cell in range(streams[stream], streams[stream + 1]):
            if not np.isnan(z[cell]):
                floor = z[cell] = max(z[cell], floor)
