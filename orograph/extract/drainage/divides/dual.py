"""The full divide network: the planar dual of the flow forest.

Its nodes are the squares between four cell centres, or the two halves of a square that a diagonal
step cuts. Two nodes are joined unless flow runs along the side between them. As no flow paths cross
and each leaves the data, this is a forest. With each tree rooted at its highest node, dispersal
area (Moretti and Orlandini, 2023) accumulates on it as drainage area does on the flow forest.

A square is known by its north-west cell `c`. Its nodes are `2c`, which has its north side, and
`2c + 1`. Sides are numbered anticlockwise from the east, and a set of sides is four bits. A square
belongs to the tile that owns `c`, and a *port* is a link that crosses a seam.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.drainage.flow.walks import Flow, bands_then_whole, move_table
from orograph.extract.drainage.land.cells import (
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
from orograph.extract.kernels import (
    BATCH,
    Bytes,
    Flags,
    Floats,
    Indices,
    Offsets,
    inner,
    kernel,
    signed,
)

Singles = NDArray[np.float32]

EAST_SIDE, NORTH_SIDE, WEST_SIDE, SOUTH_SIDE = 1, 2, 4, 8
SIDES = np.array([EAST_SIDE, NORTH_SIDE, WEST_SIDE, SOUTH_SIDE], np.uint8)
_ALL_SIDES = 15
_TO_PARENT = 4  # the shift of the side toward the parent, above the sides not yet followed
_HELD = 1 << 7  # beside the sides of a node with a port, so that it is never taken for a leaf
_LAST = _ALL_SIDES << _TO_PARENT  # the links of the one node that peeling leaves of a tree


class DualForest(NamedTuple):
    """A tile's part. Arrays are by node, but for `second_half`. Only own nodes have links."""

    cells: Cells
    second_half: Bytes  # by square: the sides of its second node, if it has one
    links: Bytes
    dispersal_area: Offsets  # in units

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
        return np.asarray(2 * square + (self.second_half[square] & facing(sides) != 0))

    def owns(self, nodes: Offsets) -> Flags:
        """Whether each node's square belongs to this tile."""
        return self.cells.tile.owns(nodes >> 1)

    def to_global(self, nodes: Offsets) -> Offsets:
        """The number by which every tile knows each node."""
        return 2 * self.cells.tile.to_global(nodes >> 1) + (nodes & 1)

    def open_links(self, nodes: Offsets) -> tuple[Offsets, Bytes]:
        """The links that peeling has not followed, each as an index into `nodes` and a side."""
        index, side = np.nonzero(self.links[nodes, None] & SIDES)
        return index, SIDES[side]

    def parted_cells(self, nodes: Offsets, sides: Bytes) -> tuple[Offsets, Offsets]:
        """The two cells that a divide parts where it crosses a side of each node."""
        stride = self.cells.stride
        first = (nodes >> 1) + (sides == EAST_SIDE) + stride * (sides == SOUTH_SIDE)
        return first, first + np.where(sides & (EAST_SIDE | WEST_SIDE), stride, 1)

    def locate(self, nodes: Offsets) -> Floats:
        """Rows of x, y, z. A half lies off the middle of its square, clear of the diagonal."""
        cells, points = self.cells, np.empty((len(nodes), 3))
        transform = np.array(cells.frame.transform[:6], dtype=np.float64)
        corner = cells.tile.seen_rows.start, cells.tile.seen_columns.start
        _locate(nodes, cells.stride, *corner, cells.z, self.second_half, transform, points)
        return points

    def flag_to_roots(self, nodes: Offsets, flags: Flags) -> None:
        """Flag `nodes` and all above them but the roots, up to any that is flagged already."""
        _flag_to_roots(nodes, self.moves, self.second_half, self.links, flags)

    def link(self, nodes: Offsets, sides: Bytes) -> None:
        """Give each node its side toward its parent, or 0 to make it a root."""
        self.links[nodes] = sides << _TO_PARENT

    def move_roots(self, nodes: Offsets) -> None:
        """Make each of `nodes` the root of its tree, whose old root must be in this tile."""
        _move_roots(nodes, self.moves, self.second_half, self.links, self.dispersal_area)


