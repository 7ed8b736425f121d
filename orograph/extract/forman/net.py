"""The critical net: the paths of a gradient from its saddles (Fellegara et al. 2023, 7.2)."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from orograph.extract.arrays.paths import Paths
from orograph.extract.arrays.trees import as_forest, roots
from orograph.extract.forman.pairing import Field
from orograph.extract.forman.tracing import Trace, trace
from orograph.extract.kernels import Floats, Indices, Offsets, inner, kernel, together
from orograph.extract.terrain_tree.index import Index


@dataclass(frozen=True)
class Separatrices:
    """The paths of one direction from the saddles. A stretch that they share is drawn once.

    Saddle `s` starts lines `2 * s` and `2 * s + 1`.

    Attributes:
        ends: A row for each saddle, with the two critical simplices that its paths reach.
        xyz: The points of all lines, in the TIN's CRS, with heights in metres.
        offsets: Line `i` runs through `xyz[offsets[i] : offsets[i + 1]]`.
        next_line: The line as which each goes on, or -1.

    Example:
        >>> import orograph
        >>> tin = orograph.Tin([[0, 0, 1], [4, 0, 2], [2, 3, 3], [2, 1, 9]])
        >>> orograph.forman_gradient(tin).critical_net.descending.geometry[0].wkt
        'LINESTRING Z (3 1.5 2.5, 2 3 3, 0 0 1)'
    """

    ends: Indices
    xyz: Floats
    offsets: Offsets
    next_line: Indices

    @property
    def geometry(self) -> NDArray[np.object_]:
        """A 3D Shapely line for each line, or None for a line of one point."""
        import shapely

        sizes = np.diff(self.offsets)
        line = np.repeat(np.arange(len(sizes)), sizes)
        drawn, shapes = sizes[line] > 1, np.full(len(sizes), None)
        if drawn.any():
            shapely.linestrings(self.xyz[drawn], indices=line[drawn], out=shapes)
        return shapes


@dataclass(frozen=True)
class CriticalNet:
    """The paths from each saddle down to two minima, and up to two maxima.

    Lines join the centres of the simplices on a path. An ascending path that leaves the TIN over
    its boundary ends at -1.

    Attributes:
        descending: The paths to the minima, which are vertices.
        ascending: The paths to the maxima, which are triangles.

    Example:
        >>> import orograph
        >>> tin = orograph.Tin([[0, 0, 1], [4, 0, 2], [2, 3, 3], [2, 1, 9]])
        >>> orograph.forman_gradient(tin).critical_net.descending.ends.tolist()
        [[0, 0]]
    """

    descending: Separatrices
    ascending: Separatrices


def trace_net(index: Index, xyz: Floats, field: Field, saddles: Indices) -> CriticalNet:
    """Trace an uncapped gradient. The ends of paths are given in the TIN's own numbers."""
    outside = len(field.up)

    def follow(step: Indices, starts: Indices, names: Indices, rises: bool) -> Separatrices:
        traced = trace(step, starts.ravel())
        offsets = np.zeros_like(traced.paths.offsets)
        places = np.empty(((1 + rises) * len(traced.paths.points) + starts.size, 3))
        _draw(traced.paths, rises, saddles, index.triangles, field.side, xyz, offsets, places)
        ends = names[_last_nodes(traced)[: starts.size]].reshape(-1, 2)
        return Separatrices(ends, places[: offsets[-1]], offsets, traced.target)

    def ascend() -> Separatrices:
        up = np.append(field.up, np.int32(-1))
        up[up < 0] = outside
        starts = np.where(saddles[:, 2:] < 0, outside, saddles[:, 2:])
        return follow(up, starts, np.append(index.triangle_order, np.int32(-1)), True)

    descend = partial(follow, field.down, saddles[:, :2], index.vertex_order, False)
    return CriticalNet(*together(descend, ascend))


def _last_nodes(traced: Trace) -> Indices:
    last = roots(as_forest(traced.target))
    return traced.paths.points[traced.paths.offsets[last + 1] - 1]


@kernel
def _draw(
    paths: Paths,
    rises: bool,
    saddles: Indices,
    triangles: Indices,
    side: Indices,
    xyz: Floats,
    offsets: Offsets,
    places: Floats,
) -> None:
    """Draw each path through the centres of its vertices, or if it `rises` of its triangles.

    The first lines start at the middles of the saddles. A rising path visits each edge it crosses.
    """
    count = 0
    for line in range(len(offsets) - 1):
        if line < 2 * len(saddles):
            count = _put_middle(xyz, saddles[line >> 1, 0], saddles[line >> 1, 1], places, count)
        for position in range(paths.offsets[line], paths.offsets[line + 1]):
            node = paths.points[position]
            if not rises:
                count = _put_middle(xyz, node, node, places, count)
            elif node < len(triangles):
                a, b, c = triangles[node, 0], triangles[node, 1], triangles[node, 2]
                for axis in range(3):
                    places[count, axis] = (xyz[a, axis] + xyz[b, axis] + xyz[c, axis]) / 3
                count += 1
                if position + 1 < paths.offsets[line + 1]:
                    a, b = triangles[node, side[node]], triangles[node, (side[node] + 1) % 3]
                    count = _put_middle(xyz, a, b, places, count)
        offsets[line + 1] = count


@inner
def _put_middle(xyz: Floats, one: int, other: int, places: Floats, count: int) -> int:
    """Append the point half-way between two vertices. Returns the new count."""
    for axis in range(3):
        places[count, axis] = (xyz[one, axis] + xyz[other, axis]) / 2
    return count + 1
