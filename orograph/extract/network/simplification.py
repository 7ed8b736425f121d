"""Find the key cols of a skeleton, and cancel its pairs up to a height.

Cancelling a peak drops the thalwegs of its key col, so two hills merge; cancelling a pit drops
the ridges. A spliced line goes against the slope by no more than the height cancelled.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.kernels import Flags, Floats, Indices, together
from orograph.extract.network.persistence import Pairs, pair_up
from orograph.extract.network.skeleton import Skeleton
from orograph.extract.network.splicing import splice
from orograph.extract.network.unfolding import (
    SimpleForest,
    saddle_parts,
    unfold_ridges,
    unfold_thalwegs,
)
from orograph.extract.sorting import sorted_order


class Paired(NamedTuple):
    """A skeleton's simple saddles, with their lines and the extrema they are key cols of."""

    skeleton: Skeleton
    whole: Indices  # the skeleton's saddle that each simple one is a part of
    thalwegs: SimpleForest
    ridges: SimpleForest
    pits: Pairs
    peaks: Pairs


class Simplified(NamedTuple):
    """What survives. The skeleton's saddles are all simple."""

    skeleton: Skeleton
    whole: Indices  # the saddle, folded again, that each simple one is a part of
    pits: Pairs
    peaks: Pairs  # the highest of a piece has its height above the piece's lowest point


def find_key_cols(skeleton: Skeleton) -> Paired:
    """Pair every peak and pit but the greatest of each piece with a simple saddle."""
    multiplicity = np.diff(skeleton.arm_offsets) - 1
    z = skeleton.saddles.z.repeat(multiplicity)
    rising, parts = together(
        lambda: sorted_order(z, skeleton.saddles.tie.repeat(multiplicity)),
        lambda: saddle_parts(skeleton),
    )
    thalwegs, ridges = together(
        lambda: unfold_thalwegs(skeleton, parts), lambda: unfold_ridges(skeleton, parts)
    )
    pits, peaks = together(
        lambda: pair_up(skeleton.thalwegs.extrema, thalwegs.extremum, z, rising, -1),
        lambda: pair_up(skeleton.ridges.extrema, ridges.extremum, z, rising[::-1].copy(), 1),
    )
    return Paired(skeleton, parts.whole, thalwegs, ridges, pits, peaks)


def simplify(skeleton: Skeleton, min_persistence: float) -> Simplified:
    """Cancel every pair of `min_persistence` metres or less."""
    paired = find_key_cols(skeleton)
    return cancel(
        paired,
        paired.pits.persistence <= min_persistence,
        paired.peaks.persistence <= min_persistence,
    )


def cancel(paired: Paired, gone_pits: Flags, gone_peaks: Flags) -> Simplified:
    """Cancel the flagged extrema with their key cols. No survivor's parent may be among them."""
    skeleton, whole, thalwegs, ridges, pits, peaks = paired
    survives = np.ones(len(whole), bool)
    survives[pits.key_col[gone_pits]] = survives[peaks.key_col[gone_peaks]] = False
    kept = np.flatnonzero(survives).astype(np.int32)
    down, up = together(
        lambda: splice(thalwegs, skeleton.thalwegs.extrema, pits.key_col, gone_pits, kept),
        lambda: splice(ridges, skeleton.ridges.extrema, peaks.key_col, gone_peaks, kept),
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
    floors = _floors(skeleton, pits)[outside[summits]]
    prominence[summits] = skeleton.ridges.extrema.z[summits] - floors
    has_saddle = np.zeros(len(outside), bool)
    has_saddle[peaks.greatest.take(ridges.extremum.take(2 * kept))] = True
    alone = summits[~has_saddle[summits]]

    saddle_number, pit_number, peak_number = map(_renumber, (survives, ~gone_pits, ~gone_peaks))
    simple = skeleton._replace(
        saddles=skeleton.saddles.some(whole[kept]),
        arm_offsets=np.arange(0, 2 * len(kept) + 1, 2, dtype=np.int32),
        thalwegs=down,
        ridges=up,
        lone_pieces=np.column_stack([peak_number[alone], pit_number[outside[alone]]]),
    )
    # Neighbouring parts of one saddle share a thalweg and a ridge, so they fold into one again.
    is_new = np.ones(len(kept), bool)
    is_new[1:] = (np.diff(kept) > 1) | (np.diff(whole[kept]) > 0)
    return Simplified(
        simple,
        np.cumsum(is_new, dtype=np.int32) - 1,
        _surviving(pits, ~gone_pits, pit_number, saddle_number),
        _surviving(peaks._replace(persistence=prominence), ~gone_peaks, peak_number, saddle_number),
    )


def _floors(skeleton: Skeleton, pits: Pairs) -> Floats:
    """The lowest height of each piece, at its greatest pit. It is a pit's, or on the boundary."""
    offsets, points = skeleton.boundary
    lowest = skeleton.thalwegs.extrema.z.copy()
    lowest[: len(offsets) - 1] = np.minimum.reduceat(skeleton.locate(points)[:, 2], offsets[:-1])
    floors = np.full(len(lowest), np.inf)
    np.minimum.at(floors, pits.greatest, lowest)
    return floors


def _renumber(survives: Flags) -> Indices:
    """The new number of each survivor. One more entry keeps -1 as -1."""
    return np.append(np.cumsum(survives, dtype=np.int32) - 1, np.int32(-1))


def _surviving(pairs: Pairs, survives: Flags, number: Indices, saddle_number: Indices) -> Pairs:
    chosen = np.flatnonzero(survives)
    return Pairs(
        saddle_number[pairs.key_col[chosen]],
        number[pairs.parent[chosen]],
        pairs.persistence[chosen],
        number[pairs.greatest[chosen]],
    )
