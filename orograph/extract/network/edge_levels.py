"""How high a way from each peak to the edge of the data can keep, which bounds its prominence.

From any point of a hill, a way leads up to its peak without falling: where it meets a thalweg, it
climbs that, and then the saddle's ridge. So each peak reaches the edge at the highest point that
its hill has there. The key cols carry those levels on to the greater peaks.
"""

import numpy as np

from orograph.extract.arrays.trees import accumulate, as_forest, leaves_first
from orograph.extract.kernels import Floats, Indices, Offsets, kernel
from orograph.extract.network.faces import edge_stretches
from orograph.extract.network.persistence import Pairs
from orograph.extract.network.skeleton import Skeleton
from orograph.extract.network.unfolding import SimpleForest


def levels_in_hills(skeleton: Skeleton, thalwegs: SimpleForest, ridges: SimpleForest) -> Floats:
    """For each peak, the height of its hill's highest point on the edge, or -inf.

    A coast is no edge.
    """
    z = skeleton.locate(skeleton.boundary.points)[:, 2]
    if skeleton.coast is not None:
        z = np.where(skeleton.coast.on_edge, z, -np.inf)
    if skeleton.lineage is not None:
        thalwegs = _without_loose_ends(thalwegs, -len(skeleton.boundary.offsets))
    leaving, (offsets, places) = edge_stretches(skeleton, thalwegs)
    peaks = np.append(ridges.extremum[arms_on_left(thalwegs, leaving)], skeleton.lone_pieces[:, 0])
    levels = np.full(len(skeleton.ridges.extrema.z), -np.inf)
    np.maximum.at(levels, peaks, np.maximum.reduceat(z[places], offsets[:-1]))
    return levels


def _without_loose_ends(thalwegs: SimpleForest, nowhere: int) -> SimpleForest:
    """Lead `nowhere` the lines below saddles that another tile cancelled. They part no hills."""
    is_arm = np.arange(len(thalwegs.target)) < len(thalwegs.extremum)
    arms_above = accumulate(as_forest(thalwegs.target), is_arm.astype(np.int64))
    return thalwegs._replace(target=np.where(arms_above > 0, thalwegs.target, np.int32(nowhere)))


def arms_on_left(thalwegs: SimpleForest, lines: Offsets) -> Indices:
    """For each of `lines`, the first line above it that has the same hill on its left.

    Unless it enters from another tile, that is an arm, and the ridge of its number is in that hill.
    """
    arms = lines.astype(np.int32)
    _climb_on_left(thalwegs, np.full(len(thalwegs.target), -1, np.int32), arms)
    return arms


def raise_by_key_cols(levels: Floats, peaks: Pairs, saddle_z: Floats) -> None:
    """Let each peak reach the edge over the lesser peaks whose parent it is, too.

    A level is then exact if it is above the peak's own key col. Below that, it does not matter.
    """
    _hand_up(leaves_first(as_forest(peaks.parent)), peaks, saddle_z, levels)


@kernel
def _climb_on_left(thalwegs: SimpleForest, leftmost: Indices, lines: Indices) -> None:
    """Replace each of `lines` by the arm above it that has the same hill on its left."""
    target, start_turn, end_turn = thalwegs.target, thalwegs.start_turn, thalwegs.end_turn
    for line in range(len(target)):
        fork = target[line]
        if fork >= 0:
            rival, first = leftmost[fork], start_turn[fork] + 1
            # Unsigned differences wrap as turns do.
            if rival < 0 or np.uint32(end_turn[line] - first) < np.uint32(end_turn[rival] - first):
                leftmost[fork] = line
    for index in range(len(lines)):
        while leftmost[lines[index]] >= 0:
            lines[index] = leftmost[lines[index]]


@kernel
def _hand_up(children_first: Indices, peaks: Pairs, saddle_z: Floats, levels: Floats) -> None:
    """Raise each parent's level to its child's, but no higher than the key col between them."""
    for peak in children_first:
        parent = peaks.parent[peak]
        if parent >= 0 and levels[peak] > levels[parent]:
            levels[parent] = max(levels[parent], min(levels[peak], saddle_z[peaks.key_col[peak]]))
