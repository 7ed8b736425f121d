"""Values that stand for no height, whether or not the file says so.

A file may be read in parts. Each part has its tags cleared and gives a `Census`, and the sum of
those tells which untagged values are void.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from orograph.errors import InputError, argument
from orograph.surface.grid import row_blocks
from orograph.surface.ground import Floats

# The largest floats, however they were rounded on their way into a file or its tag.
_HUGE = 1e30

# Customary marks, outermost first. Each is believed only far from all the other values.
_LOW_MARKS = (-(2.0**63), -2147483648, -9999999, -999999, -99999, -32768, -9999, -8888, -999)
_HIGH_MARKS = (4294967295, 2147483647, 999999, 99999, 65535, 32767, 9999)
_FAR = 500


class Marks(NamedTuple):
    """What is known to be void among a file's stored values, which `scale` and `offset` unpack.

    `tags` and `valid` are the file's, and `nodata` is the user's. NaN as `nodata` turns off the
    search for untagged marks. So does a tag on packed values, which may use every other number.
    """

    tags: Sequence[float] = ()
    nodata: float | None = None
    valid: tuple[float, float] = (-math.inf, math.inf)
    scale: float = 1.0
    offset: float = 0.0

    @property
    def is_packed(self) -> bool:
        """Whether the stored values are not the true ones."""
        return (self.scale, self.offset) != (1, 0)

    @property
    def known(self) -> list[float]:
        """The stored values that are void."""
        given = [] if self.nodata is None else [self.nodata]
        if given and self.scale and self.is_packed:
            # The user may have seen the value as stored, or as a GIS shows it.
            given.append((given[0] - self.offset) / self.scale)
        return [mark for mark in (*self.tags, *given) if not math.isnan(mark)]


class Census(NamedTuple):
    """What some values hold once the known marks are cleared."""

    # The least and the greatest of those at each customary mark, and under None of all others.
    ranges: dict[float | None, tuple[float, float]]
    counts: Counter[tuple[str, float]]  # of those "at", "near" and "exactly" at each mark
    huge: int
    invalid: int

    def range_without(self, marks: Sequence[float]) -> tuple[float, float]:
        """The least and the greatest value that is at none of `marks`, or two NaNs."""
        ends = [end for mark, ends in self.ranges.items() if mark not in marks for end in ends]
        return min(ends, default=math.nan), max(ends, default=math.nan)


def clear_voids(values: Floats, marks: Marks, name: str) -> list[str]:
    """Set to NaN, in place, each of a whole file's voids. Returns what had to be assumed."""
    untagged, notes = find_untagged(clear_tagged(values, marks), marks, name)
    clear_untagged(values, untagged)
    return notes


def clear_tagged(values: Floats, marks: Marks) -> Census:
    """Set to NaN, in place, each value that is known to be void, and count those that may be."""
    return add_up([_clear_block(values[rows], marks) for rows in row_blocks(values)])


def add_up(parts: Iterable[Census]) -> Census:
    """The census of several parts together."""
    ranges: dict[float | None, tuple[float, float]] = {}
    counts: Counter[tuple[str, float]] = Counter()
    huge = invalid = 0
    for part in parts:
        for mark, (lowest, highest) in part.ranges.items():
            before = ranges.get(mark, (lowest, highest))
            ranges[mark] = min(before[0], lowest), max(before[1], highest)
        counts.update(part.counts)
        huge, invalid = huge + part.huge, invalid + part.invalid
    return Census(ranges, counts, huge, invalid)


