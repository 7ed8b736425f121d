"""Trace thalwegs and ridges from the passes, one square or stretch of edge at a time.

Source: Schneider (2003), section 5.4. A line takes the steepest way on: across a square on a
hyperbola, or along an edge until a square beside it tips away. Thalwegs come first. A ridge then
chooses only among the ways between the thalwegs on either side of it, and so stays in its hill.

Whatever rounding does, no lines cross and every line ends: a way across a square is refused if it
crosses a line or gains no height, and a way along an edge, or back up a thalweg, is always open.
"""

import math

from orograph.extract.bilinear.drawing import (
    ARM_LAST,
    ARM_PLACE,
    ARM_TURN,
    ARM_VISIT,
    CHORDS,
    ON_X_EDGE,
    PLACES,
    RIDGE,
    ROOM,
    VISITS,
    Drawing,
    inflow_at,
    is_crossed,
    link,
    new_chord,
    new_visit,
    place_at,
    sector,
    visit_within,
)
from orograph.extract.bilinear.lattice import (
    CENTRE,
    CIRCLE,
    EIGHTH,
    HALF,
    PERIMETER,
    QUARTER,
    STEPS,
    Lattice,
    along,
    has_edge,
    is_lower,
    level,
    perimeter_point,
    round_square,
    square_on_left,
    turn_across,
)
from orograph.extract.bilinear.patches import climb_across, rises
from orograph.extract.kernels import Indices, inner, kernel

# A path that comes back to the edge it left is drawn along that edge if it is shorter or
# shallower than this, in squares.
_LEAST_ARC = 1 / 128
# How far a line follows an edge before it tries again a way that was refused.
_RETRY_STEPS = STEPS // 16
# An edge must be steeper than a square by more than rounding, or a change of row, can make it.
_SLACK = 1 + 1e-4
# One step of a line adds a place, a chord, its own visit, and at most four for passing lines.
_ROWS_PER_STEP = 8


@kernel
def trace(
    lattice: Lattice, drawing: Drawing, arms: Indices, kind: int, low: int, high: int
) -> bool:
    """Draw each arm until it meets a line or ends. Returns False if the drawing is full.

    Only steps from vertices in `range(low, high)` are taken, and they change nothing more than a
    row away. An arm that leaves that range waits for a later call.
    """
    places, used = drawing.places, drawing.used
    for arm in range(len(arms)):
        place, turn, previous = int(arms[arm, ARM_PLACE]), int(arms[arm, ARM_TURN]), 0
        visit = -int(arms[arm, ARM_LAST])
        if visit > 0:
            place, turn = drawing.visits[visit].place, drawing.visits[visit].turn
        elif arms[arm, ARM_VISIT] or not low <= places[place].vertex < high:
            continue
        while place:
            if max(used[PLACES], used[VISITS], used[CHORDS]) + _ROWS_PER_STEP > used[ROOM]:
                return False
            first, span = sector(drawing, place, kind, turn)
            if previous or not visit:
                met = visit_within(drawing, place, kind, first, span)
                visit = met if met else new_visit(drawing, place, kind, turn)
                if previous:
                    link(drawing, previous, visit, turn)
                else:
                    arms[arm, ARM_VISIT] = visit
                if met:
                    break
            if not low <= places[place].vertex < high:
                visit = -visit
                break
            vertex, spot, turn = _step(lattice, drawing, visit, kind, first, span, turn)
            place = spot if vertex == 0 else place_at(lattice, drawing, vertex, spot)
            previous = visit
        arms[arm, ARM_LAST] = visit
    return True


