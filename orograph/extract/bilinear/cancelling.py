"""Simplify a walled skeleton so that it can still be opened into edge objects.

Peaks and pits are cancelled as by every method, with two exceptions that keep the wall whole:

- An *outlet*, a shallow pit that spills over a pass of the wall, stays. It becomes an edge pit.
- Between two passes of the wall that stay, there must be one high point. If no peak survives
  there, the wall peak by which that stretch drains its ridges inland stays, as a *stand-in*, with
  the saddle that it would leave by. The two become an edge ridge pass.

High and low points then alternate along each loop, which is why they count one half each. Last, a
stand-in that is low, and to which no other line leads, is cancelled with an outlet beside it.
"""

import numpy as np

from orograph.extract.arrays.trees import as_indices, edges_to_root, find, nearest_marked, roots
from orograph.extract.kernels import Flags, Floats, Indices, inner, kernel, together
from orograph.extract.network.simplification import Paired, Simplified, cancel, find_key_cols
from orograph.extract.network.skeleton import Skeleton


def simplify_within_wall(skeleton: Skeleton, min_persistence: float) -> Simplified:
    """Cancel pairs of `min_persistence` metres or less. Those that stay are outlets or stand-ins.

    The key col of an outlet is its pass of the wall, and that of a stand-in is its saddle.
    """
    paired = find_key_cols(skeleton)
    pits, peaks = paired.pits, paired.peaks
    is_wall_pass = wall_passes(skeleton)
    shallow, low = pits.persistence <= min_persistence, peaks.persistence <= min_persistence
    is_outlet = shallow & is_wall_pass[pits.key_col]
    (_, next_pit), (peak_col, next_peak) = together(
        lambda: _ways_up(paired.thalwegs.extremum, pits.key_col, shallow & ~is_outlet),
        lambda: _ways_up(paired.ridges.extremum, peaks.key_col, low),
    )
    is_stand_in = low & skeleton.ridges.extrema.on_boundary & ~is_wall_pass[peak_col]

    stays = np.ones(len(is_wall_pass), bool)
    stays[pits.key_col[shallow]] = stays[peak_col[low]] = False
    stand_ins = np.flatnonzero(is_stand_in)
    stand_ins = stand_ins[np.argsort(skeleton.saddles.z[peak_col[stand_ins]], kind="stable")]
    cols = peak_col[stand_ins]
    number = np.full(len(low), -1, np.int32)
    number[stand_ins] = np.arange(len(stand_ins))
    reached = number[nearest_marked(next_peak, is_stand_in)]
    onward = reached[next_peak[stand_ins]]
    arriving = np.append(reached[paired.ridges.extremum.reshape(-1, 2)[stays]], onward)
    loads = np.bincount(arriving + 1, minlength=len(cols) + 1)[1:]
    outlets = _match(paired, cols, roots(next_pit), onward, as_indices(loads), min_persistence)

    matched = outlets >= 0
    stand_ins, outlets, pit_col = stand_ins[matched], outlets[matched], pits.key_col.copy()
    peak_col[stand_ins], pit_col[outlets] = pit_col[outlets], cols[matched]
    is_stand_in[stand_ins] = is_outlet[outlets] = False
    paired = paired._replace(
        pits=pits._replace(key_col=pit_col), peaks=peaks._replace(key_col=peak_col)
    )
    return cancel(paired, shallow & ~is_outlet, low & ~is_stand_in)


def wall_passes(skeleton: Skeleton) -> Flags:
    """Flag the saddles whose second thalweg leaves the data."""
    ends = skeleton.thalwegs.target[1 : skeleton.arm_offsets[-1] : 2]
    return (ends < 0) & (~ends < len(skeleton.boundary.offsets) - 1)


def _ways_up(ends: Indices, key_col: Indices, gone: Flags) -> tuple[Indices, Indices]:
    """For each extremum that is `gone`, the col and the extremum next on its way to a survivor.

    A survivor keeps its key col, and is its own next.
    """
    members = np.flatnonzero(gone)
    node = np.zeros(len(gone), np.int32)
    node[members] = np.arange(1, len(members) + 1)
    cols, ends = key_col[members], ends.reshape(-1, 2)
    col, following = key_col.copy(), np.arange(len(gone), dtype=np.int32)
    col[members] = cols = cols[edges_to_root(node[ends[cols]], len(members) + 1)[1:]]
    following[members] ^= ends[cols, 0] ^ ends[cols, 1]
    return col, following


def _match(
    paired: Paired, cols: Indices, dale: Indices, onward: Indices, loads: Indices, most: float
) -> Indices:
    """The outlet with which each stand-in is cancelled, or -1. Their `cols` are in rising order."""
    skeleton = paired.skeleton
    floor = skeleton.thalwegs.extrema.z.copy()
    np.minimum.at(floor, dale, skeleton.thalwegs.extrema.z)
    sides = dale[paired.thalwegs.extremum.reshape(-1, 2)[cols]]
    outlets = np.full(len(cols), -1, np.int32)
    dales = (np.arange(len(dale), dtype=np.int32), floor, floor.copy())
    _flood_edge(skeleton.saddles.z[cols], sides, onward, loads, *dales, most, outlets)
    return outlets


@kernel
def _flood_edge(
    z: Floats,
    sides: Indices,
    onward: Indices,
    loads: Indices,
    group: Indices,
    floor: Floats,
    sill: Floats,
    most: float,
    outlets: Indices,
) -> None:
    """With no line leading to it, a stand-in's hill has an outlet on each side and nothing else.

    Cancelling one takes its ridge from the stand-in `onward`, which may then be free in its turn.
    """
    for turn in range(len(z)):
        stand_in = turn
        while 0 <= stand_in <= turn and loads[stand_in] == 0:
            lesser, greater = _by_floor(group, floor, sides[stand_in, 0], sides[stand_in, 1])
            highest = max(z[stand_in], sill[lesser], sill[greater])
            if lesser == greater or highest - floor[lesser] > most:
                break
            group[lesser], sill[greater], outlets[stand_in] = greater, highest, lesser
            stand_in = onward[stand_in]
            if stand_in >= 0:
                loads[stand_in] -= 1


@inner
def _by_floor(group: Indices, floor: Floats, one: int, other: int) -> tuple[int, int]:
    """The groups of two dales, the one with the higher floor first."""
    one, other = find(group, one), find(group, other)
    return (one, other) if floor[one] >= floor[other] else (other, one)
