"""Run the stages of the bilinear method, and hand the result over as a `Skeleton`."""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.paths import Paths, offsets_of
from orograph.extract.bilinear.drawing import (
    ARM_ARRIVAL,
    ARM_PLACE,
    CHORD_ROW,
    CHORDS,
    PLACE_ROW,
    RIDGE,
    ROOM,
    THALWEG,
    VISIT_ROW,
    VISITS,
    Drawing,
)
from orograph.extract.bilinear.lattice import Lattice, lattice_of
from orograph.extract.bilinear.lines import number_ends, walk_lines
from orograph.extract.bilinear.passes import find_passes, lay_passes
from orograph.extract.bilinear.points import Locator, check_point_count, find_bends
from orograph.extract.bilinear.tracing import trace
from orograph.extract.bilinear.wall import follow_wall, list_boundary, list_posts, raise_wall
from orograph.extract.grids.boundary import trace_boundary
from orograph.extract.grids.order import HeightOrder
from orograph.extract.kernels import Bytes, Flags, Indices, Offsets, together
from orograph.extract.network.skeleton import (
    Forest,
    Nodes,
    Skeleton,
    lighter_remedy,
    with_virtual_pits,
)
from orograph.surface import Grid
from orograph.system.memory import require_memory

# Bands depend on the grid alone, so that the result does not depend on the count of threads.
_BAND_ROWS, _MOST_BANDS = 100, 8
# The first guess at the room that a band's lines need.
_ROWS_PER_PASS, _ROWS_PER_CELL = 16, 2
# The peak memory of a whole network, as measured on white noise. Long lines take more.
_BYTES_PER_PASS, _BYTES_PER_CELL = 1400, 50


class _Groundwork(NamedTuple):
    """What is known before any line is drawn."""

    cuts: list[int]  # the first vertex of each band, and the end of the last
    passes: Offsets  # in the same way, the first pass of each band
    uphill: Bytes
    alternates: Flags
    posts: Indices
    loops: Offsets
    euler_characteristic: int


class _Traced(NamedTuple):
    drawing: Drawing
    arms: tuple[Indices, Indices]  # by kind
    ties: Offsets  # of the passes
    counts: Offsets  # of the rows in each table, for each band and then for what joins them


def trace_surface(grid: Grid) -> tuple[Skeleton, Indices]:
    """Trace the bilinear surface through a grid's cell centres, closed by a wall (see `wall`).

    Returns the skeleton and the points that are bifurcations. Needs nothing of the heights: voids,
    islands, ties and flats are ordinary. Guarantees simple saddles, lines that never cross,
    thalwegs that never rise and ridges that never fall. Source: Schneider (2003), Surface
    networks: extension of the topology and extraction from bilinear surface patches.
    """
    lattice = lattice_of(grid)
    survey = _survey(lattice)
    _check_memory(grid.z.size, survey.passes[-1])
    drawing, arms, ties, counts = _trace(lattice, survey)
    chord_counts, visit_count = counts[:-1, CHORDS] + counts[-1, CHORDS], counts[:, VISITS].sum()
    bends, bend_count = find_bends(lattice, drawing, survey.cuts, chord_counts)
    locate = Locator(lattice, drawing.places, bends, np.array(grid.transform[:6], float)).locate

    room = np.empty(visit_count + 2 * len(survey.posts), np.int32)
    boundary, starts = Paths(np.zeros_like(survey.loops), room), survey.posts[:, 0].copy()
    list_boundary(lattice, drawing, survey.posts, survey.loops, boundary, starts)
    boundary = Paths(boundary.offsets, room[: boundary.offsets[-1]].copy())
    exits = arms[THALWEG][2 * survey.passes[-1] + 1 :: 2, ARM_ARRIVAL]
    exits[:] = starts[exits]
    on_boundary = np.zeros(len(drawing.places), bool)
    on_boundary[boundary.points] = True
    loop_count = len(survey.loops) - 1
    # Reading the lines is the peak of memory, and needs nothing that is held by vertex.
    visits, chords, places = drawing.visits, drawing.chords, drawing.places
    bifurcations = np.flatnonzero(drawing.bifurcations).astype(np.int32)
    characteristic = survey.euler_characteristic
    del drawing, survey

    def forest(kind: int) -> Forest:
        found = np.empty((2, len(arms[kind])), np.int32)
        virtual = loop_count if kind == THALWEG else 0
        forks, extrema = number_ends(visits, arms[kind], virtual, found)
        place = visits["place"][found[1, :extrema]].astype(np.int32)
        vertex = places["vertex"][place]
        tie = (lattice.flat[vertex].astype(np.int64) << 31) + vertex
        if kind == RIDGE:  # A level summit that reaches the edge is to be one edge peak.
            tie[on_boundary[place]] += 1 << 62
        nodes = Nodes(place, locate(place)[:, 2].copy(), tie, on_boundary[place])
        size = len(arms[kind]) + forks
        # Both sides of a thalweg may carry a ridge along the same bends.
        room = np.empty(2 * size + visit_count + 2 * bend_count, np.int32)
        lines = Forest(
            with_virtual_pits(nodes, boundary) if kind == THALWEG else nodes,
            np.empty(size, np.int32),
            np.zeros(size, np.int32),
            np.empty(size, np.int32),
            Paths(np.zeros(size + 1, np.int64), room),
        )
        walk_lines(visits, chords, arms[kind], found[0], lines)
        return lines._replace(paths=Paths(lines.paths.offsets, room[: lines.paths.offsets[-1]]))

    thalwegs, ridges = together(partial(forest, THALWEG), partial(forest, RIDGE))
    place = arms[THALWEG][::2, ARM_PLACE].copy()
    skeleton = Skeleton(
        saddles=Nodes(place, locate(place)[:, 2].copy(), ties, on_boundary[place]),
        arm_offsets=np.arange(0, 2 * len(place) + 1, 2, dtype=np.int32),
        thalwegs=thalwegs,
        ridges=ridges,
        boundary=boundary,
        lone_pieces=np.empty((0, 2), np.int32),
        locate=locate,
        mirrored=grid.transform.determinant < 0,
        euler_characteristic=characteristic,
    )
    return skeleton, bifurcations


