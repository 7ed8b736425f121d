"""Notes on the channels and sinks that did not do what their user may expect."""

import numpy as np
import shapely
from numpy.typing import NDArray

from orograph.errors import argument
from orograph.extract.kernels import Flags, Offsets

_MOST_LISTED = 10


def lines_outside(lines: NDArray[np.object_], line_of_run: Offsets) -> list[str]:
    is_outside = np.bincount(line_of_run, minlength=len(lines)) == 0
    return _note(lines, is_outside, "channels", "outside the land, and left out")


def idle_lines(lines: NDArray[np.object_], line_of_run: Offsets, is_idle: Flags) -> list[str]:
    runs, idle = (
        np.bincount(of, minlength=len(lines)) for of in (line_of_run, line_of_run[is_idle])
    )
    return _note(
        lines,
        (runs > 0) & (idle == runs),
        "channels",
        "of no effect, as water goes that way anyway",
    )


def stray_points(points: NDArray[np.object_], sinks: Offsets, is_held: Flags) -> list[str]:
    on_slopes = "in no closed basin, so only the water that passes there leaves"
    return [
        *_note(points, sinks == 0, "sinks", "outside the land, and left out"),
        *_note(points, (sinks > 0) & ~is_held, "sinks", on_slopes),
    ]


def _note(shapes: NDArray[np.object_], chosen: Flags, name: str, state: str) -> list[str]:
    """Count the chosen shapes, and name the first few by their number and their first vertex."""
    numbers = np.flatnonzero(chosen)
    if not numbers.size:
        return []
    noun = "line" if name == "channels" else "point"
    listed = [
        "{} {} at ({:.9g}, {:.9g})".format(noun, n + 1, *shapely.get_coordinates(shapes[n])[0])
        for n in numbers[:_MOST_LISTED]
    ]
    more = f" and {len(numbers) - len(listed):,} more" if len(numbers) > len(listed) else ""
    return [
        f"{len(numbers):,} of {len(shapes):,} {noun}{'s' * (len(shapes) > 1)} of {argument(name)} "
        f"{'is' if len(numbers) == 1 else 'are'} {state}: {', '.join(listed)}{more}."
    ]