@inner
def _step(
    lattice: Lattice, drawing: Drawing, visit: int, kind: int, first: int, span: int, arrival: int
) -> tuple[int, int, int]:
    """Lead a line on from a visit. Returns the next vertex and spot, and the turn of arrival.

    Vertex 0, which is void, comes with the number of a known place, or with 0 at the line's end.
    """
    visits, place = drawing.visits, drawing.visits[visit].place
    vertex, spot = int(drawing.places[place].vertex), int(drawing.places[place].spot)
    if spot >= CENTRE:
        corner = 0
        while not 0 < (_toward(corner) - first) % CIRCLE < span:
            corner += 1
        chord = drawing.places[place].following + corner % 2
        near, far = drawing.chords[chord].start, drawing.chords[chord].end
        if corner >= 2:
            near, far = far, near
        visits[visit].turn = _toward(corner)
        vertex, spot = round_square(lattice, vertex, 0, near)
        return vertex, spot, turn_across(near, far)

    sign = 1.0 if kind == RIDGE else -1.0
    turn, limit, is_denied = _steepest(lattice, drawing, vertex, spot, sign, first, span, arrival)
    if is_denied and kind == RIDGE and arrival % 4 == 0:
        drawing.bifurcations[place] = True
    is_held = kind == RIDGE and span <= CIRCLE
    if turn < 0:
        if not is_held:
            return 0, 0, 0
        turn = first if inflow_at(drawing, place, first) else (first + span) % CIRCLE
    side = 0
    if is_held:
        side = 1 if turn == first else -1 if turn == (first + span) % CIRCLE else 0
    visits[visit].turn = (turn + side) % CIRCLE

    heading = turn // QUARTER
    start, steps = along(lattice, vertex, spot, heading)
    if turn % QUARTER == 0:
        end = _slide(lattice, drawing, start, steps, heading, sign, side, limit)
        arrival = turn + HALF - side
    elif side:
        inflow = inflow_at(drawing, place, turn)
        visits[visit].chord = -visits[inflow].chord
        return 0, visits[inflow].place, (visits[inflow].turn - side) % CIRCLE
    else:
        end = (steps + turn % QUARTER // 4) % PERIMETER
        near, far = heading * STEPS + steps, (heading * STEPS + end) % PERIMETER
        arrival = turn_across(far, near)
        if not (spot == 0 and turn % EIGHTH == 0 and has_edge(lattice, vertex, turn // EIGHTH)):
            square = square_on_left(lattice, start, heading)
            visits[visit].chord = new_chord(drawing, square, near, far, False)
    vertex, spot = round_square(lattice, start, heading, end)
    return vertex, spot, arrival % CIRCLE


@inner
def _toward(corner: int) -> int:
    """The turn from a square's pass toward one of its corners."""
    return (2 * corner + 5) % 8 * EIGHTH


@inner
def _steepest(
    lattice: Lattice,
    drawing: Drawing,
    vertex: int,
    spot: int,
    sign: float,
    first: int,
    span: int,
    arrival: int,
) -> tuple[int, int, bool]:
    """The steepest way from a place within a sector, uphill if `sign` is 1.

    Returns its turn, or -1; the most steps to go if it is along an edge, or 0; and whether a
    steeper way lies outside the sector. Slopes are compared as squares of the rise per column.
    """
    best_turn, best_limit, best, denied = -1, 0, -1.0, -1.0
    heading, left, every = spot // STEPS, 4 if spot == 0 else 2, 1 if spot == 0 else 2
    if spot and (arrival + 1) % QUARTER > 2:  # It came across one square, and may enter the other.
        heading, left = arrival // QUARTER ^ 2, 1
    for _ in range(left):
        start, steps = along(lattice, vertex, spot, heading)
        turn, limit, slope = _across(lattice, drawing, start, steps, heading, sign, best)
        if turn >= 0 and (turn - first) % CIRCLE > span:
            denied = max(denied, slope)
        elif turn >= 0:
            best_turn, best_limit, best = turn, limit, slope
        heading += every
    if spot and best_turn >= 0:
        return best_turn, best_limit, denied > best

    stretch = lattice.stretch[vertex // lattice.stride, 0]
    every = 4 if spot else 2 if lattice.valid[vertex] == 255 else 1
    for direction in range(2 * (spot // STEPS), 8, every):
        start, _ = along(lattice, vertex, spot, direction // 2)
        if is_lower(lattice, start, direction) != (sign > 0) and has_edge(
            lattice, start, direction
        ):
            slope = (lattice.z[start + lattice.step[direction]] - lattice.z[start]) ** 2
            slope *= stretch / (1 + stretch) if direction % 2 else stretch if direction % 4 else 1.0
            if (direction * EIGHTH - first) % CIRCLE > span:
                denied = max(denied, slope)
            elif slope > best * _SLACK:
                best_turn, best_limit, best = direction * EIGHTH, 0, slope
    return best_turn, best_limit, denied > max(best, 0.0) * _SLACK


@inner
def _across(
    lattice: Lattice,
    drawing: Drawing,
    start: int,
    steps: int,
    heading: int,
    sign: float,
    to_beat: float,
) -> tuple[int, int, float]:
    """The way into the square left of an edge: its turn or -1, its limit, and its slope."""
    ahead, aside = lattice.step[2 * heading], lattice.step[(2 * heading + 2) & 7]
    forward, near, far = rises(lattice, start, ahead, aside)
    slope_x, slope_y = sign * forward, sign * (near * (STEPS - steps) + far * steps) / STEPS
    twist = sign * (far - near)
    enters = slope_y > 0 or (slope_y == 0 and twist * slope_x > 0)
    if not enters or (steps == 0 and not (slope_x > 0 or (slope_x == 0 and twist > 0))):
        return -1, 0, 0.0
    square = square_on_left(lattice, start, heading)
    row, is_turned = square // lattice.stride, heading % 2
    stretch = lattice.stretch[row, is_turned]
    slope = (slope_x**2 + stretch * slope_y**2) * (lattice.stretch[row, 0] if is_turned else 1.0)
    if slope < to_beat:
        return -1, 0, 0.0

    end, apex_x, apex_y = climb_across(steps / STEPS, slope_x, slope_y, twist, stretch)
    if end <= STEPS and min(apex_y, abs(end - steps) / STEPS) < _LEAST_ARC:
        if slope_x == 0 or (end - steps) * slope_x < 0:
            return -1, 0, 0.0
        turn = heading * QUARTER + (0 if slope_x > 0 else HALF)
        return turn % CIRCLE, max(1, abs(end - steps)), slope
    if steps == 0 and end >= 3 * STEPS and min(apex_x, (PERIMETER - end) / STEPS) < _LEAST_ARC:
        return ((heading + 1) % 4 * QUARTER if slope_y > 0 else -1), PERIMETER - end, slope

    x, y = perimeter_point(end)
    gain = slope_x * (x - steps / STEPS) + (sign * near + twist * x) * y
    if gain < 1e-12 * (abs(lattice.z[start]) + abs(forward) + abs(near) + abs(far)):
        # Rounding may decide, so ask the heights that will be stored.
        vertex, spot = round_square(lattice, start, heading, steps)
        z, flat = level(lattice, vertex, spot)
        vertex, spot = round_square(lattice, start, heading, end)
        end_z, end_flat = level(lattice, vertex, spot)
        gain = sign * (end_flat - flat if z == end_z and min(flat, end_flat) >= 0 else end_z - z)
    origin = heading * STEPS
    if not gain > 0 or is_crossed(drawing, square, origin + steps, origin + end):
        return -1, 0, 0.0
    return heading * QUARTER + 4 * ((end - steps) % PERIMETER), 0, slope


@inner
def _slide(
    lattice: Lattice,
    drawing: Drawing,
    start: int,
    steps: int,
    heading: int,
    sign: float,
    side: int,
    limit: int,
) -> int:
    """How far from `start` a line follows an edge: to the next place, or until a square tips.

    A ridge beside a thalweg heeds only the square on its own `side`: 1 is left and -1 right.
    """
    ahead, aside = lattice.step[2 * heading], lattice.step[(2 * heading + 2) & 7]
    end = steps + limit if limit else STEPS
    for hand in range(-1, 2, 2):
        if hand == -side:
            continue
        _, near, far = rises(lattice, start, ahead, hand * aside)
        if sign * (near * (STEPS - steps) + far * steps) > 0:
            if not limit:
                end = min(end, steps + _RETRY_STEPS)
        elif sign * far > 0:
            end = min(end, max(steps + 1, math.ceil(STEPS * near / (near - far))))
    owner = min(start, start + ahead)
    drawing.followed[owner] |= 1 << heading % 2
    place = drawing.heads[owner, ON_X_EDGE + heading % 2]
    while place:
        other = drawing.places[place].spot % STEPS
        other = other if heading < 2 else STEPS - other
        if steps < other < end:
            end = other
        place = drawing.places[place].following
    return end
