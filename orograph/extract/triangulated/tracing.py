"""Thalwegs traced down from each saddle, then ridges traced up between them (Guilbert 2021).

Any choice among the allowed steps gives a planar map, so the steering is free.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.kernels import Bytes, Indices, inner, kernel, signed
from orograph.extract.order import CARDINALS, HeightOrder, has, neighbour
from orograph.extract.triangulated.steering import DOWN, UP, Relief, steer
from orograph.extract.triangulated.trails import (
    CORNER,
    Trails,
    corner_reached,
    mark_step,
    side_of_wall,
    step_from,
)
from orograph.extract.triangulated.triangulation import PIT, Triangulation, below, turned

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


class Site(NamedTuple):
    """The grid and its saddles."""

    order: HeightOrder
    triangulation: Triangulation
    relief: Relief
    saddles: Indices
    arm_offsets: Indices
    descents: Bytes  # the first step of each thalweg arm


@kernel
def start_thalwegs(first: int, last: int, site: Site) -> None:
    """Choose the first step in each lower sector of the saddles in a range."""
    lower, valid, links = site.order.lower, site.order.valid, site.triangulation.thalweg_links
    for saddle in range(first, last):
        cell = signed(site.saddles[saddle])
        down = below(lower[cell], valid[cell], links[cell])
        starts = down & ~turned(down)
        start = 7
        for arm in range(site.arm_offsets[saddle], site.arm_offsets[saddle + 1]):
            start = _NEXT[starts, start]
            sector = _ARC[start, _NEXT[~down & 255, start]] & down
            gaps = sector & ~valid[cell] & CARDINALS
            if gaps:
                site.descents[arm] = _NEXT[gaps, 7]
            else:
                site.descents[arm] = steer(
                    site.relief, cell, signed(sector & links[cell]), DOWN, 0.0
                )[0]


@kernel
def trace_thalwegs(site: Site, thalwegs: Trails, edges: Bytes) -> int:
    """Follow each arm until it ends or meets another. Mark its `edges`, and count the steps."""
    _, _, lower, valid, width = site.order
    links, _, role = site.triangulation
    step_count = 0
    for saddle in range(len(site.saddles)):
        for arm in range(site.arm_offsets[saddle], site.arm_offsets[saddle + 1]):
            cell, direction, drift = (
                signed(site.saddles[saddle]),
                signed(site.descents[arm]),
                0.0,
            )
            while True:
                edges[cell] |= 1 << direction
                if not has(valid[cell], direction):
                    break
                step_count += 1
                cell = neighbour(cell, direction, width)
                taken = edges[cell] != 0
                edges[cell] |= 1 << ((direction + 4) & 7)
                if role[cell] != 1:
                    break
                if taken:
                    thalwegs.forks[cell] = 1
                    break
                if ~valid[cell] & CARDINALS:
                    direction = signed(_NEXT[~valid[cell] & CARDINALS, 7])
                else:
                    allowed = _gathering(site.relief, thalwegs, cell, lower[cell] & links[cell])
                    direction, drift = steer(site.relief, cell, allowed, DOWN, drift)
                mark_step(thalwegs, cell, 0, direction)
    return step_count


@kernel
def start_ridges(first: int, last: int, site: Site, thalwegs: Trails, ridges: Trails) -> None:
    """Start a ridge between each two thalwegs of the saddles in a range.

    That also settles which arm each thalweg that runs into the saddle goes on by.
    """
    z, _, lower, valid, width = site.order
    for saddle in range(first, last):
        cell = signed(site.saddles[saddle])
        first_arm, last_arm = site.arm_offsets[saddle], site.arm_offsets[saddle + 1]
        edges, ascents = ridges.walls[cell], _ascents(site, ridges.walls, cell)
        for arm in range(first_arm, last_arm):
            right = site.descents[arm]
            left = site.descents[arm + 1 if arm + 1 < last_arm else first_arm]
            direction = steer(site.relief, cell, signed(ascents & _ARC[right, left]), UP, 0.0)[0]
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
            corner = CORNER[thalwegs.walls[cell], site.descents[arm]]
            thalwegs.arm_corners[arm] = corner
            mark_step(thalwegs, cell, corner, signed(site.descents[arm]))
        for direction in range(8):
            if has(edges & valid[cell] & ~lower[cell], direction):
                thalwegs.forks[cell] |= 1 << CORNER[thalwegs.walls[cell], direction]


@kernel
def trace_ridges(site: Site, ridges: Trails) -> int:
    """Follow each arm from corner to corner until it ends or meets another; count the steps."""
    step_count = 0
    for saddle in range(len(site.saddles)):
        for arm in range(site.arm_offsets[saddle], site.arm_offsets[saddle + 1]):
            cell, corner, drift = (
                signed(site.saddles[saddle]),
                signed(ridges.arm_corners[arm]),
                0.0,
            )
            direction = step_from(ridges, cell, corner)
            while True:
                step_count += 1
                side = side_of_wall(ridges, cell, corner, direction)
                cell = neighbour(cell, direction, site.order.width)
                if site.triangulation.role[cell] > PIT:
                    break
                corner = corner_reached(ridges, cell, direction, side)
                if step_from(ridges, cell, corner) >= 0:
                    ridges.forks[cell] |= 1 << corner
                    break
                span = _ARC[corner, _NEXT[ridges.walls[cell], corner]]
                allowed = _ascents(site, ridges.walls, cell) & span
                allowed = _gathering(site.relief, ridges, cell, allowed)
                direction, drift = steer(site.relief, cell, allowed, UP, drift)
                mark_step(ridges, cell, corner, direction)
    return step_count


@inner
def _ascents(site: Site, edges: Bytes, cell: int) -> int:
    """The steps up that cross no thalweg."""
    east, west = signed(edges[cell + 1]), signed(edges[cell - 1])
    crossed = (east >> 2 & 2) | (west << 2 & 8) | (west >> 2 & 32) | (east << 2 & 128)
    links = (site.triangulation.ridge_links[cell] & ~crossed) | edges[cell]
    return signed(links & site.order.valid[cell] & ~site.order.lower[cell])


@inner
def _gathering(relief: Relief, trails: Trails, cell: int, allowed: int) -> int:
    """On a flat, keep only the steps onto another line, if any: lines abreast make a comb."""
    joining = 0
    if relief.flat_distance[cell] > 0:
        for direction in range(8):
            other = neighbour(cell, direction, relief.width)
            if has(allowed, direction):
                if relief.z[other] != relief.z[cell]:
                    return signed(allowed)
                joining |= (trails.steps[other] != 0) << direction
    return signed(joining if joining else allowed)
