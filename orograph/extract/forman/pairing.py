"""Pair the simplices of each lower star, on the leaves of a Terrain tree.

The lower neighbours of a vertex form arcs round it. Homotopy expansion (Robins, Wood and Sheppard
2011, as in Fellegara et al. 2023, section 7.1) pairs the vertex with one edge, makes one edge
critical in each other arc, and pairs each remaining edge with the triangle on its side that faces
that first edge.

Where the arc is a full circle, its highest triangle is left over as a maximum. Every pair lies in
one lower star and points away from the arc's first edge, so the gradient has no cycle.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.kernels import Floats, Indices, Offsets, inner, kernel
from orograph.extract.terrain_tree.index import Index
from orograph.extract.terrain_tree.stars import Stars, corner_of, map_stars


class Heights(NamedTuple):
    """Vertices in the index's order, which are compared by height and then by `tie`."""

    points: Floats  # rows of east, north, z
    tie: Offsets


class Field(NamedTuple):
    """A gradient, held as the steps of its paths. A critical simplex steps to itself."""

    down: Indices  # for each vertex, the other end of its edge, or -1 for the outside
    left: Indices  # the triangle on the left of that edge
    up: Indices  # for each triangle, the one beyond its edge, or -1 for the outside
    side: Indices  # which edge that is, by the corner that it leaves
    top: Indices  # each triangle's highest vertex
    turn: Indices  # for each corner, its triangle's position round its vertex


