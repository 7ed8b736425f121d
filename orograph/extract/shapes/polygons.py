"""Valid polygons, with their holes, from the paths that part the faces of a map."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from orograph.extract.arrays.paths import Paths, group_by, offsets_of, ranges
from orograph.extract.kernels import Floats, Indices, Offsets, inner, kernel

if TYPE_CHECKING:
    from orograph.surface import Ground


class Polygons(NamedTuple):
    """A multipolygon for each face, which may be empty. Shells run anticlockwise."""

    xy: Floats  # each ring ends with its first point
    ring_offsets: Offsets  # into `xy`
    part_offsets: Offsets  # into rings: a shell, then its holes
    face_offsets: Offsets  # into parts

    def areas(self, ground: "Ground") -> Floats:
        """The true area of each face, in square metres."""
        u, v = ground.equal_area(self.xy[:, 0], self.xy[:, 1])
        areas = np.empty(len(self.face_offsets) - 1)
        face_rings = self.part_offsets[self.face_offsets]
        _sum_areas(np.column_stack([u, v]), self.ring_offsets, face_rings, areas)
        face = np.arange(len(areas)).repeat(np.diff(face_rings))
        areas += np.bincount(face, ground.bulges(self.xy, self.ring_offsets), len(areas))
        return np.abs(areas)

    def bounds(self) -> Floats:
        """For each face, its least x and y and its greatest x and y; NaN if it has no area."""
        starts = self.ring_offsets[self.part_offsets[self.face_offsets]]
        present = np.diff(starts) > 0
        bounds = np.full((len(present), 4), np.nan)
        if present.any():
            bounds[present, :2] = np.minimum.reduceat(self.xy, starts[:-1][present])
            bounds[present, 2:] = np.maximum.reduceat(self.xy, starts[:-1][present])
        return bounds


class _FaceSegments(NamedTuple):
    """Room for the directed segments of one face at a time."""

    start: Indices
    end: Indices
    sibling: Indices  # the next unused segment that leaves the same point
    trail: Indices
    leaving: Indices  # for each point, the first unused segment that leaves it, or -1
    place: Indices  # for each point, its index in the trail, or -1


def assemble(paths: Paths, xy: Floats, left: Indices, right: Indices, face_count: int) -> Polygons:
    """Build each face from the paths that have it on one side.

    `paths.points` are rows of `xy`. `left` and `right` are each path's faces as seen in `xy`,
    with -1 for none. Paths must not cross, and must share their points where they touch or
    overlap. The result is then valid: stretches of no width vanish, and pinches part rings.
    """
    xy = np.ascontiguousarray(xy, np.float64)
    side_faces = np.column_stack([left, right])
    side_faces[left == right] = -1
    sides = group_by(side_faces.ravel().astype(np.int32), face_count)
    segments = offsets_of(np.maximum(np.diff(paths.offsets) - 1, 0)[sides.points >> 1])
    total, most = int(segments[-1]), int(np.diff(segments[sides.offsets]).max(initial=0))
    start, end, sibling, trail = np.empty((4, most + 1), np.int32)
    leaving, place = np.full((2, len(xy)), -1, np.int32)
    rings = Paths(np.zeros(total // 3 + 1, np.int64), np.empty(total + total // 3, np.int32))
    face_rings = np.zeros(face_count + 1, np.int64)
    workspace = _FaceSegments(start, end, sibling, trail, leaving, place)
    _trace_rings(paths, xy, sides, workspace, rings, face_rings)

    ring_offsets = rings.offsets[: face_rings[-1] + 1]
    ring_xy = xy.take(rings.points[: ring_offsets[-1]], axis=0)
    ring_count = len(ring_offsets) - 1
    areas, owner = np.empty(ring_count), np.empty(ring_count, np.int32)
    _sum_areas(ring_xy, ring_offsets, np.arange(ring_count + 1), areas)
    _find_owners(ring_xy, ring_offsets, face_rings, areas, np.empty((ring_count, 4)), owner)
    is_shell = areas > 0
    if not is_shell.all():
        chosen = group_by(np.where(owner < 0, -1, 2 * owner + ~is_shell), 2 * ring_count).points
        sizes = np.diff(ring_offsets)[chosen]
        ring_xy = ring_xy.take(ranges(ring_offsets[chosen], sizes), axis=0)
        ring_offsets = offsets_of(sizes)
        part_offsets = np.append(np.flatnonzero(is_shell[chosen]), len(chosen))
    else:
        part_offsets = np.arange(ring_count + 1)
    return Polygons(ring_xy, ring_offsets, part_offsets, offsets_of(is_shell)[face_rings])


@kernel
def _trace_rings(
    paths: Paths, xy: Floats, sides: Paths, work: _FaceSegments, rings: Paths, face_rings: Offsets
) -> None:
    """List each face's rings, none of which touches itself. `sides` are its paths, as darts."""
    ring_count = 0
    for face in range(len(face_rings) - 1):
        count = 0
        for index in range(sides.offsets[face], sides.offsets[face + 1]):
            path, backwards = sides.points[index] >> 1, sides.points[index] & 1
            for step in range(paths.offsets[path], paths.offsets[path + 1] - 1):
                start, end = paths.points[step + backwards], paths.points[step + 1 - backwards]
                count = _add_segment(work, count, start, end)
        for segment in range(count):
            if work.end[segment] >= 0:
                ring_count = _follow(xy, work, segment, rings, ring_count)
        face_rings[face + 1] = ring_count


@inner
def _add_segment(work: _FaceSegments, count: int, start: int, end: int) -> int:
    """Add a segment, unless it cancels one that runs the other way."""
    if start == end:
        return count
    other = work.leaving[end]
    while other >= 0 and work.end[other] != start:
        other = work.sibling[other]
    if other >= 0:
        _remove_segment(work, other)
        return count
    work.start[count], work.end[count] = start, end
    work.sibling[count] = work.leaving[start]
    work.leaving[start] = count
    return count + 1


