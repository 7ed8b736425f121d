"""Number the crest tree, so that the route between two peaks is a range test.

The key cols join the peaks of a piece into a tree of ridges. The way through it between any two
peaks is the ridge route whose lowest point is highest.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.trees import accumulate, depth_first
from orograph.extract.kernels import Indices
from orograph.extract.network.splicing import ways_out
from orograph.extract.network.unfolding import ends_of


class Crests(NamedTuple):
    """A ridge leads from the summit to the peaks numbered `first` to `last`; -1 if to none."""

    peak_number: Indices
    first: Indices
    last: Indices


def number_crests(target: Indices, key_col: Indices, saddle_count: int, shown: Indices) -> Crests:
    """Root the tree of each piece at its highest peak, and number it depth first.

    `target` is that of the ridges of so many simple saddles, and `key_col` that of the peaks.
    Only the `shown` ridges are listed.
    """
    ends = ends_of(target)[: 2 * saddle_count]
    way_out = ways_out(target, ends, key_col, key_col >= 0)
    nodes = np.flatnonzero(way_out >= 0)
    lines, backward = np.divmod(way_out[nodes], 2)
    ahead = np.where(target[lines] >= 0, target[lines], len(target) + ~target[lines])
    parent = np.arange(len(way_out), dtype=np.int32)
    parent[nodes] = np.where(backward, lines, ahead)
    first, last = depth_first(parent)
    is_peak = np.arange(len(parent)) >= len(target)
    leads_to_peak = accumulate(parent, is_peak.astype(float))[nodes] > 0
    nodes, lines = nodes[leads_to_peak], lines[leads_to_peak]
    line_first, line_last = np.full((2, len(target)), -1, np.int32)
    line_first[lines], line_last[lines] = first[nodes], last[nodes]
    return Crests(first[len(target) :], line_first[shown], line_last[shown])
