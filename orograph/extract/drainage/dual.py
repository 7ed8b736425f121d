"""The full divide network: the planar dual of the flow forest.

Its nodes are the squares between four cell centres, or the two halves of a square that a diagonal
step cuts. Two nodes are joined unless flow runs along the side between them. As no flow paths cross
and each leaves the data, this is a forest. With each tree rooted at its highest node, dispersal
area (Moretti and Orlandini, 2023) accumulates on it as drainage area does on the flow forest.

A square is known by its north-west cell `c`. Its nodes are `2c`, which has its north side, and
`2c + 1`. Sides are numbered anticlockwise from the east, and a set of sides is four bits.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract import trees
from orograph.extract.drainage.cells import (
    EAST,
    NORTH,
    NORTH_EAST,
    NORTH_WEST,
    SOUTH,
    SOUTH_EAST,
    SOUTH_WEST,
    WEST,
    Cells,
)
from orograph.extract.drainage.flow import BATCH, Flow, move_table
from orograph.extract.kernels import Bytes, Flags, Floats, Indices, Offsets, inner, kernel

Singles = NDArray[np.float32]

EAST_SIDE, NORTH_SIDE, WEST_SIDE, SOUTH_SIDE = 1, 2, 4, 8
_ALL_SIDES = 15
_TO_PARENT = 4  # the shift of the side toward the parent, above the sides not yet followed


class DualForest(NamedTuple):
    """Arrays by node, but for `second_half`."""

    cells: Cells
    second_half: Bytes  # by square: the sides of its second node, if it has one
    links: Bytes
    dispersal_area: Floats

    @property
    def moves(self) -> Indices:
        """From a side, as a bit, to the difference between the squares that share it."""
        return move_table(self.cells.steps[::2])

    def side_to_parent(self, nodes: Offsets) -> Bytes:
        """As a bit, or 0 at a root."""
        return np.asarray(self.links[nodes] >> _TO_PARENT)

    def across(self, nodes: Offsets, sides: Bytes) -> Offsets:
        """The node beyond a side of each node."""
        square = (nodes >> 1) + self.moves[sides]
        facing = (sides << 2 | sides >> 2) & _ALL_SIDES
        return np.asarray(2 * square + (self.second_half[square] & facing != 0))

    def parted_cells(self, nodes: Offsets, sides: Bytes) -> tuple[Offsets, Offsets]:
        """The two cells that a divide parts where it crosses a side of each node."""
        stride = self.cells.stride
        first = (nodes >> 1) + (sides == EAST_SIDE) + stride * (sides == SOUTH_SIDE)
        return first, first + np.where(sides & (EAST_SIDE | WEST_SIDE), stride, 1)

    def locate(self, nodes: Offsets) -> Floats:
        """Rows of x, y, z. A half lies off the middle of its square, clear of the diagonal."""
        cells, points = self.cells, np.empty((len(nodes), 3))
        transform = np.array(cells.grid.transform[:6], dtype=np.float64)
        _locate(nodes, cells.stride, cells.z, self.second_half, transform, points)
        return points

    def flag_to_roots(self, nodes: Offsets, flags: Flags) -> None:
        """Flag `nodes` and all above them but the roots, up to any that is flagged already."""
        _flag_to_roots(nodes, self.moves, self.second_half, self.links, flags)


def dual_forest(flow: Flow) -> DualForest:
    cells = flow.cells
    size = len(cells.z)
    forest = DualForest(
        cells, np.zeros(size, np.uint8), np.zeros(2 * size, np.uint8), np.zeros(2 * size)
    )
    summit = np.zeros(2 * size, np.float32)
    state = (forest.second_half, forest.links, forest.dispersal_area, summit)
    cells.in_blocks(
        _lay_out, cells.stride, flow.direction, cells.z, cells.has_data, cells.row_area, *state
    )
    queue = np.empty(2 * size + 1, np.uint32)
    _peel(queue, cells.stride, forest.moves, cells.z, *state)
    if np.count_nonzero(cells.has_data) < cells.grid.z.size and _cut_rings(forest):
        _peel(queue, cells.stride, forest.moves, cells.z, *state)
    return forest


def _cut_rings(forest: DualForest) -> bool:
    """Open each ring at its lowest place. Rings go round the voids that water drains into."""
    nodes = np.flatnonzero(forest.links & _ALL_SIDES != 0)
    if not nodes.size:
        return False
    choices = np.array([EAST_SIDE, SOUTH_SIDE], dtype=np.uint8)
    start, choice = np.nonzero(forest.links[nodes, None] & choices)
    here, side = nodes[start], choices[choice]
    there = forest.across(here, side)
    height = np.maximum(*(forest.cells.z[cells] for cells in forest.parted_cells(here, side)))
    ends = np.column_stack([start, np.searchsorted(nodes, there)])
    cut = ~trees.spanning_forest(ends, -height, np.arange(len(ends)), len(nodes))
    np.bitwise_xor.at(forest.links, here[cut], side[cut])
    np.bitwise_xor.at(forest.links, there[cut], _ALL_SIDES & (side[cut] << 2 | side[cut] >> 2))
    return True


@inner
def _facing(side: int) -> int:
    return (side << 2 | side >> 2) & _ALL_SIDES


@inner
def _across(node: int, side: int, moves: Indices, second_half: Bytes) -> int:
    square = (node >> 1) + moves[np.uint8(side)]
    return int(2 * square + (second_half[np.uint64(square)] & _facing(side) != 0))


@inner
def _height(node: int, stride: int, z: Floats, second_half: Bytes) -> float:
    """The highest corner of a node."""
    square = node >> 1
    second = second_half[square]
    sides = second if node & 1 else _ALL_SIDES ^ second
    height = -np.inf
    height = max(height, z[square] if sides & (NORTH_SIDE | WEST_SIDE) else height)
    height = max(height, z[square + 1] if sides & (NORTH_SIDE | EAST_SIDE) else height)
    height = max(height, z[square + stride] if sides & (SOUTH_SIDE | WEST_SIDE) else height)
    return float(
        max(height, z[square + stride + 1] if sides & (SOUTH_SIDE | EAST_SIDE) else height)
    )


@kernel
def _locate(
    nodes: Offsets, stride: int, z: Floats, second_half: Bytes, transform: Floats, points: Floats
) -> None:
    for index in range(len(nodes)):
        node = nodes[index]
        second = second_half[node >> 1]
        southward = (second != 0) * ((node & 1) - 0.5) / 2
        eastward = southward if second & EAST_SIDE else -southward
        # With the rim, a square's own row and column are those of the cell corner at its middle.
        row, column = divmod(node >> 1, stride)
        for axis in range(2):
            points[index, axis] = (
                transform[3 * axis] * (column + eastward)
                + transform[3 * axis + 1] * (row + southward)
                + transform[3 * axis + 2]
            )
        points[index, 2] = _height(node, stride, z, second_half)


@inner
def _unjoined(one: int, heading: int, other: int) -> bool:
    """Whether neither of two cells flows to the other. `heading` leads from `one` to `other`."""
    return (one != 1 << heading) & (other != 1 << (heading + 4) % 8)


@kernel
def _lay_out(
    first_row: int,
    last_row: int,
    stride: int,
    direction: Bytes,
    z: Floats,
    has_data: Flags,
    row_area: Floats,
    second_half: Bytes,
    links: Bytes,
    area: Floats,
    summit: Singles,
) -> None:
    for row in range(first_row, min(last_row, len(row_area) - 2)):
        start = row * stride + 1
        above, top = z[start - stride :], z[start - 1 :]
        bottom, below = z[start + stride - 1 :], z[start + 2 * stride :]
        top_flow, bottom_flow = direction[start:], direction[start + stride :]
        top_data, bottom_data = has_data[start:], has_data[start + stride :]
        row_second, row_links = second_half[start:], links[2 * start :]
        row_areas, row_summit = area[2 * start :], summit[2 * start :]
        top_area, bottom_area = row_area[row] / 4, row_area[row + 1] / 4
        for column in range(stride - 3):
            north_west, north_east = top_flow[column], top_flow[column + 1]
            south_west, south_east = bottom_flow[column], bottom_flow[column + 1]
            whole = top[column + 1] + top[column + 2] + bottom[column + 1] + bottom[column + 2]
            east, west = top[column + 3] + bottom[column + 3], top[column] + bottom[column]
            north, south = above[column] + above[column + 1], below[column] + below[column + 1]
            sides = (whole == whole) * (
                EAST_SIDE * ((east == east) & _unjoined(north_east, SOUTH, south_east))
                | NORTH_SIDE * ((north == north) & _unjoined(north_west, EAST, north_east))
                | WEST_SIDE * ((west == west) & _unjoined(south_west, NORTH, north_west))
                | SOUTH_SIDE * ((south == south) & _unjoined(south_east, WEST, south_west))
            )
            falls = (north_west == 1 << SOUTH_EAST) | (south_east == 1 << NORTH_WEST)
            rises = (south_west == 1 << NORTH_EAST) | (north_east == 1 << SOUTH_WEST)
            second = falls * (SOUTH_SIDE | WEST_SIDE) | rises * (SOUTH_SIDE | EAST_SIDE)
            row_second[column] = second
            row_links[2 * column], row_links[2 * column + 1] = sides & ~second, sides & second

            square = top_area * (np.int32(top_data[column]) + top_data[column + 1])
            square += bottom_area * (np.int32(bottom_data[column]) + bottom_data[column + 1])
            row_areas[2 * column] = row_areas[2 * column + 1] = square / 2 if second else square

            top_west, top_east = np.float32(top[column + 1]), np.float32(top[column + 2])
            low_west, low_east = np.float32(bottom[column + 1]), np.float32(bottom[column + 2])
            row_summit[2 * column] = max(
                max(top_west, top_east),
                max(top_west if falls else low_west, top_west if rises else low_east),
            )
            row_summit[2 * column + 1] = max(
                max(low_west, low_east), top_west if falls else top_east
            )


@inner
def _is_leaf(links: int) -> bool:
    return (links > 0) & (links <= _ALL_SIDES) & (links & (links - 1) == 0)


@kernel
def _peel(
    queue: NDArray[np.uint32],
    stride: int,
    moves: Indices,
    z: Floats,
    second_half: Bytes,
    links: Bytes,
    area: Floats,
    summit: Singles,
) -> None:
    """Pluck leaves until each tree is one node, passing on their area and their greatest height."""
    for start in range(0, len(links), BATCH):
        stop = min(start + BATCH, len(links))
        head = tail = 0
        for node in range(start, stop):
            queue[np.uint64(tail)] = node
            tail += _is_leaf(links[np.uint64(node)])
        while head < tail:
            leaf = queue[np.uint64(head)]
            head += 1
            side = links[leaf]
            if side == 0 or side > _ALL_SIDES:  # its last neighbour was plucked first
                continue
            links[leaf] = side << _TO_PARENT
            parent = _across(leaf, side, moves, second_half)
            area[np.uint64(parent)] += area[leaf]
            summit[np.uint64(parent)] = max(summit[np.uint64(parent)], summit[leaf])
            left = links[np.uint64(parent)] ^ _facing(side)
            links[np.uint64(parent)] = left
            queue[np.uint64(tail)] = parent
            tail += _is_leaf(left) & (parent < stop)
            if left == 0:
                _move_root(parent, stride, moves, z, second_half, links, area, summit)


@inner
def _move_root(
    root: int,
    stride: int,
    moves: Indices,
    z: Floats,
    second_half: Bytes,
    links: Bytes,
    area: Floats,
    summit: Singles,
) -> None:
    """Hand the root down, a child at a time, to the highest node of its tree."""
    total, highest = area[root], summit[root]
    while np.float32(_height(root, stride, z, second_half)) < highest:
        second = second_half[root >> 1]
        sides = second if root & 1 else _ALL_SIDES ^ second
        side = child = 0
        for index in range(4):
            side = 1 << index
            child = _across(root, side, moves, second_half)
            is_child = links[child] == _facing(side) << _TO_PARENT
            if sides & side and is_child and summit[child] == highest:
                break
        links[root], links[child] = side << _TO_PARENT, 0
        area[root], area[child] = total - area[child], total
        summit[root] = -np.inf  # so that it is not taken for the way on
        root = child


@kernel
def _flag_to_roots(
    nodes: Offsets, moves: Indices, second_half: Bytes, links: Bytes, flags: Flags
) -> None:
    for start in nodes:
        node = start
        while links[node] and not flags[node]:
            flags[node] = True
            node = _across(node, links[node] >> _TO_PARENT, moves, second_half)
