"""The next step of a line, with the drift correction of Guilbert (2021, section 3.3).

A line can only step to one of eight neighbours. It keeps count of how far that has taken it to
the side of the true fall line, and of the two steps that flank the fall line it takes the one
that leaves it closer.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.grids.neighbours import COLUMN_STEP, ROW_STEP, has, neighbour
from orograph.extract.kernels import Floats, Indices, inner

DOWN, UP = 1.0, -1.0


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
    row = cell // relief.width
    best, on_flat = _steepest(relief, cell, row, allowed, sense, False), False
    if relief.z[neighbour(cell, best, relief.width)] == relief.z[cell]:
        best, on_flat = _steepest(relief, cell, row, allowed, sense, True), True

    choice, drift_after, steepest = best, 0.0, 0.0
    for other in ((best - 1) & 7, (best + 1) & 7):
        if not has(allowed, other):
            continue
        straight, diagonal = (other, best) if best & 1 else (best, other)
        along = relief.step_lengths[row, straight]
        across = relief.step_lengths[row, (straight + 2) & 7]
        gain = _gain(relief, cell, straight, sense, on_flat)
        forward = gain / along
        sideways = (_gain(relief, cell, diagonal, sense, on_flat) - gain) / across
        slope = np.sqrt(forward * forward + sideways * sideways)
        if 0 < sideways * along < forward * across and slope > steepest:
            steepest = slope
            hand = 1 if diagonal == (straight + 1) & 7 else -1
            if_straight = drift - hand * along * sideways / slope
            if_diagonal = if_straight + hand * across * forward / slope
            if abs(if_straight) <= abs(if_diagonal):
                choice, drift_after = straight, if_straight
            else:
                choice, drift_after = diagonal, if_diagonal
    return choice, drift_after


@inner
def _steepest(relief: Slopes, cell: int, row: int, allowed: int, sense: float, flat: bool) -> int:
    """The allowed direction with the most gain for each metre."""
    best, steepest = 0, -np.inf
    for direction in range(8):
        slope = _gain(relief, cell, direction, sense, flat) / relief.step_lengths[row, direction]
        if has(allowed, direction) & (slope > steepest):
            best, steepest = direction, slope
    return best


@inner
def _gain(relief: Slopes, cell: int, direction: int, sense: float, flat: bool) -> float:
    """How far a step takes the line the way it should go. On a flat, distance is the height."""
    other = np.uint64(neighbour(cell, direction, relief.width))
    if flat:
        return float(sense * (relief.flat_distance[cell] - relief.flat_distance[other]))
    return float(sense * (relief.z[cell] - relief.z[other]))
