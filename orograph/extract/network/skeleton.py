"""What an extraction method hands over: critical points and lines, as a map on a sphere.

Each boundary loop is capped by a virtual pit, so each piece of the terrain is a sphere. The
thalwegs form trees whose leaves are saddles and whose roots are pits; the ridges do the same
with peaks. No line ends at a saddle: where one runs into a saddle, it meets that saddle's own
line at a fork in the same place, and the line from the saddle to the fork has a single point.

Lines and loops are lists of point numbers. Where they touch or overlap on the ground they use
the same numbers, and no two cross.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orograph.errors import argument
from orograph.extract.arrays.paths import Paths
from orograph.extract.kernels import Flags, Floats, Indices, Offsets


class Nodes(NamedTuple):
    """Critical points. Their order of heights is by `z`, then by `tie`."""

    point: Indices  # -1 for a virtual pit
    z: Floats  # -inf for a virtual pit
    tie: Offsets
    on_boundary: Flags

    def some(self, chosen: np.ndarray) -> "Nodes":
        """The nodes of the given numbers, or those flagged."""
        return Nodes(*(values[chosen] for values in self))

    def followed_by(self, others: "Nodes") -> "Nodes":
        """These nodes, and then the others."""
        return Nodes._make(np.concatenate([self[field], others[field]]) for field in range(4))


class Forest(NamedTuple):
    """All lines of one kind: thalwegs and their pits, or ridges and their peaks.

    The first lines are the arms of the saddles, as `Skeleton.arm_offsets` lays out. Then fork
    `f` (a confluence or a junction) starts line `arm_count + f`. A line is thus known by its
    start, and ends at a fork or at an extremum.

    The lines round a fork or an extremum are in anticlockwise order when sorted by their turns.
    At a virtual pit, the turn is instead the index in `Skeleton.boundary.points` at which the
    thalweg leaves the data; it is that thalweg's last point, and no two leave at one index.
    """

    extrema: Nodes
    target: Indices  # the line that starts at its fork, or else ~extremum
    start_turn: Indices  # unused for arms
    end_turn: Indices
    paths: Paths

    def bare(self) -> "Forest":
        """The extrema, with no lines."""
        none = np.empty(0, np.int32)
        return Forest(self.extrema, none, none, none, Paths(np.zeros(1, np.int64), none))


class Coast(NamedTuple):
    """The sea's level, and two flags for each point of the boundary. Both may be set."""

    sea_level: float
    on_shore: Flags  # beside the sea
    on_edge: Flags  # beside a void or the outside


class Lineage(NamedTuple):
    """What a skeleton that tiles have thinned must recall, to end as one tile's does."""

    parts: Offsets  # for each saddle; consecutive just for neighbouring parts of a multiple one
    # For the thalwegs and the ridges: the rank among forks of each line's start, then of each
    # extremum. Forks of equal rank keep their order.
    ranks: tuple[Offsets, Offsets]


class Skeleton(NamedTuple):
    """A surface network before simplification, hills and dales.

    Saddle `s` starts the thalwegs and the ridges numbered from `arm_offsets[s]` up to
    `arm_offsets[s + 1]`: one more of each than its multiplicity. Anticlockwise round the saddle
    come its first thalweg, its first ridge, its second thalweg, and so on.
    """

    saddles: Nodes
    arm_offsets: Indices
    thalwegs: Forest  # pit `k` is the virtual pit of boundary loop `k`; real pits follow
    ridges: Forest
    boundary: Paths  # terrain on the left; a loop ends with its first point, and may repeat any
    lone_pieces: Indices  # a row (peak, pit) for each piece that has no saddle
    locate: Callable[[Indices], Floats]  # point numbers -> rows of x, y, z
    mirrored: bool  # whether "anticlockwise" and "left" are reversed in x, y
    euler_characteristic: int  # from the input's shape: two for each piece
    coast: Coast | None = None  # without a sea, all of the boundary is edge
    lineage: Lineage | None = None


def lighter_remedy() -> str:
    """What to do with a grid that is too large for a method other than the default."""
    method, bounds = argument("method", "triangulated"), argument("bounds")
    return f"Use {method}, or read part of it with {bounds}."


def with_virtual_pits(pits: Nodes, boundary: Paths) -> Nodes:
    """Put a virtual pit for each boundary loop before the real pits."""
    loops = np.arange(len(boundary.offsets) - 1)
    nowhere, is_on = np.full(len(loops), -1, np.int32), np.ones(len(loops), bool)
    return Nodes(nowhere, np.full(len(loops), -np.inf), loops, is_on).followed_by(pits)
