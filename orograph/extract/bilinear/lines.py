"""Cut the drawing into lines, each from a pass or a fork to the next fork or the end."""

import numpy as np

from orograph.extract.bilinear.drawing import (
    ARM_ARRIVAL,
    ARM_LAST,
    ARM_PLACE,
    ARM_VISIT,
    Table,
)
from orograph.extract.kernels import Indices, kernel
from orograph.extract.network.skeleton import Forest


@kernel
def number_ends(
    visits: Table, arms: Indices, first_extremum: int, found: Indices
) -> tuple[int, int]:
    """Mark the visits at which lines stop, and keep their `Forest.target` in `other_visit`.

    The rows of `found` get the visits that are forks, and those that are pits or peaks. Returns
    the count of each.
    """
    forks = extrema = 0
    for arm in range(len(arms)):
        visit = arms[arm, ARM_LAST]
        if visit == 0 or visits[visit].is_end:
            continue
        visits[visit].is_end = True
        if visits[visit].next:
            found[0, forks], visits[visit].other_visit = visit, len(arms) + forks
            forks += 1
        else:
            found[1, extrema], visits[visit].other_visit = visit, ~(first_extremum + extrema)
            extrema += 1
    return forks, extrema


@kernel
def walk_lines(visits: Table, chords: Table, arms: Indices, forks: Indices, lines: Forest) -> None:
    """Fill in the `lines`: first those of the `arms`, then one from each of the `forks`."""
    offsets, points = lines.paths
    count = 0
    for line in range(len(lines.target)):
        if line < len(arms):
            visit, arrival = int(arms[line, ARM_VISIT]), int(arms[line, ARM_ARRIVAL])
            points[count] = arms[line, ARM_PLACE]
            has_ended = visit < 0 or visits[visit].is_end
        else:
            visit, arrival, has_ended = int(forks[line - len(arms)]), 0, False
            points[count], lines.start_turn[line] = visits[visit].place, visits[visit].turn
        count += 1
        while not has_ended:
            here = visits[visit]
            chord = chords[abs(here.chord)]
            for bend in range(chord.bend_count):
                offset = bend if here.chord > 0 else chord.bend_count - 1 - bend
                points[count] = chord.first_bend + offset
                count += 1
            visit, arrival = here.next, here.arrival
            points[count], has_ended = visits[visit].place, visits[visit].is_end
            count += 1
        lines.target[line] = visit if visit < 0 else np.int32(visits[visit].other_visit)
        lines.end_turn[line], offsets[line + 1] = arrival, count
