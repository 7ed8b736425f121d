"""Run the stages of the bilinear method, and hand the result over as a `Skeleton`."""

from functools import partial
from typing import NamedTuple

import numpy as np

from orograph.errors import InputError
from orograph.extract.bilinear.curves import MOST_BENDS, bend_chords, locate_places
from orograph.extract.bilinear.drawing import (
    ARM_ARRIVAL,
    ARM_PLACE,
    CHORDS,
    PLACE,
    PLACES,
    RIDGE,
    THALWEG,
    VERTEX,
    VISITS,
    Drawing,
)
from orograph.extract.bilinear.lattice import Lattice, lattice_of
from orograph.extract.bilinear.lines import number_ends, walk_lines
from orograph.extract.bilinear.passes import find_passes, lay_passes
from orograph.extract.bilinear.tracing import trace
from orograph.extract.bilinear.wall import (
    list_boundary,
    mark_transitions,
    raise_wall,
    walk_boundary,
)
from orograph.extract.kernels import Bytes, Flags, Floats, Indices, Offsets, in_bands, together
from orograph.extract.network.skeleton import Forest, Nodes, Skeleton
from orograph.extract.paths import Paths
from orograph.surface.grid import Grid

_MOST_ROWS = np.iinfo(np.int32).max


class _Survey(NamedTuple):
    """What is known before any line is drawn."""

    uphill: Bytes
    alternates: Flags
    passes: int
    posts: Indices
    loops: Offsets


class _Traced(NamedTuple):
    drawing: Drawing
    arms: tuple[Indices, Indices]  # by kind
    ties: Offsets  # of the passes


def bilinear_skeleton(grid: Grid) -> Skeleton:
    """Trace the surface network of the bilinear surface through a grid's cell centres.

    Needs nothing of the heights: voids, islands, ties and flats are ordinary. Guarantees simple
    saddles, lines that never cross, thalwegs that never rise and ridges that never fall. Source:
    Schneider (2003), Surface networks: extension of the topology and extraction from bilinear
    surface patches.
    """
    lattice = lattice_of(grid)
    survey = _survey(lattice)
    traced = _trace(lattice, survey)
    drawing, loop_count = traced.drawing, len(survey.loops) - 1
    points, bends = _locate(lattice, drawing, np.array(grid.transform[:6], np.float64))

    on_boundary = np.empty(drawing.used[PLACES] + 2 * len(survey.posts), np.int32)
    offsets, starts = list_boundary(lattice, drawing, survey.posts, survey.loops, on_boundary)
    boundary = Paths(offsets, on_boundary[: offsets[-1]].copy())
    exits = traced.arms[THALWEG][2 * survey.passes + 1 :: 2, ARM_ARRIVAL]
    exits[:] = starts[exits]
    on_edge = np.zeros(drawing.used[PLACES] + 1, np.bool_)
    on_edge[boundary.points] = True
    visits = drawing.visits[: drawing.used[VISITS] + 1]
    ends = np.zeros(len(visits), np.int32)

    def forest(kind: int) -> Forest:
        arms, virtual = traced.arms[kind], loop_count if kind == THALWEG else 0
        forks, extrema = number_ends(visits, arms, kind, virtual, ends)
        # Both sides of a thalweg may carry a ridge along the same bends.
        path = np.empty(2 * len(arms) + len(visits) + 2 * len(points), np.int32)
        *links, offsets = walk_lines(visits, arms, forks, ends, bends, path)
        place = visits[extrema, PLACE]
        vertex = drawing.places[place, VERTEX]
        tie = 4 * ((lattice.flat[vertex].astype(np.int64) << 31) + vertex) + 2 * kind
        nodes = Nodes(
            np.pad(place, (virtual, 0), constant_values=-1),
            np.pad(points[place, 2], (virtual, 0), constant_values=-np.inf),
            np.concatenate([np.arange(virtual), tie]),
            np.pad(on_edge[place], (virtual, 0)),
        )
        return Forest(nodes, *links, Paths(offsets, path[: offsets[-1]]))

    thalwegs, ridges = together(partial(forest, THALWEG), partial(forest, RIDGE))
    place = traced.arms[THALWEG][::2, ARM_PLACE].copy()
    return Skeleton(
        saddles=Nodes(place, points[place, 2], traced.ties, on_edge[place]),
        arm_offsets=np.arange(0, 2 * len(place) + 1, 2, dtype=np.int32),
        thalwegs=thalwegs,
        ridges=ridges,
        boundary=boundary,
        lone_pieces=np.empty((0, 2), np.int32),
        locate=partial(np.take, points, axis=0),
        mirrored=grid.transform.determinant < 0,
        euler_characteristic=_open_characteristic(grid) + loop_count,
    )


