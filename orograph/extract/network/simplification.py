"""Find the key cols of a skeleton, and cancel its pairs up to a height.

Cancelling a peak drops the thalwegs of its key col, so two hills merge; cancelling a pit drops
the ridges. A spliced line goes against the slope by no more than the height cancelled.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.sorting import relabel, sorted_order
from orograph.extract.kernels import Flags, Floats, Indices, together
from orograph.extract.network.edge_levels import levels_in_hills, raise_by_key_cols
from orograph.extract.network.fragments import Fragment
from orograph.extract.network.persistence import Pairs, pair_up
from orograph.extract.network.skeleton import Nodes, Skeleton
from orograph.extract.network.splicing import splice
from orograph.extract.network.unfolding import SimpleForest, saddle_parts, unfold_lines


class Paired(NamedTuple):
    """A skeleton's simple saddles, with their lines and the extrema they are key cols of."""

    skeleton: Skeleton  # without its own lines
    whole: Indices  # the skeleton's saddle that each simple one is a part of
    thalwegs: SimpleForest
    ridges: SimpleForest
    pits: Pairs
    peaks: Pairs
    edge_levels: Floats  # for each peak, how high a way to the edge can keep


class Simplified(NamedTuple):
    """What survives. The skeleton's saddles are all simple."""

    skeleton: Skeleton
    whole: Indices  # the saddle, folded again, that each simple one is a part of
    pits: Pairs
    peaks: Pairs  # the highest of a piece has its height above the piece's base
    edge_levels: Floats


class Unfolded(NamedTuple):
    """The simple saddles of a skeleton or of a fragment, and their lines."""

    extrema: tuple[Nodes, Nodes]  # the pits and the peaks
    parts: Indices  # the saddle that each is a part of
    z: Floats
    rising: Indices  # their order of heights
    thalwegs: SimpleForest
    ridges: SimpleForest

    def pits(self) -> Pairs:
        return pair_up(self.extrema[0], self.thalwegs.extremum, self.z, self.rising, -1)

    def peaks(self) -> Pairs:
        return pair_up(self.extrema[1], self.ridges.extremum, self.z, self.rising[::-1].copy(), 1)


def unfold(whole: Skeleton | Fragment) -> Unfolded:
    """Unfold each multiple saddle into simple ones, and sort them all by height."""
    parts = saddle_parts(whole.arm_offsets)
    z = whole.saddles.z.take(parts)
    thalwegs, ridges, rising = together(
        lambda: unfold_lines(whole.thalwegs, whole.arm_offsets, are_ridges=False),
        lambda: unfold_lines(whole.ridges, whole.arm_offsets, are_ridges=True),
        lambda: sorted_order(z, whole.saddles.tie.take(parts)),
    )
    extrema = whole.thalwegs.extrema, whole.ridges.extrema
    return Unfolded(extrema, parts, z, rising, thalwegs, ridges)


def find_key_cols(skeleton: Skeleton) -> Paired:
    """Pair every peak and pit but the greatest of each piece with a simple saddle."""
    unfolded = unfold(skeleton)
    # Unless the caller holds them, this frees the lines, which are the peak of memory.
    skeleton = skeleton._replace(thalwegs=skeleton.thalwegs.bare(), ridges=skeleton.ridges.bare())
    lines = unfolded.thalwegs, unfolded.ridges
    pits, peaks, edge_levels = together(
        unfolded.pits, unfolded.peaks, lambda: levels_in_hills(skeleton, *lines)
    )
    raise_by_key_cols(edge_levels, peaks, unfolded.z)
    return Paired(skeleton, unfolded.parts, *lines, pits, peaks, edge_levels)


def simplify(paired: Paired, min_persistence: float) -> Simplified:
    """Cancel every pair of `min_persistence` metres or less."""
    return cancel(
        paired,
        paired.pits.persistence <= min_persistence,
        paired.peaks.persistence <= min_persistence,
    )


