"""Hills, dales and Morse-Smale cells: the faces met by walking round the lines.

Hills come from the thalwegs alone, and a ridge's hill from the corner where it starts; dales
mirror that. The checks can thus hold two independent results against each other.

A dart is a line with a direction: `2 * line` forward, and `2 * line + 1` backward. All saddles
here are simple.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.paths import Paths, cycles, offsets_of, ranges
from orograph.extract.arrays.sorting import relabel
from orograph.extract.kernels import Indices, Offsets, inner, kernel, together
from orograph.extract.network.skeleton import Forest, Skeleton
from orograph.extract.network.unfolding import SimpleForest


class Faces(NamedTuple):
    """The faces of one kind. Those of the lone pieces come last."""

    total: int
    sides: Indices  # for each line that bounds them, the face on its left and on its right
    of_line: Indices  # for each line of the other kind, the face it runs in
    of_extremum: Indices


class CellFaces(NamedTuple):
    """The faces of both kinds of line together. Those of the lone pieces come last."""

    sides: Indices  # of the thalwegs, then of the ridges
    hill: Indices
    dale: Indices


def hills_and_dales(skeleton: Skeleton) -> tuple[Faces, Faces]:
    """Walk round the thalwegs for the hills, and round the ridges for the dales."""
    hills, dales = together(
        lambda: _faces(skeleton, skeleton.thalwegs, skeleton.ridges, 0),
        lambda: _faces(skeleton, skeleton.ridges, skeleton.thalwegs, 1),
    )
    return hills, dales


def find_cells(skeleton: Skeleton, hills: Faces, dales: Faces, shown: Indices) -> CellFaces:
    """Walk round thalwegs and ridges together, and keep the cells beside the `shown` lines.

    The others lie between the parts of a multiple saddle, and are numbered -1.
    """
    shift = 2 * len(skeleton.thalwegs.target)
    clockwise = np.concatenate(
        [_clockwise(skeleton, skeleton.thalwegs), _clockwise(skeleton, skeleton.ridges) + shift]
    )
    arms = np.arange(0, 2 * skeleton.arm_offsets[-1], 2)
    clockwise[arms], clockwise[shift + arms] = shift + (arms ^ 2), arms
    sides = _sides(clockwise)
    lone_peaks, lone_pits = skeleton.lone_pieces.T
    hill, dale = np.empty((2, sides.max(initial=-1) + 1), np.int32)
    hill[sides[: shift // 2]], dale[sides[shift // 2 :]] = hills.sides, dales.sides
    kept = np.zeros(len(hill), bool)
    kept[sides[shown]] = True
    return CellFaces(
        relabel(kept)[sides],
        np.append(hill[kept], hills.of_extremum[lone_peaks]),
        np.append(dale[kept], dales.of_extremum[lone_pits]),
    )


def edge_stretches(skeleton: Skeleton, thalwegs: Forest | SimpleForest) -> tuple[Offsets, Paths]:
    """The thalwegs that leave the data, and the boundary from each to the next, on its left.

    The loops of the lone pieces follow. Paths hold indices into `skeleton.boundary.points`.
    """
    offsets, lone_loops = skeleton.boundary.offsets, skeleton.lone_pieces[:, 1]
    leaving, following = _exits(skeleton, thalwegs)
    loop = np.append(~thalwegs.target[leaving], lone_loops)
    first, period = offsets[loop], np.diff(offsets)[loop] - 1
    start = np.concatenate([thalwegs.end_turn[leaving], offsets[lone_loops]])
    end = np.concatenate([thalwegs.end_turn[following], offsets[lone_loops]])
    sizes = (end - start - 1) % period + 2
    places = ranges(start - first, sizes) % period.repeat(sizes) + first.repeat(sizes)
    return leaving, Paths(offsets_of(sizes), places.astype(np.int32))


def _exits(skeleton: Skeleton, thalwegs: Forest | SimpleForest) -> tuple[Offsets, Offsets]:
    """The thalwegs that leave the data, in order along the loops, and for each the next one."""
    target, place = thalwegs.target, thalwegs.end_turn
    lines = np.flatnonzero((target < 0) & (target > -len(skeleton.boundary.offsets)))
    lines = lines[np.argsort(place[lines])]
    loop = ~target[lines]
    following = np.arange(1, len(lines) + 1)
    is_last = np.diff(loop, append=-1) != 0
    following[is_last] = np.searchsorted(loop, loop[is_last])
    return lines, lines[following]


def _faces(skeleton: Skeleton, bounds: Forest, within: Forest, side: int) -> Faces:
    """A saddle's ridge is left of its thalweg of the same number, which is right of the ridge."""
    sides = _sides(_clockwise(skeleton, bounds))
    count, lone = int(sides.max(initial=-1)) + 1, skeleton.lone_pieces[:, side]
    of_line = np.full(len(within.target), -1, np.int32)
    of_extremum = np.full(len(within.extrema.z), -1, np.int32)
    _hand_on(sides[: skeleton.arm_offsets[-1], side].copy(), within.target, of_line, of_extremum)
    of_extremum[lone] = count + np.arange(len(lone))
    return Faces(count + len(lone), sides, of_line, of_extremum)


