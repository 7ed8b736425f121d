"""Divide the unit square into blocks, a level at a time, by the rule of a kind of tree.

A block is closed on its west and south sides. A vertex is in one leaf. A triangle is in every
leaf that it meets, or that it misses by no more than rounding.
Source: Fellegara et al. 2023, "Terrain trees", section 4. The PMR rule is that of Nelson and Samet
(1986).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.arrays.paths import Paths, join, offsets_of, select
from orograph.extract.kernels import Bytes, Flags, Floats, Indices, Offsets, in_bands, inner, kernel

MAX_DEPTH = 30

_BOX_DEPTH = 16
_ROUNDING = 1e-14

Boxes = NDArray[np.uint16]


class Blocks(NamedTuple):
    """A quadtree with plain lists. Leaves are numbered depth first."""

    child: Indices  # the first of a block's four children, or else ~leaf
    vertices: Paths  # of each leaf
    triangles: Paths


class _Simplices(NamedTuple):
    """Triangles, or vertices as triangles with one corner three times."""

    xy: Floats
    corners: Indices
    boxes: Boxes  # in blocks of depth 16: small, and enough to place nearly every shape


def subdivide(xy: Floats, triangles: Indices, kind: str, capacity: int) -> Blocks:
    """Build a "pr", "pm" or "pmr" tree for `capacity` vertices, or twice as many triangles."""
    dots = np.repeat(np.arange(len(xy), dtype=np.int32), 3).reshape(-1, 3)
    shapes = [_with_boxes(xy, corners) for corners in (dots, triangles)]
    lists = [
        Paths(np.array([0, n]), np.arange(n, dtype=np.int32)) for n in (len(xy), len(triangles))
    ]
    places, keys, born = np.zeros((1, 2)), np.zeros(1, np.int64), np.full(1, -1, np.int32)
    splits, leaf_keys, leaf_lists = [], [], []
    for depth in range(MAX_DEPTH + 1):
        split = np.zeros(len(keys), np.bool_)
        if kind != "pmr":
            split = np.diff(lists[0].offsets) > capacity
        # Between hair-thin triangles, a tiny capacity would ask for blocks without end.
        if kind != "pr" and len(keys) < 16 * len(triangles) + 1000:
            _flag_crowded(lists[1], triangles, 2 * capacity, kind == "pmr", born, split)
        split &= depth < MAX_DEPTH
        splits.append(split)
        leaf_keys.append(keys[~split] << 2 * (MAX_DEPTH - depth))
        leaf_lists.append([select(each, np.flatnonzero(~split)) for each in lists])
        if not split.any():
            break
        lists = [_deal(*each, places, split, depth) for each in zip(lists, shapes, strict=True)]
        steps = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * 0.5 ** (depth + 1)
        places = (places[split, None] + steps).reshape(-1, 2)
        keys, born = (4 * keys[split, None] + np.arange(4)).ravel(), np.repeat(born[split], 4)
    is_split, leaf_order = np.concatenate(splits), np.argsort(np.concatenate(leaf_keys))
    child = (4 * np.cumsum(is_split) - 3).astype(np.int32)
    child[~is_split] = ~np.argsort(leaf_order)
    return Blocks(
        child, *(select(join(*each), leaf_order) for each in zip(*leaf_lists, strict=True))
    )


def _with_boxes(xy: Floats, corners: Indices) -> _Simplices:
    shapes = _Simplices(xy, corners, np.empty((len(corners), 4), np.uint16))
    coarse = np.minimum(xy * 2**_BOX_DEPTH, 2**_BOX_DEPTH - 1).astype(np.uint16)
    in_bands(_bound, 0, len(corners), coarse, shapes)
    return shapes


def _deal(members: Paths, shapes: _Simplices, places: Floats, split: Flags, depth: int) -> Paths:
    """The lists of the children of the blocks that split, each still in ascending order."""
    parents = np.flatnonzero(split)
    masks = np.empty(len(members.points), np.uint8)
    counts = np.zeros(4 * len(parents), np.int64)
    in_bands(
        _find_quadrants, 0, len(parents), parents, members, shapes, places, depth, masks, counts
    )
    offsets = offsets_of(counts)
    dealt = np.empty(offsets[-1], np.int32)
    in_bands(_fill_quadrants, 0, len(parents), parents, members, masks, offsets.copy(), dealt)
    return Paths(offsets, dealt)


@kernel
def _bound(first: int, last: int, coarse: Boxes, shapes: _Simplices) -> None:
    """Fill in the boxes of a range of shapes, from the `coarse` coordinates of their corners."""
    corners, boxes = shapes.corners, shapes.boxes
    for shape in range(first, last):
        for axis in range(2):
            a = coarse[corners[shape, 0], axis]
            b = coarse[corners[shape, 1], axis]
            c = coarse[corners[shape, 2], axis]
            boxes[shape, axis], boxes[shape, axis + 2] = min(a, b, c), max(a, b, c)


@kernel
def _flag_crowded(
    members: Paths, triangles: Indices, limit: int, once: bool, born: Indices, split: Flags
) -> None:
    """Flag the blocks that their triangles split.

    With `once`, the rule is that of the PMR tree, in which triangles arrive in order and each
    splits a full block at most once. `born` is the triangle that made a block, and becomes the
    one that splits it. Otherwise any block over the limit splits, unless it holds a single fan.
    """
    for block in range(len(split)):
        first, last = members.offsets[block], members.offsets[block + 1]
        if last - first <= limit:
            continue
        if once:
            for index in range(first + limit, last):
                if members.points[index] > born[block]:
                    born[block], split[block] = members.points[index], True
                    break
        elif not _is_fan(triangles, members.points, first, last):
            split[block] = True


@inner
def _is_fan(triangles: Indices, members: Indices, first: int, last: int) -> bool:
    """Whether a run of triangles all share one vertex."""
    for corner in range(3):
        centre, index = triangles[members[first], corner], first
        while index < last and (
            triangles[members[index], 0] == centre
            or triangles[members[index], 1] == centre
            or triangles[members[index], 2] == centre
        ):
            index += 1
        if index == last:
            return True
    return False


@kernel
def _find_quadrants(
    first: int,
    last: int,
    parents: Offsets,
    members: Paths,
    shapes: _Simplices,
    places: Floats,
    depth: int,
    masks: Bytes,
    counts: Offsets,
) -> None:
    """For a range of splitting blocks, mask and count the quadrants that each member meets."""
    boxes, shift, half = shapes.boxes, _BOX_DEPTH - 1 - depth, 0.5 / (1 << depth)
    for parent in range(first, last):
        block = parents[parent]
        start, stop = members.offsets[block], members.offsets[block + 1]
        # A loop with no branch lets the processor fetch many boxes at once.
        for index in range(start, stop):
            shape, bit = members.points[index], max(shift, 0)
            west, south = np.int64(boxes[shape, 0]) >> bit, np.int64(boxes[shape, 1]) >> bit
            east, north = np.int64(boxes[shape, 2]) >> bit, np.int64(boxes[shape, 3]) >> bit
            is_placed = (west == east) & (south == north) & (shift >= 0)
            masks[index] = is_placed << ((west & 1) + 2 * (south & 1))
        x, y = places[block, 0] + half, places[block, 1] + half
        south_west = south_east = north_west = north_east = 0
        for index in range(start, stop):
            if masks[index] == 0:
                masks[index] = _quadrants_met(shapes, members.points[index], x, y, half)
            mask = int(masks[index])
            south_west += mask & 1
            south_east += mask >> 1 & 1
            north_west += mask >> 2 & 1
            north_east += mask >> 3
        counts[4 * parent], counts[4 * parent + 1] = south_west, south_east
        counts[4 * parent + 2], counts[4 * parent + 3] = north_west, north_east


@inner
def quadrants_of_box(west: float, south: float, east: float, north: float) -> int:
    """A bit for each quadrant round the origin that a box reaches: SW, SE, NW, NE."""
    row = (west < 0) | (east >= 0) << 1
    return row * (south < 0) | row * (north >= 0) << 2


@inner
def _quadrants_met(shapes: _Simplices, shape: int, x: float, y: float, half: float) -> int:
    """A bit for each quadrant that a shape meets, of the block centred on x, y."""
    xy, corners = shapes.xy, shapes.corners
    ax, ay = xy[corners[shape, 0], 0] - x, xy[corners[shape, 0], 1] - y
    bx, by = xy[corners[shape, 1], 0] - x, xy[corners[shape, 1], 1] - y
    cx, cy = xy[corners[shape, 2], 0] - x, xy[corners[shape, 2], 1] - y
    mask = quadrants_of_box(min(ax, bx, cx), min(ay, by, cy), max(ax, bx, cx), max(ay, by, cy))
    for quadrant in range(4):
        u, v = ((quadrant & 1) - 0.5) * half, ((quadrant >> 1) - 0.5) * half
        reach = half / 2 + _ROUNDING
        if mask >> quadrant & 1 and (
            _is_right_of(ax - u, ay - v, bx - ax, by - ay, reach)
            or _is_right_of(bx - u, by - v, cx - bx, cy - by, reach)
            or _is_right_of(cx - u, cy - v, ax - cx, ay - cy, reach)
        ):
            mask -= 1 << quadrant
    return mask


@inner
def _is_right_of(x: float, y: float, dx: float, dy: float, reach: float) -> bool:
    """Whether a square round the origin is wholly right of the line through (x, y)."""
    return dx * y - dy * x > (abs(dx) + abs(dy)) * reach


@kernel
def _fill_quadrants(
    first: int,
    last: int,
    parents: Offsets,
    members: Paths,
    masks: Bytes,
    cursors: Offsets,
    dealt: Indices,
) -> None:
    """Copy each member to the children that its mask names. `cursors` start at their offsets."""
    for parent in range(first, last):
        block = parents[parent]
        for index in range(members.offsets[block], members.offsets[block + 1]):
            mask = np.int64(masks[index])
            while mask:
                lowest = mask & -mask
                child = 4 * parent + (lowest >> 1) - (lowest >> 3)
                dealt[cursors[child]] = members.points[index]
                cursors[child] += 1
                mask -= lowest
