"""Cut the drawing into lines, each from a pass or a fork to the next fork or the end."""

from orograph.extract.bilinear.drawing import (
    ARM_ARRIVAL,
    ARM_LAST,
    ARM_PLACE,
    ARM_VISIT,
    ARRIVAL,
    CHORD,
    NEXT,
    PLACE,
    TURN,
)
from orograph.extract.kernels import Indices, kernel
from orograph.extract.network.skeleton import Forest


@kernel
def number_ends(
    visits: Indices, arms: Indices, first_extremum: int, ends: Indices, found: Indices
) -> tuple[int, int]:
    """Set `ends` to the `Forest.target` of a line that stops at a visit. Elsewhere it stays 0.

    The rows of `found` get the visits that are forks, and those that are pits or peaks. Returns
    the count of each.
    """
    forks = extrema = 0
    for arm in range(len(arms)):
        visit = arms[arm, ARM_LAST]
        if visit == 0 or ends[visit]:
            continue
        if visits[visit, NEXT]:
            found[0, forks], ends[visit] = visit, len(arms) + forks
            forks += 1
        else:
            found[1, extrema], ends[visit] = visit, ~(first_extremum + extrema)
            extrema += 1
    return forks, extrema


@kernel
def walk_lines(
    visits: Indices, arms: Indices, forks: Indices, ends: Indices, bends: Indices, lines: Forest
) -> None:
    """Fill in the `lines`. Chord `c` bends at `bends[c, 1]` points, from `bends[c, 0]` on."""
    offsets, points = lines.paths
    count = 0
    for line in range(len(lines.target)):
        if line < len(arms):
            visit, arrival = arms[line, ARM_VISIT], arms[line, ARM_ARRIVAL]
            points[count] = arms[line, ARM_PLACE]
            end = visit if visit < 0 else ends[visit]
        else:
            visit, arrival, end = forks[line - len(arms)], 0, 0
            points[count], lines.start_turn[line] = visits[visit, PLACE], visits[visit, TURN]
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
        lines.target[line], lines.end_turn[line], offsets[line + 1] = end, arrival, count
