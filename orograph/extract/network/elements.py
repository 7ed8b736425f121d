"""The parts of a surface network, as arrays with a value for each element.

Names are those of the stored graph, whose ids differ from these by a constant. An id of -1 stands
for none. Geometry is worked out when it is first asked for.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from orograph.extract.kernels import Flags, Floats, Offsets, kernel
from orograph.extract.lazy import lazy
from orograph.extract.polygons import Polygons
from orograph.extract.wkb import lines_wkb, polygons_wkb, shapes_from
from orograph.surface import Ground

Ids = NDArray[np.integer]
# A name or None for each element. With a method that has no edge objects, the whole is None.
Roles = NDArray[np.object_] | None


@dataclass(frozen=True, eq=False, repr=False)
class Elements:
    """Nodes of one label."""

    id: Ids

    def __len__(self) -> int:
        return len(self.id)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self):,}>"


@dataclass(frozen=True, eq=False, repr=False)
class Points(Elements):
    """Confluences or junctions, and the base of other located nodes."""

    x: Floats
    y: Floats
    z: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Peaks(Points):
    """Points above all that is round them."""

    on_edge: Flags
    prominence: Floats
    key_col: Ids
    parent: Ids
    summit: Ids
    hill: Ids
    edge_role: Roles


@dataclass(frozen=True, eq=False, repr=False)
class Pits(Points):
    """Points below all that is round them. A virtual pit has NaN for its place and depth."""

    on_edge: Flags
    is_virtual: Flags
    depth: Floats
    key_col: Ids
    parent: Ids
    dale: Ids
    edge_role: Roles


@dataclass(frozen=True, eq=False, repr=False)
class Saddles(Points):
    """Passes, each of which starts `multiplicity + 1` thalwegs and as many ridges."""

    on_edge: Flags
    multiplicity: Ids
    edge_role: Roles


@dataclass(frozen=True, eq=False, repr=False)
class Bifurcations(Points):
    """Places where a ridge's steepest way on would cross a thalweg, so that it takes another."""

    on_edge: Flags


@dataclass(frozen=True, eq=False, repr=False)
class Regions(Elements):
    """Hills or dales, and the base of cells."""

    _outline: Callable[[], Polygons]
    _ground: Ground

    @lazy
    def _polygons(self) -> Polygons:
        return self._outline()

    @lazy
    def area(self) -> Floats:
        """True areas, in square metres."""
        return self._polygons.areas(self._ground)

    @property
    def bounds(self) -> Floats:
        """Rows of least x, least y, greatest x and greatest y; NaN where there is no area."""
        return self._polygons.bounds()

    @property
    def wkb(self) -> pa.Array:
        """Multipolygons as well-known binary, null where there is no area."""
        return polygons_wkb(self._polygons)

    @property
    def geometry(self) -> NDArray[np.object_]:
        """Shapely multipolygons, None where there is no area."""
        return shapes_from(self.wkb)


@dataclass(frozen=True, eq=False, repr=False)
class MorseSmaleCells(Regions):
    """The parts into which thalwegs and ridges together cut the terrain."""

    hill: Ids
    dale: Ids


@dataclass(frozen=True, eq=False, repr=False)
class Lines:
    """The base of thalwegs and ridges."""

    source: Ids
    target: Ids
    _trace: Callable[[], tuple[Floats, Offsets]]
    _ground: Ground
    _sense: float  # 1 for lines that should rise, -1 for lines that should fall

    def __len__(self) -> int:
        return len(self.source)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self):,}>"

    @lazy
    def _vertices(self) -> tuple[Floats, Offsets]:
        return self._trace()

    @lazy
    def length(self) -> Floats:
        """True lengths in plan, in metres."""
        points, offsets = self._vertices
        steps = np.zeros(len(points))
        steps[1:] = self._ground.distance(*points[:-1, :2].T, *points[1:, :2].T)
        steps[offsets[:-1]] = 0
        return np.add.reduceat(steps, offsets[:-1]) if len(self) else steps

    @lazy
    def reversal(self) -> Floats:
        """The most that each line goes against the slope, in metres: 0 unless it was spliced."""
        points, offsets = self._vertices
        reversal = np.zeros(len(self))
        _measure_reversals(self._sense * points[:, 2], offsets, reversal)
        return reversal

    @property
    def wkb(self) -> pa.Array:
        """3-D lines as well-known binary, null where there is no length."""
        return lines_wkb(*self._vertices)

    @property
    def geometry(self) -> NDArray[np.object_]:
        """Shapely 3-D lines, None where there is no length."""
        return shapes_from(self.wkb)


@dataclass(frozen=True, eq=False, repr=False)
class Thalwegs(Lines):
    """Lines that run down from a saddle or a confluence."""

    dale: Ids
    left_hill: Ids
    right_hill: Ids


@dataclass(frozen=True, eq=False, repr=False)
class Ridges(Lines):
    """Lines that run up from a saddle or a junction."""

    hill: Ids
    left_dale: Ids
    right_dale: Ids


@kernel
def _measure_reversals(height: Floats, offsets: Offsets, reversal: Floats) -> None:
    for line in range(len(reversal)):
        highest = -np.inf
        for index in range(offsets[line], offsets[line + 1]):
            highest = max(highest, height[index])
            reversal[line] = max(reversal[line], highest - height[index])