class Peeled(NamedTuple):
    """What is left of a tile's divides: the nodes on loops, and on the ways between ports."""

    nodes: Offsets
    summit: Offsets  # for each, the highest among it and the nodes that hang from it
    rank: Offsets  # of that summit, the least for the highest in any tile


def facing(sides: Bytes) -> Bytes:
    """The opposite of each side."""
    return np.asarray((sides << 2 | sides >> 2) & _ALL_SIDES)


def peel(flow: Flow) -> tuple[DualForest, Peeled]:
    """Lay out a tile's divides, and pluck their leaves. Trees within the tile are then finished.

    A tree's summit is the node with the highest corner, in single precision. Several share one, so
    the highest of their lowest corners decides, and then the first node.
    """
    cells, tile = flow.cells, flow.cells.tile
    size = len(cells.z)
    second_half, links = np.zeros(size, np.uint8), np.zeros(2 * size, np.uint8)
    forest = DualForest(cells, second_half, links, np.zeros(2 * size, np.int64))
    summit_z = np.zeros(2 * size, np.float32)
    state = (second_half, links, forest.dispersal_area, summit_z)
    cells.in_blocks(
        _lay_out, cells.stride, flow.direction, cells.z, cells.has_data, cells.row_area, *state
    )
    links.reshape(-1, 2)[tile.halo()] = 0
    beside = np.add.outer(2 * tile.border().astype(np.int64), [0, 1]).ravel()
    index, sides = forest.open_links(beside)
    links[beside[index[~forest.owns(forest.across(beside[index], sides))]]] |= _HELD

    queue = np.empty(2 * size + 1, np.uint32)

    def pluck(first: int, last: int) -> None:
        _peel(first, last, queue[first:], forest.moves, *state)

    bands_then_whole(pluck, tile.shape[0], 2 * cells.stride)
    left = np.concatenate(cells.in_blocks(_left_in, 2 * cells.stride, links))
    summit, is_last = left.copy(), links[left] == _LAST
    floor, shape = np.empty(len(left), np.float32), (cells.stride, forest.moves, cells.z)
    _find_summits(summit, queue, *shape, second_half, links, summit_z, floor)
    rank = (_descending(summit_z[left]) << 32) + _descending(floor)
    links[left[is_last]] = 0
    forest.move_roots(summit[is_last])
    return forest, Peeled(left[~is_last], summit[~is_last], rank[~is_last])


def _left_in(first_row: int, last_row: int, row_nodes: int, links: Bytes) -> Offsets:
    """The nodes in a band of rows that peeling did not pluck."""
    part = links[first_row * row_nodes : last_row * row_nodes]
    return np.flatnonzero((part & _ALL_SIDES != 0) | (part == _LAST)) + first_row * row_nodes


def _descending(heights: Singles) -> Offsets:
    """Whole numbers that fall as the heights rise. A positive float's bits sort as it does."""
    return np.asarray(np.abs(heights).view(np.int32) * np.where(heights > 0, -1, 1))


@inner
def _facing(side: int) -> int:
    return (side << 2 | side >> 2) & _ALL_SIDES


@inner
def _across(node: int, side: int, moves: Indices, second_half: Bytes) -> int:
    square = (node >> 1) + moves[np.uint8(side)]
    return int(2 * square + (second_half[np.uint64(square)] & _facing(side) != 0))


@inner
def _heights(node: int, stride: int, z: Floats, second_half: Bytes) -> tuple[float, float]:
    """The highest and the lowest corner of a node."""
    square = node >> 1
    second = second_half[square]
    sides = second if node & 1 else _ALL_SIDES ^ second
    highest, lowest = -np.inf, np.inf
    for corner in range(4):
        south, east = corner >> 1, corner & 1
        if sides & ((SOUTH_SIDE if south else NORTH_SIDE) | (EAST_SIDE if east else WEST_SIDE)):
            height = z[square + south * stride + east]
            highest, lowest = max(highest, height), min(lowest, height)
    return highest, lowest


