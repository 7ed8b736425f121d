"""The centre, length, width and direction of sets of cells, from their second moments.

The length and the width are the axes of the ellipse with the same moments: four standard deviations
each. On a globe the moments are taken in space, and then seen from above the centre.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.drainage.hierarchy.sums import Embedding
from orograph.extract.kernels import Floats
from orograph.surface.frame import GridFrame

# Of the square of the grid's size. Moments that differ by less are equal but for rounding.
_NOISE = 1e-14


class Extents(NamedTuple):
    """Under the names of the stored graph."""

    centre_x: Floats
    centre_y: Floats
    length: Floats
    width: Floats
    azimuth: Floats
    roundness: Floats


def places_of(frame: GridFrame) -> Embedding:
    """Where the cells lie about the grid's middle, scaled to fit `sum_under`."""
    places, _, size = _in_metres(frame)
    return Embedding(places.factor / size, places.along, places.shift / size)


def extents(frame: GridFrame, means: Floats, area: Floats) -> Extents:
    """From the `means` that `sum_under` gives for `places_of(frame)`."""
    places, middle, size = _in_metres(frame)
    axes = len(middle)
    first = np.arange(axes) * (np.arange(axes) + 3) // 2
    higher, lower = np.maximum.outer(first, first), np.minimum.outer(*[np.arange(axes)] * 2)
    mean = means[:, first]
    spread = (means[:, higher + 1 + lower] - mean[:, :, None] * mean[:, None]) * size**2
    if frame.ground.is_uniform:
        rows, columns, spread = _on_plane(frame, mean * size, spread)
    else:
        rows, columns, spread = _on_globe(frame, places, middle, mean * size, spread)

    half_sum, skew = (spread[:, 0, 0] + spread[:, 1, 1]) / 2, spread[:, 0, 1]
    half_gap = (spread[:, 1, 1] - spread[:, 0, 0]) / 2
    noise = _NOISE * size**2 + 1e-9 * half_sum
    skew, half_gap = (np.where(np.abs(each) < noise, 0.0, each) for each in (skew, half_gap))
    unequal = np.hypot(skew, half_gap)
    length = 4 * np.sqrt(half_sum + unequal)
    return Extents(
        *frame.centres(rows, columns),
        length=length,
        width=4 * np.sqrt(np.maximum(half_sum - unequal, 0)),
        azimuth=np.degrees(np.arctan2(skew, half_gap)) / 2 % 180,
        roundness=area / (np.pi / 4 * length**2),
    )


def _in_metres(frame: GridFrame) -> tuple[Embedding, Floats, float]:
    """The places about the grid's middle, where that is, and a size that none passes."""
    rows, columns = (np.arange(-1, side + 1)[:, None] - (side - 1) / 2 for side in frame.shape)
    if frame.ground.is_uniform:
        down, across = _steps(frame)
        places = Embedding(np.tile(across, (len(rows), 1)), columns * np.ones(2), rows * down)
        size = np.hypot(*across) * len(columns) + np.hypot(*down) * len(rows)
        return places, np.zeros(2), float(size)
    y = frame.centres(np.arange(-1, frame.shape[0] + 1), 0)[1]
    ring, _, rise = frame.ground.in_space(0, y).T
    widest = ring.argmax()
    along = frame.ground.in_space(columns * frame.transform.a, y[widest]) / ring[widest]
    middle = np.array([ring[len(y) // 2], 0, rise[len(y) // 2]])
    factor, shift = np.outer(ring, [1, 1, 0]), np.outer(rise, [0, 0, 1]) - middle
    size = np.ptp(ring) + np.ptp(rise) + ring[widest] * np.ptp(along[:, :2], axis=0).sum()
    return Embedding(factor, along, shift), middle, float(size)


def _steps(frame: GridFrame) -> Floats:
    """The metres east and north from one row to the next, and from one column to the next."""
    a, b, _, d, e, _ = frame.transform[:6]
    return frame.ground.in_space([b, a], [e, d])[:, :2]


def _on_plane(frame: GridFrame, mean: Floats, spread: Floats) -> tuple[Floats, Floats, Floats]:
    """The fractional row and column of each centre, and the moments with the cells' own."""
    steps = _steps(frame)
    to_cells, middle = np.linalg.inv(steps), np.subtract(frame.shape, 1) / 2
    rows, columns = (mean[:, :1] * to_cells[0] + mean[:, 1:] * to_cells[1] + middle).T
    return rows, columns, spread + steps.T @ steps / 12


def _on_globe(
    frame: GridFrame, places: Embedding, middle: Floats, mean: Floats, spread: Floats
) -> tuple[Floats, Floats, Floats]:
    """The same, with the moments to the east and the north of each centre."""
    x, y, z = (mean + middle).T
    longitude, latitude = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    ring, rise = places.factor[:, 0], places.shift[:, 2] + middle[2]
    by_row = np.arctan2(rise, ring)
    order = np.argsort(by_row[1:-1])
    rows = np.interp(latitude, by_row[1:-1][order], order)
    turn = np.diff(np.unwrap(np.arctan2(places.along[:2, 1], places.along[:2, 0])))[0]
    columns = longitude / turn + (frame.shape[1] - 1) / 2

    sine, cosine = np.sin(longitude), np.cos(longitude)
    east = np.column_stack([-sine, cosine, 0 * sine])
    north = np.column_stack(
        [-np.sin(latitude) * cosine, -np.sin(latitude) * sine, np.cos(latitude)]
    )
    seen = np.stack([east, north], axis=1)
    spread = (seen[:, :, None, :, None] * seen[:, None, :, None] * spread[:, None, None]).sum(
        (3, 4)
    )
    # Seen from above, a cap looks smaller by as much as its centre of mass lies below the ground.
    sizes = np.hypot(ring, rise)[1:-1], *frame.cell_sizes()[:2]
    radius, width, height = (np.interp(rows, np.arange(len(each)), each) for each in sizes)
    spread /= np.maximum(np.sqrt(x * x + y * y + z * z) / radius, 0.5)[:, None, None]
    spread[:, 0, 0] += width**2 / 12
    spread[:, 1, 1] += height**2 / 12
    return rows, columns, spread
