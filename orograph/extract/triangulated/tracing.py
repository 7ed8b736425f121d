"""Thalwegs traced down from each saddle, then ridges traced up between them (Guilbert 2021).

Any choice among the allowed steps gives a planar map, so the steering is free. It starts afresh in
each block, which cannot know what lines will enter it, and so steers for all that could. Only the
lines that come from saddles are then marked, with their forks.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.grids.neighbours import CARDINALS, has, neighbour
from orograph.extract.grids.order import HeightOrder
from orograph.extract.kernels import BATCH, Bytes, Indices, inner, kernel, signed, unsigned
from orograph.extract.triangulated.blocks import BlockMasks, staying
from orograph.extract.triangulated.line_raster import (
    CORNER,
    LineRaster,
    corner_reached,
    mark_step,
    step_from,
    turn_of,
)
from orograph.extract.triangulated.steering import DOWN, UP, Slopes, steer
from orograph.extract.triangulated.triangulation import Triangulation, below, turned

NO_STEP = 8

# _NEXT[mask, direction]: the first direction of the mask anticlockwise of the given one.
_NEXT = np.array(
    [
        [next((k % 8 for k in range(d + 1, d + 9) if mask >> k % 8 & 1), d) for d in range(8)]
        for mask in range(256)
    ],
    np.uint8,
)
# _ARC[first, last]: the directions from one to the other, both included; all, if they are one.
_ARC = np.array(
    [
        [sum({1 << (a + k) % 8 for k in range((b - a - 1) % 8 + 2)}) for b in range(8)]
        for a in range(8)
    ],
    np.uint8,
)


class TriangulatedGrid(NamedTuple):
    """A tile, its diagonals and its saddles."""

    order: HeightOrder
    triangulation: Triangulation
    relief: Slopes
    blocks: BlockMasks
    saddles: Indices
    arm_offsets: Indices
    descents: Bytes  # the first step of each thalweg arm


@kernel
def start_thalwegs(first: int, last: int, grid: TriangulatedGrid) -> None:
    """Choose the first step in each lower sector of the saddles in a range."""
    lower, valid, links = grid.order.lower, grid.order.valid, grid.triangulation.thalweg_links
    for saddle in range(first, last):
        cell = signed(grid.saddles[saddle])
        down = below(lower[cell], valid[cell], links[cell])
        starts = down & ~turned(down)
        start = 7
        for arm in range(grid.arm_offsets[saddle], grid.arm_offsets[saddle + 1]):
            start = _NEXT[starts, start]
            sector = _ARC[start, _NEXT[~down & 255, start]] & down
            gaps = sector & ~valid[cell] & CARDINALS
            if gaps:
                grid.descents[arm] = _NEXT[gaps, 7]
            else:
                grid.descents[arm] = steer(
                    grid.relief, cell, signed(sector & links[cell]), DOWN, 0.0
                )[0]


@kernel
def steer_thalwegs(
    grid: TriangulatedGrid, thalwegs: LineRaster, cells: Indices, first_steps: Bytes
) -> None:
    """Steer down from each cell to the edge of its block, a critical cell or an earlier line.

    A first step is a direction, or NO_STEP to have it chosen like the rest.
    """
    _, _, lower, valid, width = grid.order
    links, _, role = grid.triangulation
    for start in range(len(cells)):
        cell, direction, drift = unsigned(cells[start]), signed(first_steps[start]), 0.0
        while direction != NO_STEP or (role[cell] == 1) & (thalwegs.steps[cell] == 0):
            inward = staying(grid.blocks, cell)
            if direction == NO_STEP:
                if ~valid[cell] & CARDINALS:
                    direction = signed(_NEXT[~valid[cell] & CARDINALS, 7])
                else:
                    allowed = lower[cell] & links[cell]
                    allowed = _gathering(grid.relief, thalwegs, cell, allowed, inward)
                    direction, drift = steer(grid.relief, cell, allowed, DOWN, drift)
                mark_step(thalwegs, cell, 0, direction)
            if not has(valid[cell] & inward, direction):
                break
            cell, direction = unsigned(neighbour(cell, direction, width)), NO_STEP


@kernel
def mark_thalwegs(
    thalwegs: LineRaster,
    cells: Indices,
    turns: Bytes,
    role: Bytes,
    valid: Bytes,
    width: int,
    edges: Bytes,
) -> int:
    """Follow each step until its line ends or meets another. Mark `edges`, and count the steps."""
    step_count, queue = 0, np.empty((BATCH, 2), np.uint32)
    for first in range(0, len(cells), BATCH):
        count = _queue_steps(cells[first:], turns[first:], queue)
        while count:
            count, walking = 0, count
            for index in range(walking):
                cell, direction = queue[index, 0], queue[index, 1] // 3
                edges[cell] |= 1 << direction
                if not has(valid[cell], direction):
                    continue
                step_count += 1
                cell = unsigned(neighbour(cell, direction, width))
                is_plain, is_taken = role[cell] == 1, edges[cell] != 0
                edges[cell] |= 1 << ((direction + 4) & 7)
                thalwegs.forks[cell] |= is_plain & is_taken
                queue[unsigned(count), 0] = cell
                queue[unsigned(count), 1] = 3 * step_from(thalwegs, cell, 0)
                count += is_plain & (not is_taken)
    return step_count


@kernel
def start_ridges(
    first: int, last: int, grid: TriangulatedGrid, thalwegs: LineRaster, ridges: LineRaster
) -> None:
    """Start a ridge between each two thalwegs of the saddles in a range.

    That also settles which arm each thalweg that runs into the saddle goes on by.
    """
    z, _, lower, valid, width = grid.order
    for saddle in range(first, last):
        cell = signed(grid.saddles[saddle])
        first_arm, last_arm = grid.arm_offsets[saddle], grid.arm_offsets[saddle + 1]
        edges, ascents = ridges.walls[cell], _ascents(grid, ridges.walls, cell)
        for arm in range(first_arm, last_arm):
            right = grid.descents[arm]
            left = grid.descents[arm + 1 if arm + 1 < last_arm else first_arm]
            direction = steer(grid.relief, cell, signed(ascents & _ARC[right, left]), UP, 0.0)[0]
            wall, corner = direction, CORNER[edges, direction]
            if has(edges, direction):
                # A thalweg comes down this very edge: let it go on by the lower arm.
                if z[neighbour(cell, right, width)] <= z[neighbour(cell, left, width)]:
                    wall = (direction + 1) & 7
                else:
                    corner = CORNER[edges, (direction - 1) & 7]
            thalwegs.walls[cell] |= 1 << wall
            ridges.arm_corners[arm] = corner
            mark_step(ridges, cell, corner, direction)
        for arm in range(first_arm, last_arm):
            corner = CORNER[thalwegs.walls[cell], grid.descents[arm]]
            thalwegs.arm_corners[arm] = corner
            mark_step(thalwegs, cell, corner, signed(grid.descents[arm]))
        for direction in range(8):
            if has(edges & valid[cell] & ~lower[cell], direction):
                thalwegs.forks[cell] |= 1 << CORNER[thalwegs.walls[cell], direction]


@kernel
def steer_ridges(
    grid: TriangulatedGrid, ridges: LineRaster, cells: Indices, corners: Bytes
) -> None:
    """Steer up from each corner to the edge of its block, a peak or an earlier line."""
    for start in range(len(cells)):
        cell, corner, drift = signed(cells[start]), signed(corners[start]), 0.0
        direction = step_from(ridges, cell, corner)
        while True:
            inward = staying(grid.blocks, cell)
            if direction < 0:
                wall = np.uint8(corner)
                span = _ARC[wall, _NEXT[ridges.walls[unsigned(cell)], wall]]
                allowed = _ascents(grid, ridges.walls, cell) & span
                if not allowed:
                    break
                allowed = _gathering(grid.relief, ridges, cell, allowed, inward)
                direction, drift = steer(grid.relief, cell, allowed, UP, drift)
                mark_step(ridges, cell, corner, direction)
            if not has(inward, direction):
                break
            turn = turn_of(ridges, cell, corner, direction)
            cell = neighbour(cell, direction, grid.order.width)
            corner = corner_reached(ridges, cell, turn)
            direction = step_from(ridges, cell, corner)
            if direction >= 0:
                break


@kernel
def mark_ridges(
    ridges: LineRaster, cells: Indices, turns: Bytes, width: int, reached: Bytes
) -> int:
    """Follow each step until its line ends or meets another, and count the steps.

    The arms come first among the steps. `reached` starts as zeros, and gets a bit for each corner.
    """
    for arm in range(len(ridges.arm_corners)):
        reached[cells[arm]] |= 1 << ridges.arm_corners[arm]
    step_count, queue = 0, np.empty((BATCH, 2), np.uint32)
    for first in range(0, len(cells), BATCH):
        count = _queue_steps(cells[first:], turns[first:], queue)
        while count:
            step_count += count
            count, walking = 0, count
            for index in range(walking):
                cell = unsigned(neighbour(queue[index, 0], queue[index, 1] // 3, width))
                corner = corner_reached(ridges, cell, queue[index, 1])
                direction = step_from(ridges, cell, corner)
                bit = (direction >= 0) << corner
                queue[unsigned(count), 0] = cell
                queue[unsigned(count), 1] = turn_of(ridges, cell, corner, direction)
                count += bit & ~reached[cell] != 0
                ridges.forks[cell] |= bit & reached[cell]
                reached[cell] |= bit
    return step_count


@inner
def _queue_steps(cells: Indices, turns: Bytes, queue: NDArray[np.uint32]) -> int:
    """Fill a queue with the first cells and turns, and count them."""
    count = min(len(cells), len(queue))
    for index in range(count):
        queue[index, 0], queue[index, 1] = cells[index], turns[index]
    return count


@inner
def _ascents(grid: TriangulatedGrid, edges: Bytes, cell: int) -> int:
    """The steps up that cross no thalweg."""
    own, east, west = unsigned(cell), edges[unsigned(cell + 1)], edges[unsigned(cell - 1)]
    crossed = (east >> 2 & 2) | (west << 2 & 8) | (west >> 2 & 32) | (east << 2 & 128)
    links = (grid.triangulation.ridge_links[own] & ~crossed) | edges[own]
    return signed(links & grid.order.valid[own] & ~grid.order.lower[own])


@inner
def _gathering(relief: Slopes, raster: LineRaster, cell: int, allowed: int, inward: int) -> int:
    """On a flat, keep only the steps onto a line of the block, if any, or lines run abreast."""
    joining = 0
    if relief.flat_distance[unsigned(cell)] > 0:
        for direction in range(8):
            other = neighbour(cell, direction, relief.width)
            if has(allowed, direction):
                if relief.z[other] != relief.z[cell]:
                    return signed(allowed)
                joining |= (raster.steps[other] != 0) << direction
    joining &= inward
    return signed(joining if joining else allowed)
