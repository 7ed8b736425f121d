"""Which divides are kept, in the three ways of Moretti and Orlandini (2023).

Each way flags nodes of one tile's forest, and a flagged node stands for its link to its parent.
"""

import numpy as np

from orograph.extract.arrays import trees
from orograph.extract.drainage.basins.tree import TileBasins
from orograph.extract.drainage.divides.dual import (
    EAST_SIDE,
    NORTH_SIDE,
    SOUTH_SIDE,
    WEST_SIDE,
    DualForest,
)
from orograph.extract.drainage.flow.walks import Flow, count_donors
from orograph.extract.kernels import Flags, Indices, Offsets, kernel, unsigned


def from_junctions(
    forest: DualForest, flow: Flow, basins: TileBasins, is_stream: Flags, rivers: int
) -> Flags:
    """Flag the divides that part two reaches, from where these meet up to the summit or a port.

    Streams that leave by different outlets, the first so many `rivers`, are taken to meet outside.
    """
    kept = np.zeros(len(forest.links), dtype=np.bool_)
    forest.flag_to_roots(_between_tributaries(forest, flow, is_stream), kept)
    zone = np.where(basins.outlet < rivers, basins.outlet, -1)
    forest.flag_to_roots(_borders(forest, basins, zone, least=0), kept)
    return kept


def round_basins(forest: DualForest, basins: TileBasins, min_area: float) -> Flags:
    """Flag the borders of the closed basins whose `area` is at least `min_area`."""
    number, least = np.arange(len(basins.area)), forest.cells.units.at_least(min_area)
    zone = np.where((number >= basins.first_closed) & (basins.area >= least), number, -1)
    kept = np.zeros(len(forest.links), dtype=np.bool_)
    kept[_borders(forest, basins, zone, least=-1)] = True
    return kept


def by_dispersal(forest: DualForest, min_area: float) -> Flags:
    """Flag the divides whose dispersal area is at least `min_area`."""
    least = forest.cells.units.at_least(min_area)
    return np.asarray((forest.dispersal_area >= least) & (forest.links != 0))


def _between_tributaries(forest: DualForest, flow: Flow, is_stream: Flags) -> Offsets:
    """At each fork, a node in each angle between two tributaries."""
    cells, direction = flow.cells, flow.direction * is_stream
    seen = np.flatnonzero(count_donors(cells.stride, direction) > 1)
    corners = np.array([0, 1, cells.stride, cells.stride + 1])
    forks = trees.as_indices(seen[cells.tile.owns(seen[:, None] - corners).any(axis=1)])
    inward = 1 << (np.arange(8) + 4) % 8
    index, heading = np.nonzero(direction[forks[:, None] + cells.steps] == inward)
    forks = forks[index]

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


def _borders(forest: DualForest, basins: TileBasins, zone: Indices, least: int) -> Offsets:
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
    """Flag the cells whose neighbour to the east, or to the south, is in another zone."""
    for cell in range(first_row * stride, last_row * stride):
        own = zone[unsigned(basin[cell])]
        east, south = zone[unsigned(basin[cell + 1])], zone[unsigned(basin[cell + stride])]
        to_east[cell] = (own != east) & (min(own, east) >= least)
        to_south[cell] = (own != south) & (min(own, south) >= least)