def find_untagged(census: Census, marks: Marks, name: str) -> tuple[list[float], list[str]]:
    """The customary marks that a whole file's census shows to be void, and what that assumes."""
    notes = []
    if census.invalid:
        ends = sorted(end * marks.scale + marks.offset for end in marks.valid)
        notes.append(
            f"Values outside the variable's valid range, {ends[0]:g} to {ends[1]:g}, were taken "
            f"as void ({census.invalid:,})."
        )
    if census.huge and all(abs(mark) < _HUGE for mark in marks.known):
        notes.append(
            f"Values beyond 1e30 were taken as void, though not so tagged ({census.huge:,})."
        )
    if marks.nodata is not None and math.isnan(marks.nodata):
        return [], notes
    found = _lone_marks(census)
    if marks.is_packed and (marks.tags or any(map(math.isfinite, marks.valid))):
        if found[:1] == [-9999]:
            notes.append(
                "The stored value -9999 lies far from all others, but the file tags its voids "
                f"otherwise, so it was kept as a height. Give {argument('nodata', -9999)} if it "
                "marks a void."
            )
        return [], notes
    for mark in found:
        extreme = census.ranges[mark][0]
        typed = int(extreme) if extreme.is_integer() else float(f"{extreme:.10g}")
        notes.append(
            f"The value {extreme:.10g} is not tagged as nodata, but lies far from all others and "
            f"was taken as void ({census.counts['at', mark]:,} in all). Give "
            f"{argument('nodata', typed)} to confirm that, or {argument('nodata', math.nan)} to "
            "keep it as a height."
        )
    for mark in (-9999, -32768):
        if mark not in found and not marks.is_packed and (count := census.counts["exactly", mark]):
            doubt = f"{name} holds {mark} ({count:,} in all), which often marks a void, "
            if not marks.known:
                raise InputError(
                    f"{doubt}but also values near it. Give {argument('nodata', mark)} if it is a "
                    f"void, or {argument('nodata', math.nan)} if it is a height."
                )
            notes.append(
                f"{doubt}and it was kept as a height. Give {argument('nodata', mark)} if it is not."
            )
    return found, notes


def clear_untagged(values: Floats, untagged: Sequence[float]) -> None:
    """Set to NaN, in place, the values at the marks that `find_untagged` found."""
    for mark in untagged:
        for rows in row_blocks(values):
            values[rows][np.abs(values[rows] - mark) <= _slack(mark)] = np.nan


def value_range(values: Floats) -> tuple[float, float]:
    """The least and the greatest value that is not NaN, or two NaNs."""
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def _slack(mark: float) -> float:
    """It takes in -9999.9, -32767 and their like."""
    return abs(mark) * 1e-3 if mark < 0 else 0.0


def _lone_marks(census: Census) -> list[float]:
    found: list[float] = []
    for mark in (*_LOW_MARKS, *_HIGH_MARKS):
        extreme = census.range_without(found)[mark > 0]
        is_alone = census.counts["at", mark] == census.counts["near", mark]
        if abs(extreme - mark) <= _slack(mark) and is_alone:
            found.append(mark)
    return found


def _clear_block(block: Floats, marks: Marks) -> Census:
    beyond = np.abs(block) >= _HUGE
    huge = int(np.isfinite(block[beyond]).sum())
    block[beyond] = np.nan
    # A tag and its cells may have been rounded differently, but not beyond single precision.
    for mark in marks.known:
        if 2**24 < abs(mark) <= 2**32:  # where that would take in neighbouring integers
            block[(block == mark) | (block == float(np.float32(mark)))] = np.nan
        elif abs(mark) < _HUGE:
            block[block.astype(np.float32) == np.float32(mark)] = np.nan
    (lowest, highest), invalid = value_range(block), 0
    if lowest < marks.valid[0] or highest > marks.valid[1]:
        outside = (block < marks.valid[0]) | (block > marks.valid[1])
        invalid, block[outside] = int(np.count_nonzero(outside)), np.nan
        lowest, highest = value_range(block)
    census, others = Census({}, Counter(), huge, invalid), block
    for mark in (*_LOW_MARKS, *_HIGH_MARKS):
        reach = max(_slack(mark), _FAR)
        if lowest <= mark + reach and highest >= mark - reach:
            distance = np.abs(others - mark)
            census.counts["near", mark] = int(np.count_nonzero(distance <= reach))
            if (is_at := distance <= _slack(mark)).any():
                census.counts["at", mark] = int(np.count_nonzero(is_at))
                census.counts["exactly", mark] = int(np.count_nonzero(distance == 0))
                census.ranges[mark], others = value_range(others[is_at]), others[~is_at]
    if others.size and not math.isnan(
        (ends := value_range(others) if census.ranges else (lowest, highest))[0]
    ):
        census.ranges[None] = ends
    return census
