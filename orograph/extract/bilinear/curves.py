"""Give every place its coordinates, and bend the chords into the hyperbolas that they stand for.

Which lines meet is settled by then, so this only adds points inside squares. Each square's curves
are tested against each other, and a square whose curves would touch is drawn again another way.
"""

import math

import numpy as np

from orograph.extract.bilinear.drawing import (
    END,
    IN_SQUARE,
    OTHER_CHORD,
    SPOT,
    START,
    THROUGH,
    VERTEX,
    Drawing,
)
from orograph.extract.bilinear.lattice import (
    CENTRE,
    PERIMETER,
    STEPS,
    Lattice,
    level,
    perimeter_point,
    round_square,
)
from orograph.extract.bilinear.patches import CLEARANCE, inner_pass, rises
from orograph.extract.kernels import Floats, Indices, Offsets, inner, kernel

# How far, in squares, a segment may stray from its hyperbola before it is halved.
TOLERANCE = 0.02
MOST_BENDS = 7

# Each attempt has a tolerance, and a steepness for the roof shape given to a chord that returns to
# its own side and has no bend. Chords never cross, and nor do roofs as low as the last.
_TOLERANCES = (TOLERANCE, TOLERANCE / 16, math.inf, math.inf, math.inf)
_ROOFS = (1 / 64, 1 / 64, 1 / 2, 1 / 64, 1 / (2 * STEPS))
# Pairs of curves are tested, so a square with more chords than this goes to the last attempt.
_CROWD = 64


@inner
def _write(points: Floats, point: int, affine: Floats, column: float, row: float, z: float) -> None:
    points[point, 0] = affine[0] * (column - 0.5) + affine[1] * (row - 0.5) + affine[2]
    points[point, 1] = affine[3] * (column - 0.5) + affine[4] * (row - 0.5) + affine[5]
    points[point, 2] = z


@kernel
def locate_places(
    first: int, last: int, lattice: Lattice, places: Indices, affine: Floats, points: Floats
) -> None:
    for place in range(first, last):
        vertex, spot = int(places[place, VERTEX]), int(places[place, SPOT])
        if spot >= CENTRE:
            x, y, z = inner_pass(lattice, vertex)
        else:
            x, y = (spot / STEPS, 0.0) if spot < STEPS else (0.0, spot / STEPS - 1)
            z, _ = level(lattice, vertex, spot)
        row, column = divmod(vertex, lattice.stride)
        _write(points, place, affine, column + x, row + y, z)


@kernel
def bend_chords(
    lattice: Lattice, drawing: Drawing, affine: Floats, points: Floats, count: int, bends: Indices
) -> int:
    """Add points after the first `count`, and return the new count.

    Chord `c` gets `bends[c, 1]` points, from `bends[c, 0]` on.
    """
    chords = drawing.chords
    curves, sizes = np.empty((_CROWD + 1, MOST_BENDS + 2, 3)), np.empty(_CROWD + 1, np.int64)
    for square in range(len(drawing.heads)):
        head = drawing.heads[square, IN_SQUARE]
        if head == 0 or chords[head, THROUGH]:
            continue
        for attempt in range(len(_ROOFS)):
            is_last = attempt == len(_ROOFS) - 1
            chord, drawn, total = head, 0, count
            while chord:
                curve = 0 if is_last else drawn
                sizes[curve] = _draw(lattice, chords, square, chord, attempt, curves, curve)
                if not is_last and (drawn == _CROWD or _touches_earlier(curves, sizes, drawn)):
                    break
                if not chords[chord, THROUGH]:
                    bends[chord, 0], bends[chord, 1] = total, sizes[curve] - 2
                    row, column = divmod(square, lattice.stride)
                    for index in range(1, sizes[curve] - 1):
                        x, y = column + curves[curve, index, 0], row + curves[curve, index, 1]
                        _write(points, total, affine, x, y, curves[curve, index, 2])
                        total += 1
                chord, drawn = chords[chord, OTHER_CHORD], drawn + 1
            if chord == 0:
                count = total
                break
    return count


@inner
def _put(curves: Floats, curve: int, index: int, x: float, y: float, z: float) -> None:
    curves[curve, index, 0], curves[curve, index, 1], curves[curve, index, 2] = x, y, z


