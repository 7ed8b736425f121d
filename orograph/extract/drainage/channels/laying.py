"""Channels as cells: lines that water must follow, laid on the grid."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from orograph.extract.arrays.paths import offsets_of, ranges
from orograph.extract.drainage.channels.heads import SNAP_DISTANCE, Runs, part_heads
from orograph.extract.drainage.flow.areas import AREA, DIRECTION
from orograph.extract.drainage.flow.walks import move_table
from orograph.extract.drainage.land.cells import place_in, steps_of
from orograph.extract.drainage.land.survey import Land, rows_and_columns_of
from orograph.extract.kernels import Bytes, Flags, Floats, Offsets, kernel
from orograph.surface.tiles import Tile, Tiling

# A loose end moves to lower ground only if the way there is at least this steep.
SNAP_SLOPE = 0.05

# A line meets another if it ends within so many metres of it, and within this share of a cell.
_MEETING_METRES, _MEETING_CELLS = 1.0, 0.1

# A line that wins no more than this share of its water has no effect.
_LITTLE = 0.25


class Channels(NamedTuple):
    """It grows with the length of the lines, and holds global cells."""

    runs: Runs
    cells: Offsets  # of all runs and of the ways to their `ends`, sorted
    ends: Offsets  # two for each run
    is_loose: Flags  # for each of `ends`: whether it is on the edge, or touches no other run


def lay_channels(land: Land, edge: Offsets, lines: NDArray[np.object_], basins: str) -> Channels:
    """Find the cells under `lines`, and lead each loose end on to the ditch that it has missed.

    `basins` names the record of those without channels.
    """
    tiling = land.tiling
    runs, is_free = _runs(land, lines)
    runs, is_head = part_heads(land, runs, is_free & (place_in(edge, runs.ends) < 0), basins)
    ends = runs.ends
    is_alone, on_edge = _touch_no_other(land, runs), place_in(edge, ends) >= 0
    moves = is_alone & ~on_edge & ~is_head
    start, far = (
        np.column_stack(tiling.rows_and_columns(each[moves])) for each in (ends, ends[:, ::-1])
    )
    stop, chosen = start.copy(), tiling.split(ends[moves])
    starts, fars = ([each[own] for own in chosen] for each in (start, far))
    snapped = tiling.map("Laying channels", _snap_in, starts, fars, land=land)
    stop[np.concatenate(chosen)] = np.concatenate(snapped)

    way, owner = _sample(land, start + np.float64(0.5), stop + np.float64(0.5))
    is_clear = np.bincount(owner, np.isnan(land.z(way)), len(stop)) == 0
    ends[moves] = np.where(is_clear, land.at(*stop.T), ends[moves])
    return Channels(runs, np.union1d(runs.cells, way[is_clear[owner]]), ends, is_alone | on_edge)


def idle_runs(
    land: Land, channels: Channels, near: Offsets, natural: Bytes, depth: Floats
) -> Flags:
    """Flag the runs that lie under no pond, and have little water but what came that way anyway.

    `natural` has the directions without channels of the cells `near`, which are the channels' and
    their neighbours. `depth` is that of the water on the channels then.
    """
    runs, cells, moves = channels.runs, channels.cells, move_table(steps_of(land.tiling.width))
    before, now = near + moves[natural], near + moves[land.values(DIRECTION, near, 0)]
    area = land.values(AREA, near, 0).astype(np.float64)
    is_kept = (place_in(cells, before) >= 0) & (place_in(cells, near) < 0)
    is_won = (now != before) & ~is_kept & (place_in(cells, now) >= 0) & (now != near)
    won = np.bincount(place_in(cells, now[is_won]), area[is_won], len(cells))
    allowed = _LITTLE * area[near.searchsorted(cells)]
    members, starts = place_in(cells, runs.cells), runs.offsets[:-1]
    has_changed = (depth > 0) | (won > allowed + 2.0 * land.row_area.max())
    is_little = np.add.reduceat(won[members], starts) <= np.maximum.reduceat(
        allowed[members], starts
    )
    return np.asarray(is_little & ~np.logical_or.reduceat(has_changed[members], starts))


def _runs(land: Land, lines: NDArray[np.object_]) -> tuple[Runs, Flags]:
    """Also flags the two ends of each run that meet no other line."""

    def to_cells(xy: Floats) -> Floats:
        return np.column_stack(rows_and_columns_of(land.tiling.frame, xy[:, 0], xy[:, 1]))

    height, width = land.tiling.frame.shape
    placed = shapely.transform(lines, to_cells)
    box = shapely.bounds(placed)
    leaves = (box[:, :2] < 0).any(axis=1) | (box[:, 2] > height) | (box[:, 3] > width)
    # The margin keeps a line that lies along the border, which clipping would drop.
    placed[leaves] = shapely.clip_by_rect(placed[leaves], -1e-6, -1e-6, height + 1e-6, width + 1e-6)
    parts, line = shapely.get_parts(placed, return_index=True)
    places, part = shapely.get_coordinates(parts, return_index=True)
    segments = np.flatnonzero(part[1:] == part[:-1])
    under, segment = _sample(land, places[segments], places[segments + 1])
    part = part[segments[segment]]

    is_land = ~np.isnan(land.z(under))
    starts = is_land & ((np.diff(part, prepend=-1) != 0) | ~np.roll(is_land, 1))
    kept = starts | (is_land & (under != np.roll(under, 1)))
    offsets = np.append(np.flatnonzero(starts[kept]), np.count_nonzero(kept))
    runs = Runs(offsets, under[kept], line[part[starts]])

    first = segments[segment[starts]]
    last = segments[segment[is_land & ~np.append(is_land[1:] & ~starts[1:], False)]] + 1
    tips = shapely.points(places[np.column_stack([first, last]).ravel()])
    reach = min(_MEETING_CELLS, _MEETING_METRES / land.cell_size)
    tip, met = shapely.STRtree(parts).query(tips, "dwithin", reach)
    is_met = np.bincount(tip[met != part[starts][tip // 2]], minlength=len(tips)) > 0
    return runs, ~is_met.reshape(-1, 2)


def _sample(land: Land, start: Floats, stop: Floats) -> tuple[Offsets, Offsets]:
    """The cells along segments between (row, column) pairs, and the segment of each."""
    steps = np.abs(stop - start).max(axis=1, initial=0).astype(np.int64) + 1
    segment = np.repeat(np.arange(len(steps)), steps + 1)
    share = ranges(np.zeros_like(steps), steps + 1) / steps[segment]
    place = start[segment] + (stop - start)[segment] * share[:, None]
    place[offsets_of(steps + 1)[1:] - 1] = stop  # rounding must not part lines that share an end
    last = np.subtract(land.tiling.frame.shape, 1)
    return land.at(*np.clip(place.astype(np.int64), 0, last).T), segment


def _touch_no_other(land: Land, runs: Runs) -> Flags:
    numbers, ends = np.arange(len(runs.line)), runs.ends
    run = np.repeat(numbers, np.diff(runs.offsets))
    unique, first, place = np.unique(runs.cells, return_index=True, return_inverse=True)
    owner = run[first]
    owner[place[run != owner[place]]] = -1
    near = place_in(unique, np.dstack([ends, land.around(ends)]))
    return np.asarray(((near < 0) | (owner[near] == numbers[:, None, None])).all(axis=2))


def _snap_in(tiling: Tiling, tile: Tile, ends: Offsets, far_ends: Offsets, land: Land) -> Offsets:
    """Rows of (row, column) in, and out."""
    if not len(ends):
        return ends
    sides = land.step_length[ends[:, 0] + 1][:, [2, 0]]
    with np.errstate(divide="ignore"):  # a cell on a pole has no width
        radius = np.minimum(SNAP_DISTANCE / sides, tiling.frame.shape).astype(np.int64)
    first, stop = np.maximum(ends - radius, 0), np.minimum(ends + radius + 1, tiling.frame.shape)
    corner = first.min(axis=0)
    z = tiling.window(land.heights, *map(range, corner, stop.max(axis=0)))
    moved, boxes = ends - corner, np.hstack([first - corner, stop - corner])
    _snap(moved, far_ends - corner, boxes, np.ascontiguousarray(sides), np.ascontiguousarray(z))
    return np.asarray(moved + corner)


@kernel
def _snap(ends: Offsets, far_ends: Offsets, boxes: Offsets, sides: Floats, z: Floats) -> None:
    """Move each end to the lowest cell close by, on its own side of the middle of its line."""
    for index in range(len(ends)):
        (row, column), (far_row, far_column) = ends[index], far_ends[index]
        height, width = sides[index]
        lowest = z[row, column]
        for down in range(boxes[index, 0], boxes[index, 2]):
            for across in range(boxes[index, 1], boxes[index, 3]):
                near = np.hypot((down - row) * height, (across - column) * width)
                far = np.hypot((down - far_row) * height, (across - far_column) * width)
                cost = z[down, across] + SNAP_SLOPE * near
                if near <= SNAP_DISTANCE and near < far and cost < lowest:
                    lowest, ends[index, 0], ends[index, 1] = cost, down, across