def _open_characteristic(grid: Grid) -> int:
    """Vertices, less edges, plus faces. A half square adds both an edge and a face."""
    valid = ~np.isnan(grid.z)
    across, down = valid[:, :-1] & valid[:, 1:], valid[:-1] & valid[1:]
    vertices, edges = np.count_nonzero(valid), np.count_nonzero(across) + np.count_nonzero(down)
    return int(vertices - edges + np.count_nonzero(across[:-1] & across[1:]))


def _survey(lattice: Lattice) -> _Survey:
    size = len(lattice.z)
    uphill, alternates = np.zeros(size, np.uint8), np.zeros(size, np.bool_)
    passes, gaps = np.sum(in_bands(find_passes, 0, size, lattice, uphill, alternates), axis=0)
    posts, loops = np.empty((gaps, 6), np.int32), np.zeros(gaps + 1, np.int64)
    loop_count = walk_boundary(lattice, posts, loops, np.zeros(size, np.uint8))
    return _Survey(uphill, alternates, int(passes), posts, loops[: loop_count + 1])


def _trace(lattice: Lattice, survey: _Survey) -> _Traced:
    """Draw all lines. Their length is not known ahead, so start again if they outgrow the room."""
    size, most_passes = len(lattice.z), survey.passes + len(survey.posts)
    # Pages of these tables that are never written take no memory.
    rows = 16 * most_passes + size // 2 + 1024
    while rows < _MOST_ROWS:
        drawing = Drawing(
            places=np.zeros((rows, 5), np.int32),
            visits=np.zeros((rows, 8), np.int32),
            chords=np.zeros((rows, 4), np.int32),
            heads=np.zeros((size, 4), np.int32),
            used=np.zeros(3, np.int64),
            uphill=survey.uphill,
            gates=np.zeros(size, np.uint8),
            bifurcations=np.zeros(rows, np.uint8),
        )
        thalwegs, ridges = (np.empty((2 * most_passes, 4), np.int32) for _ in range(2))
        ties = np.empty(most_passes, np.int64)
        lay_passes(lattice, drawing, survey.alternates, thalwegs, ridges, ties)
        passes = raise_wall(
            lattice, drawing, survey.posts, survey.loops, thalwegs, ridges, ties, survey.passes
        )
        thalwegs, ridges = thalwegs[: 2 * passes], ridges[: 2 * passes]
        if trace(lattice, drawing, thalwegs, THALWEG) and trace(lattice, drawing, ridges, RIDGE):
            mark_transitions(drawing, ridges[2 * survey.passes :])
            return _Traced(drawing, (thalwegs, ridges), ties[:passes])
        rows *= 3
    raise InputError(
        "The grid has too many passes and lines for the bilinear method. Use --method "
        "triangulated, or read part of it with --bounds."
    )


def _locate(lattice: Lattice, drawing: Drawing, affine: Floats) -> tuple[Floats, Indices]:
    """The x, y and z of every point, places first, and the points that bend each chord."""
    places, chords = drawing.used[PLACES] + 1, drawing.used[CHORDS] + 1
    points, bends = np.zeros((places + MOST_BENDS * chords, 3)), np.zeros((chords, 2), np.int32)
    count, _ = together(
        partial(bend_chords, lattice, drawing, affine, points, places, bends),
        partial(locate_places, 1, places, lattice, drawing.places, affine, points),
    )
    return points[:count], bends