def pair(index: Index, heights: Heights, *, capped: bool) -> tuple[Field, Indices]:
    """The gradient, and a row (high end, low end, left, right triangle) for each critical edge.

    Uncapped, this is the paper's gradient, in which an arc's first edge is its lowest. `capped`
    joins the boundary to an outside that is lower than all, and starts an arc at its steepest
    edge. Then no boundary edge is critical or on a path, and every peak has a critical triangle.
    """
    down, left = np.empty((2, len(heights.tie)), np.int32)
    up, side, top = np.empty((3, len(index.triangles)), np.int32)
    field = Field(down, left, up, side, top, np.empty_like(index.triangles))

    def visit(stars: Stars) -> Indices:
        saddles = np.empty((len(stars.neighbour) // 2 + 1, 4), np.int32)
        count = _pair_stars(stars, index.triangles, heights, capped, field, saddles)
        return saddles[:count].copy()

    return field, np.concatenate(map_stars(index, visit))


@inner
def _is_below(heights: Heights, one: int, other: int) -> bool:
    a, b = heights.points[one, 2], heights.points[other, 2]
    return bool(a < b if a != b else heights.tie[one] < heights.tie[other])


@inner
def _steepness(heights: Heights, vertex: int, lower: int) -> float:
    """The square of the slope from a vertex to a neighbour; infinite if they share a place."""
    points = heights.points
    run = (points[vertex, 0] - points[lower, 0]) ** 2 + (points[vertex, 1] - points[lower, 1]) ** 2
    return float((points[vertex, 2] - points[lower, 2]) ** 2 / run if run > 0 else np.inf)


class _Ring(NamedTuple):
    """The spokes of one vertex. On the boundary, one more position stands for the outside."""

    vertex: int
    first: int
    spokes: int
    size: int


@inner
def _spoke(ring: _Ring, position: int) -> int:
    """The spoke at a position of up to one turn before or after the ring, or -1 for the outside."""
    position += ring.size * ((position < 0) - (position >= ring.size))
    return ring.first + position if position < ring.spokes else -1


@inner
def _triangle_after(stars: Stars, ring: _Ring, position: int) -> int:
    """The triangle anticlockwise of a position, or -1."""
    spoke = _spoke(ring, position)
    return int(stars.triangle[spoke]) if spoke >= 0 else -1


@inner
def _is_lower(stars: Stars, heights: Heights, capped: bool, ring: _Ring, position: int) -> bool:
    """Whether the neighbour at a position is lower. The outside is, if `capped`."""
    spoke = _spoke(ring, position)
    return capped if spoke < 0 else _is_below(heights, stars.neighbour[spoke], ring.vertex)


@kernel
def _pair_stars(
    stars: Stars, triangles: Indices, heights: Heights, capped: bool, field: Field, saddles: Indices
) -> int:
    """Fill in the `field` for some stars, and list their critical edges. Returns the count.

    It writes only what belongs to those stars, so others may be paired at the same time.
    """
    count = 0
    for local in range(len(stars.offsets) - 1):
        vertex, first = stars.first + local, int(np.int64(stars.offsets[local]))
        spokes = stars.offsets[local + 1] - first
        ring = _Ring(vertex, first, spokes, spokes + (stars.triangle[first + spokes - 1] < 0))
        higher = -1
        for position in range(ring.size):
            triangle = _triangle_after(stars, ring, position)
            if triangle >= 0:
                field.turn[triangle, corner_of(triangles, triangle, vertex)] = position
            if not _is_lower(stars, heights, capped, ring, position):
                higher = position
        field.down[vertex], field.left[vertex] = vertex, -1
        # Start after a higher neighbour, so that no arc is cut; a circle, after its top triangle.
        start = higher if higher >= 0 else _top_triangle(stars, heights, ring)
        position, first_saddle, best = start + 1, count, count
        while position <= start + ring.size:
            end = position
            while end <= start + ring.size and _is_lower(stars, heights, capped, ring, end):
                end += 1
            if end > position:
                seed = _first_edge(stars, heights, capped, ring, position, end)
                _expand(stars, triangles, field, ring, position, seed, end)
                spoke = _spoke(ring, seed)
                saddles[count, 0] = vertex
                saddles[count, 1] = stars.neighbour[spoke] if spoke >= 0 else -1
                saddles[count, 2] = _triangle_after(stars, ring, seed)
                saddles[count, 3] = _triangle_after(stars, ring, seed - 1)
                if _is_better(heights, capped, vertex, saddles[count, 1], saddles[best, 1]):
                    best = count
                count += 1
            position = end + 1
        if count > first_saddle:  # the best first edge is the vertex's own, and no saddle
            count -= 1
            field.down[vertex], field.left[vertex] = saddles[best, 1], saddles[best, 2]
            for column in range(4):
                saddles[best, column] = saddles[count, column]
        if higher < 0:
            summit = _triangle_after(stars, ring, start)
            field.up[summit], field.side[summit], field.top[summit] = summit, 0, vertex
    return count


@inner
def _is_better(heights: Heights, capped: bool, vertex: int, one: int, other: int) -> bool:
    """Whether one lower neighbour makes a better first edge than another. -1 is the outside."""
    if one < 0 or other < 0:
        return one < 0
    if capped:
        a, b = _steepness(heights, vertex, one), _steepness(heights, vertex, other)
        if a != b:
            return a > b
    return _is_below(heights, one, other)


@inner
def _first_edge(
    stars: Stars, heights: Heights, capped: bool, ring: _Ring, start: int, end: int
) -> int:
    """The position of the best first edge in an arc."""
    best, best_neighbour = start, 0
    for position in range(start, end):
        spoke = _spoke(ring, position)
        neighbour = int(stars.neighbour[spoke]) if spoke >= 0 else -1
        if position == start or _is_better(heights, capped, ring.vertex, neighbour, best_neighbour):
            best, best_neighbour = position, neighbour
    return best


@inner
def _top_triangle(stars: Stars, heights: Heights, ring: _Ring) -> int:
    """The position of the highest triangle: between the highest neighbour and the next highest."""
    neighbour, highest = stars.neighbour, 0
    for position in range(1, ring.spokes):
        if _is_below(heights, neighbour[ring.first + highest], neighbour[ring.first + position]):
            highest = position
    before, after = _spoke(ring, highest - 1), _spoke(ring, highest + 1)
    if before < 0 or (after >= 0 and _is_below(heights, neighbour[before], neighbour[after])):
        return highest
    return before - ring.first


@inner
def _expand(
    stars: Stars, triangles: Indices, field: Field, ring: _Ring, start: int, seed: int, end: int
) -> None:
    """Pair each triangle of an arc with its edge that is further from the seed."""
    for position in range(start, end - 1):
        triangle = _triangle_after(stars, ring, position)
        if triangle >= 0:
            onwards = position >= seed
            field.up[triangle] = _triangle_after(stars, ring, position + (1 if onwards else -1))
            field.side[triangle] = (corner_of(triangles, triangle, ring.vertex) + 2 * onwards) % 3
            field.top[triangle] = ring.vertex
