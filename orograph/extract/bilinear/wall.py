"""Close the surface with a thin wall just outside its boundary, a little higher than it.

Each boundary loop gets a wall, with a virtual pit beyond. A ridge runs along the top of the wall
from each low point of the edge profile, which is a pass, to the next high point, which is a peak.
The edge objects of Schneider (2003, section 4.1) are then ordinary critical points:

    edge peak          a peak of the wall
    edge valley pass   a pass of the wall
    edge pit           a pit, with a pass of the wall just above it
    edge ridge pass    a pass, with a peak of the wall just above it

A thalweg that reaches the edge follows it downhill until the land falls inward. A ridge that
reaches it joins the ridge on the wall.
"""

import numpy as np

from orograph.extract.arrays.paths import Paths, cycles, offsets_of
from orograph.extract.arrays.trees import nearest_marked
from orograph.extract.bilinear.drawing import (
    ARM_LAST,
    ARM_VISIT,
    AT_VERTEX,
    ON_X_EDGE,
    RIDGE,
    Drawing,
    inflow_at,
    link,
    new_visit,
    set_arm,
    vertex_place,
)
from orograph.extract.bilinear.lattice import (
    CIRCLE,
    EIGHTH,
    HALF,
    Lattice,
    is_lower,
    rank,
)
from orograph.extract.grids.boundary import Boundary
from orograph.extract.grids.neighbours import CARDINALS
from orograph.extract.kernels import Indices, Offsets, inner, kernel

# Columns of `posts`, a row for each gap of each vertex, in order along the loops: the vertex, the
# directions of the post before, the gap and the post after, and the visits that rise to those two.
POST, BACK, GAP, ON, RISES_BACK, RISES_ON = range(6)


def list_posts(lattice: Lattice, boundary: Boundary) -> tuple[Indices, Offsets]:
    """The posts, with the terrain on the left, and the row at which each loop starts.

    A post is the last of a run of gaps at one vertex. The lattice's directions turn the other way,
    so the boundary is travelled backwards.
    """
    vertex, out = np.divmod(boundary.gaps, 8)
    valid = lattice.valid[vertex]
    is_alone = valid & CARDINALS == 0
    is_post = (valid >> (out + 2) % 8 & 1 == 1) | (is_alone & (out == 0))
    gap, back = -out % 8, (-out - 2 + (valid >> out + 1 & 1)) % 8
    chosen = np.flatnonzero(is_post)
    chosen = chosen[np.argsort(8 * vertex[chosen] + gap[chosen])]
    before = nearest_marked(boundary.next_gap, is_post)[boundary.next_gap[chosen]]
    after = np.empty(len(vertex), np.int32)
    after[before] = np.arange(len(chosen))
    loop, travel = cycles(after[chosen])
    posts = np.zeros((len(chosen), 6), np.int32)
    on = (back[chosen[after[chosen]]] + 4) % 8
    posts[:, : ON + 1] = np.column_stack([vertex[chosen], back[chosen], gap[chosen], on])
    posts[is_alone[chosen], BACK:] = 0
    return posts[travel], offsets_of(np.bincount(loop))


@kernel
def raise_wall(
    lattice: Lattice,
    drawing: Drawing,
    posts: Indices,
    loops: Offsets,
    thalwegs: Indices,
    ridges: Indices,
    ties: Offsets,
    count: int,
) -> int:
    """Draw the ridges on the wall, and add its passes after the first `count`. Returns the total.

    A pass's first thalweg falls inward, and its second, whose arrival is its post, leaves the data.
    """
    for loop in range(len(loops) - 1):
        first, last = loops[loop], loops[loop + 1]
        for post in range(first, last):
            vertex, gap = posts[post, POST], posts[post, GAP] * EIGHTH
            back, on = posts[post, BACK], posts[post, ON]
            place, is_alone = vertex_place(drawing, vertex), last - first == 1
            rises_back = not (is_alone or is_lower(lattice, vertex, back))
            rises_on = not (is_alone or is_lower(lattice, vertex, on))
            if on % 2 == 0:
                drawing.followed[min(vertex, vertex + lattice.step[on])] |= 1 << on // 2 % 2
            turn = back * EIGHTH + 1 if rises_back else on * EIGHTH - 1 if rises_on else gap
            one = other = new_visit(drawing, place, RIDGE, turn)
            if rises_back and rises_on:
                other = new_visit(drawing, place, RIDGE, on * EIGHTH - 1)
            posts[post, RISES_BACK], posts[post, RISES_ON] = one, other
            if is_alone or (rises_back and rises_on):
                drawing.gates[vertex] |= 1 << posts[post, GAP]
                set_arm(thalwegs, 2 * count, place, gap, 0, gap)
                set_arm(thalwegs, 2 * count + 1, place, 0, ~loop, post)
                set_arm(ridges, 2 * count, place, 0, one, gap)
                set_arm(ridges, 2 * count + 1, place, 0, other, gap + is_alone)
                ties[count] = rank(lattice, vertex) + 1
                count += 1
        for post in range(first, last if last - first > 1 else first):
            after = post + 1 if post + 1 < last else first
            here, there = posts[post, RISES_ON], posts[after, RISES_BACK]
            if is_lower(lattice, posts[post, POST], posts[post, ON]):
                link(drawing, there, here, posts[post, ON] * EIGHTH - 1)
            else:
                link(drawing, here, there, posts[after, BACK] * EIGHTH + 1)
    return count


@kernel
def list_boundary(
    lattice: Lattice,
    drawing: Drawing,
    posts: Indices,
    loops: Offsets,
    boundary: Paths,
    starts: Indices,
) -> None:
    """List every place on the `boundary`, and the index at which each post `starts` in it."""
    offsets, points = boundary
    count = 0
    for loop in range(len(loops) - 1):
        for post in range(loops[loop], loops[loop + 1]):
            vertex, on = posts[post, POST], posts[post, ON]
            starts[post], points[count] = count, drawing.heads[vertex, AT_VERTEX]
            count += 1
            if on % 2:
                continue
            owner = vertex if on < 4 else vertex + lattice.step[on]
            place, low = drawing.heads[owner, ON_X_EDGE + on // 2 % 2], count
            while place:
                points[count], place = place, drawing.places[place].following
                count += 1
            for index in range((count - low) // 2 if on >= 4 else 0):
                one, other = low + index, count - 1 - index
                points[one], points[other] = points[other], points[one]
        points[count] = points[offsets[loop]]
        count += 1
        offsets[loop + 1] = count


@kernel
def follow_wall(drawing: Drawing, ridges: Indices) -> None:
    """Follow the `ridges` of the wall's passes to their peaks, and mark their bifurcations.

    These are the edge transition points: a thalweg leaves a straight edge just as the ridge comes
    up it, and the ridge, left free, would leave it too and cross the thalweg.
    """
    visits = drawing.visits
    for arm in range(len(ridges)):
        visit = ridges[arm, ARM_VISIT]
        while visits[visit].next:
            following = visits[visit].next
            place, turn = visits[following].place, _unnudged(visits[following].turn)
            if (
                visits[following].next
                and (turn - _unnudged(visits[visit].arrival)) % CIRCLE == HALF
                and inflow_at(drawing, place, turn)
                and not inflow_at(drawing, visits[visit].place, _unnudged(visits[visit].turn))
            ):
                drawing.bifurcations[place] = True
            visit = following
        ridges[arm, ARM_LAST] = visit


@inner
def _unnudged(turn: int) -> int:
    """The turn of the way that a turn is "just beside"."""
    return (turn + 1) // 4 * 4 % CIRCLE
