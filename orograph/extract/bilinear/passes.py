"""Find the passes of the bilinear surface, and lay out their arms.

Source: Schneider (2003), section 5.3. A vertex is a pass if its neighbours alternate between
higher and lower, and a square holds one if its corners do. A gap in the data counts as a higher
neighbour, because of the wall that stands in it (see `wall`).
"""

import numpy as np

from orograph.extract.bilinear.drawing import (
    Drawing,
    new_chord,
    new_place,
    set_arm,
    vertex_place,
)
from orograph.extract.bilinear.lattice import (
    CENTRE,
    EIGHTH,
    STEPS,
    STRIP,
    Lattice,
    has_edge,
    is_lower,
    level,
    opens_gap,
    rank,
    round_square,
)
from orograph.extract.bilinear.patches import arm_end, inner_pass
from orograph.extract.grids.neighbours import CARDINALS
from orograph.extract.kernels import Bytes, Flags, Indices, Offsets, inner, kernel


@kernel
def find_passes(first: int, last: int, lattice: Lattice, uphill: Bytes, alternates: Flags) -> int:
    """Mark passes at vertices and in squares. Returns their count."""
    passes = 0
    for vertex in range(first, last):
        if np.isnan(lattice.z[vertex]):
            continue
        if lattice.valid[vertex] == 255:
            lower = lattice.lower[vertex] & CARDINALS
            if lower == 0b00010001 or lower == 0b01000100:
                uphill[vertex] = CARDINALS ^ lower
                passes += 1
        else:
            directions, wedges = _rising_wedges(lattice, vertex)
            if wedges > 1:
                uphill[vertex] = directions
                passes += wedges - 1
        if lattice.valid[vertex] & 0b11000001 == 0b11000001:
            far, is_high = vertex + lattice.stride + 1, is_lower(lattice, vertex, 0)
            if (
                (is_lower(lattice, vertex, 2) == is_high)
                & (is_lower(lattice, far, 4) == is_high)
                & (is_lower(lattice, far, 6) == is_high)
            ):
                alternates[vertex] = True
                passes += 1
    return passes


@inner
def _rising_wedges(lattice: Lattice, vertex: int) -> tuple[int, int]:
    """A bit for each run of higher neighbours, at its gap if it has one, and their count."""
    start = 0
    while start < 8 and not (has_edge(lattice, vertex, start) and is_lower(lattice, vertex, start)):
        start += 1
    directions = wedges = chosen = 0
    for offset in range(1, 9 if start < 8 else 0):
        direction = (start + offset) & 7
        if opens_gap(lattice, vertex, direction):
            chosen = 1 << direction
        elif not has_edge(lattice, vertex, direction):
            continue
        elif not is_lower(lattice, vertex, direction):
            chosen = chosen if chosen else 1 << direction
        elif chosen:
            directions, wedges, chosen = directions | chosen, wedges + 1, 0
    return directions, wedges


@kernel
def lay_passes(
    first: int,
    last: int,
    lattice: Lattice,
    drawing: Drawing,
    alternates: Flags,
    thalwegs: Indices,
    ridges: Indices,
    ties: Offsets,
) -> None:
    """Fill in the arms and the tie of each pass in a range of whole rows.

    A multiple pass becomes a row of simple ones.
    """
    count = 0
    for left in range(0, lattice.stride, STRIP):
        for row in range(first, last, lattice.stride):
            for vertex in range(row + left, row + min(left + STRIP, lattice.stride)):
                if drawing.uphill[vertex]:
                    end = _lay_vertex(drawing, vertex, thalwegs, ridges, count)
                    for index in range(count, end):
                        ties[index] = rank(lattice, vertex)
                    count = end
                if alternates[vertex]:
                    rise = 1 if is_lower(lattice, vertex, 0) else 3
                    place = new_place(drawing, vertex, CENTRE + (0b10001 << rise))
                    _lay_arms(thalwegs, ridges, count, place, rise, rise + 4, rise + 4)
                    ties[count] = _draw_star(lattice, drawing, vertex, place)
                    count += 1


@inner
def _lay_vertex(
    drawing: Drawing, vertex: int, thalwegs: Indices, ridges: Indices, count: int
) -> int:
    """Lay out the simple passes at a vertex from number `count` on. Returns the next number."""
    directions, place = drawing.uphill[vertex], vertex_place(drawing, vertex)
    before, last = -1, 7
    while not directions >> last & 1:
        last -= 1
    for direction in range(last + 1):
        if directions >> direction & 1:
            if before >= 0:
                _lay_arms(thalwegs, ridges, count, place, before, direction, last)
                count += 1
            before = direction
    return count


@inner
def _lay_arms(
    thalwegs: Indices, ridges: Indices, index: int, place: int, one: int, two: int, last: int
) -> None:
    """The thalwegs fall just before directions `one` and `two`; ridges rise in `one` and `last`.

    Each arm joins its line from outside that line's sector, which puts it in its right turn among
    any other lines that join there.
    """
    one, two, last = one * EIGHTH, two * EIGHTH, last * EIGHTH
    set_arm(thalwegs, 2 * index, place, one, 0, one + 1)
    set_arm(thalwegs, 2 * index + 1, place, two, 0, one)
    set_arm(ridges, 2 * index, place, one + 1, 0, two)
    set_arm(ridges, 2 * index + 1, place, last + 1, 0, one)


@inner
def _draw_star(lattice: Lattice, drawing: Drawing, square: int, place: int) -> int:
    """Reserve the four straight lines from a square's pass to its sides. Returns the pass's tie."""
    x, y, z = inner_pass(lattice, square)
    stretch = lattice.stretch[square // lattice.stride, 0]
    after, before = -1, 1 << 62
    for diagonal in range(2):
        is_high = is_lower(lattice, square, 0) == (diagonal == 0)
        start = end = 0
        for corner in range(diagonal, 4, 2):
            start, end = end, arm_end(x, y, stretch, corner)
            vertex, spot = round_square(lattice, square, 0, end)
            end_z, _ = level(lattice, vertex, spot)
            if end_z <= z if is_high else end_z >= z:
                end = corner * STEPS
            vertex, _ = round_square(lattice, square, 0, corner * STEPS)
            if lattice.z[vertex] == z and is_high:
                before = min(before, rank(lattice, vertex) - 1)
            elif lattice.z[vertex] == z:
                after = max(after, rank(lattice, vertex) + 3)
        chord = new_chord(drawing, square, start, end, True)
        if diagonal == 0:
            drawing.places[place].following = chord
    return min(after, before) if after >= 0 else before