@inner
def _remove_segment(work: _FaceSegments, segment: int) -> None:
    other = work.leaving[work.start[segment]]
    if other == segment:
        work.leaving[work.start[segment]] = work.sibling[segment]
    else:
        while work.sibling[other] != segment:
            other = work.sibling[other]
        work.sibling[other] = work.sibling[segment]
    work.end[segment] = -1


@inner
def _follow(xy: Floats, work: _FaceSegments, first: int, rings: Paths, ring_count: int) -> int:
    """Walk round from a segment, and close a ring at each return to a point of the trail."""
    work.trail[0] = work.start[first]
    work.place[work.start[first]] = 0
    length, segment = 1, first
    while segment >= 0:
        before, point = work.start[segment], work.end[segment]
        # The first segment stays on offer, so that the walk knows when it is really back.
        if segment != first:
            _remove_segment(work, segment)
        if work.place[point] < 0:
            work.place[point] = length
            work.trail[length] = point
            length += 1
        else:
            cursor = rings.offsets[ring_count]
            for index in range(work.place[point], length):
                rings.points[cursor] = work.trail[index]
                cursor += 1
                if work.trail[index] != point:
                    work.place[work.trail[index]] = -1
            rings.points[cursor] = point
            ring_count += 1
            rings.offsets[ring_count] = cursor + 1
            length = work.place[point] + 1
        segment = _leftmost(xy, work, before, point)
        if segment == first:
            break
    _remove_segment(work, first)
    for index in range(length):
        work.place[work.trail[index]] = -1
    return ring_count


@inner
def _leftmost(xy: Floats, work: _FaceSegments, before: int, point: int) -> int:
    """The sharpest left turn, which keeps apart the parts of a face that meet at a point."""
    best = segment = work.leaving[point]
    if segment < 0 or work.sibling[segment] < 0:
        return int(best)
    ahead_x, ahead_y = xy[point, 0] - xy[before, 0], xy[point, 1] - xy[before, 1]
    sharpest = -np.inf
    while segment >= 0:
        x, y = xy[work.end[segment], 0] - xy[point, 0], xy[work.end[segment], 1] - xy[point, 1]
        turn = np.arctan2(ahead_x * y - ahead_y * x, ahead_x * x + ahead_y * y)
        if turn > sharpest:
            best, sharpest = segment, turn
        segment = work.sibling[segment]
    return int(best)


@kernel
def _sum_areas(xy: Floats, ring_offsets: Offsets, groups: Offsets, areas: Floats) -> None:
    """The signed area of each group of rings."""
    for group in range(len(areas)):
        twice = 0.0
        for ring in range(groups[group], groups[group + 1]):
            # A nearby origin keeps the digits that large coordinates would cost.
            x, y = xy[ring_offsets[ring], 0], xy[ring_offsets[ring], 1]
            for index in range(ring_offsets[ring] + 1, ring_offsets[ring + 1] - 1):
                twice += (xy[index, 0] - x) * (xy[index + 1, 1] - y)
                twice -= (xy[index + 1, 0] - x) * (xy[index, 1] - y)
        areas[group] = twice / 2


@kernel
def _find_owners(
    xy: Floats, offsets: Offsets, face_rings: Offsets, areas: Floats, boxes: Floats, owner: Indices
) -> None:
    """A shell owns itself, and the smallest shell round a hole owns that hole."""
    shells = np.empty(len(owner), np.int32)
    for face in range(len(face_rings) - 1):
        first, last = face_rings[face], face_rings[face + 1]
        count = 0
        for ring in range(first, last):
            owner[ring] = -1
            if areas[ring] > 0:
                owner[ring] = shells[count] = ring
                count += 1
        if count == 0 or count == last - first:
            continue
        largest = shells[0]
        for index in range(count):
            _bound(xy, offsets, shells[index], boxes)
            if areas[shells[index]] > areas[largest]:
                largest = shells[index]
        for hole in range(first, last):
            if areas[hole] >= 0:
                continue
            # A hole may touch its shell at a point, but never in the middle of a segment.
            x = (xy[offsets[hole], 0] + xy[offsets[hole] + 1, 0]) / 2
            y = (xy[offsets[hole], 1] + xy[offsets[hole] + 1, 1]) / 2
            owner[hole], smallest = largest, np.inf
            for index in range(count):
                shell = shells[index]
                if (
                    shell != largest
                    and -areas[hole] < areas[shell] < smallest
                    and boxes[shell, 0] <= x <= boxes[shell, 2]
                    and boxes[shell, 1] <= y <= boxes[shell, 3]
                    and _encloses(xy, offsets[shell], offsets[shell + 1], x, y)
                ):
                    owner[hole], smallest = shell, areas[shell]


@inner
def _bound(xy: Floats, offsets: Offsets, ring: int, boxes: Floats) -> None:
    """Fill in a ring's row of least and greatest x and y."""
    for axis in range(2):
        low = high = xy[offsets[ring], axis]
        for index in range(offsets[ring], offsets[ring + 1]):
            low, high = min(low, xy[index, axis]), max(high, xy[index, axis])
        boxes[ring, axis], boxes[ring, axis + 2] = low, high


@inner
def _encloses(xy: Floats, first: int, last: int, x: float, y: float) -> bool:
    """Whether a ring holds a point that is not on it, by counting crossings."""
    inside = False
    for index in range(first, last - 1):
        x0, y0, x1, y1 = xy[index, 0], xy[index, 1], xy[index + 1, 0], xy[index + 1, 1]
        if (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0):
            inside = not inside
    return inside