def _check_memory(cells: int, passes: int) -> None:
    require_memory(
        _BYTES_PER_CELL * cells + _BYTES_PER_PASS * passes,
        f"The grid has {passes:,} passes, for which the bilinear method",
        lighter_remedy(),
    )


def _survey(lattice: Lattice) -> _Groundwork:
    size, rows = len(lattice.z), len(lattice.z) // lattice.stride
    bands = min(_MOST_BANDS, 2 * (rows // (2 * _BAND_ROWS))) or 1
    cuts = [rows * band // bands * lattice.stride for band in range(bands + 1)]
    uphill, alternates = np.zeros(size, np.uint8), np.zeros(size, bool)
    calls = (partial(find_passes, *band, lattice, uphill, alternates) for band in pairwise(cuts))
    boundary, *passes = together(partial(trace_boundary, HeightOrder(*lattice[:5])), *calls)
    posts, loops = list_posts(lattice, boundary)
    return _Groundwork(
        cuts,
        offsets_of(np.array(passes)),
        uphill,
        alternates,
        posts,
        loops,
        boundary.euler_characteristic,
    )


def _trace(lattice: Lattice, survey: _Groundwork) -> _Traced:
    """Draw all lines. Their length is not known ahead, so start again if they outgrow the room.

    Rows of the tables that are never written take no memory.
    """
    within = _ROWS_PER_PASS * np.diff(survey.passes) + _ROWS_PER_CELL * np.diff(survey.cuts)
    between = 4 * len(survey.posts) + 2 * survey.passes[-1] + len(lattice.z)
    room = np.append(within, between) + 64
    while True:
        check_point_count(room.sum())
        if traced := _trace_within(lattice, survey, offsets_of(room)):
            return traced
        room *= 3


def _trace_within(lattice: Lattice, survey: _Groundwork, rows: Offsets) -> _Traced | None:
    """Trace the bands side by side, each in its own `rows`, and then what joins or bounds them."""
    # A line of cache for each band keeps the threads' counters apart.
    used = np.zeros((len(rows) - 1, 16), np.int64)
    used[:, :ROOM], used[:, ROOM] = rows[:-1, None], rows[1:] - 1
    size, inner = len(lattice.z), survey.passes[-1]
    drawing = Drawing(
        places=np.zeros(rows[-1], PLACE_ROW),
        visits=np.zeros(rows[-1], VISIT_ROW),
        chords=np.zeros(rows[-1], CHORD_ROW),
        heads=np.zeros((size, 4), np.uint32),
        used=used[-1],
        uphill=survey.uphill,
        followed=np.zeros(size, np.uint8),
        gates=np.zeros(size, np.uint8),
        bifurcations=np.zeros(rows[-1], bool),
    )
    thalwegs, ridges = np.zeros((2, 2 * (inner + len(survey.posts)), 5), np.int32)
    ties = np.empty(len(ridges) // 2, np.int64)

    def lay_band(band: int) -> None:
        own, first = drawing._replace(used=used[band]), survey.passes[band]
        low, high = survey.cuts[band : band + 2]
        passes = thalwegs[2 * first :], ridges[2 * first :], ties[first:]
        lay_passes(low, high, lattice, own, survey.alternates, *passes)

    together(*(partial(lay_band, band) for band in range(len(used) - 1)))
    count = raise_wall(lattice, drawing, survey.posts, survey.loops, thalwegs, ridges, ties, inner)
    arms = thalwegs[: 2 * count], ridges[: 2 * count]

    def trace_band(kind: int, band: int) -> bool:
        first, last = 2 * survey.passes[band : band + 2]
        low, high = survey.cuts[band] + lattice.stride, survey.cuts[band + 1] - lattice.stride
        own = drawing._replace(used=used[band])
        return trace(lattice, own, arms[kind][first:last], kind, low, high)

    for kind in THALWEG, RIDGE:
        fits = together(*(partial(trace_band, kind, band) for band in range(len(used) - 1)))
        if not (all(fits) and trace(lattice, drawing, arms[kind], kind, 0, size)):
            return None
    follow_wall(drawing, arms[RIDGE][2 * inner :])
    return _Traced(drawing, arms, ties[:count], used[:, :ROOM] - rows[:-1, None])