def _sides(clockwise: Indices) -> Indices:
    """To keep a face on the left, leave each node by the dart clockwise of the way back."""
    successor = np.empty_like(clockwise)
    successor[::2], successor[1::2] = clockwise[1::2], clockwise[::2]
    return cycles(successor)[0].reshape(-1, 2)


def _clockwise(skeleton: Skeleton, forest: Forest) -> Indices:
    """For each dart, the next one clockwise round the node it leaves."""
    clockwise = np.empty(2 * len(forest.target), np.int32)
    member = np.full(len(forest.extrema.z), -1, np.int32)
    loop_count = 0
    if forest is skeleton.thalwegs:
        # A loop runs clockwise round its virtual pit, which may have too many lines to insert.
        loop_count = len(skeleton.boundary.offsets) - 1
        leaving, following = _exits(skeleton, forest)
        clockwise[2 * leaving + 1] = 2 * following + 1
    turn = np.column_stack([forest.start_turn, forest.end_turn]).ravel()
    _link(forest.target, turn, int(skeleton.arm_offsets[-1]), loop_count, member, clockwise)
    return clockwise


@kernel
def _link(
    target: Indices,
    turn: Indices,
    arm_count: int,
    loop_count: int,
    member: Indices,
    clockwise: Indices,
) -> None:
    """Fill in `clockwise` round each saddle, fork and real extremum.

    `member` must start as -1 for each extremum. The darts at virtual pits are left as they are.
    """
    for line in range(len(target)):
        clockwise[2 * line] = 2 * (line ^ 1) if line < arm_count else 2 * line
    for line in range(len(target)):
        dart, end = 2 * line + 1, target[line]
        if end >= 0:
            _insert(turn, clockwise, 2 * end, dart)
        elif ~end >= loop_count:
            if member[~end] < 0:
                member[~end] = clockwise[dart] = dart
            else:
                _insert(turn, clockwise, member[~end], dart)


@inner
def _insert(turn: Indices, clockwise: Indices, member: int, dart: int) -> None:
    """Put a dart in the ring that holds `member`. Unsigned differences wrap as turns do."""
    before = member
    sweep = np.uint32(turn[member] - turn[dart])
    while clockwise[before] != member and np.uint32(turn[member] - turn[clockwise[before]]) < sweep:
        before = clockwise[before]
    clockwise[dart], clockwise[before] = clockwise[before], dart


@kernel
def _hand_on(of_arm: Indices, target: Indices, of_line: Indices, of_extremum: Indices) -> None:
    """A line from a fork, and an extremum, take the face of the first arm that reaches them."""
    for arm in range(len(of_arm)):
        line = arm
        while line >= 0 and of_line[line] < 0:
            of_line[line] = of_arm[arm]
            line = target[line]
        if line < 0:
            of_extremum[~line] = of_arm[arm]