@kernel
def _locate(
    nodes: Offsets,
    stride: int,
    first_row: int,
    first_column: int,
    z: Floats,
    second_half: Bytes,
    transform: Floats,
    points: Floats,
) -> None:
    """Write each node's x, y and z, given the six numbers of the grid's transform."""
    for index in range(len(nodes)):
        node = nodes[index]
        second = second_half[node >> 1]
        southward = (second != 0) * ((node & 1) - 0.5) / 2
        eastward = southward if second & EAST_SIDE else -southward
        # With the rim, a square's own row and column are those of the cell corner at its middle.
        row, column = divmod(node >> 1, stride)
        for axis in range(2):
            points[index, axis] = (
                transform[3 * axis] * (first_column + column + eastward)
                + transform[3 * axis + 1] * (first_row + row + southward)
                + transform[3 * axis + 2]
            )
        points[index, 2] = _heights(node, stride, z, second_half)[0]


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
    row_area: Offsets,
    second_half: Bytes,
    links: Bytes,
    area: Offsets,
    summit: Singles,
) -> None:
    """Halve the squares that a diagonal step cuts, and write each node's links, area and height."""
    for row in range(first_row, min(last_row, len(row_area) - 2)):
        start = row * stride + 1
        above, top = z[start - stride :], z[start - 1 :]
        bottom, below = z[start + stride - 1 :], z[start + 2 * stride :]
        top_flow, bottom_flow = direction[start:], direction[start + stride :]
        top_data, bottom_data = has_data[start:], has_data[start + stride :]
        row_second, row_links = second_half[start:], links[2 * start :]
        row_areas, row_summit = area[2 * start :], summit[2 * start :]
        top_area, bottom_area = row_area[row] >> 2, row_area[row + 1] >> 2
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
            row_areas[2 * column] = row_areas[2 * column + 1] = square >> 1 if second else square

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
    first: int,
    last: int,
    queue: NDArray[np.uint32],
    moves: Indices,
    second_half: Bytes,
    links: Bytes,
    area: Offsets,
    summit: Singles,
) -> None:
    """Pluck the leaves of a range until none is left, passing on area and greatest height."""
    for start in range(first, last, BATCH):
        stop = min(start + BATCH, last)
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
            links[np.uint64(parent)] = left if left else _LAST
            queue[np.uint64(tail)] = parent
            tail += _is_leaf(left) & (first <= parent) & (parent < stop)


@kernel
def _find_summits(
    nodes: Offsets,
    queue: NDArray[np.uint32],
    stride: int,
    moves: Indices,
    z: Floats,
    second_half: Bytes,
    links: Bytes,
    summit: Singles,
    floor: Singles,
) -> None:
    """Replace each node by the summit of all that hangs from it, and write its lowest corner."""
    for index in range(len(nodes)):
        highest, best, best_floor = summit[nodes[index]], -1, np.float32(-np.inf)
        queue[0], waiting = nodes[index], 1
        while waiting:
            waiting -= 1
            node = signed(queue[waiting])
            top, bottom = _heights(node, stride, z, second_half)
            low = np.float32(bottom)
            is_better = low > best_floor or (low == best_floor and node < best)
            if np.float32(top) == highest and (best < 0 or is_better):
                best, best_floor = node, low
            second = second_half[node >> 1]
            sides = second if node & 1 else _ALL_SIDES ^ second
            for bit in range(4):
                child = _across(node, 1 << bit, moves, second_half)
                is_child = links[child] == _facing(1 << bit) << _TO_PARENT
                if sides >> bit & 1 and is_child and summit[child] == highest:
                    queue[waiting] = child
                    waiting += 1
        nodes[index], floor[index] = best, best_floor


@kernel
def _move_roots(
    nodes: Offsets, moves: Indices, second_half: Bytes, links: Bytes, area: Offsets
) -> None:
    """Turn round the way from each node to its root. A node then has all but what its child had."""
    for start in nodes:
        node = start
        while links[node]:
            node = _across(node, links[node] >> _TO_PARENT, moves, second_half)
        total, node, behind, back = area[node], start, 0, 0
        while True:
            side, own = signed(links[node] >> _TO_PARENT), area[node]
            links[node], area[node] = back << _TO_PARENT, total - behind
            if side == 0:
                break
            node, behind, back = _across(node, side, moves, second_half), own, _facing(side)


@kernel
def _flag_to_roots(
    nodes: Offsets, moves: Indices, second_half: Bytes, links: Bytes, flags: Flags
) -> None:
    for start in nodes:
        node = start
        while links[node] and not flags[node]:
            flags[node] = True
            node = _across(node, links[node] >> _TO_PARENT, moves, second_half)
