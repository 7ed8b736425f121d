"""The lines drawn so far, as linked lists in tables of integers. Row 0 of each table means none.

A *visit* is a line's stay at a place, and leads to the next visit. Lines that meet share their
visits from there on. A *chord* is a way across a square. Every line along an edge visits each
place on it, so lines that overlap have the same points.
"""

from typing import NamedTuple

from orograph.extract.bilinear.lattice import (
    CENTRE,
    CIRCLE,
    EIGHTH,
    HALF,
    PERIMETER,
    QUARTER,
    STEPS,
    Lattice,
)
from orograph.extract.kernels import Bytes, Flags, Indices, Offsets, inner

THALWEG, RIDGE = 0, 1

# Columns of `places`. Those on one edge are listed in order. A pass inside a square is in no list,
# and its FOLLOWING is the first of the two chords that join the ends of its opposite arms.
VERTEX, SPOT, FOLLOWING, FIRST_VISIT, FIRST_INFLOW = range(5)
# Columns of `visits`. The line leaves at TURN, and reaches NEXT at ARRIVAL. CHORD is negative if
# the line runs from the chord's end to its start.
PLACE, KIND, TURN, NEXT, ARRIVAL, CHORD, OTHER_VISIT, OTHER_INFLOW = range(8)
# Columns of `chords`: steps round the square, and the place of the pass that it runs through.
START, END, THROUGH, OTHER_CHORD = range(4)
# Columns of `heads`: the place at a vertex, the first on its two edges, and its square's chords.
AT_VERTEX, ON_X_EDGE, ON_Y_EDGE, IN_SQUARE = range(4)
# Columns of a table of arms, two rows to a pass. An arm joins the line that leaves ARM_PLACE in
# the sector of ARM_TURN. An arm that leaves the data has ~loop for its visit. ARM_LAST is the
# visit at which the arm met a line or ended, or minus the visit at which it waits to go on.
ARM_PLACE, ARM_TURN, ARM_VISIT, ARM_ARRIVAL, ARM_LAST = range(5)
# Entries of `used`: the last row in use in each table, and the last that may be used.
PLACES, VISITS, CHORDS, ROOM = range(4)


class Drawing(NamedTuple):
    places: Indices
    visits: Indices
    chords: Indices
    heads: Indices
    used: Offsets  # threads share the tables, and each fills its own rows
    uphill: Bytes  # at a vertex that is a pass, a bit for one direction in each rising wedge
    gates: Bytes  # a bit for each direction from which a thalweg enters the data
    bifurcations: Flags  # by place


@inner
def set_arm(arms: Indices, arm: int, place: int, turn: int, visit: int, arrival: int) -> None:
    arms[arm, ARM_PLACE], arms[arm, ARM_TURN] = place, turn
    arms[arm, ARM_VISIT], arms[arm, ARM_ARRIVAL] = visit, arrival


@inner
def new_place(drawing: Drawing, vertex: int, spot: int) -> int:
    drawing.used[PLACES] += 1
    place: int = drawing.used[PLACES]
    drawing.places[place, VERTEX] = vertex
    drawing.places[place, SPOT] = spot
    return place


@inner
def new_visit(drawing: Drawing, place: int, kind: int, turn: int) -> int:
    drawing.used[VISITS] += 1
    visit: int = drawing.used[VISITS]
    drawing.visits[visit, PLACE] = place
    drawing.visits[visit, KIND] = kind
    drawing.visits[visit, TURN] = turn % CIRCLE
    drawing.visits[visit, OTHER_VISIT] = drawing.places[place, FIRST_VISIT]
    drawing.places[place, FIRST_VISIT] = visit
    return visit


@inner
def new_chord(drawing: Drawing, square: int, start: int, end: int, through: int) -> int:
    drawing.used[CHORDS] += 1
    chord: int = drawing.used[CHORDS]
    drawing.chords[chord, START] = start
    drawing.chords[chord, END] = end
    drawing.chords[chord, THROUGH] = through
    drawing.chords[chord, OTHER_CHORD] = drawing.heads[square, IN_SQUARE]
    drawing.heads[square, IN_SQUARE] = chord
    return chord


@inner
def link(drawing: Drawing, visit: int, following: int, arrival: int) -> None:
    visits = drawing.visits
    visits[visit, NEXT] = following
    visits[visit, ARRIVAL] = arrival % CIRCLE
    if visits[visit, KIND] == THALWEG:
        place = visits[following, PLACE]
        visits[visit, OTHER_INFLOW] = drawing.places[place, FIRST_INFLOW]
        drawing.places[place, FIRST_INFLOW] = visit


@inner
def vertex_place(drawing: Drawing, vertex: int) -> int:
    if drawing.heads[vertex, AT_VERTEX] == 0:
        drawing.heads[vertex, AT_VERTEX] = new_place(drawing, vertex, 0)
    return int(drawing.heads[vertex, AT_VERTEX])


