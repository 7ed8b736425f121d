"""The part of a network that one tile holds, and how such fragments are stitched into one."""

from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.paths import Paths, join, offsets_of, select
from orograph.extract.arrays.sorting import inverse
from orograph.extract.arrays.trees import as_indices
from orograph.extract.grids.boundary import Gaps
from orograph.extract.kernels import Indices, Offsets
from orograph.extract.network.skeleton import Forest, Lineage, Nodes

# The targets of a line that leaves the data, and of one that steps into another tile.
OUTSIDE = np.iinfo(np.int32).min
LEAVES = OUTSIDE + 1


class Ports(NamedTuple):
    """The steps that lines of one kind take across seams. Both tiles give a step the same key."""

    exit_keys: Offsets  # of the lines whose target is LEAVES, in order
    entry_keys: Offsets
    entries: Indices  # the line that goes on from each entry, from the exit's last point


class Fragment(NamedTuple):
    """As a `Skeleton`, but with no virtual pits, and with lines that may end at ports.

    Ties hold a flat's distance above 32 bits, and below them any number that sorts as cells do.
    """

    saddles: Nodes
    arm_offsets: Indices
    thalwegs: Forest
    ridges: Forest
    ports: tuple[Ports, Ports]  # of the thalwegs and of the ridges
    gaps: Gaps
    lineage: Lineage | None = None

    def point_arrays(self) -> list[Indices]:
        """Every array of point numbers, so that they can be numbered anew in place."""
        forests = self.thalwegs, self.ridges
        in_forests = [
            array for each in forests for array in (each.extrema.point, each.paths.points)
        ]
        return [self.saddles.point, self.gaps.points, *in_forests]


def stitch(fragments: list[Fragment]) -> Fragment:
    """One fragment with no ports, whose saddles and extrema are in the order of their cells.

    The fragments must be thinned, and number their points as one.
    """
    lineages = [each.lineage for each in fragments if each.lineage is not None]
    parts = np.concatenate([each.parts for each in lineages])
    order = np.argsort(parts)
    arm_counts = [2 * len(each.parts) for each in lineages]
    (thalwegs, down), (ridges, up) = (
        _stitch_lines(
            [(each.thalwegs, each.ridges)[kind] for each in fragments],
            [each.ports[kind] for each in fragments],
            [each.ranks[kind] for each in lineages],
            arm_counts,
            order,
        )
        for kind in range(2)
    )
    gaps = Gaps(*map(np.concatenate, zip(*(each.gaps for each in fragments), strict=True)))
    by_key, none = np.argsort(gaps.keys), np.empty(0, np.int64)
    return Fragment(
        saddles=_in_order([each.saddles for each in fragments], order),
        arm_offsets=np.arange(0, 2 * len(order) + 1, 2, dtype=np.int32),
        thalwegs=thalwegs,
        ridges=ridges,
        ports=(Ports(none, none, as_indices(none)),) * 2,
        gaps=Gaps._make(values[by_key] for values in gaps),
        lineage=Lineage(parts[order], (down, up)),
    )


def _in_order(groups: list[Nodes], order: Offsets) -> Nodes:
    """All tiles' nodes in `order`. In their ties, that rank takes the place of the local cell."""
    nodes = Nodes(*map(np.concatenate, zip(*groups, strict=True))).some(order)
    return nodes._replace(tie=nodes.tie >> 32 << 32 | np.arange(len(order)))


def _stitch_lines(
    forests: list[Forest],
    ports: list[Ports],
    ranks: list[Offsets],
    arm_counts: list[int],
    saddle_order: Offsets,
) -> tuple[Forest, Offsets]:
    """The lines of one kind with each exit led on to its entry, and the ranks of their nodes."""
    sizes = np.array([len(each.target) for each in forests])
    first_line = offsets_of(sizes)
    first_extremum = offsets_of(np.array([len(each.extrema.z) for each in forests]))
    line_ranks = np.concatenate([each[:size] for each, size in zip(ranks, sizes, strict=True)])
    extremum_ranks = np.concatenate([each[size:] for each, size in zip(ranks, sizes, strict=True)])
    extremum_order = np.argsort(extremum_ranks)
    is_arm = np.concatenate([np.arange(n) < a for n, a in zip(sizes, arm_counts, strict=True)])
    arms = np.flatnonzero(is_arm).reshape(-1, 2)[saddle_order].ravel()
    order = np.concatenate([arms, np.flatnonzero(~is_arm)])
    line_number, extremum_number = inverse(order), inverse(extremum_order)

    target = np.concatenate([each.target for each in forests])
    tile = np.arange(len(forests), dtype=np.int32).repeat(sizes)
    at_fork, at_extremum = target >= 0, (target < 0) & (target > LEAVES)
    target[at_fork] = line_number[target[at_fork] + first_line[tile[at_fork]]]
    ends = ~target[at_extremum] + first_extremum[tile[at_extremum]]
    target[at_extremum] = ~extremum_number[ends]

    exit_keys = np.concatenate([each.exit_keys for each in ports])
    entry_keys = np.concatenate([each.entry_keys for each in ports])
    entries = np.concatenate([p.entries + n for p, n in zip(ports, first_line, strict=False)])
    by_key, exits = np.argsort(entry_keys), np.flatnonzero(target == LEAVES)
    entries = entries[by_key[np.searchsorted(entry_keys, exit_keys, sorter=by_key)]]
    target[exits] = line_number[entries]
    offsets, points = join(*(each.paths for each in forests))
    points[offsets[exits + 1] - 1] = points[offsets[entries]]

    forest = Forest(
        extrema=_in_order([each.extrema for each in forests], extremum_order),
        target=target[order],
        start_turn=np.concatenate([each.start_turn for each in forests])[order],
        end_turn=np.concatenate([each.end_turn for each in forests])[order],
        paths=select(Paths(offsets, points), order),
    )
    return forest, np.concatenate([line_ranks[order], extremum_ranks[extremum_order]])
