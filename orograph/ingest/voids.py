"""Values that stand for no height, whether or not the file says so."""

import math
from collections.abc import Sequence

import numpy as np

from orograph.errors import InputError
from orograph.surface.grid import row_blocks
from orograph.surface.ground import Floats

# The largest floats, however they were rounded on their way into a file or its tag.
_HUGE = 1e30

# Customary marks, outermost first. Each is believed only far from all the other values.
_LOW_MARKS = (-(2.0**63), -2147483648, -9999999, -999999, -99999, -32768, -9999, -8888, -999)
_HIGH_MARKS = (4294967295, 2147483647, 999999, 99999, 65535, 32767, 9999)
_FAR = 500


def clear_voids(
    values: Floats, tags: Sequence[float], nodata: float | None, name: str
) -> list[str]:
    """Set to NaN, in place, each value that marks a void. Returns what had to be assumed.

    `tags` are the file's own marks, and `nodata` is the user's. NaN as `nodata` turns off the
    search for untagged marks.
    """
    marks = [mark for mark in (*tags, nodata) if mark is not None and not math.isnan(mark)]
    # A tag and its cells may have been rounded differently, but not beyond single precision.
    single = [np.float32(mark) for mark in marks if abs(mark) < _HUGE]
    huge = 0
    for rows in row_blocks(values):
        block = values[rows]
        beyond = np.abs(block) >= _HUGE
        if beyond.any():
            huge += int(np.isfinite(block[beyond]).sum())
            block[beyond] = np.nan
        for mark in single:
            block[block.astype(np.float32) == mark] = np.nan
    notes = []
    if huge and len(single) == len(marks):
        notes.append(f"Values beyond 1e30 were taken as void, though not so tagged ({huge:,}).")
    if nodata is None or not math.isnan(nodata):
        notes += _clear_untagged(values, name, has_mark=bool(marks))
    return notes


def value_range(values: Floats) -> tuple[float, float]:
    """The least and the greatest value that is not NaN, or two NaNs."""
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def _clear_untagged(values: Floats, name: str, *, has_mark: bool) -> list[str]:
    notes = []
    lowest, highest = value_range(values)
    for mark in (*_LOW_MARKS, *_HIGH_MARKS):
        # The slack takes in -9999.9, -32767 and their like.
        extreme, slack = (lowest, abs(mark) * 1e-3) if mark < 0 else (highest, 0.0)
        if abs(extreme - mark) <= slack:
            count = _count_near(values, mark, slack)
            if count == _count_near(values, mark, max(slack, _FAR)):
                for rows in row_blocks(values):
                    values[rows][np.abs(values[rows] - mark) <= slack] = np.nan
                lowest, highest = value_range(values)
                notes.append(
                    f"The value {extreme:.10g} is not tagged as nodata, but lies far from all "
                    f"others and was taken as void ({count:,} in all). Give --nodata "
                    f"{extreme:.10g} to confirm that, or --nodata nan to keep it as a height."
                )
    for mark in (-9999, -32768):
        if lowest <= mark and (count := _count_near(values, mark, 0.0)):
            doubt = f"{name} holds {mark} ({count:,} in all), which often marks a void, "
            if not has_mark:
                raise InputError(
                    f"{doubt}but also values near it. Give --nodata {mark} if it is a void, "
                    "or --nodata nan if it is a height."
                )
            notes.append(f"{doubt}and it was kept as a height. Give --nodata {mark} if it is not.")
    return notes


def _count_near(values: Floats, mark: float, slack: float) -> int:
    return sum(int((np.abs(values[rows] - mark) <= slack).sum()) for rows in row_blocks(values))
