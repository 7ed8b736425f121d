"""The coordinates of point numbers: first the places, then the bends of the chords."""

from typing import NamedTuple

import numpy as np

from orograph.extract.bilinear.curves import MOST_BENDS, bend_chords, workspace
from orograph.extract.bilinear.drawing import SPOT, VERTEX, Drawing
from orograph.extract.bilinear.lattice import CENTRE, STEPS, Lattice, level
from orograph.extract.bilinear.patches import inner_pass
from orograph.extract.kernels import Floats, Indices, in_bands, kernel


class Points(NamedTuple):
    lattice: Lattice
    places: Indices
    bends: Floats  # column, row and z in the lattice
    affine: Floats

    def locate(self, numbers: Indices) -> Floats:
        """Rows of x, y and z."""
        found = np.empty((len(numbers), 3))
        bands = in_bands if len(numbers) > 100_000 else lambda locate, *given: locate(*given)
        bands(_locate, 0, len(numbers), self, np.ascontiguousarray(numbers, np.int32), found)
        return found


def find_bends(lattice: Lattice, drawing: Drawing, chord_count: int) -> tuple[Floats, Indices]:
    """All bends, and for each chord the point number of its first and their count."""

    def bend(first: int, last: int) -> tuple[Floats, Indices]:
        most = MOST_BENDS * chord_count
        points, owners = np.empty((most, 3)), np.empty(most, np.int32)
        count = bend_chords(first, last, lattice, drawing, *workspace(), points, owners)
        return points[:count], owners[:count]

    points, owners = map(np.concatenate, zip(*in_bands(bend, 0, len(lattice.z)), strict=True))
    of_chord = np.zeros((len(drawing.chords), 2), np.int32)
    _index_bends(owners, len(drawing.places), of_chord)
    return points, of_chord


@kernel
def _index_bends(owners: Indices, first_number: int, of_chord: Indices) -> None:
    for bend in range(len(owners) - 1, -1, -1):
        of_chord[owners[bend], 0] = first_number + bend
        of_chord[owners[bend], 1] += 1


@kernel
def _locate(first: int, last: int, points: Points, numbers: Indices, found: Floats) -> None:
    lattice, places, bends, affine = points
    for index in range(first, last):
        number = numbers[index]
        if number >= len(places):
            bend = number - len(places)
            x, y, z = bends[bend, 0], bends[bend, 1], bends[bend, 2]
        else:
            vertex, spot = int(places[number, VERTEX]), int(places[number, SPOT])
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
