"""The divide network, pruned in the three ways of Moretti and Orlandini (2023)."""

from typing import NamedTuple

import numpy as np

from orograph.extract import trees
from orograph.extract.drainage.basins import BasinTree
from orograph.extract.drainage.dual import EAST_SIDE, NORTH_SIDE, SOUTH_SIDE, WEST_SIDE, DualForest
from orograph.extract.drainage.flow import Flow
from orograph.extract.drainage.streams import Outlets, Reaches, at_least
from orograph.extract.kernels import Flags, Floats, Indices, Offsets, kernel, together


class Divides(NamedTuple):
    """Stretches between the forks of the pruned network, each running toward its summit."""

    offsets: Offsets
    points: Floats  # rows of x, y, z
    parent: Indices  # the next stretch, or itself if there is none
    dispersal_area: Floats
    rejunction_length: Floats  # NaN where the two sides drain to different outlets


def from_junctions(
    forest: DualForest, flow: Flow, basins: BasinTree, outlets: Outlets, reaches: Reaches
) -> Flags:
    """Flag the divides that part two reaches, from where these meet up to the summit.

    Streams that leave by different outlets are taken to meet outside.
    """
    kept = np.zeros(len(forest.links), dtype=np.bool_)
    forest.flag_to_roots(_between_tributaries(forest, flow, reaches), kept)
    streams = np.count_nonzero(reaches.parent == np.arange(len(reaches.parent)))
    zone = np.where(outlets.of_basin < streams, outlets.of_basin, -1)
    forest.flag_to_roots(_borders(forest, basins, zone, least=0), kept)
    return kept


def round_basins(forest: DualForest, basins: BasinTree, area: Floats, min_area: float) -> Flags:
    """Flag the borders of the closed basins whose `area` is at least `min_area`."""
    number = np.arange(len(area))
    zone = np.where((number >= basins.first_closed) & (area >= at_least(min_area)), number, -1)
    kept = np.zeros(len(forest.links), dtype=np.bool_)
    kept[_borders(forest, basins, zone, least=-1)] = True
    return kept


def by_dispersal(forest: DualForest, min_area: float) -> Flags:
    """Flag the divides whose dispersal area is at least `min_area`."""
    return np.asarray((forest.dispersal_area >= at_least(min_area)) & (forest.links != 0))


def find_divides(forest: DualForest, flow: Flow, kept: Flags) -> Divides:
    """Join the `kept` nodes, each with its link to its parent, into stretches."""
    nodes = np.flatnonzero(kept)
    sides = forest.side_to_parent(nodes)
    above = forest.across(nodes, sides)
    members, parent = trees.chains(
        np.where(kept[above], np.searchsorted(nodes, above), np.arange(len(nodes)))
    )
    last = members.points[members.offsets[1:] - 1]
    points, rejunction_length = together(
        lambda: forest.locate(np.insert(nodes[members.points], members.offsets[1:], above[last])),
        lambda: _rejunction_lengths(flow, *forest.parted_cells(nodes[last], sides[last])),
    )
    offsets = members.offsets + np.arange(len(members.offsets))
    return Divides(offsets, points, parent, forest.dispersal_area[nodes[last]], rejunction_length)


def _rejunction_lengths(flow: Flow, one: Offsets, other: Offsets) -> Floats:
    cells = trees.as_indices(np.flatnonzero(flow.below(np.concatenate([one, other]))))
    parent = flow.parents(cells)
    left, right = (
        trees.as_indices(np.searchsorted(cells, trees.as_indices(side))) for side in (one, other)
    )
    to_outlet = trees.sum_to_root(parent, flow.step_lengths(cells))
    meeting = trees.common_ancestors(parent, left, right)
    length = (to_outlet[left] + to_outlet[right]) / 2 - to_outlet[meeting]
    return np.where(meeting < 0, np.nan, length)


def _between_tributaries(forest: DualForest, flow: Flow, reaches: Reaches) -> Offsets:
    """At each fork, a node in each angle between two tributaries."""
    steps = flow.cells.steps
    mouths = reaches.last_cell[reaches.parent != np.arange(len(reaches.parent))]
    forks = flow.receivers(mouths)
    heading = np.argmax(forks[:, None] + steps == mouths[:, None], axis=1)

    # Anticlockwise from the way out of a fork, every tributary but the last has another after it.
    from_outflow = (heading - flow.headings_out(forks)) % 8
    order = np.lexsort((from_outflow, forks))
    followed = order[:-1][np.diff(forks[order]) == 0]
    forks, heading = forks[followed], heading[followed]

    straight, diagonal = (heading + 1) & 6, heading | 1
    to_south, to_east = diagonal > 4, (diagonal == 1) | (diagonal == 7)
    square = forks.astype(np.int64) - flow.cells.stride * ~to_south - ~to_east
    in_row = np.where(to_south, NORTH_SIDE, SOUTH_SIDE)
    side = np.where(straight % 4 == 0, in_row, np.where(to_east, WEST_SIDE, EAST_SIDE))
    return np.asarray(2 * square + (forest.second_half[square] & side != 0))


def _borders(forest: DualForest, basins: BasinTree, zone: Indices, least: int) -> Offsets:
    """The nodes whose links part two zones of basins, each numbered `least` or more."""
    cells = forest.cells
    marks = np.zeros(len(cells.z), dtype=np.bool_), np.zeros(len(cells.z), dtype=np.bool_)
    cells.in_blocks(
        _mark_borders, cells.stride, basins.label, trees.as_indices(zone), least, *marks
    )
    found = []
    for mark, side, facing in zip(
        marks, (NORTH_SIDE, WEST_SIDE), (SOUTH_SIDE, EAST_SIDE), strict=True
    ):
        square = np.flatnonzero(mark)
        here = 2 * square + (forest.second_half[square] & side != 0)
        there = forest.across(here, np.full(len(here), side, dtype=np.uint8))
        found += [here[forest.side_to_parent(here) == side]]
        found += [there[forest.side_to_parent(there) == facing]]
    return np.concatenate(found)


@kernel
def _mark_borders(
    first_row: int,
    last_row: int,
    stride: int,
    basin: Indices,
    zone: Indices,
    least: int,
    to_east: Flags,
    to_south: Flags,
) -> None:
    for cell in range(first_row * stride, last_row * stride):
        own = zone[np.uint32(basin[cell])]
        east, south = zone[np.uint32(basin[cell + 1])], zone[np.uint32(basin[cell + stride])]
        to_east[cell] = (own != east) & (min(own, east) >= least)
        to_south[cell] = (own != south) & (min(own, south) >= least)
