"""The next step of a line, with the drift correction of Guilbert (2021, section 3.3).

A line can only step to one of eight neighbours. It keeps count of how far that has taken it to
the side of the true fall line, and of the two steps that flank the fall line it takes the one
that leaves it closer.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.grids.neighbours import COLUMN_STEP, ROW_STEP, has, neighbour
from orograph.extract.kernels import Floats, Indices, inner, signed, unsigned

DOWN, UP = 1.0, -1.0

_ONLY = np.array([max(mask.bit_length() - 1, 0) for mask in range(256)], np.uint8)
_BARRED = np.array([-np.inf, 0.0])


class Slopes(NamedTuple):
    """What a line steers by."""

    z: Floats
    flat_distance: Indices
    step_lengths: Floats  # metres, by padded row and direction
    width: int


def step_lengths(widths: Floats, heights: Floats) -> Floats:
    """The table for `Slopes`, from the true cell size of each row."""
    lengths = np.hypot(np.outer(widths, COLUMN_STEP), np.outer(heights, ROW_STEP))
    return np.pad(lengths, ((1, 1), (0, 0)), mode="edge")


@inner
def steer(relief: Slopes, cell: int, allowed: int, sense: float, drift: float) -> tuple[int, float]:
    """One of the `allowed` directions, of which there is at least one, and the drift after it."""
    if allowed & (allowed - 1) == 0:
        return signed(_ONLY[np.uint8(allowed)]), 0.0
    row = unsigned(cell) // unsigned(relief.width)
    best, on_flat = _steepest(relief, cell, row, allowed, sense, False), False
    if _gain(relief, cell, best, sense, False) == 0:
        best, on_flat = _steepest(relief, cell, row, allowed, sense, True), True

    # Noise would defeat the guessing of branches, so both facets are tried and one is then picked.
    right = _facet(relief, cell, row, allowed, best, -1, sense, on_flat)
    left = _facet(relief, cell, row, allowed, best, 1, sense, on_flat)
    slope, straight, diagonal, sideways, forward = left if left[0] > right[0] else right
    if_straight = drift - sideways / slope
    if_diagonal = if_straight + forward / slope
    choice, drift = (
        (straight, if_straight) if abs(if_straight) <= abs(if_diagonal) else (diagonal, if_diagonal)
    )
    return (choice, drift) if slope > 0 else (best, 0.0)


@inner
def _facet(
    relief: Slopes,
    cell: int,
    row: int,
    allowed: int,
    best: int,
    turn: int,
    sense: float,
    flat: bool,
) -> tuple[float, int, int, float, float]:
    """The facet beside `best`: its slope, or 0 if the fall line misses it, and its two steps.

    Over the slope, the last two are the drift of the straight step, and what the diagonal adds.
    """
    other = (best + turn) & 7
    straight, diagonal, hand = (other, best, -turn) if best & 1 else (best, other, turn)
    along = relief.step_lengths[unsigned(row), np.uint8(straight)]
    across = relief.step_lengths[unsigned(row), np.uint8((straight + 2) & 7)]
    gain = _gain(relief, cell, straight, sense, flat)
    forward = gain / along
    sideways = (_gain(relief, cell, diagonal, sense, flat) - gain) / across
    is_met = has(allowed, other) & (sideways * along > 0) & (sideways * along < forward * across)
    slope = np.sqrt(forward * forward + sideways * sideways) if is_met else 0.0
    return slope, straight, diagonal, hand * along * sideways, hand * across * forward


@inner
def _steepest(relief: Slopes, cell: int, row: int, allowed: int, sense: float, flat: bool) -> int:
    """The allowed direction with the most gain for each metre."""
    best, steepest = 0, -np.inf
    for direction in range(8):
        length = relief.step_lengths[unsigned(row), direction]
        slope = (
            _gain(relief, cell, direction, sense, flat) / length + _BARRED[allowed >> direction & 1]
        )
        best += (slope > steepest) * (direction - best)
        steepest = slope if slope > steepest else steepest
    return best


@inner
def _gain(relief: Slopes, cell: int, direction: int, sense: float, flat: bool) -> float:
    """How far a step takes the line the way it should go. On a flat, distance is the height."""
    here, other = unsigned(cell), unsigned(neighbour(cell, direction, relief.width))
    if flat:
        return float(sense * (relief.flat_distance[here] - relief.flat_distance[other]))
    return float(sense * (relief.z[here] - relief.z[other]))
