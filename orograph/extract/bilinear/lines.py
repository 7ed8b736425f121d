"""Cut the drawing into lines, each from a pass or a fork to the next fork or the end."""

import numpy as np

from orograph.extract.bilinear.drawing import (
    ARM_ARRIVAL,
    ARM_PLACE,
    ARM_VISIT,
    ARRIVAL,
    CHORD,
    KIND,
    NEXT,
    PLACE,
    TURN,
)
from orograph.extract.kernels import Indices, Offsets, kernel


@kernel
def number_ends(
    visits: Indices, arms: Indices, kind: int, first_extremum: int, ends: Indices
) -> tuple[Indices, Indices]:
    """Set `ends` to the `Forest.target` of a line that stops at a visit, and 0 where none does.

    Returns the visits that are forks, and those that are pits or peaks.
    """
    for arm in range(len(arms)):
        if arms[arm, ARM_VISIT] > 0:
            ends[arms[arm, ARM_VISIT]] += 1
    for visit in range(1, len(visits)):
        if visits[visit, KIND] == kind and visits[visit, NEXT]:
            ends[visits[visit, NEXT]] += 1
    forks, extrema = np.empty(len(arms), np.int32), np.empty(len(arms), np.int32)
    fork_count = extremum_count = 0
    for visit in range(1, len(visits)):
        if visits[visit, KIND] != kind:
            continue
        if visits[visit, NEXT] == 0:
            extrema[extremum_count], ends[visit] = visit, ~(first_extremum + extremum_count)
            extremum_count += 1
        elif ends[visit] > 1:
            forks[fork_count], ends[visit] = visit, len(arms) + fork_count
            fork_count += 1
        else:
            ends[visit] = 0
    return forks[:fork_count], extrema[:extremum_count]


@kernel
def walk_lines(
    visits: Indices,
    arms: Indices,
    forks: Indices,
    ends: Indices,
    bends: Indices,
    points: Indices,
) -> tuple[Indices, Indices, Indices, Offsets]:
    """Write each line to `points`. Returns their targets, start and end turns, and offsets."""
    lines = len(arms) + len(forks)
    target, start_turn = np.empty(lines, np.int32), np.zeros(lines, np.int32)
    end_turn, offsets = np.empty(lines, np.int32), np.zeros(lines + 1, np.int64)
    count = 0
    for line in range(lines):
        if line < len(arms):
            visit, arrival = arms[line, ARM_VISIT], arms[line, ARM_ARRIVAL]
            points[count] = arms[line, ARM_PLACE]
            end = visit if visit < 0 else ends[visit]
        else:
            visit, arrival, end = forks[line - len(arms)], 0, 0
            points[count], start_turn[line] = visits[visit, PLACE], visits[visit, TURN]
        count += 1
        while end == 0:
            chord = visits[visit, CHORD]
            first, size = bends[abs(chord), 0], bends[abs(chord), 1]
            for bend in range(size):
                points[count] = first + (bend if chord > 0 else size - 1 - bend)
                count += 1
            visit, arrival = visits[visit, NEXT], visits[visit, ARRIVAL]
            points[count], end = visits[visit, PLACE], ends[visit]
            count += 1
        target[line], end_turn[line], offsets[line + 1] = end, arrival, count
    return target, start_turn, end_turn, offsets
