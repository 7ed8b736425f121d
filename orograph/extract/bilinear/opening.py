"""Take the wall away from a simplified skeleton, and leave the edge objects in its place.

An outlet and its pass become an edge pit, which stands where the pass did. A stand-in and its
saddle become an edge ridge pass, which stands where the stand-in did. Any other pass of the wall
loses its outer thalweg, and is an edge valley pass. See `cancelling` for these words.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.paths import Paths, join, offsets_of, ranges, select
from orograph.extract.arrays.sorting import relabel
from orograph.extract.arrays.trees import as_indices, roots
from orograph.extract.bilinear.cancelling import wall_passes
from orograph.extract.kernels import Indices, together
from orograph.extract.network.faces import Faces
from orograph.extract.network.folding import Folded, fold
from orograph.extract.network.persistence import Pairs
from orograph.extract.network.simplification import Simplified
from orograph.extract.network.skeleton import Forest
from orograph.extract.network.splicing import splice_from, ways_out
from orograph.extract.network.unfolding import SimpleForest, ends_of


class Opened(NamedTuple):
    """The lines of one kind without the wall. Their arms are not always two to a saddle."""

    forest: Forest
    folded: Folded
    darts: Indices  # the walled line, and the way along it, with which each line starts
    extrema: Indices  # the walled extremum that each one stands for


class Opening:
    """What each part of a walled network becomes."""

    def __init__(self, walled: Simplified, min_persistence: float):
        self.walled = walled
        skeleton, pits, peaks = walled.skeleton, walled.pits, walled.peaks
        self.loop_count = len(skeleton.boundary.offsets) - 1
        self.outlets = np.flatnonzero(pits.persistence <= min_persistence)
        self.is_stand_in = (peaks.persistence <= min_persistence) & (peaks.key_col >= 0)
        self.stand_ins = np.flatnonzero(self.is_stand_in)
        self.ridge_passes = peaks.key_col[self.stand_ins]
        self.is_wall_pass = wall_passes(skeleton)
        self.is_shown = np.ones(len(self.is_wall_pass), bool)
        self.is_shown[pits.key_col[self.outlets]] = False
        self.saddle_number = relabel(self.is_shown)
        self.has_two_ridges = self.is_shown.copy()
        self.has_two_ridges[self.ridge_passes] = False

        ridges = _simple(skeleton.ridges, len(self.is_shown))
        is_second = ridges.extremum[2 * self.ridge_passes + 1] == self.stand_ins
        self.outer_ridges = 2 * self.ridge_passes + is_second
        way_out = ways_out(
            ridges.target, ridges.extremum, peaks.key_col, np.zeros_like(self.is_stand_in)
        )
        climbs, _, _ = splice_from(
            ridges, skeleton.ridges.extrema, way_out, self.outer_ridges, self.is_stand_in
        )
        # The lines of an edge ridge pass first go down from the edge to its saddle.
        sizes = np.diff(climbs.paths.offsets)[: len(self.stand_ins)] - 1
        tops = climbs.paths.offsets[1 : len(sizes) + 1] - 1
        self._descents = Paths(offsets_of(sizes), climbs.paths.points[-ranges(-tops, sizes)])
        self.down: Opened
        self.up: Opened
        self.down, self.up = together(
            self._open_thalwegs, lambda: self._open_ridges(ridges, way_out)
        )

    def network(self) -> Simplified:
        """The nodes and lines that remain, with their key cols."""
        skeleton, _, pits, peaks, edge_levels = self.walled
        standing = np.arange(len(self.is_shown))
        standing[self.ridge_passes] = len(standing) + np.arange(len(self.stand_ins))
        saddles = skeleton.saddles.followed_by(skeleton.ridges.extrema.some(self.stand_ins))
        pits = self._pairs(pits, self.down.extrema)
        is_edge_pit = slice(len(pits.key_col) - len(self.outlets), None)
        pits.persistence[is_edge_pit] = np.nan
        ridges = self.up.forest
        opened = skeleton._replace(
            saddles=saddles.some(standing[self.is_shown]),
            thalwegs=self.down.forest,
            ridges=ridges._replace(extrema=ridges.extrema.some(~self.is_stand_in)),
            euler_characteristic=skeleton.euler_characteristic - self.loop_count,
        )
        whole = np.arange(np.count_nonzero(self.is_shown), dtype=np.int32)
        peaks = self._pairs(peaks, self.up.extrema)
        return Simplified(opened, whole, pits, peaks, edge_levels[self.up.extrema])

    def merge_hills(self, hills: Faces) -> Faces:
        """The hill of a stand-in joins the hill across the thalwegs of its saddle."""
        parent = np.arange(hills.total, dtype=np.int32)
        parent[hills.sides[self.outer_ridges, 0]] = hills.sides[self.outer_ridges, 1]
        return _renumbered(hills, relabel(parent == np.arange(hills.total))[roots(parent)])

    def drop_outside(self, dales: Faces) -> Faces:
        """The dales of the virtual pits have no area, and become -1."""
        is_inside = np.ones(dales.total, bool)
        is_inside[dales.of_extremum[: self.loop_count]] = False
        return _renumbered(dales, relabel(is_inside)[:-1])

    def _pairs(self, pairs: Pairs, shown: Indices) -> Pairs:
        number = np.full(len(pairs.key_col) + 1, -1, np.int32)
        number[shown] = np.arange(len(shown))
        key_col, parent = self.saddle_number[pairs.key_col[shown]], number[pairs.parent[shown]]
        return Pairs(key_col, parent, pairs.persistence[shown], number[pairs.greatest[shown]])

    def _open_thalwegs(self) -> Opened:
        skeleton, key_col = self.walled.skeleton, self.walled.pits.key_col
        pits, passes = skeleton.thalwegs.extrema, key_col[self.outlets]
        target = skeleton.thalwegs.target.copy()
        target[2 * passes + 1] = ~(len(pits.z) + np.arange(len(passes)))
        lines = _simple(skeleton.thalwegs._replace(target=target), len(self.is_shown))
        for arm in range(2):
            lines = _lengthen(lines, 2 * self.ridge_passes + arm, self._descents)
        pits = pits.followed_by(skeleton.saddles.some(passes))
        is_gone = np.zeros(len(pits.z), bool)
        is_gone[self.outlets] = True
        way_out = ways_out(target, lines.extremum, np.append(key_col, passes), is_gone)
        is_gone[: self.loop_count] = True
        is_arm = np.column_stack([self.is_shown, self.is_shown & ~self.is_wall_pass])
        arms = as_indices(np.flatnonzero(is_arm))
        forest, darts, _ = splice_from(lines, pits, way_out, arms, ~is_gone)
        folded = _fold(forest, self.saddle_number[arms // 2], int(self.is_shown.sum()))
        stands_for = as_indices(np.append(np.arange(len(key_col)), self.outlets))
        return Opened(forest, folded, darts, stands_for[~is_gone])

    def _open_ridges(self, lines: SimpleForest, way_out: Indices) -> Opened:
        """The arms of edge ridge passes come last, and lines still end at their stand-ins."""
        peaks = self.walled.skeleton.ridges.extrema
        lines = _lengthen(lines, self.outer_ridges ^ 1, self._descents)
        arms = np.append(np.flatnonzero(self.has_two_ridges.repeat(2)), self.outer_ridges ^ 1)
        forest, darts, _ = splice_from(lines, peaks, way_out, arms, np.ones(len(peaks.z), bool))
        saddle_count = int(self.is_shown.sum())
        folded = _fold(forest, self.saddle_number[arms // 2], saddle_count)

        shown = np.flatnonzero(~self.is_stand_in)
        node_count = len(peaks.z) + saddle_count + len(folded.fork_points)
        node = as_indices(np.arange(node_count) - len(self.stand_ins))
        node[shown] = np.arange(len(shown))
        node[self.stand_ins] = len(shown) + self.saddle_number[self.ridge_passes]
        folded = folded._replace(source=node[folded.source], target=node[folded.target])
        return Opened(forest, folded, darts, as_indices(shown))


def _renumbered(faces: Faces, label: Indices) -> Faces:
    return Faces(int(label.max()) + 1, *(label.take(values) for values in faces[1:]))


def _simple(forest: Forest, saddle_count: int) -> SimpleForest:
    offsets, points = forest.paths
    ends = ends_of(forest.target)[: 2 * saddle_count]
    bounds = offsets.astype(np.int32)
    return SimpleForest(*forest[1:4], bounds[:-1], bounds[1:], points, ends)


def _lengthen(forest: SimpleForest, lines: Indices, starts: Paths) -> SimpleForest:
    """Put one of `starts` before each of `lines`."""
    needed = np.flatnonzero(np.diff(starts.offsets))
    if not len(needed):
        return forest
    lines, first, last = lines[needed], forest.first.copy(), forest.last.copy()
    sizes = last[lines] - first[lines]
    own = Paths(offsets_of(sizes), forest.points[ranges(first[lines], sizes)])
    in_turn = np.arange(2 * len(lines)).reshape(2, -1).T.ravel()
    offsets, points = select(join(select(starts, needed), own), in_turn)
    first[lines] = len(forest.points) + offsets[:-1:2]
    last[lines] = len(forest.points) + offsets[2::2]
    return forest._replace(first=first, last=last, points=np.append(forest.points, points))


def _fold(forest: Forest, arm_saddles: Indices, saddle_count: int) -> Folded:
    """As `fold`, and a fork that stands on its pit or peak is one node with it too."""
    lines, source, target, fork_points = fold(forest, arm_saddles, saddle_count)
    first_fork = len(forest.extrema.z) + saddle_count
    is_idle = (np.diff(forest.paths.offsets)[lines] == 1) & (source >= first_fork)
    stays = np.ones(first_fork + len(fork_points), bool)
    stays[source[is_idle]] = False
    node = np.cumsum(stays, dtype=np.int32) - 1
    node[source[is_idle]] = target[is_idle]
    kept = np.flatnonzero(~is_idle)
    source, target = node.take(source.take(kept)), node.take(target.take(kept))
    return Folded(lines.take(kept), source, target, fork_points[stays[first_fork:]])
