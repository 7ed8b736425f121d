"""Why an answer about a place may mislead.

Another stream is nearly as close if it lies further by at most twice the distance that the point
moved, from 1 to 3 cells, and always 3 for one ten times as large. The same river beyond a fork
counts only if its area differs by a factor of 1.25.
"""

from collections.abc import Iterable
from typing import NamedTuple

import pyarrow as pa

from orograph.errors import warn


class Doubt(NamedTuple):
    """A few words for the column `doubt`, and a warning that says what to do."""

    words: str
    warning: str
    is_slight: bool = False
    is_of_area: bool = False  # it does not bear on an answer about the ground at the place


EDGE = Doubt(
    "the basin touches the edge of the data",
    "This basin touches the edge of the data, so it may be cut short and its area too small. "
    "To be sure, ingest a wider terrain.",
    is_of_area=True,
)
INFLOW = Doubt(
    "water may enter from outside the data",
    "Only a low barrier parts this basin from land that drains out of the edge of the data. A "
    "river may come in that way, and the area is then too small. To be sure, ingest a wider "
    "terrain.",
    is_of_area=True,
)
ENDS_AT_FORK = Doubt(
    "the polygon ends at the next fork downstream",
    "This terrain was stored without its flow directions, so a polygon ends at the next fork "
    "downstream, not at its point. For the exact one, ingest the terrain again.",
)


def from_outside(touches_edge: bool, below_inflow: bool) -> list[Doubt]:
    """The doubt, if any, about water that the data does not hold."""
    return [EDGE] if touches_edge else [INFLOW] if below_inflow else []


def in_words(doubts: Iterable[Doubt]) -> str | None:
    """The value of the column `doubt`."""
    return "; ".join(doubt.words for doubt in doubts) or None


def warn_of(doubts: Iterable[Doubt]) -> None:
    for doubt in doubts:
        warn(doubt.warning)


def doubt_column(doubts: list[Doubt]) -> pa.Array:
    """For an answer of one row. Each doubt is a warning too."""
    warn_of(doubts)
    return pa.array([in_words(doubts)], pa.string())
