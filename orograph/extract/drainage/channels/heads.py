"""Rivers that rise back to back, kept apart although their first cells touch.

Lines in neighbouring cells count as joined, which mends the small gaps of a drawing. But where both
lines stop short of each other and fall away, the gap is a divide.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.paths import offsets_of, ranges
from orograph.extract.drainage.basins.tree import depths_at
from orograph.extract.drainage.land.survey import Land
from orograph.extract.kernels import Flags, Offsets

# A loose end may be led on to lower ground within so many metres.
SNAP_DISTANCE = 5.0

# A pond at a line's far end may stand this many metres below its near end, and still leave by it.
_POND_MARGIN = 1.0


class Runs(NamedTuple):
    """The parts of lines that stay on land. Each cell of a run is a neighbour of the next."""

    offsets: Offsets
    cells: Offsets
    line: Offsets

    @property
    def ends(self) -> Offsets:
        return np.column_stack([self.cells[self.offsets[:-1]], self.cells[self.offsets[1:] - 1]])


def part_heads(land: Land, runs: Runs, is_free: Flags, basins: str) -> tuple[Runs, Flags]:
    """Shorten the runs whose heads touch, and flag the heads that must stay where they then are.

    `is_free` flags the ends that meet no other line, and `basins` names the record of the ponds.
    """
    from scipy.spatial import KDTree

    is_parted = np.zeros(is_free.shape, np.bool_)
    if np.count_nonzero(is_free) < 2:
        return runs, is_parted
    run, side = np.nonzero(is_free & _are_heads(land, runs, basins))
    head, mouth = (
        np.column_stack(land.tiling.rows_and_columns(runs.ends[run, end]))
        for end in (side, 1 - side)
    )
    reach = 2 * SNAP_DISTANCE / land.cell_size + 3
    pairs = KDTree(head).query_pairs(reach, output_type="ndarray")
    # Culverts that lie side by side share their ditch.
    pairs = pairs[np.hypot(*(mouth[pairs[:, 0]] - mouth[pairs[:, 1]]).T) > reach]
    own, other = np.vstack([pairs, pairs[:, ::-1]]).T
    is_parted[run[own], side[own]] = True

    # Each head gives up its cells as far as the last that touches the other run.
    lengths, count = np.diff(runs.offsets), len(runs.line)
    tried = np.minimum(lengths[run[own]] - 1, 2 * int(reach))
    pair, step = np.repeat(np.arange(len(own)), tried), ranges(np.zeros_like(tried), tried)
    its_run, its_side = run[own[pair]], side[own[pair]]
    cells = runs.cells[
        runs.offsets[its_run] + np.where(its_side, lengths[its_run] - 1 - step, step)
    ]
    near = np.column_stack([cells, land.around(cells)]) * count + run[other[pair], None]
    members = runs.cells * count + np.repeat(np.arange(count), lengths)
    touches = np.isin(near, members).any(axis=1)
    cut = np.zeros(is_free.shape, np.int64)
    np.maximum.at(cut, (its_run[touches], its_side[touches]), step[touches] + 1)
    lengths = lengths - cut.sum(axis=1)  # only one end of a run is a head
    kept = ranges(runs.offsets[:-1] + cut[:, 0], lengths)
    return Runs(offsets_of(lengths), runs.cells[kept], runs.line), is_parted


def _are_heads(land: Land, runs: Runs, basins: str) -> Flags:
    """Flag each end from which its run falls more than it climbs, as no culvert's does.

    The fall counts to the water at the far end, which may stand behind a bank under the near one.
    """
    ends = runs.ends
    z, top = land.z(ends), np.maximum.reduceat(land.z(runs.cells), runs.offsets[:-1])
    depth = land.look_up(depths_at, ends.ravel(), land=land, record=basins).reshape(-1, 2)
    water = z + depth + np.minimum(depth, _POND_MARGIN)
    return np.asarray(z - water[:, ::-1] > top[:, None] - z)
