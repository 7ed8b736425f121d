"""A boundary and lines that may cross become a simplified network that meets only at its ends."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from orograph.extract.mesh.segments import (
    Floats,
    Integers,
    Shapes,
    merge_groups,
    nearest_on,
)
from orograph.extract.mesh.simplifying import simplify_apart
from orograph.surface.tin_shape import components

BOUNDARY = 0

# In precisions: about a quarter of a cell.
_CLEARANCE = 2**14


class Breaklines(NamedTuple):
    """Lines, and the kind of each: `BOUNDARY`, or a positive number that the caller chose."""

    lines: Shapes
    kind: Integers

    def where(self, keep: Any) -> "Breaklines":
        return Breaklines(self.lines[keep], self.kind[keep])

    def plus(self, other: "Breaklines") -> "Breaklines":
        return Breaklines(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def kind_at(self, points: Floats, precision: float) -> Integers:
        """The kind of the line at each point. Where the boundary is one of several, it wins."""
        kind = self.kind[nearest_on(self.lines, points).line]
        inner = np.flatnonzero(kind != BOUNDARY)
        distance = nearest_on(self.lines[self.kind == BOUNDARY], points[inner]).distance
        kind[inner[distance <= precision]] = BOUNDARY
        return kind


def simplified_network(
    domain: Any, given: Breaklines, tolerance: float, precision: float
) -> Breaklines:
    """The boundary of `domain` and the parts of `given` inside it, noded and simplified.

    No line moves by more than `tolerance`, and none comes to cross another. A loose end within
    `tolerance` of another line is joined to it, as a gap so small would only leak and make
    slivers. Places nearer to each other than `precision` are one.
    """
    rings = shapely.get_parts(domain.boundary)
    boundary = Breaklines(rings, np.full(len(rings), BOUNDARY))
    network = _noded(boundary.plus(given), domain, precision)
    network, pinned = without_stubs(merged(network), tolerance)
    joins = _joins(network, tolerance)
    if len(joins.lines):
        network = merged(_noded(network.plus(joins), domain, precision), pinned)
    clearance = max(min(tolerance / 4, _CLEARANCE * precision), 8 * precision)
    return network._replace(lines=simplify_apart(network.lines, tolerance, clearance))


def _noded(given: Breaklines, domain: Any, precision: float) -> Breaklines:
    """Cut the lines wherever they meet, and keep one copy of each piece that is not outside."""
    flat = shapely.multilinestrings(shapely.force_2d(given.lines))
    pieces = shapely.get_parts(shapely.union_all(flat, grid_size=precision))
    middles = shapely.get_coordinates(shapely.line_interpolate_point(pieces, 0.5, normalized=True))
    kind = given.kind_at(middles, 2 * precision)
    return Breaklines(pieces, kind).where((kind == BOUNDARY) | shapely.contains_xy(domain, middles))


def _nodes(lines: Shapes) -> tuple[Floats, Integers, Integers]:
    """The places where lines end, each line's two nodes, and how many ends each node has."""
    ends = np.stack([shapely.get_coordinates(shapely.get_point(lines, i)) for i in (0, -1)], axis=1)
    places, node, degree = np.unique(ends.view(complex), return_inverse=True, return_counts=True)
    return np.column_stack([places.real, places.imag]), node.reshape(-1, 2), degree


def merged(network: Breaklines, pinned: Floats | None = None) -> Breaklines:
    """Join lines of one kind wherever just two meet, except at the places that are `pinned`."""
    places, node, degree = _nodes(network.lines)
    if pinned is not None:
        degree[np.isin(places.view(complex).ravel(), pinned.view(complex))] += 2
    order = np.argsort(node.ravel(), kind="stable")
    first, second = (order[degree[node.ravel()[order]] == 2] // 2).reshape(-1, 2).T
    alike = network.kind[first] == network.kind[second]
    group = components(len(node), first[alike], second[alike]).astype(np.int64)
    # A loop from a junction back to it must keep that end, so it is merged as two halves.
    line, side = np.nonzero(degree[node] > 2)
    _, at, count = np.unique(
        group[line] * len(degree) + node[line, side], return_index=True, return_counts=True
    )
    group[line[at[count == 2]]] = len(node) + np.arange((count == 2).sum())
    lines, part = merge_groups(network.lines, group)
    return Breaklines(lines, network.kind[part])


def without_stubs(network: Breaklines, tolerance: float) -> tuple[Breaklines, Floats]:
    """Drop side branches that are within the tolerance of their junction, and say where they were.

    Simplifying never moves the end of a line, so lines must go on ending there.
    """
    places, node, degree = _nodes(network.lines)
    is_branch = (degree[node].min(axis=1) == 1) & (degree[node].max(axis=1) > 2)
    is_stub = is_branch & (shapely.length(network.lines) <= tolerance) & (network.kind != BOUNDARY)
    return network.where(~is_stub), places[node[is_stub].ravel()]


def _joins(network: Breaklines, tolerance: float) -> Breaklines:
    """Lines from loose ends to a junction within the tolerance, or else to another line."""
    places, node, degree = _nodes(network.lines)
    line, side = np.nonzero(degree[node] == 1)
    loose = places[node[line, side]]
    target = np.full_like(loose, np.nan)
    tips = shapely.points(loose)
    tip, other = shapely.STRtree(network.lines).query(tips, "dwithin", tolerance)
    tip, other = tip[other != line[tip]], other[other != line[tip]]
    links = shapely.shortest_line(tips[tip], network.lines[other])
    order = np.lexsort((shapely.length(links), tip))
    shortest = order[np.unique(tip[order], return_index=True)[1]]
    target[tip[shortest]] = shapely.get_coordinates(links[shortest])[1::2]
    junctions = np.flatnonzero(degree > 1)
    if len(junctions):
        distance, nearest = KDTree(places[junctions]).query(loose)
        near = (distance <= tolerance) & (junctions[nearest] != node[line, 1 - side])
        target[near] = places[junctions[nearest[near]]]
    found = ~np.isnan(target[:, 0])
    ends = np.stack([loose[found], target[found]], axis=1)
    return Breaklines(shapely.linestrings(ends), network.kind[line[found]])
