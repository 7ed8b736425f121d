"""Cancel within a tile the pairs that no other tile can change, so that little need leave it.

A line that leaves the tile or the data ends at a *stand-in* extremum with the height of its last
cell. The real one is no less extreme. Stand-ins are *open*, as are the extrema that entering lines
reach, and all that the flood merges with them. If the lesser side of a merge is not open, the tile
has seen the whole of it, and the pair is that of the whole grid.

A peak whose hill may touch the edge of the data is open too, as its `min_prominence` and its
parent's depend on that.
"""

from collections.abc import Callable

import numpy as np

from orograph.extract.arrays.trees import accumulate, as_forest, as_indices
from orograph.extract.kernels import Flags, Indices, Offsets
from orograph.extract.network.edge_levels import arms_on_left
from orograph.extract.network.fragments import LEAVES, Fragment, Ports
from orograph.extract.network.persistence import Pairs
from orograph.extract.network.simplification import unfold
from orograph.extract.network.skeleton import Forest, Lineage, Nodes
from orograph.extract.network.splicing import splice_from, ways_out
from orograph.extract.network.unfolding import SimpleForest, ends_of

# A rank is a node's kind above so many bits of its global cell.
_CELL_BITS = 56


def thin(
    fragment: Fragment,
    min_persistence: float,
    nodes_at: Callable[[Indices], Nodes],
    to_global: Callable[[Indices], Offsets],
) -> Fragment:
    """The fragment with simple saddles and a lineage, less its pairs that are sure to go."""
    forests = fragment.thalwegs, fragment.ridges
    down, up = (_with_stand_ins(forest, nodes_at) for forest in forests)
    unfolded = unfold(fragment._replace(thalwegs=down, ridges=up))
    lines, pairs = (unfolded.thalwegs, unfolded.ridges), (unfolded.pits(), unfolded.peaks())
    arm_count = 2 * len(unfolded.z)
    added = arm_count - int(fragment.arm_offsets[-1])

    # A hill that reaches the edge has a thalweg on its right that leaves the tile or the data.
    leaving = np.flatnonzero(lines[0].target < -len(forests[0].extrema.z))
    arms = arms_on_left(lines[0], leaving)
    may_reach_edge = np.empty(0, np.int32), lines[1].extremum[arms[arms < arm_count]]
    survives, gone = np.ones(len(unfolded.z), bool), []
    for kind in range(2):
        is_open = np.arange(len(pairs[kind].parent)) >= len(forests[kind].extrema.z)
        is_open[ends_of(lines[kind].target)[fragment.ports[kind].entries + added]] = True
        is_open[may_reach_edge[kind]] = True
        gone.append(_is_closed(pairs[kind], is_open) & (pairs[kind].persistence <= min_persistence))
        survives[pairs[kind].key_col[gone[kind]]] = False
    kept = np.flatnonzero(survives)

    def splice(kind: int, extrema: Nodes) -> tuple[Forest, Ports, Offsets]:
        """The surviving lines of one kind, their ports, and the ranks of their nodes."""
        old, simple, ports = forests[kind], lines[kind], fragment.ports[kind]
        way_out = ways_out(simple.target, simple.extremum, pairs[kind].key_col, gone[kind])
        starts = np.concatenate([(2 * kept[:, None] + [0, 1]).ravel(), ports.entries + added])
        forest, _, forks = splice_from(simple, extrema, way_out, starts, ~gone[kind])
        forest, exit_keys = _without_stand_ins(forest, old, ports.exit_keys)
        entries = np.arange(2 * len(kept), len(starts), dtype=np.int32)
        ranks = _ranks(forest, forks, simple, len(old.target) + added, to_global)
        return forest, Ports(exit_keys, ports.entry_keys, entries), ranks

    thalwegs, down_ports, down_ranks = splice(0, down.extrema)
    ridges, up_ports, up_ranks = splice(1, up.extrema)
    whole = unfolded.parts[kept]
    saddles = fragment.saddles.some(whole)
    parts = 8 * to_global(saddles.point) + kept - (fragment.arm_offsets[whole] - whole)
    return Fragment(
        saddles=saddles,
        arm_offsets=np.arange(0, 2 * len(kept) + 1, 2, dtype=np.int32),
        thalwegs=thalwegs,
        ridges=ridges,
        ports=(down_ports, up_ports),
        gaps=fragment.gaps,
        lineage=Lineage(parts, (down_ranks, up_ranks)),
    )


def _is_closed(pairs: Pairs, is_open: Flags) -> Flags:
    """Whether nothing open has merged with each extremum by the time it meets a greater one."""
    is_closed: Flags = accumulate(as_forest(pairs.parent), is_open.astype(np.float64)) == 0
    return is_closed


def _with_stand_ins(forest: Forest, nodes_at: Callable[[Indices], Nodes]) -> Forest:
    """End each line that leaves the tile or the data at a new extremum, after the real ones."""
    leaving = np.flatnonzero(forest.target <= LEAVES)
    stand_ins = nodes_at(forest.paths.points[forest.paths.offsets[leaving + 1] - 1])
    target = forest.target.copy()
    target[leaving] = ~(len(forest.extrema.z) + np.arange(len(leaving)))
    return forest._replace(extrema=forest.extrema.followed_by(stand_ins), target=target)


def _without_stand_ins(forest: Forest, old: Forest, exit_keys: Offsets) -> tuple[Forest, Offsets]:
    """Give their `old` targets back to the lines that still leave, and list the exits' keys."""
    targets = old.target[old.target <= LEAVES]
    keys = np.zeros(len(targets), np.int64)
    keys[targets == LEAVES] = exit_keys
    real = len(forest.extrema.z) - len(targets)
    leaving = np.flatnonzero(forest.target < -real)
    stand_in = ~forest.target[leaving] - real
    forest.target[leaving] = targets[stand_in]
    extrema = forest.extrema.some(np.arange(real))
    return forest._replace(extrema=extrema), keys[stand_in[targets[stand_in] == LEAVES]]


def _ranks(
    forest: Forest,
    forks: Offsets,
    old: SimpleForest,
    first_shared: int,
    to_global: Callable[[Indices], Offsets],
) -> Offsets:
    """Rank the nodes as one tile numbers them: forks, forks within saddles, and then extrema."""
    kinds = np.zeros(len(forest.target) + len(forest.extrema.z), np.int64)
    first_fork = len(forest.target) - len(forks)
    kinds[first_fork:] = 2
    kinds[first_fork : len(forest.target)] = np.digitize(forks, [first_shared, len(old.target)])
    points = np.append(forest.paths.points[forest.paths.offsets[:-1]], forest.extrema.point)
    return kinds << _CELL_BITS | to_global(as_indices(points))
