"""The surface network that every extraction method yields."""

from functools import partial
from typing import NamedTuple

import numpy as np

from orograph.extract.kernels import Floats, Indices, Offsets, together
from orograph.extract.lazy import lazy
from orograph.extract.network import elements, outlines
from orograph.extract.network.crests import Crests, number_crests
from orograph.extract.network.elements import Ids
from orograph.extract.network.faces import Faces, find_cells, hills_and_dales
from orograph.extract.network.folding import Folded, fold
from orograph.extract.network.isolation import nearest_higher
from orograph.extract.network.persistence import Pairs
from orograph.extract.network.simplification import Simplified
from orograph.extract.network.skeleton import Forest, Nodes
from orograph.extract.paths import select
from orograph.surface import Ground

_LABELS = ("Peak", "Pit", "Saddle", "Confluence", "Junction", "Hill", "Dale", "Bifurcation", "Cell")


class Layout(NamedTuple):
    """The nodes, faces and lines that a network shows."""

    simplified: Simplified
    hills: Faces
    dales: Faces
    down: Folded
    up: Folded
    bifurcations: Indices


class SurfaceNetwork:
    """The peaks, pits and saddles of a terrain, the lines between them, and the faces they bound.

    Get one from `surface_network`. Each part holds arrays with a value for each element, under
    the names of the stored graph: `network.peaks.prominence`, `network.hills.geometry`.
    """

    def __init__(self, simplified: Simplified, ground: Ground, method: str, min_persistence: float):
        self.method = method
        self.min_persistence = min_persistence
        self._ground = ground
        simplified, self._hills, self._dales, self._down, self._up, self._bifurcations = (
            self._lay_out(simplified)
        )
        self._simplified = simplified
        self._skeleton = skeleton = simplified.skeleton
        self.euler_characteristic = skeleton.euler_characteristic
        counts = (
            len(skeleton.ridges.extrema.z),
            len(skeleton.thalwegs.extrema.z),
            int(simplified.whole.max(initial=-1)) + 1,
            len(self._down.fork_points),
            len(self._up.fork_points),
            self._hills.total,
            self._dales.total,
            len(self._bifurcations),
        )
        self._first_id = dict(zip(_LABELS, np.cumsum([1, *counts]).tolist(), strict=True))
        self._count = dict(zip(_LABELS, counts, strict=False))

    def __repr__(self) -> str:
        counts = (f"{self._count[label]:,} {label.lower()}s" for label in _LABELS[:3])
        return f"<SurfaceNetwork ({self.method}): {', '.join(counts)}>"

    @lazy
    def peaks(self) -> elements.Peaks:
        """With their prominence, key col, parent, the summit of their piece, and their hill."""
        nodes, pairs = self._skeleton.ridges.extrema, self._simplified.peaks
        return elements.Peaks(
            *self._located("Peak", nodes),
            nodes.on_edge,
            pairs.persistence,
            *self._key_cols("Peak", pairs),
            self._ids("Peak", pairs.greatest),
            self._ids("Hill", self._hills.of_extremum),
            self._edge_roles("Peak"),
        )

    @lazy
    def pits(self) -> elements.Pits:
        """With their depth, key col, parent and dale. The virtual pits come first."""
        nodes, pairs = self._skeleton.thalwegs.extrema, self._simplified.pits
        is_virtual = nodes.point < 0
        key_col, parent = np.where(is_virtual, -1, self._key_cols("Pit", pairs))
        return elements.Pits(
            *self._located("Pit", nodes),
            nodes.on_edge,
            is_virtual,
            np.where(is_virtual, np.nan, pairs.persistence),
            key_col,
            parent,
            self._ids("Dale", self._dales.of_extremum),
            self._edge_roles("Pit"),
        )

    @lazy
    def saddles(self) -> elements.Saddles:
        """With their multiplicity."""
        multiplicity = np.bincount(self._simplified.whole)
        last_parts = np.cumsum(multiplicity) - 1
        nodes = self._skeleton.saddles.some(last_parts)
        return elements.Saddles(
            *self._located("Saddle", nodes), nodes.on_edge, multiplicity, self._edge_roles("Saddle")
        )

    @lazy
    def confluences(self) -> elements.Points:
        """Where thalwegs merge."""
        places = self._skeleton.locate(self._down.fork_points)
        return elements.Points(self._all_ids("Confluence"), *places.T.copy())

    @lazy
    def junctions(self) -> elements.Points:
        """Where ridges merge."""
        places = self._skeleton.locate(self._up.fork_points)
        return elements.Points(self._all_ids("Junction"), *places.T.copy())

    @lazy
    def bifurcations(self) -> elements.Bifurcations:
        """Where a ridge turns aside so as not to cross a thalweg. Only `bilinear` finds them."""
        x, y, z = self._skeleton.locate(self._bifurcations).T.copy()
        on_edge = np.isin(self._bifurcations, self._skeleton.boundary.points)
        return elements.Bifurcations(self._all_ids("Bifurcation"), x, y, z, on_edge)

    @lazy
    def thalwegs(self) -> elements.Thalwegs:
        """Each runs in one dale, between two hills or within one."""
        lines = self._down.lines
        return elements.Thalwegs(
            *self._ends(self._down, "Pit", "Confluence"),
            partial(self._trace, self._skeleton.thalwegs, lines),
            self._ground,
            -1.0,
            self._ids("Dale", self._dales.of_line[lines]),
            *self._sides("Hill", self._hills, lines),
        )

    @lazy
    def ridges(self) -> elements.Ridges:
        """Each runs in one hill, between two dales or within one."""
        lines = self._up.lines
        return elements.Ridges(
            *self._ends(self._up, "Peak", "Junction"),
            partial(self._trace, self._skeleton.ridges, lines),
            self._ground,
            1.0,
            self._ids("Hill", self._hills.of_line[lines]),
            *self._sides("Dale", self._dales, lines),
        )

    @lazy
    def hills(self) -> elements.Regions:
        """The faces that the thalwegs bound, each round one peak."""
        outline = partial(outlines.hill_polygons, self._skeleton, self._hills)
        return elements.Regions(self._all_ids("Hill"), outline, self._ground)

    @lazy
    def dales(self) -> elements.Regions:
        """The faces that the ridges bound, each round one pit."""
        outline = partial(outlines.dale_polygons, self._skeleton, self._dales)
        return elements.Regions(self._all_ids("Dale"), outline, self._ground)

    @lazy
    def cells(self) -> elements.MorseSmaleCells:
        """The Morse-Smale cells, each in one hill and one dale."""
        lines = np.append(self._down.lines, len(self._skeleton.thalwegs.target) + self._up.lines)
        cells = find_cells(self._skeleton, self._hills, self._dales, lines)
        return elements.MorseSmaleCells(
            self._ids("Cell", np.arange(len(cells.hill))),
            partial(outlines.cell_polygons, self._skeleton, cells),
            self._ground,
            self._ids("Hill", cells.hill),
            self._ids("Dale", cells.dale),
        )

    def _lay_out(self, simplified: Simplified) -> Layout:
        skeleton, whole = simplified.skeleton, simplified.whole
        saddles = whole.repeat(2), int(whole.max(initial=-1)) + 1
        down, up = together(
            partial(fold, skeleton.thalwegs, *saddles), partial(fold, skeleton.ridges, *saddles)
        )
        return Layout(simplified, *hills_and_dales(skeleton), down, up, np.empty(0, np.int32))

    def _edge_roles(self, label: str) -> elements.Roles:
        return None

    def _isolation(self) -> tuple[Floats, Ids]:
        """Each peak's distance in metres to the nearest higher peak, and that peak's id.

        Where no peak is higher, they are NaN and -1.
        """
        peaks = self.peaks
        nearest = nearest_higher(self._ground.in_space(peaks.x, peaks.y), peaks.z)
        distance = self._ground.distance(peaks.x, peaks.y, peaks.x[nearest], peaks.y[nearest])
        return np.where(nearest < 0, np.nan, distance), self._ids("Peak", nearest)

    def _crests(self) -> Crests:
        """The `crest_number` of each peak, and `crest_first` and `crest_last` of each ridge."""
        _, whole, _, peaks = self._simplified
        target = self._skeleton.ridges.target
        peak_number, first, last = number_crests(target, peaks.key_col, len(whole))
        return Crests(peak_number, first[self._up.lines], last[self._up.lines])

    def _ids(self, label: str, numbers: Ids) -> Ids:
        return np.where(numbers < 0, -1, numbers + np.int64(self._first_id[label]))

    def _all_ids(self, label: str) -> Ids:
        return np.arange(self._first_id[label], self._first_id[label] + self._count[label])

    def _located(self, label: str, nodes: Nodes) -> tuple[Ids, Floats, Floats, Floats]:
        real = nodes.point >= 0
        x, y, z = np.full((3, len(real)), np.nan)
        x[real], y[real] = self._skeleton.locate(nodes.point[real])[:, :2].T
        z[real] = nodes.z[real]
        return self._all_ids(label), x, y, z

    def _key_cols(self, label: str, pairs: Pairs) -> tuple[Ids, Ids]:
        whole = np.append(self._simplified.whole, -1)
        return self._ids("Saddle", whole[pairs.key_col]), self._ids(label, pairs.parent)

    def _ends(self, folded: Folded, extremum: str, fork: str) -> tuple[Ids, Ids]:
        ids = np.concatenate([self._all_ids(label) for label in (extremum, "Saddle", fork)])
        return ids[folded.source], ids[folded.target]

    def _sides(self, label: str, faces: Faces, lines: Indices) -> tuple[Ids, Ids]:
        left, right = (self._ids(label, faces.sides[lines, side]) for side in (0, 1))
        return (right, left) if self._skeleton.mirrored else (left, right)

    def _trace(self, forest: Forest, lines: Indices) -> tuple[Floats, Offsets]:
        offsets, points = select(forest.paths, lines)
        return self._skeleton.locate(points), offsets