@inner
def place_at(lattice: Lattice, drawing: Drawing, vertex: int, spot: int) -> int:
    """Find or add a place. The lines that run past a new one are made to visit it."""
    if spot == 0:
        return vertex_place(drawing, vertex)
    places, heads, heading = drawing.places, drawing.heads, spot // STEPS
    before, after = 0, heads[vertex, ON_X_EDGE + heading]
    while after and places[after, SPOT] < spot:
        before, after = after, places[after, FOLLOWING]
    if after and places[after, SPOT] == spot:
        return int(after)
    place = new_place(drawing, vertex, spot)
    places[place, FOLLOWING] = after
    if before:
        places[before, FOLLOWING] = place
    else:
        heads[vertex, ON_X_EDGE + heading] = place
        before = heads[vertex, AT_VERTEX]
    if not after:
        after = heads[vertex + lattice.step[2 * heading], AT_VERTEX]
    for side in range(2):
        _split(drawing, after if side else before, heading * QUARTER + side * HALF, place)
    return place


@inner
def _split(drawing: Drawing, neighbour: int, turn: int, place: int) -> None:
    """Add a visit to `place` to each line that leaves `neighbour` at or just beside `turn`."""
    places, visits = drawing.places, drawing.visits
    visit = places[neighbour, FIRST_VISIT]
    while visit:
        following = visits[visit, NEXT]
        if following and (visits[visit, TURN] - turn + 1) % CIRCLE <= 2:
            if visits[visit, KIND] == THALWEG:
                _forget_inflow(drawing, visits[following, PLACE], visit)
            middle = new_visit(drawing, place, visits[visit, KIND], visits[visit, TURN])
            link(drawing, middle, following, visits[visit, ARRIVAL])
            link(drawing, visit, middle, visits[visit, ARRIVAL])
        visit = visits[visit, OTHER_VISIT]


@inner
def _forget_inflow(drawing: Drawing, place: int, visit: int) -> None:
    visits, inflow = drawing.visits, drawing.places[place, FIRST_INFLOW]
    if inflow == visit:
        drawing.places[place, FIRST_INFLOW] = visits[visit, OTHER_INFLOW]
        return
    while visits[inflow, OTHER_INFLOW] != visit:
        inflow = visits[inflow, OTHER_INFLOW]
    visits[inflow, OTHER_INFLOW] = visits[visit, OTHER_INFLOW]


@inner
def is_crossed(drawing: Drawing, square: int, start: int, end: int) -> bool:
    """Whether a way across a square would cross a line already drawn there."""
    span, chord = (end - start) % PERIMETER, drawing.heads[square, IN_SQUARE]
    while chord:
        first = (drawing.chords[chord, START] - start) % PERIMETER
        last = (drawing.chords[chord, END] - start) % PERIMETER
        if 0 < min(first, last) < span < max(first, last):
            return True
        chord = drawing.chords[chord, OTHER_CHORD]
    return False


@inner
def _narrow(behind: int, ahead: int, wall: int, turn: int) -> tuple[int, int]:
    return min(behind, (turn - wall - 1) % CIRCLE + 1), min(ahead, (wall - turn) % CIRCLE)


@inner
def sector(drawing: Drawing, place: int, kind: int, turn: int) -> tuple[int, int]:
    """The first turn and the span of the sector that holds a line which reaches `place` at `turn`.

    A ridge is held between thalwegs. A thalweg is free, except between the rising wedges of a
    pass. A span of more than a circle means that nothing holds the line.
    """
    places, visits = drawing.places, drawing.visits
    behind = ahead = CIRCLE
    vertex, spot, directions = places[place, VERTEX], places[place, SPOT], 0
    if kind == RIDGE:
        visit = places[place, FIRST_VISIT]
        while visit:
            if visits[visit, KIND] == THALWEG:
                behind, ahead = _narrow(behind, ahead, visits[visit, TURN], turn)
            visit = visits[visit, OTHER_VISIT]
        visit = places[place, FIRST_INFLOW]
        while visit:
            behind, ahead = _narrow(behind, ahead, visits[visit, ARRIVAL], turn)
            visit = visits[visit, OTHER_INFLOW]
        if spot == 0:
            directions = drawing.gates[vertex]
    elif spot == 0:
        directions = drawing.uphill[vertex]
    elif spot >= CENTRE:
        directions = spot - CENTRE
    if directions:
        for direction in range(8):
            if directions >> direction & 1:
                behind, ahead = _narrow(behind, ahead, direction * EIGHTH, turn)
    return (turn - behind) % CIRCLE, behind + ahead


@inner
def visit_within(drawing: Drawing, place: int, kind: int, first: int, span: int) -> int:
    """The line of this kind that already leaves `place` in a sector, if any."""
    visits, visit = drawing.visits, drawing.places[place, FIRST_VISIT]
    while visit:
        if visits[visit, KIND] == kind and (visits[visit, TURN] - first) % CIRCLE < span:
            break
        visit = visits[visit, OTHER_VISIT]
    return int(visit)


@inner
def inflow_at(drawing: Drawing, place: int, turn: int) -> int:
    """The visit from which a thalweg comes to `place` at `turn`, if any."""
    visit = drawing.places[place, FIRST_INFLOW]
    while visit and drawing.visits[visit, ARRIVAL] != turn % CIRCLE:
        visit = drawing.visits[visit, OTHER_INFLOW]
    return int(visit)