def cancel(paired: Paired, gone_pits: Flags, gone_peaks: Flags) -> Simplified:
    """Cancel the flagged extrema with their key cols. No survivor's parent may be among them."""
    skeleton, whole, thalwegs, ridges, pits, peaks, edge_levels = paired
    survives = np.ones(len(whole), bool)
    survives[pits.key_col[gone_pits]] = survives[peaks.key_col[gone_peaks]] = False
    kept = np.flatnonzero(survives).astype(np.int32)
    lineage = skeleton.lineage
    ranks = (None, None) if lineage is None else lineage.ranks
    down, up = together(
        lambda: splice(
            thalwegs, skeleton.thalwegs.extrema, pits.key_col, gone_pits, kept, ranks[0]
        ),
        lambda: splice(ridges, skeleton.ridges.extrema, peaks.key_col, gone_peaks, kept, ranks[1]),
    )

    # Each piece's highest peak, and the virtual pit that all its pits lead to in the end.
    outside = np.full(len(gone_peaks), -1, np.int32)
    outside[skeleton.lone_pieces[:, 0]] = skeleton.lone_pieces[:, 1]
    top_cols = (
        peaks.key_col[peaks.parent == peaks.greatest],
        pits.key_col[pits.parent == pits.greatest],
    )
    arms = 2 * np.concatenate(top_cols)
    outside[peaks.greatest[ridges.extremum[arms]]] = pits.greatest[thalwegs.extremum[arms]]
    summits = np.flatnonzero(outside >= 0)
    prominence = peaks.persistence.copy()
    bases = _bases(skeleton, pits)[outside[summits]]
    prominence[summits] = np.maximum(skeleton.ridges.extrema.z[summits] - bases, 0)
    has_saddle = np.zeros(len(outside), bool)
    has_saddle[peaks.greatest.take(ridges.extremum.take(2 * kept))] = True
    alone = summits[~has_saddle[summits]]

    saddle_number, pit_number, peak_number = map(relabel, (survives, ~gone_pits, ~gone_peaks))
    simple = skeleton._replace(
        saddles=skeleton.saddles.some(whole[kept]),
        arm_offsets=np.arange(0, 2 * len(kept) + 1, 2, dtype=np.int32),
        thalwegs=down,
        ridges=up,
        lineage=None,
        lone_pieces=np.column_stack([peak_number[alone], pit_number[outside[alone]]]),
    )
    # Neighbouring parts of one saddle share a thalweg and a ridge, so they fold into one again.
    is_new = np.ones(len(kept), bool)
    is_new[1:] = np.diff(kept + whole[kept] if lineage is None else lineage.parts[kept]) > 1
    return Simplified(
        simple,
        np.cumsum(is_new, dtype=np.int32) - 1,
        _surviving(pits, ~gone_pits, pit_number, saddle_number),
        _surviving(peaks._replace(persistence=prominence), ~gone_peaks, peak_number, saddle_number),
        edge_levels[~gone_peaks],
    )


def _bases(skeleton: Skeleton, pits: Pairs) -> Floats:
    """At each piece's greatest pit, the sea's level if it has a coast, or else its least height."""
    offsets, points = skeleton.boundary
    lowest = skeleton.thalwegs.extrema.z.copy()
    lowest[: len(offsets) - 1] = np.minimum.reduceat(skeleton.locate(points)[:, 2], offsets[:-1])
    bases = np.full(len(lowest), np.inf)
    np.minimum.at(bases, pits.greatest, lowest)
    if skeleton.coast is not None:
        loops = np.flatnonzero(np.logical_or.reduceat(skeleton.coast.on_shore, offsets[:-1]))
        bases[pits.greatest[loops]] = skeleton.coast.sea_level
    return bases


def _surviving(pairs: Pairs, survives: Flags, number: Indices, saddle_number: Indices) -> Pairs:
    chosen = np.flatnonzero(survives)
    return Pairs(
        saddle_number[pairs.key_col[chosen]],
        number[pairs.parent[chosen]],
        pairs.persistence[chosen],
        number[pairs.greatest[chosen]],
    )
