"""The surface network that a Forman gradient gives, with each boundary loop capped by a pit.

Saddles and peaks stand on the highest vertex of their simplex. A thalweg runs along edges. A ridge
runs through the middles of the edges that its path crosses, each at the height of the edge's
higher end, and goes straight to the peak from the first triangle that has it. No edge is both
crossed and followed, so lines that touch share their points, and none cross.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orograph.extract.arrays.paths import Paths
from orograph.extract.arrays.sorting import inverse
from orograph.extract.arrays.trees import as_forest, as_indices, roots
from orograph.extract.forman.pairing import Field, pair
from orograph.extract.forman.sheet import Sheet, sheet_of_grid, sheet_of_tin
from orograph.extract.forman.tracing import Trace, draw, trace
from orograph.extract.kernels import Floats, Indices, together
from orograph.extract.network.coast import with_coast
from orograph.extract.network.skeleton import Forest, Nodes, Skeleton, with_virtual_pits
from orograph.surface import Grid
from orograph.surface.tin import Tin


def forman_skeleton(surface: Grid | Tin) -> Skeleton:
    """Trace the critical net of a TIN or a grid. Every saddle is simple."""
    sheet = sheet_of_tin(surface) if isinstance(surface, Tin) else sheet_of_grid(surface)
    field, saddles = pair(sheet.mesh, sheet.heights, capped=True)
    pits = np.flatnonzero(field.down == np.arange(len(field.down)))
    peaks = np.sort(field.top[field.up == np.arange(len(field.up))])
    saddle_nodes, pit_nodes, peak_nodes = _nodes(sheet, saddles[:, 0], pits, peaks)
    boundary = Paths(sheet.loops.offsets, sheet.place[sheet.loops.points])
    thalwegs, ridges = together(
        partial(_thalwegs, sheet, field, saddles, pits, with_virtual_pits(pit_nodes, boundary)),
        partial(_ridges, sheet, field, saddles, peaks, peak_nodes),
    )
    skeleton = Skeleton(
        saddles=saddle_nodes,
        arm_offsets=2 * np.arange(len(saddles) + 1, dtype=np.int32),
        thalwegs=thalwegs,
        ridges=ridges,
        boundary=boundary,
        lone_pieces=_lone_pieces(sheet, field, peaks, ridges),
        locate=partial(_locate, sheet.xyz, sheet.mesh.triangles, field.side),
        mirrored=sheet.mirrored,
        euler_characteristic=sheet.euler_characteristic,
    )
    return skeleton if isinstance(surface, Tin) else with_coast(skeleton, surface)


def _nodes(sheet: Sheet, *groups: NDArray[Any]) -> list[Nodes]:
    vertices = np.concatenate(groups)
    # Ranks, so that the saddles which share a vertex differ.
    tie = inverse(np.argsort(sheet.heights.tie[vertices], kind="stable")).astype(np.int64)
    on_boundary = np.zeros(len(sheet.place), np.bool_)
    on_boundary[sheet.place[sheet.loops.points]] = True
    points = sheet.place[vertices]
    nodes = Nodes(points, sheet.xyz[vertices, 2], tie, on_boundary[points])
    cuts = np.cumsum([len(group) for group in groups])[:-1]
    return [nodes.some(part) for part in np.split(np.arange(len(vertices)), cuts)]


def _thalwegs(
    sheet: Sheet, field: Field, saddles: Indices, pits: NDArray[Any], extrema: Nodes
) -> Forest:
    outside, triangles = len(field.down), sheet.mesh.triangles
    down = np.append(np.where(field.down < 0, outside, field.down), outside)
    traced = trace(down, saddles[:, 1::-1].ravel())
    first, before, last = _ends(traced)

    # A line arrives along an edge that comes just after the triangle on its left.
    left = field.left[before]
    is_bare = np.flatnonzero(before < 0)
    left[is_bare] = saddles[:, 2:].ravel()[is_bare]
    end_turn = field.turn[left, _corners(triangles, left, last)] + 1
    left = field.left[first]
    start_turn = np.where(left < 0, 0, field.turn[left, _corners(triangles, left, first)])

    loop_count = len(sheet.loops.offsets) - 1
    target = np.where(traced.target < 0, ~(loop_count + np.searchsorted(pits, last)), traced.target)
    leaving = np.flatnonzero(last == outside)
    end_turn[leaving], loop = _on_loops(sheet, before[leaving])
    target[leaving] = ~loop
    points = np.append(sheet.place, np.int32(-1))[traced.paths.points]
    paths = draw(traced.paths, points, sheet.place[saddles[:, 0]].repeat(2))
    return Forest(extrema, as_indices(target), as_indices(start_turn), end_turn, paths)


def _ridges(sheet: Sheet, field: Field, saddles: Indices, peaks: Indices, extrema: Nodes) -> Forest:
    triangles = sheet.mesh.triangles
    is_peak = np.zeros(len(field.down), np.bool_)
    is_peak[peaks] = True
    at_peak = is_peak[field.top]
    up = np.where(at_peak, np.arange(len(field.up), dtype=np.int32), field.up)
    traced = trace(up, saddles[:, 2:].ravel())
    first, before, last = _ends(traced)

    # A line enters a triangle by the side that leaves the far end of the edge it crossed.
    entry = triangles[before, (field.side[before] + 1) % 3]
    is_bare = np.flatnonzero(before < 0)
    entry[is_bare] = saddles[:, :2].ravel()[is_bare]
    round_peak = field.turn[last, _corners(triangles, last, field.top[last])]
    end_turn = np.where(traced.target < 0, round_peak, _corners(triangles, last, entry))
    target = np.where(traced.target < 0, ~np.searchsorted(peaks, field.top[last]), traced.target)

    # The boundary has no points in the middle of its edges, so there a ridge keeps to vertices.
    nodes = traced.paths.points
    on_vertex = at_peak[nodes] | sheet.in_collar[nodes] | sheet.in_collar[up[nodes]]
    points = np.where(on_vertex, sheet.place[field.top[nodes]], nodes + len(sheet.place))
    paths = draw(traced.paths, points, sheet.place[saddles[:, 0]].repeat(2))
    return Forest(extrema, as_indices(target), field.side[first], as_indices(end_turn), paths)


def _ends(traced: Trace) -> tuple[Indices, Indices, Indices]:
    """Each line's first node, its last but one (-1 if it has only one), and its last."""
    offsets, nodes = traced.paths
    before = np.where(np.diff(offsets) > 1, nodes[offsets[1:] - 2], np.int32(-1))
    return nodes[offsets[:-1]], before, nodes[offsets[1:] - 1]


