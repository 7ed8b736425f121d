"""The coordinates of point numbers: first the places, then the bends of the chords."""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orograph.errors import InputError
from orograph.extract.arrays.paths import offsets_of
from orograph.extract.bilinear.curves import bend_chords, room_for
from orograph.extract.bilinear.drawing import Drawing, Table
from orograph.extract.bilinear.lattice import CENTRE, STEPS, Lattice, level
from orograph.extract.bilinear.patches import inner_pass
from orograph.extract.kernels import Floats, Indices, Offsets, in_bands, kernel, together
from orograph.extract.network.skeleton import lighter_remedy


class Locator(NamedTuple):
    """All that is needed to turn a point number into coordinates."""

    lattice: Lattice
    places: Table
    bends: Floats  # column, row and z in the lattice
    affine: Floats

    def locate(self, numbers: Indices) -> Floats:
        """Rows of x, y and z."""
        found = np.empty((len(numbers), 3))
        bands = in_bands if len(numbers) > 100_000 else lambda locate, *given: locate(*given)
        bands(_locate, 0, len(numbers), self, np.ascontiguousarray(numbers, np.int32), found)
        return found


def find_bends(
    lattice: Lattice, drawing: Drawing, cuts: list[int], chord_counts: Offsets
) -> tuple[Floats, int]:
    """Bend the chords of each band, which has at most so many. Returns the bends and their count.

    Each band fills some of its own rows. Few chords need two bends, and none has more than seven.
    """
    rows = [cut // lattice.stride for cut in cuts]
    for each in 2, 7:
        starts = offsets_of(each * chord_counts + 8)
        check_point_count(len(drawing.places) + starts[-1])
        bends = np.empty((starts[-1], 3))
        rooms = (room_for(bends[a:b], len(drawing.places) + a) for a, b in pairwise(starts))
        bands = zip(pairwise(rows), rooms, strict=True)
        counts = together(*(partial(bend_chords, *b, lattice, drawing, r) for b, r in bands))
        if min(counts) >= 0:
            break
    return bends, sum(counts)


def check_point_count(count: int) -> None:
    """Refuse more points than 32 bits can number."""
    if count > np.iinfo(np.int32).max:
        raise InputError(
            f"The grid has too many cells and lines for the bilinear method. {lighter_remedy()}"
        )


@kernel
def _locate(first: int, last: int, points: Locator, numbers: Indices, found: Floats) -> None:
    """Fill in x, y and z for a range of `numbers`."""
    lattice, places, bends, affine = points
    for index in range(first, last):
        number = numbers[index]
        if number >= len(places):
            bend = number - len(places)
            x, y, z = bends[bend, 0], bends[bend, 1], bends[bend, 2]
        else:
            vertex, spot = int(places[number].vertex), int(places[number].spot)
            if spot >= CENTRE:
                x, y, z = inner_pass(lattice, vertex)
            else:
                x, y = (spot / STEPS, 0.0) if spot < STEPS else (0.0, spot / STEPS - 1)
                z, _ = level(lattice, vertex, spot)
            x, y = x + vertex % lattice.stride, y + vertex // lattice.stride
        # A transform counts from a cell's corner, and the lattice from a centre in its border.
        x, y = x - 0.5, y - 0.5
        found[index, 0] = affine[0] * x + affine[1] * y + affine[2]
        found[index, 1] = affine[3] * x + affine[4] * y + affine[5]
        found[index, 2] = z