@inner
def _draw(
    lattice: Lattice,
    chords: Indices,
    square: int,
    chord: int,
    attempt: int,
    curves: Floats,
    curve: int,
) -> int:
    """Write the points of a chord's curve, ends included, and return their count.

    The count is negative for a line through a pass, which is no curve to be drawn.
    """
    start, end = int(chords[chord, START]), int(chords[chord, END])
    for index in range(2):
        steps = end if index else start
        x, y = perimeter_point(steps)
        vertex, spot = round_square(lattice, square, 0, steps)
        _put(curves, curve, index * (MOST_BENDS + 1), x, y, level(lattice, vertex, spot)[0])
    if chords[chord, THROUGH]:
        x, y, z = inner_pass(lattice, square)
        _put(curves, curve, 1, x, y, z)
        _put(curves, curve, 2, curves[curve, -1, 0], curves[curve, -1, 1], z)
        return -3

    if (end - start) % PERIMETER > PERIMETER // 2:
        start, end = end, start
    side = start // STEPS
    is_arc = start % STEPS + (end - start) % PERIMETER <= STEPS
    drawn, reach = 1 | 1 << (MOST_BENDS + 1), (MOST_BENDS + 1) // 2
    while reach and _TOLERANCES[attempt] < 1:
        for middle in range(reach, MOST_BENDS + 1, 2 * reach):
            if drawn >> (middle - reach) & drawn >> (middle + reach) & 1:
                least = 0.0 if is_arc and reach > MOST_BENDS // 2 else _TOLERANCES[attempt]
                drawn |= _halve(lattice, square, curves, curve, middle, reach, least) << middle
        reach //= 2
    size = 1
    if is_arc and drawn == 1 | 1 << (MOST_BENDS + 1):
        rise = _ROOFS[attempt] * ((end - start) % PERIMETER / STEPS) ** 2 / 2
        for axis in range(3):
            curves[curve, 1, axis] = (curves[curve, 0, axis] + curves[curve, -1, axis]) / 2
        curves[curve, 1, 1 - side % 2] += -rise if 1 <= side <= 2 else rise
        size = 2
    for index in range(1, MOST_BENDS + 2):
        if drawn >> index & 1:
            for axis in range(3):
                curves[curve, size, axis] = curves[curve, index, axis]
            size += 1
    return size


@inner
def _share(start: float, end: float) -> float:
    """What part of the change from `start` to `end` is done at their geometric mean."""
    if start * end < 0 or start == end:
        return 0.5
    return math.sqrt(abs(start)) / (math.sqrt(abs(start)) + math.sqrt(abs(end)))


@inner
def _halve(
    lattice: Lattice, square: int, curves: Floats, curve: int, middle: int, reach: int, least: float
) -> int:
    """Add the point of a hyperbola farthest from a segment, if it is more than `least` away.

    Along each diagonal the slope grows or shrinks exponentially in time, so half-way in time each
    is the geometric mean of its values at the ends.
    """
    one, other = middle - reach, middle + reach
    x0, y0, x1, y1 = (
        curves[curve, one, 0],
        curves[curve, one, 1],
        curves[curve, other, 0],
        curves[curve, other, 1],
    )
    row = square // lattice.stride
    aspect = lattice.height[row] / lattice.width[row]
    forward, near, far = rises(lattice, square, 1, lattice.stride)
    twist = far - near
    slope_x0, slope_y0 = (forward + twist * y0) * aspect, near + twist * x0
    slope_x1, slope_y1 = (forward + twist * y1) * aspect, near + twist * x1
    with_sum = _share(slope_x0 + slope_y0, slope_x1 + slope_y1) * (x1 - x0 + (y1 - y0) * aspect)
    against = _share(slope_x0 - slope_y0, slope_x1 - slope_y1) * (x1 - x0 - (y1 - y0) * aspect)
    x, y = x0 + (with_sum + against) / 2, y0 + (with_sum - against) / (2 * aspect)
    apart = (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)
    if not apart**2 > least**2 * ((x1 - x0) ** 2 + (y1 - y0) ** 2):
        return 0
    if min(x, y, 1 - x, 1 - y) < 100 * CLEARANCE:
        return 0
    z = lattice.z[square] + forward * x + (near + twist * x) * y
    z0, z1 = curves[curve, one, 2], curves[curve, other, 2]
    _put(curves, curve, middle, x, y, min(max(z, min(z0, z1)), max(z0, z1)))
    return 1


@inner
def _touches_earlier(curves: Floats, sizes: Offsets, curve: int) -> bool:
    """Whether a curve comes near one before it, other than at an end that they share.

    Straight lines are known not to cross each other.
    """
    for other in range(curve):
        if max(sizes[other], sizes[curve]) <= 2:
            continue
        for index in range(abs(sizes[curve]) - 1):
            for other_index in range(abs(sizes[other]) - 1):
                if not (
                    _is_clear(curves, curve, index, other, other_index)
                    or _is_clear(curves, other, other_index, curve, index)
                ):
                    return True
    return False


@inner
def _is_clear(curves: Floats, curve: int, index: int, other: int, other_index: int) -> bool:
    """Whether one segment lies clearly to one side of another's line, but for a shared end."""
    x0, y0 = curves[curve, index, 0], curves[curve, index, 1]
    x1, y1 = curves[curve, index + 1, 0], curves[curve, index + 1, 1]
    margin = CLEARANCE * (abs(x1 - x0) + abs(y1 - y0))
    sides = shared = 0
    for end in range(other_index, other_index + 2):
        x, y = curves[other, end, 0], curves[other, end, 1]
        apart = (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)
        sides += 1 if apart > margin else -1 if apart < -margin else 0
        is_shared = (x == x0 and y == y0) or (x == x1 and y == y1)
        shared += is_shared and min(x, y, 1 - x, 1 - y) == 0
    return abs(sides) + shared == 2 and shared < 2