def _corners(triangles: Indices, chosen: Indices, vertices: Indices) -> NDArray[Any]:
    return np.asarray((triangles[chosen, 1] == vertices) + 2 * (triangles[chosen, 2] == vertices))


def _on_loops(sheet: Sheet, vertices: Indices) -> tuple[NDArray[Any], NDArray[Any]]:
    """The position of each boundary vertex among the points of the loops, and its loop."""
    known, first = np.unique(sheet.loops.points, return_index=True)
    position = first[np.searchsorted(known, vertices)]
    return position, np.searchsorted(sheet.loops.offsets, position, "right") - 1


def _lone_pieces(sheet: Sheet, field: Field, peaks: Indices, ridges: Forest) -> Indices:
    alone = np.flatnonzero(
        np.bincount(~ridges.target[ridges.target < 0], minlength=len(peaks)) == 0
    )
    if not alone.size:
        return np.empty((0, 2), np.int32)
    exits = roots(as_forest(field.down))[peaks[alone]]
    return as_indices(np.column_stack([alone, _on_loops(sheet, exits)[1]]))


def _locate(xyz: Floats, triangles: Indices, side: Indices, points: Indices) -> Floats:
    """Points are the vertices, and then the middle of each triangle's paired edge."""
    places = xyz.take(points, axis=0, mode="clip")
    middles = np.flatnonzero(points >= len(xyz))
    triangle = points[middles] - len(xyz)
    a, b = (xyz.take(triangles[triangle, (side[triangle] + end) % 3], axis=0) for end in (0, 1))
    places[middles, :2], places[middles, 2] = (a + b)[:, :2] / 2, np.maximum(a[:, 2], b[:, 2])
    return places
